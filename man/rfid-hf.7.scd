rfid-hf(7)

# NAME

rfid-hf - the RFID-SA-HF-EIP read/write head, without a PLC

# SYNOPSIS

*hf+eip:*_HOST_[:44818][,eds=FILE][,module=N][,io1=...,io2=...]

# DESCRIPTION

The head takes commands only through cyclic EtherNet/IP data, so a tool becomes
its exclusive owner for as long as it works. Our tools take turns. While a PLC
owns the head they exit 4 and leave that connection alone. *rfid-ethernet-ip*(7)
covers the connection, and *rfid-devices*(5) lists the keys.

This has been tested only against *rfid-sim*(1) and the manual's examples, never with a
real head or its EDS file.

# CONNECTING

Fetch the EDS file from the head's web server and give it as *eds=*_FILE_. It supplies
the instances, the sizes, the run/idle headers, the packet interval with its limits,
whether inputs are multicast, and the layout of the configuration. It also supplies the
electronic key, so a device with another vendor or product code refuses the connection.
The file may have up to 16 MiB. Any other key overrides the file, and *module=*, *io1=*
and *io2=* go into the configuration. A larger module is faster: each command moves six
bytes less than its size.

A tool reads the head's present configuration and starts from that, so a PLC's settings
are kept. The file's defaults are used only if the head's configuration cannot be read.
*rfid-ctl* shows the head's parameters without opening a cyclic connection.

Without the file, the keys must describe the head as it is set up. The tool learns the
I/O size from the head's assemblies, or from the error with which it refuses a
connection. If the head needs a configuration and has none to read, as a new one may,
give *eds=* or *config-data=*.

Each connection configures the head anew. A tool waits up to 3 s while the head
says that it is starting, and looks for 250 ms before it reports no tag.

# THE END OF A TAG

The error code F1FE0300 marks the tag's end. But a head that is configured for exactly
the tag's number of blocks refuses the next byte with F4FE8F00, as it would on a larger
tag, and some heads may give a less specific code. Such a refusal counts as the end only
if both of these hold:

- The UID belongs to a known chip that is no larger than that.
- Asking for the blocks' lock states shows exactly the number of blocks for that size.

Otherwise, and for a tag of 256 blocks or more, a whole-tag read fails and asks for *-n*
or *size=*. To reach all of a tag that is larger than the configuration, raise the
number of blocks through *config-data=*.

# MOVING TAGS

The head shows an event's result only for its data hold time, 3 ms by default,
which may fall between two packets. With *eds=*, *rfid-auto* raises it to three
packet intervals while it runs, or sets what *--hold* says. Without the file, or
with less than two intervals, it warns that tags may go unreported.

# THE TWO IO CHANNELS

Every cyclic message sets the outputs. So where the size or the configuration
shows an IO module, a tool exits 5 until *io1=* and *io2=* say what each channel
is: *none*, *input*, or an output to hold *off* or *on*. The 20-byte modules,
which have diagnostics, are *input20*, *off20* and *on20*. *--take-over* goes on
with the outputs low.

An I/O size of 46 to 166 bytes is ambiguous: it may be one command module, or a smaller
one followed by 20-byte IO modules. So without *module=* or *eds=*:

- The tool writes only zeros where an IO module could be, which slows long writes.
- It first reads the levels there, from the input assembly or else over a connection in
  idle mode, whose outputs the head ignores. If one is high it does not connect, and if
  neither way shows them it exits 4.

Keys that declare no IO module where the inputs show a high level are refused. So is a
level for IO1 while the keys leave that channel's offset uncertain.

An output's level and the antenna switch last only while a tool holds the connection;
with fail-safe mode on, outputs keep their last level. A parameter that *rfid-ctl* sets
also lasts only that long, unless the head keeps its configuration; then it lasts until
a connection brings another. On a head whose IO1 is an output, this pulses it:

	rfid-ctl -d head1,io1=off,io2=none io1=on hold=2s

To use a parameter in other tools, set it and pass on what *config-data* shows:

	rfid-ctl -d head1,eds=head.eds rwh-block-size=8 config-data

# FUNCTIONS

By the sections of the device manual, V1.1. Parameters need *eds=*, and go by
their names in that file, in lower case with hyphens; *rfid-ctl* lists them.

