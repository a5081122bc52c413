rfid-devicenet(7)

# NAME

rfid-devicenet - how the rfid tools reach a gateway on DeviceNet, with no PLC

# SYNOPSIS

*cbx+dnet:*_TTY_|_HOST_*:*_PORT_|_INTERFACE_[*,mac=63*][*,bitrate=125000*][*,master=62*]

# DESCRIPTION

The tools are the master of one polled slave, which may be a Group 2 only server or need
UCMM. They read the sizes of its areas from the slave, and carry CBx packets in them with
the gateway's counter handshake. The keys are in *rfid-devices*(5).

No real gateway or real CAN bus has been tested. The SocketCAN path is tested on
Debian's kernel, with vcan, slcan and an emulated Kvaser card. That card has no wire, so
the error frames in those tests are injected ones. Our slcan lines have been exchanged
with python-can, and tshark reads our identifiers and our UCMM messages.

# ADAPTERS

The bus needs its 24 V, which also powers the gateway, and a terminator at each end. An
adapter at a wrong bit rate disturbs every node on the bus, unless it is only listening.

*slcan*
	A serial port, or a serial server's _HOST_:_PORT_. The tool sets the bit rate, opens
	the channel, and closes it at the end. It begins in listen-only mode (*L*) and asks
	for the error flags (*F*), where the adapter knows those. *baud=* is the speed of the serial side.
	CAN and USB have checksums, but an slcan line has none: with an adapter on RS-232,
	add *confirm=yes*.

	Some adapters restart when their port is opened, so the tool first waits for an answer,
	for up to *adapter-start=*. An adapter that never answers is used after that time, and
	the next tool skips the wait if it need not listen for a PLC. An adapter refuses a
	command with BEL (07h). If it refuses the bit rate or the opening, the tool fails. If
	it refuses a frame, frames are from then on sent one at a time, each repeated until it
	is accepted.

*SocketCAN*
	An interface name. Set it up first, as in *ip link set can0 up type can bitrate
	125000*. Without *bitrate=* the tool takes the interface's rate, and with it refuses
	any other. It also refuses an interface that is down, bus-off or only listening.
	The kernel knows no rate for vcan, or for an adapter that *slcand -s* has set up;
	*bitrate=* then goes unchecked, and *rfid-addr* gives the rate as null.

	A frame that no node acknowledges stays in the kernel, and goes out when the bus
	returns, even after the tool has ended. If the driver reports such frames, the tool
	queues no more after half a second. Setting the interface down drops them.

Wireshark shows a *--pcap* capture as plain CAN until told otherwise:

	tshark -r frames.pcap -d can.subdissector,devicenet

# A SESSION

. Listen for *listen=*, then check twice that our own MAC ID, *master=*, is free. That
  takes 2.2 s. It is skipped if one of our tools left the bus in good order in the last
  10 s, with the same MAC ID and bit rate.
. Allocate the explicit and the polled connection. If the slave is silent for a quarter
  of the timeout, or refuses for any reason but another owner, open an explicit
  connection through UCMM, in group 3 or else 1, and allocate the polled one over that.
  *rfid-diag* shows which it was as *devicenet_ucmm*.
. Read the product name. Unless it contains the text of *product=*, the tool exits 5
  before the first poll, since commands in the outputs of a drive or valve could move a
  machine.
. Read both sizes. For one that is 0, propose 216, 64 and 30 bytes in turn.
. Set the expected packet rate: about 1 s, or more with a long *--timeout*.
. Poll: back to back during an exchange, and about every 100 ms while the tool is busy
  elsewhere or stdout is blocked. A lost poll is repeated *--retries* times.
. Release both connections.

After *kill -9* the slave's connections time out within 10 s. The same user's next tool
releases them at once, unless the slave has no UCMM connection left for that. No other
master's connection is released without *--take-over*.

# THE HANDSHAKE

