rfid-uni-telway(7)

# NAME

rfid-uni-telway - Ositrack stations on Uni-Telway, with this computer as the bus master

# SYNOPSIS

*xg+utw:*_TTY_[,node=1][,baud=19200|auto]

# DESCRIPTION

A 2-wire RS-485 adapter or a transparent serial server takes the PLC's place.
The line runs at 9600 or 19200 baud with odd parity, and takes no terminator;
*rfid-plan bus* gives its greatest length. A port that does not switch direction
by itself needs *rs485=*.
A station needs firmware V3.8 or later. The registers are those of *rfid-xg*(7),
and the keys are in *rfid-devices*(5).

For each request the master polls until the station has nothing to say, sends
the request, and polls until the answer comes. The first poll is left out for a
read that directly follows a faultless exchange whose answer has another length,
as the parts of a long read do. An adapter that echoes what is
sent needs no setting. A station lets the first frames pass while it finds the
speed, so a silent address is polled again, with mirror requests in between.

This has been tested only against *rfid-sim*(1) and frames published by other
implementations, never with a real station.

# REQUESTS

[[ *Request*
:< *Sent by*
|  read objects (36h)
:  every read of two or more words
|  write objects (37h)
:  *rfid-write*, for two or more words
|  read word (04h)
:  *rfid-read -n 2*, *rfid-addr*
|  write word (14h)
:  *rfid-write* of one word, *rfid-addr* _NEW_
|  deferred answer
:  tag reads, with the key *defer*
|  INIT (33h)
:  any tool, when *defer* has run out or after a NAK
|  mirror (FAh)
:  *rfid-diag*, as its line test; any tool, to a silent address
|  identification (0Fh)
:  *rfid-scan*, *rfid-diag*
|  protocol version (30h)
:  *rfid-diag*
|  status (31h)
:  *rfid-diag*, as the number *unite_status*
|  read counters (A2h)
:  *rfid-diag*
|  clear counters (A4h)
:  *rfid-diag --clear*

A write is never deferred, because it would reach whichever tag came next. Use
*--wait*, which looks at the tag first.

# OTHER MASTERS

A tool exits 4 on a poll that it did not send, or on steady noise, before its
first frame or at any time later. A copy of our own poll counts as the adapter's
echo only before the station's reply.

# ASSUMPTIONS

The station's manual leaves out the link layer and several answers. They follow
what is published about other Uni-Telway devices. *rfid-assumptions*(7)
lists them. For these the tools find the other choice by themselves, unless the
key is given:

*header=standard*
	A station accepts the standard network header from network 0, station 254, gate 0.
	Until a station has answered, the retries alternate between *standard* and *short*. If
	one replies to polls but to neither header, give five bytes of your own in hex. Answers
	are accepted in both forms.

*words=60*
	The manual allows 120 words, but the station reports 128 bytes as its largest message.
	Unless the key is given, a write carries at most 57 words, in case those 128 bytes
	include the header.

*single-words=yes*
	The layouts of the "write word" request and of the answer to "read word" are assumed.
	With *no*, or once that answer has had a byte too many, only "read objects" and "write
	objects" are sent.

*specific-echo=yes*
	The answer to "read objects" has one byte between its code and its words. After two
	answers in a row without that byte, the tool stops expecting it.

The meaning of the status bits is not known.

# LIMITS

- A refusal gives no reason, so a locked block looks like a radio error. The tag's end
  is where a read is refused three times, while the tag's first word is still readable
  and the read's last word is not.
- There are no sequence numbers. After a poll without a reply, a late copy of an answer
  may still be on its way, so an identical answer is accepted only when the station
  sends it once more. An answer more than 5 s late is not guarded against.
- The checksum is a sum of 8 bits, so two errors in one frame can cancel; parity
  must then catch them. Prefer *xg+rtu* on a noisy line: the same stations
  speak it, with a 16-bit CRC.
- The master never repeats a write by itself. If the answer is lost,
  *rfid-write* checks that the same tag is there before it sends the same bytes
  again.

# SIMULATOR

In a scene of *rfid-sim*(1), the option *finding-baud* is the number of frames
that the stations miss after a start or a change of speed. With *miss-ack*=_N_
they miss one ACK in _N_, and with *queue=yes* they take a request while an
answer awaits its ACK. With the fault *master*, a PLC polls nodes 1 and 2.
*rfid-sim --readings* lists the readings, whose names start with *utw-*.

# SEE ALSO

*rfid-xg*(7), *rfid-devices*(5), *rfid-utils*(7)
