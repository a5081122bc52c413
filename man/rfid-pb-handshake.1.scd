rfid-pb-handshake(1)

# NAME

rfid-pb-handshake - the Subnet16 gateway's Profibus toggle handshake as a filter

# SYNOPSIS

*rfid-pb-handshake* *split*|*join*|*master*|*slave*|*check* [_OPTIONS_]

# DESCRIPTION

On Profibus the gateway exchanges CBx packets through two cyclic images. The
master writes the output image and the gateway the input image. This tool builds,
reads and audits those images, and touches no device. To be the bus master, use
the link *cbx+dp* with any other tool; see *rfid-profibus*(7).

An image is a line of hex, or an *image* record. Empty lines and *#* comments are
skipped. A packet that does not fit one image travels in fragments; see THE HANDSHAKE.

# MODES

*split*
	Reads CBx commands, as hex in any form or as *cbx* records. Prints the output image
	that offers each fragment. It starts with both control bytes at 80h, and assumes that
	the gateway takes each fragment and sends nothing between.

*join*
	Reads input images, starting from the control byte 80h, and prints a *cbx* record for
	each complete packet. Repeated and torn images do no harm.

*master*
	Reads one input image for each bus cycle. It answers each at once with a
	*cbx* record for any packet received, an *error* record for any trouble, and
	then exactly one output *image*. Between images, a *cbx* command record
	queues that command, and *{"type":"resync"}* starts a resynchronisation;
	neither gets an image. When the gateway restarts or falls out of step,
	*master* says so and resynchronises. Use JSON output for a coprocess, since
	*-o hex* prints packets and images alike.

	A gateway that restarts may take the output image for a new offer, and a write would go
	to the next tag. So any command but a query is wiped from the image once it is
	acknowledged. A PLC's program should do the same.

*slave*
	The mirror of *master*: it reads output images and response records, and
	prints commands and input images.

*check*
	Reads a trace of one cycle a line: the output image, then the input image. A space,
	tab, comma, semicolon or | separates them. Prints the *cbx* records of both directions
	with their *line*, and an *error* with *line* and *side* (*master* or *slave*) for each
	broken rule. It streams in constant memory.

A packet that a resynchronisation cuts off is never sent again. *master*, *slave*
and *join* report it as a *link* error, with its bytes in *packet*, and say if it
may have arrived all the same. For *check* it is only a remark on stderr.

# OPTIONS

@FLAGS@

# THE HANDSHAKE

An image of _N_ bytes holds the control byte, a SAP byte of 0, a length byte, up
to _N_ - 4 bytes of a packet, and the control byte again. An image whose first and
last bytes differ is torn, and ignored. The bits of the control byte are:

[[ *Bit*
:[ *Output image*
:< *Input image*
|  0
:  toggles to take a fragment
:  toggles to offer a fragment
|  1
:  toggles to offer a fragment
:  toggles to take a fragment
|  2
:  requests a resynchronisation
:  grants it, with bits 0 and 1 clear
|  3
:  more fragments follow
:  more fragments follow
|  7
:  always set
:  set once the gateway runs

The gateway's manual contradicts itself in three places, where this tool follows its
examples: the bit that marks the protocol is bit 7 (bit 6 is accepted too), a fragment
holds _N_ - 4 bytes, and bit 3 means that more fragments follow. The examples also write
the data a step before they toggle; this tool does both in one image, which the repeated
control byte makes safe.

# RULES THAT CHECK APPLIES

- A side offers a fragment only after the last was taken, and leaves it unchanged
  until then. It takes only what was offered.
- The length byte is 1 to _N_ - 4, and _N_ - 4 when more follows. The SAP byte is 0.
- The fragments add up to a well-formed CBx packet.
- Bits 4 and 5 are clear, and the protocol's mark (bit 7 or 6) stays set once it has appeared.
- A resynchronisation runs request, grant, request dropped, grant dropped, and
  leaves bits 0 and 1 clear on both sides.
- No image is torn for 8 cycles on end, nor for the last 2 of the trace.
- The trace does not end stuck: with a side that has waited more than *--stuck-after*
  cycles for an acknowledgement, a further fragment, a step of a resynchronisation or a
  response. A response may take one more cycle for each millisecond of its command's
  timeout. The error says who waits for what; its *side* is the one that failed to
  answer.

The first pair sets the state, so a trace may begin anywhere; a packet that it
has missed the start of is left out. Within a line either side may have acted
first. A trace that skips cycles can show faults that were not there.

# EXIT STATUS

0 if all is well, 1 if *check* found a broken rule, 2 for bad input, with its line
and offset, and 4 if a resynchronisation dropped a packet.

# EXAMPLES

```
rfid-cbx encode read-id --node 1 | rfid-pb-handshake split --size 32
rfid-pb-handshake check --size 32 < trace.txt
```

As a bash coprocess beside your own DP master. Here *bus_cycle* stands for a command
that sends one output image and prints the input image:

```
coproc rfid-pb-handshake master --resync --send 0006AA07000103E800000000
output=$(printf '%0128d' 0)
while bus_cycle "$output" >&"${COPROC[1]}"; do
	while read -r record <&"${COPROC[0]}"; do
		output=$(jq -r 'select(.type == "image").data' <<< "$record")
		[ -n "$output" ] && break
		echo "$record"
	done
done
```

# SEE ALSO

*rfid-cbx*(1), *rfid-records*(5), *rfid-profibus*(7), *rfid-utils*(7)
