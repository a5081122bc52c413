rfid-xg(7)

# NAME

rfid-xg - Schneider Ositrack and OsiSense XG stations with the rfid tools

# DESCRIPTION

The family *xg* is the serial stations XGCS4 and XGCS8, on *xg+rtu*, on *xg+utw* and
behind their Ethernet splitter on *xg+tcp*; and the Ethernet station XGCS850C201, on
*xg+tcp* and *xg+eip*. No real station has been tested.

The manuals count 16-bit words; the tools count bytes unless given *--words*.
Tag addresses never reach the station's own registers, from 8000h on.

# FUNCTIONS

[[ *In the manuals*
:< *Command*
|  Tag characteristics, ranges, spacings
:  rfid-plan tags
|  Access times, passing speeds
:  rfid-plan time
|  Baud rate and parity detection
:  baud=, parity=
|  Address by the network (8018h)
:  rfid-addr
|  Address by the badge
:  None: see below; rfid-scan shows the badge
|  Point-to-point mode
:  node=248
|  Broadcast
:  None: the stations forbid it
|  Status, tag counter, UID (8000h-8009h)
:  rfid-scan, rfid-scan --watch, rfid-diag, rfid-ctl last-uid
|  Read and write the tag (03, 06, 10h)
:  rfid-read, rfid-write
|  Mirror, diagnostic counters (08)
:  rfid-diag, rfid-diag --clear
|  Event counter (0Bh), identification (2Bh)
:  rfid-diag
|  Ethernet statistics (08/16h)
:  None: no layout is published; rfid-diag on xg+eip shows the link's counters
|  Preset the tag counter
:  rfid-ctl tag-counter=N
|  Sleep mode
:  rfid-ctl sleep=on
|  Init (2020h), reset (4040h)
:  rfid-ctl restart, rfid-ctl factory-reset --yes
|  Instruction block (C1 read, C0 write, CD fill) and its tables
:  rfid-auto, also with --leave-armed; a PLC's with rfid-ctl block and rfid-auto --follow
|  UNI-TE requests
:  See *rfid-uni-telway*(7)
|  IP settings, assemblies, object 44h
:  See *rfid-ethernet-ip*(7)
|  Self-test
:  None: only the LEDs show it

The Ethernet station alone has the counter preset, sleep, the resets and the
instruction block. On *xg+tcp* the tools tell it from a serial station by its
identification, or by *model=*. A splitter's stations are found with
*rfid-scan* and *node=1-15*.

# THE TAG'S END

A station does not report a tag's size, so the tools look for the first address that it
refuses. But a protected zone gives the same error. And since the manual only calls the
addresses past a small tag "reserved", a station might answer there with filler, or wrap
around to the tag's start. To avoid the checks below, give the size with *size=*, or
give *end=refused* to trust the first refusal.

- A refusal with no specific error code counts as the end only at a known tag size, and
  only while the tag's start is still readable.
- After a refusal the tools try higher addresses. If the station answers there, they
  fail and name the unreadable range.
- A station may refuse no address at all, or for an ISO 15693 tag only those from 1024,
  3408, 13632 or 32768 on. Bytes that are all alike, repeat the tag's start, or differ
  between two reads may then not be on the tag, and a whole-tag read fails and asks for
  *size=*. So does a read with *-n* that goes past the size of the chip that the UID
  suggests, unless it starts at 0 and its data does not repeat.
- Before a write past byte 112, two reads check that the write's last word is readable,
  and that the station does refuse addresses beyond the tag. If it does not, that last
  word is written first. If it is not stored, or appears at the tag's start, it is
  undone and the write fails.

An end at any other address is believed. The tools warn if the UID suggests a larger
chip, or if it suggests a smaller one and the tag seems to go on past 2000 bytes with
only filler or repeats. *rfid-auto* can check that its writes fit only with *size=*, or
on a tag that is there when it starts.

# MODBUS

On RTU a tool keeps the silence of 3.5 characters, skips an adapter's echo and stray
bytes, and allows for frames that arrive in bursts. The default timeout is the frames'
time on the wire, plus 500 ms, plus four times the access time of the catalogue's
slowest tag, since a station tries a radio exchange four times. A station that has just
started misses its first frames; raise *--retries* if three are too few.

An RTU answer does not say which request it is for. So for 5 s after a request
went unanswered, any read whose answer could be the missing one is repeated
until the answers agree. An answer that comes later still cannot be told from a
current one. On TCP the transaction number settles it.

Every station answers to node 248, so a tool reads no tag memory and changes
nothing through it while more than one answers.

# THE INSTRUCTION BLOCK

The Ethernet station can run a list of instructions on each tag by itself, and leaves
the results in its read table. The block holds ten instructions of up to 64 words each,
which may read 99 words and write 87 in all. A fill takes at most two instructions, and
none of those words.

If there is room, *rfid-auto* adds an instruction that copies the UID; otherwise _uid_
is null. When a step fails, _uid_ is the last that the station saw, unless another tag
has come since. The block's writes are not verified. If a write starts or ends in the
middle of a word, the tool runs the steps itself instead.

With *--count 1* the block also runs on a tag that is there already; otherwise
only on arrivals. The next tag overwrites the results, and the tag counter then
gives _missed_. What an earlier program left in the read table is not
reported, unless a tag arrives in the very moment of arming and the UID cannot
tell the two results apart. If somebody else replaces or stops the block, *rfid-auto* ends with
status 4 and leaves it so.

# A PLC'S BLOCK

In the vendor's standard set-up a PLC loads a block, and fetches the results when
the tag counter moves. It may arm the block for each tag, so an idle one counts
too. Beside such a block the tools read, scan and diagnose. Writing a tag,
changing a setting or the address, *io=cyclic*, and arming or disarming need
*--take-over*; *rfid-auto* then puts the block back when it ends.

```
rfid-ctl -d station block block-mode block-owner
rfid-auto -d station --follow
```

The setting *block* shows instructions for the tag as steps of *rfid-auto*(1), and any
others with their register number; *rfid-diag* shows it too. *--follow* only reads the
read table, so the PLC still gets every result. To remove a block that nobody needs any
more, use *rfid-ctl restart --yes --take-over*.

The tools recognise their own block, from any host and after *kill -9*, by a signature
in the last two words of the write table. This has three limits:

- A block that writes more than 85 words has no room for the signature, and after
  *kill -9* is taken for a PLC's.
- If a PLC loads a shorter block over ours, and does not end it with an empty
  instruction, our later steps stay in it.
- If a PLC loads exactly our steps and data, its block is taken for ours.

Because of the last two, *--disarm* also clears our block.

# LEDS AND THE BADGE

The LEDs of a serial station:

[[ *TAG*
:< Green: a tag is there. Red: an exchange with it failed. With no tag, green flashes count out the station's address.
|  *COM*
:  Orange: finding the baud rate. Green: traffic. Red: a bad frame.

Eight flashes of COM at power-up report a failed self-test. The position of the red one
names the fault: checksum, RAM, EEPROM, D0 and D1 swapped, converter, reader, clocks,
watchdog.

The LEDs of the Ethernet station:

[[ *TAG*
:< Green: a tag is there. Flashing red: a radio error.
|  *COM*
:  Flashes green for a good request, and red for a refused one.
|  *NS*
:  Off: no IP address. Flashing green: no CIP connection. Green: connected. Flashing red: a connection timed out. Red: the address is in use.
|  *MS*
:  Green: running. Flashing green: waiting for network settings. Flashing red: a bad configuration. Red: a permanent fault.
|  *Ports*
:  Green: 100 Mbit/s. Yellow: 10 Mbit/s.

To set an address with the configuration badge XGSZCNF01, power up, wait 5 s, hold the
badge to the station, and take it away after as many red flashes as the address should
be. The station repeats the number in green. Present an ordinary tag to save it. New
stations come at address 1, so keep that free. While the badge is in the field, the
tools see no tag there.

# SIMULATOR

*xg+rtu* has the options _finding-baud_, the frames that the stations miss after a start
or a change of speed, and _delay_, the time before each answer. *xg+tcp* is an Ethernet
station if it has only node 1, and otherwise, or with _splitter_, serial stations behind
a splitter. With _command-mask_ set to no, an Ethernet station's 801Bh reads back 0002h
for 0202h. If a scene has a tag that would fail the checks of THE TAG'S END, the
simulator adds *end=refused* to its device strings; add that to any that you write
yourself.

# SEE ALSO

*rfid-assumptions*(7), *rfid-devices*(5), *rfid-utils*(7)