A packet must fit its area, less four bytes of counters. An area of 30 bytes leaves 14
bytes of tag data for a write, and 6 for a read that brings the UID along. It holds
neither the node status list nor a name, so a scan then asks node by node. A longer
command or response is refused with status 5. More than 216 bytes bring no gain.

A command is offered under one counter value and wiped once the gateway has taken it, so
a repeated poll cannot run it twice. Responses that an earlier run left are acknowledged
and dropped. Counters that jump, as after a restart, end the connection.

An input image could hold a new counter with old data. So if a response's last byte is
zero, or unchanged from the previous image, the tool confirms it with one more poll.
Blank tags therefore read more slowly.

# OTHER MASTERS

Our MAC ID is 62, or 61 if the gateway has that, since a scanner's is usually 0. The
tool exits 4

- when it hears any master's frame, to whichever node, or error frames before its own
  first frame. It then sends nothing more, not even a release. On SocketCAN, a count
  of receive errors that rises, or stands at 96 or more, is such a sign too;
- when the slave has an owner, even one with our MAC ID, or no UCMM connection free; or
- when a node with our MAC ID or with 0 joins the bus. It never objects to that node's
  duplicate check, and releases the slave before a scanner asks for it.

Any other node that joins may be a scanner too. The tool releases the slave, listens for
2.5 s, and goes on if no master has spoken. With *master=0* it listens 1.2 s longer at the
start, so as not to upset a scanner that is between its two checks.

*--take-over* ignores other masters' frames and takes the slave from its owner, whose
connection fails. It never uses a MAC ID that is taken, or closes another's UCMM connection.

# ADDRESSES

*rfid-addr* changes the MAC ID or the bit rate, one at a time.

*rfid-addr -d* _DEVICE_ _MAC_|*next*
	Refuses a MAC ID that another node defends, sets it, and looks for the same serial
	number at the new one. If the gateway has only stored it, the record's *note* says to
	cycle the power.

*rfid-addr -d* _DEVICE_ *--bitrate* _RATE_
	Sets the rate and reads it back. It applies once the power is cycled.

If the gateway takes either but goes on showing the old value, the status is 1. Cycle its
power and try both values.

# ASSUMPTIONS

*rfid-assumptions*(7) lists them. The body format 4, a CIP path, is refused, since its
layout was not found. Our duplicate checks bear the vendor number FFFFh, since the
project has none.

# SIMULATOR

*rfid-sim* serves an slcan adapter with the gateway behind it. Its identity is made up.
Unless paced, its device string shortens *mac-check=*. A scene's options, beside those of
every gateway and serial port:

[[ *option*
:[ *default*
:< *meaning*
|  mac, bitrate
:  63, 125000
:  The gateway's settings.
|  io-size
:  96
:  Bytes each way, 6-500; or *in-size* and *out-size*.
|  body-format
:  8/8
:  Or 8/16, 16/16, 16/8.
|  product
:  Cobalt DN Gateway
:  The product name.
|  mac-change
:  now
:  When a new MAC ID applies; or *restart*, or *never*. *hidden* is *restart*, with the old values read back until then.
|  ucmm
:  no
:  Or *group-3*, with three connections, or *group-1*, with one.
|  counter
:  0
:  Where both handshake counters start.
|  after-65535
:  1
:  The gateway's next counter; or 0.
|  too-long
:  cut
:  What becomes of a response that does not fit; or *error*, or *drop*.
|  owner
:  none
:  The MAC ID of a silent master that owns the gateway.
|  others
:  none
:  MAC IDs of other nodes, with spaces between.
|  confirm
:  z
:  The adapter's answer to a frame; or *cr*, or *no*.

The fault *damage* loses one frame, as CAN's checksum would; *master* is a scanner that
polls node 5; *tear* mixes two inputs.

# SEE ALSO

*rfid-devices*(5), *rfid-addr*(1), *rfid-sim*(1), *rfid-utils*(7)
