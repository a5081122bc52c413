rfid-profibus(7)

# NAME

rfid-profibus - the Subnet16 gateway on Profibus DP, with a serial adapter as master

# SYNOPSIS

*cbx+dp:*_TTY_[*,station=63*|*auto*][*,baud=19200*|*auto*][*,gsd=*_FILE_][*,node=1*]

# DESCRIPTION

The tools act as a DP-V0 class 1 master through an RS-485 adapter, for a bench
test or a service call. They pass no token, so they must be the only master on the
wire. Every tool works, and so does *rfid-cbx send*. *rfid-devices*(5) lists all keys.

This has been tested only against a simulated gateway.

The line has 8 data bits, even parity and 1 stop bit. Pin 3 of the D-sub connector is B
and pin 8 is A; vendors of adapters name them either way round. 9600 and 19200 baud work
on any adapter, and 45450, 93750, 187500 and 500000 where the port can set them. An
adapter's echo does no harm. If it does not switch direction by itself, give
*rs485=kernel*. *rs485=rts* and *rts-low* switch it from the tool, which on a busy host
or a USB adapter is too late for a slave that answers within 11 bit times.

# AN UNKNOWN SPEED OR STATION

A slave finds the baud rate by listening at each rate for a moment. So if the first
telegram goes unanswered, a tool repeats it about every 30 ms, for one second per
*--retries* and at most 10 s. Some slaves keep the first rate that they hear until their
power is cycled. For those, *baud=auto* tries each rate in the same way, or each of the
GSD file's. Cycle the power of one that has kept a rate above 500000, and of one that
does not answer its PLC after a tool has used it.

*station=auto*, or a range such as *station=1-125*, asks each address for its diagnosis,
and those that answer for their configuration. All addresses take about 8 seconds
at 19200 baud. If any slave has an owner, the tool stops with status 4.

Starting a slave sets its outputs to zero, so only one type of device is started:

. the type that *ident=* or *gsd=* names; else
. the only type whose image sizes are possible for a gateway; else
. the only type with the gateway's factory sizes, 64 bytes each way.

The other slaves are named on stderr. If no type fits, the tool lists the slaves and
exits 5. On a bus with no gateway it may pick another kind of device, so give *ident=*
once you know it. *rfid-scan* works on all the gateways that it finds; the other tools
need exactly one.

# START-UP AND EXIT

No GSD file is needed. The master asks for the slave's diagnosis and configuration, and
sends back the ident number and the identifiers that it finds there; they give the sizes
of the images. *rfid-addr*, *rfid-diag* and *-v* print them. That would start any kind
of slave, so the outputs stay at zero until the inputs show the gateway's handshake.
*ident=* or *gsd=* insists on one type of device.

Then it resynchronises the handshake, which *rfid-pb-handshake*(1) describes, unless
the input image is still exactly as one of these tools left it in the last 10 seconds.
While a tool waits, the exchange goes on four times a second to satisfy the slave's
watchdog. A slave that restarts is started again, and a read is repeated; a write
that went unanswered is read back, not repeated. On exit the slave is released. After
*kill -9* its watchdog does that, by default within 2 seconds at 19200 baud.

A fragment takes two bus cycles. With the factory's 64-byte images a cycle lasts
86 ms at 19200 baud, so 2000 bytes take at least 6 seconds; use a higher rate if the
adapter has one.

# GSD FILES

*gsd=* takes from the file the ident number, the supported rates, *Min_Slave_Intervall*,
the limits on the images' sizes, and the default user parameters of the station and
of the modules that the configuration is made of. The configuration is still the
slave's own, or *config=*; a compact station that does not tell it gets the file's.
A malformed file gets its line and cause, and nothing is sent.

# LOST AND LATE ANSWERS

*--timeout* (default 200ms, plus the wire's time) and *--retries* apply to each telegram.
A repeat keeps its frame count bit, and the handshake takes each fragment once, so no
command runs twice.

A DP answer does not say which request it belongs to. So for 10 seconds after a
lost, damaged or stray answer, a changed input image counts only when two cycles in
a row show it, or three after several such faults. That slows transfers down. An
answer that comes later than that, or three old ones in a row, could be taken for
current. A telegram's checksum is an 8-bit sum, with a parity bit on each byte.

# OTHER MASTERS

A tool stops with status 4, and sends nothing more, when

- it hears a token, a request that is not its own, or an answer to another master,
  while listening (*listen=*) or at any time later;
- the line carries unreadable traffic twice while the tool is silent, as a PLC at
  another rate would cause; or
- the slave's diagnosis names a master that has locked it, even one with our address,
  unless it was this user's tools that left it locked.

*--take-over* goes on regardless, but cannot unlock a slave: it waits some seconds
for the other master's watchdog to run out.

A PLC that is off or silent just then cannot be seen, unless it has left the slave
locked. An adapter may also receive nothing at all from a bus at 1.5 Mbit/s or more. A
tool would then disturb that bus for as long as it looks for its slave, so unplug the
PLC first.

# DIAGNOSIS AND ADDRESS

*rfid-diag* adds the check *dp_diagnosis*, with the status bits and the extended
diagnosis in words, and *dp_telegrams*, which fails when more than 1 answer in 50 is
lost or damaged. Device-specific bytes are shown as hex, since their meaning is not
published.

*rfid-addr* shows the station address but refuses to change it. The gateway's manual
gives one way only: the Balluff Dashboard on the USB port, then a power cycle.

# ASSUMPTIONS

*rfid-assumptions*(7) lists them. With *release=no* only its watchdog frees the slave.
The manual's examples end each image with a copy of its control byte, which its text
does not mention. *consistency-byte=no* leaves that copy out; an image that is half old
and half new then goes unnoticed.

# SIMULATOR

The *cbx+dp* reader of *rfid-sim*(1) answers each request with the inputs from before it,
and when paced looks at its images every 30 ms. Besides the gateway's options it has:

*station*
	Its address; default 63.

*ident*, *config*
	Its ident number and identifiers; by default the made-up 0x5151 and 6F6F5F5F.

*prm*
	The user parameters that it takes: hex, *none* or *any*.

*diagnosis*
	Extended diagnosis in hex, which it reports as a fault.

*owner*
	The address of a master that has locked it.

*keeps-baud*
	The baud rate that it is stuck at. After a restart it keeps the first that it hears.

*neighbours*
	Other slaves on the bus, as _STATION_:_IDENT_:_CONFIG_ with spaces between.

*rfid-sim --readings* lists its readings, whose names start with *dp-*. The fault *tear* mixes an input image with the one before, and *master* makes a PLC at
address 2 speak.

# SEE ALSO

*rfid-pb-handshake*(1), *rfid-diag*(1), *rfid-devices*(5), *rfid-gateway*(7), *rfid-utils*(7)