[[ *Section*
:[ *Function*
:< *Command*
|  3.1.2
:  module identifiers
:  *module=*, *io1=*, *io2=*
|  3.1.3
:  data hold time
:  *rfid-auto --hold*, or its parameter
|  3.1.4
:  number and size of blocks
:  their parameters
|  3.1.5
:  edge-controlled UID
:  its parameter; no tool needs it
|  3.1.6
:  overload detection
:  its parameters, unused by the head
|  3.1.7
:  fail-safe mode
:  its parameter
|  3.2-3.4
:  assembly sizes, mapping
:  *rfid-plan assembly*
|  4.1
:  antenna off
:  *rfid-ctl antenna=off*
|  4.2
:  UID and RSSI, unasked
:  *rfid-scan --watch* waits in this mode, and then asks by 5.11
|  4.3
:  read
:  *rfid-read*
|  4.4
:  read on arrival
:  *rfid-auto read:*...
|  4.5
:  write
:  *rfid-write*
|  4.6
:  write on arrival
:  *rfid-auto*, with *head-verify=no*
|  4.7
:  verified write
:  *rfid-write*, with *head-verify=yes*
|  4.8
:  verified write on arrival
:  *rfid-auto write:*... or *fill:*...
|  4.9, 9
:  diagnostics, error codes
:  *rfid-diag*, and every failure
|  5.3
:  get diagnosis
:  *rfid-diag*, which reads the same queue by 4.9
|  5.4
:  MAC address
:  *rfid-ctl mac*
|  5.5
:  power levels
:  *rfid-ctl power-levels*
|  5.6, 5.12
:  power
:  *rfid-ctl power*[=50]
|  5.7, 5.13
:  bar graph
:  *rfid-ctl bargraph*[=rssi|binary]
|  5.8
:  locked blocks
:  *rfid-lock*
|  5.9, 5.16
:  DSFID
:  *rfid-ctl dsfid*[=7]
|  5.10, 5.17
:  AFI
:  *rfid-ctl afi*[=0x3D]
|  5.11
:  UID and RSSI
:  *rfid-scan*
|  5.14
:  lock blocks
:  *rfid-lock --blocks 2-3 --permanent*
|  5.15
:  reset
:  *rfid-ctl restart*[=500ms]
|  5.18
:  lock the DSFID
:  *rfid-lock --dsfid --permanent*
|  5.19
:  lock the AFI
:  *rfid-lock --afi --permanent*
|  5.20
:  fill the tag
:  *rfid-write --fill*, which uses 4.5 instead
|  6
:  inputs
:  *rfid-ctl io1 io1-overload io1-errors*
|  7
:  outputs
:  *rfid-ctl io2=on io2-errors*
|  8
:  inactive channel
:  *io1=none*

The head goes on showing the UID of 4.2 for the hold time after its tag has left, so the
tools ask for the UID instead. The fill command of 5.20 is never sent: the manual gives
its length both in bytes and in blocks, and a wrong guess would destroy data.
*rfid-write* reads back by itself, so *head-verify=yes* adds something only to
*--blind*.

# ERRORS

A failed command's record carries the head's code as *code*, and its message
gives the code in hex with its meaning. Fetching a code removes it from the
head. Codes that were queued before a tool's own command are shown on stderr;
*rfid-diag* reports them as the check *error_queue*.

A code for a fault of the head itself, such as an overload, may stay queued. It does not
make a successful command fail. But a result of 0 then looks like a failure, so the tool
checks that a similar command works, and asks again. For locks see *rfid-lock*(1).

# LEDS

The manual describes only the bar graph. With *bargraph=rssi*, the default, one LED
means the weakest signal and four the strongest. With *binary*, all four light while a
tag is there. The manual mentions no configuration badge or tag.

# ASSUMPTIONS

*rfid-assumptions*(7) lists them. Without *eds=*, the assembly instances are those
reported for a related product, and other *headers=* are tried only if the head reports
its I/O size.

No command reports the size or number of a tag's blocks. A tool trusts F1FE0300 as the
tag's end unless both the UID and the blocks' lock states show a larger tag. To check an
uncertain end, it takes the block size of the chip that the UID suggests. *rfid-lock*
finds both numbers by probing where the tag refuses, unless *block-size=* and *size=*
are given. On a tag of 256 blocks or more it takes their size from the chip that
the UID names, or else as 4 bytes.

# LIMITS

- The head counts no tags. The UID is checked before and after a transfer and
  after any radio error, but a tag that is swapped and swapped back with no
  command failing cannot be seen. A write that is under way when tags change
  may reach the new one.
- The head can run one step of *rfid-auto*, if it fits the command module. The tool runs
  anything else itself. The head's records have no *uid* and no *missed*. A tag that
  stays for less than two packet intervals, hold time included, or that comes within
  another's hold time, may go unreported.
- Another tool's connection disarms the head. *rfid-auto* finishes the current tag,
  gives that tool its turn, arms the head again and says so on stderr. A tag that comes
  and goes meanwhile is neither read nor written; one that stays is worked on once.
  After *kill -9* the head is disarmed when the connection times out or the next tool
  connects; its hold time may stay until the head is configured anew.
- *rfid-read* and *rfid-write* refuse records with no _uid_. Feed them from
  *rfid-scan --watch*, not from *rfid-auto*.
- With *eds=*, a head that shows neither its configuration nor its inputs gets
  the file's defaults, which may drop an output that a stopped PLC has left high.
- Only blocks 0 to 255 can be shown or locked. The locks of AFI and DSFID cannot
  be read.
- The head might send its input image while it is still filling it. So a result whose
  last byte is 0 or unchanged is accepted only once a second image agrees. That costs
  one cycle, unless the head goes on showing the result during the next command. In
  *rfid-auto*, such a result that appears in only one image is an error; raise *--hold*.

# SIMULATOR

A head in a scene of *rfid-sim*(1) has these options, and those of
*rfid-ethernet-ip*(7). The layout of its configuration is its own; the source
tree describes it in _tests/data/simulated-head.eds_.

*module* (166), *io1*, *io2*
	The modules, as *rfid-plan assembly* names them.

*io1-level*, *io1-overload*, *io1-errors*, and the same for *io2*
	What an input sees, an overload, and the queued codes in hex.

*blocks*, *block-size* (both 256)
	The configured number and size of blocks.

*errors*, *lasting-errors*
	The codes in the command module's queue, and those that fetching leaves there.

*out*, *in*, *config*, *tell-sizes*
	Other assembly instances than the assumed ones, and whether it reports its I/O size.

*tell-input*, *tell-config*, *keep-config*
	Whether it serves those assemblies to explicit messages, and whether a
	connection that brings no configuration keeps the last one.

*rfid-sim --readings* lists further ways in which it can differ.

# SEE ALSO

*rfid-ctl*(1), *rfid-lock*(1), *rfid-auto*(1), *rfid-ethernet-ip*(7),
*rfid-devices*(5), *rfid-utils*(7)
