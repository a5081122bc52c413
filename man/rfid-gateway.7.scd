rfid-gateway(7)

# NAME

rfid-gateway - the Balluff Subnet16 gateway BIS Z-GW-001 and its 16 nodes

# SYNOPSIS

*cbx+tcp:*_HOST_[*:2101*][*,node=1*]++
*cbx+serial:*_TTY_[*,baud=9600*][*,node=1*]++
*cbx+modbus:*_HOST_[*:502*][*,node=1*]

# DESCRIPTION

A gateway joins up to 16 RFID controllers on an RS-485 subnet to one host link. They are
nodes 1 to 16, and node 32 is the gateway itself. All links carry the same CBx packets,
so this page holds for *cbx+eip*, *cbx+ondemand*, *cbx+dp* and *cbx+dnet* too; their buses
are in *rfid-ethernet-ip*(7), *rfid-ondemand*(7), *rfid-profibus*(7) and *rfid-devicenet*(7).
*rfid-devices*(5) lists all keys.

The links *cbx+modbus* and *cbx+eip* carry packets in _pages_, as the manual calls the
gateway's mailboxes: each node has a command page and a response page, and a mask shows
which are full.

This has been tested only against a simulated gateway.

The nodes of one gateway work at the same time over one connection, and tools take
turns on it. They share the subnet, which runs at 9600 baud from the factory. The USB
port may want *baud=115200*; the manual gives both rates.

# FUNCTIONS OF THE MANUAL

