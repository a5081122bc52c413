rfid-devices(5)

# NAME

rfid-devices - device strings and the device file of the rfid tools

# DEVICE STRINGS

_FAMILY_*+*_LINK_*:*_WHERE_[*,*_key_*=*_value_...]

A device string names a reader, as in *xg+rtu:/dev/ttyUSB0,node=3,baud=9600*, and needs
no quotes in a shell. LINKS below lists the links and their keys. No tool has a default
address.

A _TTY_ is a path, and may hold colons as the names in /dev/serial/by-path do. In its
place _HOST_*:*_PORT_ reaches a transparent serial server. That must be in raw TCP mode
(telnet is refused), and set to the speed of *baud=*. A path that is neither a serial
port nor a pty is refused.

A port that cannot set the parity, or the speed within 2%, is refused with status 4.
Drivers may claim a speed that the hardware lacks: a PC's built-in port accepts 45450
baud, and runs at 38400. For a 16550 or an FTDI chip the tools work out the true speed
from its divisor. Any other UART is believed.

Times are *250ms*, *2s*, *1m*, *8h* or bare seconds. Numbers are decimal, *0x8000* or
*8000h*; a leading zero is never octal.

# RANGES

*node=1-4*, or *node=1-4+7*, stands for each of those readers in every tool, and in the
device file. A node that does not answer gets an _error_ record, and the others are
still worked on. *rfid-scan*(1) instead lists the nodes that answer, and *rfid-addr*(1)
refuses to change a range. Without *node=* a device is node 1, but *rfid-scan* and
*rfid-cbx listen* then cover the whole bus or gateway.

# RETRIES

A request that goes unanswered is repeated up to *--retries* times, after pauses that
grow from 10 ms to 500 ms and vary at random by a quarter. A device that answers "busy"
is given 2 s.

On Modbus TCP the first retry uses the same connection. Behind a splitter or another
Modbus TCP-to-serial converter, a sweep asks for one node at a time and waits up to 3 s
for each. If the converter takes over a second to report a node as absent, that request
is not repeated.

# AN UNKNOWN SPEED

Every tool takes *baud=auto* on *xg+rtu*, *xg+utw*, *cbx+serial* and *cbx+dp*. It
searches once per run, and the _device_ in its records has the speed that it found; put
that in the device file. Behind a serial server the tools cannot change the speed, so
*auto* is refused.

A search first listens for a PLC at each of the link's speeds, for *listen=* each, since
a UART may receive nothing at all from traffic at another speed. It listens again after
any noise. Then it sends a harmless request at each speed, the link's default first,
until something answers. It skips speeds that the port cannot set. More *--retries* make
it stay longer at each.

*xg+rtu*, *xg+utw*
	Stations adapt to their master's speed, so the result is normally 19200. The search is
	for a station that does not adapt, or a line too long for 19200. It asks the nodes of
	*node=*, or all, and ends at the first speed at which one answers. On *xg+rtu* it tries
	each parity too, unless *parity=* names one; *parity=auto* searches for the parity
	alone.

	The result does not tell the speed of a PLC that is switched off. After any tool has
	used another speed, that PLC loses its first frames while the stations adapt to it
	again.

*cbx+serial*
	It asks for the gateway's version, from the slowest speed up. Packets have no checksum,
	but this request cannot turn into another command: every command holds the byte AAh,
	and at a wrong speed, high or low, none of its bytes is received as AAh. The gateway
	may record the garbage as its last error.

*cbx+dp*
	See *rfid-profibus*(7), also for *station=auto*.

# THE DEVICE FILE

Lines of _NAME_ _DEVICE_, with *#* for comments:

```
press3  xg+rtu:/dev/ttyUSB0,node=3   # by the door
```

The file is *$RFID_DEVICES*, else *rfid/devices* under *$XDG_CONFIG_HOME*
(*~/.config*), else */etc/rfid/devices*. *-d press3* looks a name up,
*-d press3,node=4* overrides a key, and *--all* means every name.

With neither *-d* nor *--all*, a tool takes its devices from the records on
stdin. With either, it reads stdin only if it needs data from there, so it is
safe under ssh, cron and *while read*.

# LINKS

@LINKS@

# SEE ALSO

*rfid-records*(5), *rfid-utils*(7)
