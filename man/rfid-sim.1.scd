rfid-sim(1)

# NAME

rfid-sim - simulate RFID readers on real ptys and loopback sockets

# SYNOPSIS

*rfid-sim* [_OPTION_...] *--* _COMMAND_...++
*rfid-sim* [_OPTION_...]++
*rfid-sim* *--send* _LINE_

# DESCRIPTION

With a command, runs it with *RFID_DEVICES* naming the simulated readers, and
exits with its status. The command can steer the scene with *rfid-sim --send*.

Without one, it prints a device file and a last line *# ready: RFID_SIM=*_PATH_. It then
takes the COMMANDS below on stdin, answering each with a line. With that variable set,
*--send* works from another shell too. It ends when stdin ends or on *quit*; if stdin is
/dev/null, on a signal.

With no scene there is one reader for each link, named like *xg-rtu*, with a
blank 256-byte tag of the same name at node 1.

The simulated devices follow the vendors' manuals. Where those are silent they share the
tools' assumptions, unless one of the READINGS below is chosen.

# OPTIONS

@FLAGS@

# SCENE

A JSON file of at most 1 MiB, whose tags hold at most 256 MiB. Only _version_, and
_readers_ with their _link_, are required. _paced_ and _seed_ are as the flags. Later
releases go on reading version 1.

```
{
  "version": 1, "paced": false, "seed": 1,
  "tags": {
    "pallet": {"model": "XGHB221346", "text": "LOT 42"}
  },
  "readers": {
    "line": {"link": "xg+rtu", "nodes": {"1": null, "3": "pallet"},
             "options": {"finding-baud": 3}, "faults": {"lose": 0.01},
             "readings": ["zeros-past-end"]},
    "gate": {"link": "cbx+modbus", "plc": {"kind": "slow", "program": "wait"}}
  }
}
```

A tag has _model_ (see *rfid-plan tags*), _size_, _uid_, _data_ in hex or
_text_, _rssi_, _block-size_, _locked_ (block numbers) and _worn_ (addresses that
keep their old value). A node holds null, a tag's name, or a list of names.

Every reader has the options _port_, a fixed TCP port, and _lateness_, the longest delay
of the fault *late* (2s). A serial link also has _serial-server_, to be served over TCP,
and _path_, a symbolic link to make to its pty. The others are in each family's and
bus's page.

# READINGS

A _reading_ is an interpretation of a manual: one way in which a real reader may differ
from the default and still agree with it. *--readings* lists them; in JSON each has
_name_, _links_, _behaviour_, and _cure_ if the tools then need a key or flag. Choose
them in a reader's _readings_, or with *--reading*. Two that contradict each other are
refused.

# THE PLC

A reader's _plc_ adds a simulated PLC, which shares the wire or the server with the
tools and never writes a tag. It is one of the kinds below, or an object with _kind_,
_program_, _cycle_, _node_ (by default the first) and _power-up_, a time for which it
stays off.

[[ *quick*, *slow*
:< A cycle of 30 ms, or of 2 s
|  *late*
:  Quick, but one cycle in ten takes 600 ms more
|  *idle*
:  Set up and connected, and asks for nothing
|  *stopped*
:  Gone after its set-up, which stays on the device, outputs included
|  *off*
:  Waits for the command *plc*

The program is what the PLC does. The first for each link is its default.

[[ *Link*
:< *Programs*
|  xg+rtu, a splitter
:  *poll* reads the status, and each new tag; *uid* also reads its UID
|  xg+utw
:  *poll*; *wait* asks for a tag that is yet to come
|  xg+tcp
:  *block* loads an instruction block, and fetches its results; *poll*
|  xg+eip
:  *cyclic* is *block* with a cyclic connection; *block*; *poll*
|  every cbx link
:  *poll* asks for the UID; *wait* reads, with 700 ms for a tag to come; *continuous* starts a continuous read; *notifications* only collects those
|  cbx+modbus, cbx+eip
:  Also *ondemand*, which the gateway calls for that node, on no real socket; on cbx+eip also *cyclic*
|  hf+eip
:  *poll*; *events* has the head read each arrival; *outputs* holds IO2 high, in fail-safe mode

The command *account* reports how the PLC has fared, as a line of JSON with _state_
(off, starting, running, idle or stopped), the counts _asked_, _answered_ and _events_,
the first 20 _details_ in words, and _harm_, which is empty or counts these:

[[ *answer*, *event*
:< It lost one
|  *stray*
:  It got an answer that it had not asked for
|  *collision*
:  Its frame met another on the wire
|  *setting*, *output*
:  One that it relies on was changed
|  *connection*, *locked_out*
:  It lost its connection, or could not get one
|  *tag_write*
:  Somebody wrote to a tag of its reader

# COMMANDS

_READER_ is a name, with *:*_NODE_ for another node than its first.

*put* _READER_ _TAG_, *take* _READER_ [_TAG_], *swap* _READER_ _TAG_
	*put* moves a tag into the reader's field. *take* removes that tag, or all. *swap* does
	both at once.

*pass* _READER_ _COUNT_ _STAY_ _GAP_
	Send _COUNT_ new tags past, each in the field for the time _STAY_, with _GAP_ between.
	Each holds its UID in its first bytes.

*tags* _READER_, *badge* _READER_ on|off
	*tags* lists the tags in the field. *badge* presents or removes the configuration badge.

*tag* _TAG_ [_MODEL_ [_UID_ [_BLOCK-SIZE_]]]
	Make a tag, and print its UID.

*dump* _TAG_, *load* _TAG_ _ADDRESS_ _HEX_, *written* _TAG_, *wear* _TAG_ _ADDRESS_
	*dump* and *load* show and set a tag's memory directly. *written* counts the bytes
	written to it. After *wear*, that byte keeps its old value.

*restart* _READER_
	Cut its power for a moment.

*power* _READER_ on|off
	Switch one station of a bus, or one controller of a gateway.

*plc* _READER_ _KIND_, *account* _READER_ [clear]
	Power its PLC up or down, or change its kind. Show or clear its account.

*fault* _READER_ _FAULT_ [on|off|once|at _N_|_PROBABILITY_], *fault* _READER_ none
	Set when one of the FAULTS occurs; *at* _N_ means at its Nth opportunity from now.

*spare* _READER_ [_TAG_]
	Show or choose the tag that the fault *swap* brings.

# FAULTS

[[ *lose*, *late*, *twice*, *cut*
:< An answer is lost, late, doubled or cut short
|  *damage*, *stray*, *echo*
:  On a serial wire: a flipped bit, a byte before a frame, an adapter's echo
|  *burst*
:  A frame comes in two pieces, 40 ms apart
|  *foreign*
:  An answer bears another node's address
|  *mute*
:  The device ignores what it gets, so a connection hangs
|  *refuse*, *drop*
:  A connection is refused, or ends in mid-answer
|  *unplug*
:  The port or host is gone; with _path_, it comes back under that name
|  *restart*
:  The reader restarts after a request
|  *master*
:  Another master speaks, or owns the device
|  *reorder*, *tear*
:  A cyclic datagram is overtaken; an image is half old
|  *leave*, *swap*
:  Before a request the tag leaves or returns, or is swapped
|  *radio*
:  A tag access fails although the tag is there

A fault that a link cannot have does nothing there.

# SEE ALSO

*rfid-devices*(5), *rfid-utils*(7)
