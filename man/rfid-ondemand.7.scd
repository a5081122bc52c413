rfid-ondemand(7)

# NAME

rfid-ondemand - how the rfid tools stand in for the PLC that a gateway calls

# SYNOPSIS

*cbx+ondemand:*_LOCAL-ADDRESS_[*:44818*][*,read-tag=*_AREAS_][*,write-tag=*_AREAS_][*,peer=*_HOST_]

# DESCRIPTION

In OnDemand mode the gateway is the client. For each enabled node it polls a read area in
its PLC for commands, and writes responses to a write area. While a tool runs, it serves
those areas on _LOCAL-ADDRESS_, and on no other address. The keys are in
*rfid-devices*(5).

No real gateway has been tested, and its manual does not say which requests it sends.
The server has been read and written by pycomm3 and libplctag.

# SETTING UP

On the gateway's OnDemand page:

. Enter this machine's address as the PLC's. Any PLC type and slot will do.
. Set a short read delay, such as 1. Each command waits for a poll, and the factory's
  delay of 1 s makes a read of a few bytes take several seconds. The tool answers every
  poll of every enabled node, so a shorter delay or more nodes cost processor time.
. Enable each node, and node 32 for the gateway itself. Without node 32 a scan asks node by
  node, and a diagnosis shows less.
. Give node 1 the tag names EMS\_READ1 and EMS\_WRITE1, node 2 EMS\_READ2 and
  EMS\_WRITE2, and so on, with 100 for both sizes. Other names need *read-tag=* and
  *write-tag=*, and another size needs *words=*.

Let TCP port 44818 through the firewall. If the names or sizes do not match, the error
quotes what the gateway asked for, and *-v* shows every frame.

# AREAS

An area is a ControlLogix tag name, in any case, or an address in an integer file of an
SLC or PLC-5. It has *words=* plus 3 words, and areas must not overlap.

*read-tag=EMS\_READ%*
	*%* is each node's number, 1-16 and 32. This is the default.

*read-tag=N7:0*
	The area of the device's own *node=*, and no other.

*read-tag=1@N7:0+2@N7:103+32@N7:206*
	Each node's own. Later entries override earlier ones.

No other tag or address is served, and a read area cannot be written. If a response is
longer than what the gateway writes, as when *words=* exceeds its Write Size, the tool
exits 5.

# WHAT IS SERVED

Requests may be unconnected, wrapped in an Unconnected Send, or on a class 3 connection.

- ControlLogix: Read Tag and Write Tag on INT arrays, and their fragmented forms.
- SLC: the PCCC typed reads and writes A1h, A2h, A9h, AAh and ABh.
- PLC-5: typed read and write (68h, 67h) and word range read and write (01h, 00h), with
  binary or text addresses.
- ListIdentity, ListServices and the identity object, on TCP.

The older Allen-Bradley protocol on TCP port 2222 is not served.

One host is served: *peer=*, or else the first that reaches an area. The protocol has no
authentication, so on a shared network give *peer=*.

# THE HANDSHAKE

A command is wiped once the gateway has taken it, and is never shown to a second TCP
connection, which may be a restarted gateway that has run it already.

Each tool starts its own server, so the gateway must connect again; the tool waits
*call=* for that. Tools take turns on the address. An old response may still be queued,
so the tool sends the node a harmless query (38h, or 10h to node 32) and drops
everything up to its answer. It skips that if the gateway's first write shows that
nothing is queued.

A gateway calls one PLC, so there is no other master to hear. Pointing it at this machine
takes it away from its PLC. Never give this machine the address of a PLC that is running.

# ASSUMPTIONS

*rfid-assumptions*(7) lists them.

# SIMULATOR

The simulated gateway calls a free port on loopback, and enables the scene's nodes. A
scene's options, beside those of every gateway:

[[ *option*
:[ *default*
:< *meaning*
|  plc
:  logix
:  Or *slc* or *plc5*, which use the files N1%:0 and N2%:0.
|  connected
:  no
:  Whether it opens class 3 connections.
|  words
:  100
:  The read size and write size, 10-100.
|  read-delay
:  1ms
:  Between rounds of polls; 10ms when paced.
|  heartbeat
:  1s
:  Between repeated writes. With 0 it writes only changes.
|  node-32
:  yes
:  Whether the gateway's own node is enabled.
|  counter
:  0
:  Where the handshake counters start.
|  port
:  a free one
:  The port that it calls.

The faults *lose*, *cut* and *drop* all end the connection, as they eventually would on TCP.

# SEE ALSO

*rfid-devices*(5), *rfid-ethernet-ip*(7), *rfid-sim*(1), *rfid-utils*(7)
