rfid-ethernet-ip(7)

# NAME

rfid-ethernet-ip - how the rfid tools reach readers over EtherNet/IP, with no PLC

# SYNOPSIS

*xg+eip:*_HOST_[*:44818*][*,io=explicit*|*cyclic*]++
*cbx+eip:*_HOST_[*:44818*][*,io=explicit*|*cyclic*|*listen*]++
*hf+eip:*_HOST_[*:44818*]

*rfid-scan --discover* _INTERFACE_

# DESCRIPTION

The tools are the originator. They send unconnected explicit messages over TCP, and
hold class 1 connections over UDP. The keys are in *rfid-devices*(5).

None of this has been tested with a real reader. The tools have exchanged explicit
messages and cyclic data, point to point and by multicast, with the OpENer stack.
*rfid-sim* has been tested with the st-ethernet-ip scanner.

# CYCLIC CONNECTIONS

*Port*
	Inputs come to UDP port 2222, which our tools share, each for its own devices. If
	another program has it, the tool takes a free port and names that in Forward_Open.
	A device that ignores this sends nothing; the message then names the port. A
	firewall must let the inputs in. Datagrams from another host, of another size or
	out of order are ignored.

*Multicast*
	A device that refuses point-to-point inputs, or whose EDS file offers none, is asked
	for multicast. The tool joins the group that it names, on the interface that leads
	to it, and *rfid-diag* shows that as _multicast_group_. Any number of processes can
	do so. The inputs pass no router, and a switch without IGMP snooping sends them to
	every port. Outputs are always point to point.

*Interval*
	The output is repeated every *rpi=*, in step with the inputs, also while stdout is
	blocked. An idle watch costs processor time in proportion to that rate. A changed output
	leaves at once, so a handshake loses no cycle, and the device may see two outputs
	in one interval. Without *rpi=*, an interval that the device refuses is doubled, up
	to 200 ms.

*Watchdog*
	The connection counts as lost after 2 s without an input, or after *--timeout*, but
	never before four intervals. The answer to Forward_Open may take 5 s and the first
	input 10 s; with *--timeout*, that time for each try. The device is asked for a timeout
	of at least 2 s on our outputs, or the protocol's maximum of 512 intervals if that is
	less. It may close the idle TCP session meanwhile; the tool opens another when it needs
	one.

*Owner*
	A device has one owner. If that is a PLC, the tool exits 4 with code 0106h and leaves
	the connection alone, even with *--take-over*. Our tools on one host take turns. They
	all identify their connection by the same serial numbers, so a tool can close the one
	that a killed tool left behind, and never closes a PLC's.

A refusal is printed with its general or extended status, its cause and a remedy.

# XG STATIONS

All registers go through the Modbus object (44h), up to 123 a request.

With *io=cyclic* the tool also owns output assembly 150 and input assembly 102 (status,
counter and UID), or with *in=103* the read table. It then polls for tags by waiting for
the next input. An input has no time stamp, and one that has just changed may be half
old and half new. So the identity checks around a transfer still use explicit messages,
and so does confirming a change. Output 150 would preset the tag counter, so the
connection stays in idle mode.

With *io=explicit* the tools read beside a PLC. They change nothing while it has a cyclic
connection, or an instruction block (see *rfid-xg*(7)).

# GATEWAY

*io=explicit*
	Commands and responses are pages in the objects 64h and 65h, and assembly 64h tells
	which are full. They are shared as *rfid-gateway*(7) describes. The tool also stops
	if the identity object shows a cyclic connection, which it asks once a second and
	before each change.

*io=cyclic*
	Packets go through assemblies 66h and 71h, with a counter each way to offer and
	acknowledge them. *assemblies=node1* uses 65h and 70h, which reach only node 1. A
	packet has at most 100 words, so 188 data bytes. The connection would be handed a PLC's
	responses too, so the tool first watches the pages, and stops at a response that is not
	its own.

*io=listen*
	For *rfid-cbx listen* only. It opens the input-only instance 81h beside a PLC, and
	shows what the gateway hands to that PLC. It sends no command and acknowledges
	nothing. Set *assemblies=* as the PLC has them, and *rpi=* below the PLC's: packets
	that come and go between two inputs are counted on stderr. A packet is taken from the
	first input that shows it, so one that the gateway sent half-filled would go unnoticed.

```
rfid-cbx listen -d cbx+eip:10.0.0.7,io=listen,rpi=5ms
```

*rfid-ctl restart* resets the gateway through its identity object. The settings
that start with *ondemand.* show the node's PLC type, address, slot, areas and times from object
67h. The manual gives these as read-only: change them on the gateway's web page.

# DIAGNOSIS AND ADDRESSES

*rfid-diag* adds the identity, TCP/IP and Ethernet link objects, as far as the device has
them. It fails the checks _device_status_ on a fault bit, _ip_settings_ on an address
conflict or settings that await a restart, and _ethernet_ on a failed negotiation. Of
several ports only those with a link count: speed and duplex are the first one's, and the
counters are their sums.

*rfid-addr* shows the IP settings, and sets them where the TCP/IP object allows; the
gateway's does not. A device on BOOTP or DHCP is switched to stored settings. It refuses
while a PLC has a cyclic connection. It also refuses an address that is in use, that is,
one where some host accepts or rejects a TCP connection. A host that is off, or drops
packets, cannot be seen. This machine needs a route to the new address, where the change
is confirmed by the device's serial number. If the device must restart first, the tool
says so, and the record's _device_ is still the old one.

# DISCOVERY

*rfid-scan --discover* _INTERFACE_ broadcasts ListIdentity on that interface alone, and
listens for 750 ms or *--timeout*. It connects to nothing, so its _reader_ records have
no _uid_; they add _ip_, _serial_number_ and _owned_. Other devices are named on stderr.
A device in another IP network may be unable to answer. The gateway's TCP model is
found too; see *rfid-gateway*(7).

```
rfid-scan --discover eth1 | rfid-diag
```

# ASSUMPTIONS

*rfid-assumptions*(7) lists them. If a device refuses the size that follows from *headers=*
and the key is not given, the other headers are tried.

# SIMULATOR

Readers on these links take these options in an *rfid-sim* scene.

*io-port*
	The target's UDP port; a free one by default. It is named in the reply to
	Forward_Open. Inputs go to port 2222 unless the request names another;
	with *only-port-2222*, always. The device then needs an address of its own, such as
	*--listen 127.0.0.2*.

*io-sequence*, *counter*
	Where the datagrams' sequence numbers and the gateway's counters start.

*input-header* (no), *output-header* (yes), *least-rpi* (1ms)
	The run/idle headers, and the shortest interval that it accepts.

*multicast*
	A group, to which alone it then sends inputs. Use it only on a network of your own.

*idle-timeout* (120s)
	When it closes an unused TCP session.

*ports* (full)
	A word for each Ethernet port: _empty_, _full_, or _guessed_ after a failed negotiation.

*discovery*
	_yes_ to answer broadcasts.

*ip-change*
	Whether a new address within the same /24 applies _now_, on _restart_ or _never_.

Cyclic inputs suffer the faults _lose_, _late_, _twice_, _cut_, _reorder_, _tear_,
_foreign_ and _mute_. With _master_, a PLC owns the device.

# SEE ALSO

*rfid-devices*(5), *rfid-addr*(1), *rfid-diag*(1), *rfid-scan*(1), *rfid-sim*(1)