[[ *Section*
:[ *Function*
:< *Command, or why there is none*
|  1.2
:  Read, write, fill, read the UID
:  *rfid-read*, *rfid-write*, *rfid-scan*; as single commands, *rfid-cbx send*
|  1.2
:  16 nodes at the same time
:  *rfid-scan -d GW | rfid-read*
|  1.2
:  Node fault detection
:  *rfid-scan*, *rfid-diag*, *rfid-cbx listen*
|  1.2
:  Calendar clock
:  *rfid-ctl clock=now*
|  1.2
:  Firmware update
:  None: the bytes are unpublished
|  2.3
:  Current, voltage drop, cable lengths
:  *rfid-plan power*
|  2.5, 4.1
:  Node numbers, factory defaults
:  The configuration tag alone; *rfid-addr N* explains it
|  2.5, 4.4
:  RS-232 and USB port
:  *cbx+serial*
|  3
:  LEDs
:  See below; *rfid-diag* shows the last error
|  4.2
:  Names of the gateway and its nodes
:  *rfid-ctl name= node-name=*
|  4.3.1
:  Version, DIP switches, last error, controller information
:  *rfid-diag*
|  4.3.1
:  Notification messages
:  *rfid-ctl notifications=*; *rfid-cbx listen*
|  4.3.1, 10
:  Subnet speed
:  *rfid-ctl subnet-baud=*
|  4.3.1
:  Controller configuration
:  *rfid-ctl node-config=*, as hex: its fields are unpublished
|  4.3.1
:  Serial speed
:  *rfid-ctl serial-baud* shows it. The bytes that set it are unpublished
|  4.3.1
:  Clear the error history; Profibus station and buffer sizes
:  None: the bytes are unpublished
|  4.3.2
:  Macros and triggers, and through them outputs, time stamps, AFI, EAS and locks
:  None: the bytes are unpublished. *rfid-cbx send* takes any opcode
|  4.3.2
:  All tags in the field
:  *rfid-cbx send inventory*, *read-all*, *write-all*, *count-tags*
|  5.4, 6.2, 7.2
:  IP address, mask and router
:  *rfid-addr* on *cbx+modbus*
|  5.5, 6.2.3
:  OnDemand: the PLC's kind, address and slot
:  *rfid-ctl ondemand.plc=*, *ondemand.ip=*, *ondemand.slot=* on *cbx+modbus*
|  5.5, 5.9.3
:  OnDemand: tag names, sizes and delays
:  *rfid-ctl* on *cbx+eip* shows them. Only the web page sets them
|  5.6-5.8
:  OnDemand data exchange
:  *cbx+ondemand*; see *rfid-ondemand*(7)
|  5.7
:  OnDemand status counters
:  None: they are only on the web page
|  5.9
:  Assemblies, and objects 64h and 65h
:  *cbx+eip*; see *rfid-ethernet-ip*(7)
|  5.9.1
:  Identity, TCP and Ethernet objects; reset
:  *rfid-diag* and *rfid-ctl restart* on *cbx+eip*
|  5.9.2
:  Reset of objects 64h and 65h
:  *rfid-ctl reset-pages* on *cbx+eip*
|  6.2, 6.3
:  Modbus pages and their handshake
:  *cbx+modbus*
|  6.2.3
:  MAC address and link state
:  *rfid-diag* on *cbx+modbus*
|  7.1, 7.4
:  Raw TCP
:  *cbx+tcp*
|  7.3
:  Digi discovery
:  *rfid-scan --discover*; see below
|  8.2.1, 8.2.2
:  EDS file and scanner set-up
:  Not needed by *cbx+dnet*; see *rfid-devicenet*(7)
|  8.2.3
:  DeviceNet address and rate
:  *rfid-addr* on *cbx+dnet*
|  8.2.4
:  DeviceNet data exchange
:  *cbx+dnet*
|  9.3-9.5
:  Profibus data exchange, fragments, resynchronisation
:  *cbx+dp* and *rfid-pb-handshake*; see *rfid-profibus*(7)
|  9.5.2
:  Continuous read
:  *rfid-auto read:ADDRESS:LENGTH*

*rfid-ctl* also lists *macros*, *triggers*, *tag-locks* and *digi-discovery*. These only
say why they cannot be run.

Setting a name, the clock, the notification mask, the subnet's speed or a node's
configuration needs *--unverified*. *node-name*, *node-config* and the OnDemand settings
belong to the device's node, so back up every node before you replace a gateway. If a
link's I/O areas are smaller than 64 bytes, the names and *node-config* are not
available. If they cannot hold the node status list, a scan asks each node in turn.

# LEDS

[[ *LED*
:< *Shows*
|  POWER, green
:  The gateway has power. The DeviceNet model takes it from that bus.
|  BUS, amber
:  Flashes with traffic on the subnet.
|  RS232 or ETHERNET, amber
:  Flashes with traffic to the host.
|  ERROR, red
:  The last command was invalid or unknown. A valid one clears it.
|  LINK, amber; TRAFFIC, green
:  An Ethernet link; any frame on it.
|  DEVICENET
:  Green: connected. Flashing green: online with no I/O connection. Flashing red: that connection timed out, or another passing fault. Red: a lasting fault, such as a duplicate address.
|  Profibus OP MODE
:  Green: exchanging data. Flashing green: idle. One red flash: bad parameters. Two: bad configuration.
|  Profibus STATUS
:  Green: initialised. Flashing green: a diagnostic event. Red: an exception.
|  A controller's five NODE LEDs
:  Its node number in binary; all dark for 0, which is none.

# THE CONFIGURATION TAG

Each controller comes with one, and leaves the factory as node 0, which the gateway
ignores. Show the tag to one such controller at a time on the running subnet. After a
few seconds it gets the number, configuration and macros of a node that has gone
missing, or else the next free number. A controller that is powered up with the tag in
its field returns to its factory settings, so keep the tag away from running ones.

# FINDING THE TCP MODEL

It takes its address from DHCP. *rfid-scan --discover* _INTERFACE_ sends Digi's
discovery request to the group 224.0.5.128, UDP port 2362, beside its ListIdentity, and
prints a *cbx+tcp* device whose _serial_number_ is the MAC address. It is the gateway's
Digi Ethernet module that answers, and other products have the same module. So a device
that calls itself only "Digi Connect ME" is listed with a warning: check its MAC address
before you send it anything. A Digi device of another name is only mentioned on stderr.

# HOW RESPONSES ARE CHECKED

*Matching*
	CBx has no transaction number. So each node has only one command outstanding, and a
	response is accepted only if its node, opcode, length and instance counter fit. After a
	lost answer, and on a link that our tools have not just used, a harmless query goes
	first; its answer proves that no older one is still to come. Notifications are skipped.
	Without *--timeout*, late answers lengthen the timeout by up to 4 s.

*The same tag*
	The gateway has no tag counter, so each part of a read fetches the UID together with
	the data. That reveals even a tag that was swapped and swapped back. With *id-read=no*,
	or a controller that lacks that command, the UID is read after each part, and the part
	is read again if a notification reports a tag's arrival. A double swap within one part
	is then seen only if those notifications are enabled and arrive in time.

*Damaged data*
	CBx has no checksum and the serial link no parity, so there each request is repeated,
	and two answers must agree. *confirm=yes* does the same on other links. *confirm=no*
	turns it off, which halves the time.

*The tag's end*
	It is where error 32h repeats, or a read returns no bytes, or a one-byte read is
	rejected as invalid although byte 0 can be read. Error 05h may be a radio error, and is
	never taken for the end; if a controller gives no other there, use *size=*.

*Slow controllers*
	A controller gets 50 ms (*search=*) to find a tag. Until some controller of the gateway
	has found one, "no tag" is rechecked with 250 ms, at most every 2 s. If only that finds
	the tag, the longer time is kept. A read or write that fails with the tag still there
	is repeated with up to 1 s more.

# SHARING WITH A PLC

*rfid-utils*(7) says what a tool can detect on each link. This section has the details.

## Pages

Any master may use the pages of *cbx+modbus* and *cbx+eip*. A tool first watches the
data-ready masks for *listen=*. If it finds a command on a page that may still be
waiting for a tag, it watches for that command's timeout, up to 3 s. It goes on watching
as it works, and stops when

- a command that is not its own waits, or has replaced its own on the page;
- a response that it did not collect disappears or changes;
- a response comes that it did not ask for; or
- its command stays unanswered for 3 s. It never sends a second meanwhile, so a PLC
  whose command was ahead finds at most one answer of ours.

A tool clears the answers to its own commands at once. In case a PLC collects them, it
leaves a notification on the page for *listen=*, and anything else for 3 s. That delays
the answers queued behind, so a watch may miss tags that come in quick succession. With
no PLC, add *listen=0*.

Before it changes anything, a tool waits in the same way for an answer on any other
node's page, but does not clear it. If an earlier host has left answers for the tool's
own node, it waits only for the first. It clears the rest at once, on *cbx+eip* by the
reset service of object 65h, and sends no command until the page has stayed empty for
250 ms. *rfid-ctl reset-pages* empties both pages of a node in the same way. A command
that is stuck on its page looks like a PLC's, so removing it needs *--take-over*.

If a PLC's whole exchange falls between two polls of the masks, only the node's instance
counter or command page reveals it. If a PLC and a tool give one node the same command
at the same moment, either may get the other's response.

With *io=cyclic* the gateway sends every page's responses to the cyclic connection, so a
tool always watches the pages first, for at least a quarter of *listen=*. A PLC that
uses the pages, but was idle during that time, may lose two answers before the tool
stops.

## OnDemand

If a node has OnDemand enabled, the gateway sends its responses to the OnDemand PLC,
whoever asked. So the tools send such a node no command, and change nothing on the
gateway while any node is enabled. *rfid-ctl* still shows the settings that start with
*ondemand.*. Changing them needs *--take-over*, unless our own tools set them within the
last 10 s.

## TCP and serial

The gateway serves one host, so disconnect any other first. If a serial line is shared
all the same, a response that the tool did not ask for makes it fall silent for 3 s, and
a second one stops it. A PLC's answers could be mistaken for the tool's own, so the tool
also sends a distinctive query once a second, and before each change.

# MOVING TAGS

*rfid-auto* turns read steps into one continuous read that spans them, of up to 192
bytes. A tag that stays is reported once. *--hold* is how long it must then stay out of
the field to count again: whole seconds up to 255, by default 1. The tool runs the steps
itself, on every arrival, if one of them writes, if they span more than 192 bytes, or if
answers must be confirmed, as on *cbx+serial*.

Each result holds the data and a UID of 4 to 16 bytes, in an order that is not
published. After the first results the tool asks the controller for the tag's UID, to
find it in the result. If no tag stays long enough for that, it assumes that the UID
comes first, and warns unless those bytes look like an ISO 15693 UID.

*missed* counts gaps in the instance counter, and results that came during another
tool's turn on the link. A gap may also be a lost notification. If all nodes share one
counter, short gaps are not seen.

No published command tells whether a node is running a continuous read, so one that was
replaced cannot be restored. On *cbx+modbus* and *cbx+eip* a PLC may have started one.
There, without *--take-over*, the tool runs the steps itself, and *--disarm* ends only a
read that this user's tools have started. On the other links the tool is the gateway's
only host.

A node counts as armed, and *rfid-diag* shows *armed*, once one of its results has been
seen. It also does if one of our tools armed it, and the link has not been unused for
10 s since. A tool that is stopped by a PLC or a dead link may have to leave its own
continuous read running.

# LIMITS

A write goes to whichever tag is in the field, since writing by UID is unpublished. A
tag that replaces another between the last check and the end of the command's timeout
gets that one part, of up to *write-size=* bytes; the tool then fails and says so.

On the serial link a command that is damaged on its way may write to another address.
The verification finds the bytes that are missing, but not where they went. Two answers
that are damaged alike would agree.

An answer that arrives more than 127 of its node's responses late could be taken for a
new one. On the serial and Modbus links only the instance counter reveals a restart. So
one during another tool's turn goes unnoticed, and so does about one in 256 of the
others.

On TCP and serial, tag data that contains a complete response header, stamped with the
current hour, makes its packet look truncated, and the read fails. Read that range in
two pieces.

A scan of several nodes may show no tag at controllers that need more than 50 ms, if the
first of them has none. Give them *search=250ms*.

A controller takes *search=* to report that it has no tag. While it keeps reporting
that, the pages are polled only every 20 ms. A watch costs more processor time on the
pages while a tag is present, and on *io=cyclic* and *cbx+ondemand*. A longer
*--interval*, *rpi=* or OnDemand read delay lowers that.

# ASSUMPTIONS

*rfid-assumptions*(7) lists them. A controller may put the UID of opcodes 0Eh and 0Fh
before or after the data, or refuse those with error 21h, 80h to 84h, 92h or 95h. A read
of up to 512 bytes in several parts skips the identity checks before and after, if each
part starts with the same ISO 15693 UID. *first-event=* affects only how notifications
are named.

# WHERE THE MANUAL IS WRONG

Section 7.4.1 counts timeouts in tenths of a second, and all others in milliseconds; see
*timeout-unit=*. Section 7.4 says that node 1's responses have no prefix and then shows
one. Sections 6.2.2 and 7.4.2 lay a response out differently. In these two cases both
forms are accepted. One example's time stamp is impossible.

# SIMULATOR

Every *cbx* link of *rfid-sim*(1) takes these options. The simulated gateway follows the
assumed facts, so it is no evidence for them; *rfid-sim --readings* lists the ways
to make it differ. On TCP it serves one connection,
and keeps responses for the next. On the pages the fault *master* is a PLC that uses
node 1.

[[ *Option*
:[ *Default*
:< *Meaning*
|  answer-delay
:  none
:  Each tag command takes this long, paced or not, instead of the tag's own time
|  subnet-baud
:  9600
:  The subnet's speed
|  subnet-time
:  yes
:  When paced, all nodes share the subnet, and a packet costs its CBx bytes on it
|  stopped
:  none
:  Nodes that have stopped responding, separated by spaces
|  id-read
:  yes
:  The controllers know opcodes 0Eh and 0Fh
|  prefix-node-1
:  no
:  On TCP and serial, node 1's responses have the prefix too
|  keep-commands
:  yes
:  A command page still shows the command that the gateway has taken from it
|  stale-errors, stale-code
:  0, 07
:  The number and code of error responses that are queued at node 1 from the start
|  refill-delay
:  0
:  How long a response page stays empty after it was cleared
|  discovery
:  no
:  *cbx+tcp* answers Digi's discovery, as *module-name*; with *answer-group*, to the group
|  ondemand
:  none
:  On *cbx+eip*, a node whose object 67h shows OnDemand enabled
|  baud
:  9600
:  The speed of *cbx+serial*

# SEE ALSO

*rfid-cbx*(1), *rfid-pb-handshake*(1), *rfid-devices*(5), *rfid-utils*(7)
