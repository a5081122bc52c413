rfid-sniff(1)

# NAME

rfid-sniff - show what a PLC and its readers say to each other, as tags

# SYNOPSIS

*rfid-sniff* [*--summary*] [*-d* _DEVICE_]... _FILE_|*-*++
*rfid-sniff* [*--summary*] *-d* _DEVICE_

# DESCRIPTION

Reads a capture, or listens on a bus, and prints the tags that came and went,
the data that was read and written, and the faults. It only listens, so it is safe
on a running line. *rfid-records*(5) has the records.

# OPTIONS

@FLAGS@

# CAPTURES

It reads pcap and pcapng, from a file or a pipe: Ethernet with VLANs, Linux cooked,
raw IP, SocketCAN, and what *--pcap* writes on any link. A capture may start in
mid-connection, and repeat or lose packets. One that is cut off gives what it
holds, and says so. The status is 0 whatever it showed, and 2 for what is no capture.

Readers are recognised by their traffic, on any port: an XG station by a status that
shows a tag, a gateway by an answered CBx command, an HF head by a UID or a transfer.
Any other Modbus or CIP device is named once on stderr, with the *-d* that would decode
it.

*-d* says that a reader is at an IP address and port. Give it for

- a station whose PLC never reads its status, or needs *swap=* or *uid-order=*.
  *node=248* stands for the Modbus TCP units 0 and 255 too;
- a cyclic stream whose Forward_Open was before the capture. The family and the
  address are enough, with *headers=* unless only the outputs have a run/idle header;
- a bus behind a serial server, as in *cbx+dp:*_HOST_*:*_PORT_;
- a gateway's notifications, with *first-event=*. Otherwise they are ignored until the
  number of some event shows whether events are numbered from 0 or from 1;
- the port's name in a capture of a serial line, which is otherwise shown as
  /dev/unknown.

# TAPS

With *-d* and no capture it taps a bus, that is, listens on one *xg+rtu*, *xg+utw*,
*cbx+dp* or *cbx+dnet* link until Ctrl-C. Without *baud=*, *parity=* or *bitrate=* it
finds them from the traffic, which costs the first frames.

It writes nothing to a serial line. But Linux raises RTS and may echo for an instant
while a port opens, so start it first and then clip the adapter on, or use one that
can only receive.

On *xg+rtu*, the answer to a write of one register (function 06) looks like its request.
So a second such frame counts as the answer only within 100 ms, and with no damaged
frame between. Up to 500 ms it is *doubtful*, and after that it is the PLC's retry. A
PLC that repeats within 100 ms cannot be told from a station that answers.

An slcan adapter gets the commands for its silent mode, and never a frame. One that
lacks that mode needs *bitrate=*, and acknowledges frames. So does a SocketCAN
interface, unless it was set up with *listen-only on*. The tool says so in both cases.

# WHICH TAG

Data has a _uid_ only if its own answer names the tag, or if the traffic before and
after it shows the same one. Otherwise _uid_ is null, and the text says "an unidentified
tag". That is always so if the PLC never reads UIDs.

- On a station, the tag counter must be the same before and after, and the UID must
  have been read under that count. A new connection, a silence of over 5 s, or
  another UID under the same count breaks that tie.
- With no counter, the same UID must be read before and after, at most 5 s apart. A
  tag that gives way to another and returns between the two cannot be noticed.
- An HF head goes on showing a tag for its hold time, which may be up to 2.55 s. So
  after a transfer only the answer to a UID command counts, or a UID that is still shown
  2.55 s later.

# FAULTS

[[ *tag-left*
:< A transfer failed and the tag was gone, or a write came after it had left
|  *radio*
:  A transfer failed, and the tag was not seen to leave
|  *refused*
:  The reader refused a request; _code_ is its own
|  *no-answer*
:  A request got no answer, or a gateway could not reach the node
|  *damaged*
:  A frame came damaged
|  *handshake*
:  A side broke the Profibus handshake, or the gateway restarted
|  *gap*
:  The capture lacks frames. This is no fault of the line
|  *doubtful*
:  An answer fits two requests or may be a repeat, and is left out. This is no fault of the line

Reading an empty field is no fault. A write that fails always is one.

# ORDER

A reader's records come in the order in which the traffic reveals them, so _time_
can step back. A *no-answer* has the time of its request, and records of different
readers may overtake each other. Where only a later UID reveals that the tag has
changed, the new tag's data comes before the old one's *leave* and its own *arrive*.

# THE SUMMARY

_verdict_ says in plain words what went wrong. On a terminal the dwell times are
drawn as a histogram, and the faults along the time axis. Times are as fine as the
PLC's polls.

_use_ is a device string to use with the other tools. It has what the PLC's start-up
showed: the instances, interval and configuration data of a Forward_Open; a Profibus
slave's ident number, parameters and configuration; an OnDemand gateway's areas. With it
the other tools need no EDS or GSD file. A DeviceNet slave tells them its sizes itself,
so those are only in _sizes_.

_assumptions_ has each fact of *rfid-assumptions*(7) for that link. Traffic can show
some of them; the others are always "not seen".

# LIMITS

- A record is held back until later traffic identifies its tag: for up to 5 s in a file,
  0.6 s from a pipe or a tap, and with at most 128 others. If the PLC polls more slowly,
  live records have no _uid_.
- It follows 1024 TCP connections and 1024 cyclic streams, and drops the quietest for
  more. It keeps 16 KiB of each direction behind a missing segment, one unfinished
  frame of up to 64 KiB, and 64 open requests. A block of a capture may have 1 MiB.
- It follows about 1000 devices, and says so when there are more. Of a reader it keeps
  the last 32 records from before it was recognised.
- An instruction block's results are shown only if the capture holds its loading.
  Commands for all tags in a field, and a fill of a whole tag, give no record.
- Serial frames have no numbers. In a capture of them, a request with no answer is a
  gap if the master kept its pace. If an answer and the next request are both missing,
  the answer after them may be given the wrong address.
- *cbx+serial* has no checksum, so damaged data is shown as its host got it.
- The other tools' *--pcap* records every TCP port as the protocol's usual one. Two
  readers of one family at one IP address are then taken for one, so capture them
  separately.

# SEE ALSO

*rfid-diag*(1), *rfid-records*(5), *rfid-assumptions*(7), *rfid-utils*(7), *tcpdump*(1)
