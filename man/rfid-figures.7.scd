rfid-figures(7)

# NAME

rfid-figures - how fast and how truthful the rfid tools measure

# DESCRIPTION

Every reader here was simulated by *rfid-sim*(1). The machine was a virtual one
with 2 cores of an AMD EPYC, running Debian 12.

# SPEED AND SIZE

From *tests/bench/run*, which measures each comparison side by side. Unless a
row says otherwise the simulator kept the wire's speed and the tags' access
times, and our tools had just used the line. A first listen adds 200 ms.

[[ *Work*
:< *Measured*
|  A clean build of all the tools, on 2 cores
:  86 s; 169 s of processor time, which is 0.48 of release 1's. It takes about a tenth more with under 1.5 GB of memory a core
|  Cold start to 16 bytes on Modbus TCP, the station answering at once
:  3.9-5.4 ms in four runs: 0.18-0.24 of mbpoll's time. A bare libmodbus client takes 0.05-0.11 of it, and pymodbus 83-110 ms
|  The same with 8 ms of tag access
:  0.41-0.46; the bare client 0.33
|  An 8 KiB FeRAM tag at 115200 baud
:  0.983 of the limit of frames, silences and access time; 0.945 when it must find the end and look past it. An mbpoll loop 0.76, pymodbus 0.94
|  A verified restore of 256 EEPROM bytes with 3 changed
:  6 bytes written. Faster than *--blind* 5.7 times on TCP, 4.4 at 115200 baud, and 3.0 at 19200, where reading the tag to compare takes half the time
|  A sweep of 15 addresses at 19200 baud, two answering
:  1.46 s: 9.0 times faster than mbpoll. It also finds stations that miss 20 frames and answer 150 ms late
|  2000 bytes from each of 32 readers
:  1.00 times as long as from one
|  16 gateway nodes that take 60 ms, without the subnet's time
:  1.04 times as long as one
|  256 bytes from each of 16 gateway nodes
:  0.95 of the subnet's limit for the data alone
|  A watch of 1,000 tags that stay 60 ms, at 19200 baud
:  None missed; 99% reported within 46 ms
|  *rfid-auto* on 1,000 tags that stay 30-60 ms
:  All reported, on each family. At one tag in 3 ms, unpaced, XG reports 164 and counts the other 836
|  A watch, *rfid-auto* and *rfid-cbx listen* over 100,000 events, unpaced
:  The same memory and descriptors after a tenth and after nine tenths
|  A watch on seven readers of four links that die, return and are replugged, with a tag at each every 30 ms, unpaced
:  100,122 records through 59 outages: 84 gaps told, and outside them no silence over 0.70 s; 6.7 MiB throughout
|  Each tool on one reader, unpaced
:  At most 6.1 MiB resident
|  *rfid-cbx decode* and *rfid-pb-handshake check* on 100 MB
:  4.7 s and 2.5 s: 9.7 and 9.3 times as long as on 10 MB, in the same 5 MiB
|  *rfid-fields* decoding 200,000 records of five fields
:  0.78 of the time in which *jq -c .* copies them, and 0.86 to CSV; 5.4 MiB, as for 20,000
|  One write of 30,000 records, unpaced
:  7.1 times the time and 4.9 times the memory of 3,000
|  *rfid-sniff* on 200,000 Modbus TCP packets, in processor time
:  0.13 s: 1/37 of what tshark needs to print the registers, and 1/12 of what it needs for a line a packet. 9 MiB against its 284, also on ten times as many
|  *rfid-diag --all* on 500 readers, 50 of them dead
:  12.5 s, or 2.5 times the wait for one dead reader; 8 MiB
|  One watch on 500 readers
:  All followed, in 22 MiB

## Bus cycles

Reading 2000 bytes takes these cycles, unpaced and with random data. The
fewest counts the data and two identity checks; with the
gateway's counter handshake also the UID in each part, and two cycles to begin
and end.

[[ *Link*
:] *Cycles*
:] *Fewest*
:] *Rate*
|  hf+eip
:  16
:  15
:  0.94
|  cbx+eip, cyclic
:  17
:  16
:  0.94
|  cbx+ondemand
:  16
:  16
:  1.00
|  cbx+dp
:  82
:  76
:  0.93
|  cbx+dnet
:  33
:  32
:  0.97
|  xg+utw
:  20
:  18
:  0.90

The HF head's images and those of the counter handshake have no closing mark. So
one that ends in a zero, as a blank tag's does, cannot be told from a torn one, and
needs a second look. Profibus has such a mark, and OnDemand sends whole messages.
A blank tag takes this many times as long as one with random data:

[[ *Link*
:] *Paced*
:] *Unpaced*
|  hf+eip
:  1.01
:  1.96
|  cbx+eip, cyclic
:  1.02
:  1.52
|  cbx+dnet
:  1.24
:  1.29
|  cbx+ondemand
:  1.00
:  1.07
|  cbx+dp
:  0.99
:  1.00

## An idle watch

Its share of a core, as the median of five seconds. A bare libmodbus loop that asks
as often takes 0.79%.

[[ *Link*
:] *Share*
:[ *Link*
:] *Share*
|  xg+rtu
:  1.01%
:  cbx+modbus
:  1.13%
|  xg+tcp
:  1.08%
:  cbx+eip
:  1.43%
|  xg+eip
:  1.19%
:  cbx+ondemand
:  1.99%
|  xg+utw
:  1.59%
:  cbx+dp
:  0.58%
|  cbx+tcp
:  0.45%
:  cbx+dnet
:  1.08%
|  cbx+serial
:  0.38%
:  hf+eip
:  1.28%

By *perf*, two thirds of that is the kernel's: waking from idle, and on loopback the
delivery of each frame to the simulator. On hf+eip and cbx+ondemand the link itself
wakes the tool every 10 ms, so a longer *rpi=* or read delay lowers the share; with a
read delay of 50 ms, cbx+ondemand takes 0.97%.

On a pty the share can rise severalfold for some seconds. In such a spell *perf* found
five times the usual kernel time, and the tools' own time unchanged. Most of the rise was
just after a wake-up, at the locks of the pty's wait queue and of the timer. The waking
core holds those, so the likely cause is that the host pauses that virtual core.

# UNDER FAULTS

From *build/tests/campaign*: on each link 8,400 seeded reads and writes, under
one to three of the simulator's faults at a time, each striking 1-8% of its
chances. Each of a link's twelve readers follows up to three readings, drawn by
seed. Every result is compared with the tag's true memory. The tests run a
short slice of it.

Of the 100,800 operations none gave wrong data, none called a write verified
that was not on the tag, none misstated the bytes of a write that stopped, and
none hung or crashed. Each stopped write was finished by a rerun, unless a worn
cell was in its way.

[[ *Link*
:] *Failed, and said so*
:] *Writes stopped early*
:] *Reached a swapped tag*
|  xg+rtu
:  1347
:  224
:  18
|  xg+tcp
:  881
:  192
:  48
|  xg+eip
:  807
:  201
:  53
|  xg+utw
:  1525
:  164
:  26
|  cbx+tcp
:  629
:  210
:  36
|  cbx+serial
:  950
:  258
:  29
|  cbx+modbus
:  1576
:  193
:  29
|  cbx+eip
:  2039
:  207
:  26
|  cbx+ondemand
:  981
:  230
:  31
|  cbx+dp
:  1036
:  232
:  32
|  cbx+dnet
:  1102
:  232
:  46
|  hf+eip
:  524
:  158
:  0

Each write that reached a swapped tag failed, and named the bytes that it may
have left there.

With 5% of the answers damaged (on network links, cut short), 3 of 12,096 reads
of 16 bytes failed, all on xg+rtu.

# FUZZING

From *tests/fuzz/run 600*: 19 libFuzzer targets, optimised and with the address and
undefined-behaviour sanitizers, for ten minutes each. Other tests shared the cores for
part of that time. They tried 79 million inputs, and at least 370,000 each. None crashed,
hung, leaked or drew a sanitizer's report.

# ON FIRST CONTACT

From *tests/readings/run*: under each of the simulator's 159 readings, on each of
its links, a plain *rfid-read* and *rfid-write* on tags of 112, 256 and 2000 bytes
that are full of data. Under 140 both simply work. That is 88%.
Under the other 19 they fail and name the key or flag that cures
it. None gave a wrong result. The tests run each reading on one link.

We wrote the readings ourselves, so a real reader may differ in yet another way.

# BESIDE A PLC

From *build/tests/plc-campaign*: on each link 840 seeded runs of the real tools,
without *--take-over*, beside each kind of simulated PLC. The PLC's account judges
each. In none of the 10,080 runs was a PLC harmed, beyond what *rfid-utils*(7) lists
as unavoidable. The runs in which that happened are counted here, and vary a little
with timing. The tests run a short slice.

[[ *Link*
:] *Exit 4*
:] *Unseen*
:] *Flight*
:] *Stray*
:] *Outwaited*
:] *Locked*
|  xg+rtu
:  416
:  233
:  0
:  0
:  0
:  0
|  xg+tcp
:  224
:  51
:  0
:  0
:  0
:  0
|  xg+eip
:  292
:  59
:  0
:  0
:  0
:  9
|  xg+utw
:  636
:  169
:  3
:  0
:  0
:  0
|  cbx+tcp
:  547
:  61
:  0
:  0
:  0
:  112
|  cbx+serial
:  320
:  446
:  0
:  0
:  0
:  0
|  cbx+modbus
:  456
:  78
:  0
:  53
:  8
:  8
|  cbx+eip
:  495
:  83
:  1
:  44
:  6
:  6
|  cbx+ondemand
:  537
:  43
:  0
:  0
:  0
:  126
|  cbx+dp
:  724
:  168
:  57
:  0
:  0
:  35
|  cbx+dnet
:  754
:  7
:  0
:  0
:  0
:  0
|  hf+eip
:  457
:  35
:  0
:  0
:  0
:  96

With the tools of release 1, and 50 runs on each link, 65 of the 600 harmed a PLC.

# PLC TYPES

*rfid-fields --list* was run on each type in the exports of 26 public projects,
some of which are other parsers' test files. The files are not part of this project.

[[ *Format*
:[ *Projects*
:[ *Read*
:[ *Refused*
|  L5X, each name once
:  9
:  477
:  34
|  TcDUT
:  10
:  166
:  54
|  Siemens source and IEC text
:  7
:  283
:  150

Of those refused, 122 are or hold instances of function blocks, 97 use a type that
the files lack, and 8 a name that is declared in two ways. The other 11 hold pointers
or Add-On Instructions, or are empty, malformed or past the size limit.

- 20 Logix tags of 5 types have raw bytes beside their values. Their sizes and all
  3,832 values agree.
- 62 of the TcDUT types stand in a .tmc file with the same members. Their sizes and
  all 315 offsets are the compiler's.
- 182 structures were written as IEC text from their .tmc entries. All 1,586 offsets
  agree, and the sizes but for two versions of one library type, which is longer
  than its listed members.
- No Siemens file came with compiled offsets to compare with.

# SEE ALSO

*rfid-utils*(7), *rfid-sim*(1)
