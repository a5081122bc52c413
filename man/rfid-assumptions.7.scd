rfid-assumptions(7)

# NAME

rfid-assumptions - what the rfid tools rely on and no manual gives

# DESCRIPTION

The tools have not been tested on real hardware, and several specifications and vendors'
files were not available. This page lists every fact that rests on an example, on a
related product, on an open-source stack or on a guess. Where a reader differs, the
tools often adapt by themselves: *rfid-sim --readings* lists the differences that are
tested. Changing a setting through an assumed command needs *--unverified*.

In the source tree, *tests/run --device* _DEVICE_ reports on each fact of that device's
link. The brackets say what it takes to test a fact on real hardware. What is assumed of
PLC data types is in *rfid-fields*(1).

# WITH A KEY THAT OVERRIDES IT

@ASSUMED@

# WITH NO KEY

## xg+rtu, xg+tcp, xg+eip, xg+utw

- A tag's UID stays in its registers until the next comes. Only *last-uid*, and the
  UID of a tag whose steps failed, rest on that. [a tag that leaves]
- While the configuration badge is in the field, no tag is read there. [the badge]
- An exchange with a tag takes at most four times the catalogue's slowest. [a write]

## xg+rtu, xg+tcp, xg+utw

- A change of address is answered from the old one, from the new one, or not at
  all. [a change of address]

## xg+tcp, xg+eip

- The low byte of the command register 801Bh reads back the mode in force, and clears
  after a single run. *block-mode* and *sleep* rely on this. Detecting a PLC's block,
  and finding a tag during sleep, do not. [an armed block]
- A sleeping station updates its UID registers when a tag is read. If they stay
  empty, the tools refuse to work until it is woken. [sleep]
- A fill (CD) instruction's address moves on with each iteration, as its example
  implies. [an armed block]

## xg+eip

- A Modbus exception comes as CIP status 2Bh with its code, or as any other
  refusal. [a read]

## xg+utw

- Polls, frames, the doubling of 10h and the checksum are as on other Uni-Telway
  devices, and a frame holds one network address where the manual draws
  two. [a diagnosis]
- A station replies to a poll within 100 ms (*--timeout*), with EOT if it has
  nothing to say. It may be silent while it talks to a tag. [a diagnosis]
- It has found the speed after a dozen frames; more *--retries* send
  more. [a restart]
- It sends an answer only when it is polled. If it does not offer an
  unacknowledged one again, a lost answer costs a retry. [a diagnosis]
- Words in answers have their low byte first, as the manual shows for
  requests. [the address]
- A refusal is FDh with up to two more bytes. [a read]
- Success is FEh, or the request's code plus 30h. [a write]
- It takes INIT while it holds a deferred request. If not, only a tag or a power
  cut ends that request. [a tag that leaves]
- Its protocol version request may name 248 bytes as our largest message. If that
  is refused, *rfid-diag* names the manual's 32, which must not limit later
  answers. [a read]

## cbx+tcp, cbx+serial, cbx+modbus, cbx+eip, cbx+ondemand, cbx+dp, cbx+dnet

The gateway's manual refers to a CBx reference that was not available. Opcodes and
layouts come from its examples, and from Escort Memory Systems' and Datalogic's
manuals of the same products. These facts are in none of them, or in only one.

- Every command gets one response, an unknown one an error, and a node carries out
  its commands in order. [a diagnosis]
- The instance counter goes up by one with each response, for each node or for
  all, and starts at 0 after power-up. [two commands]
- Opcodes 10h to 16h and 1Ch change nothing, like 1Eh, 30h, 33h and 38h. [the settings]
- The node list is a byte for each node: 0 inactive, 4 healthy. [a scan]
- Errors 21h to 37h and 80h to 95h mean what the messages say, and name the node
  that was asked. Records keep the _code_. [each such fault]
- A UID of any length comes most significant byte first, with no
  padding. [the UID]
- A write of an odd length leaves the next byte alone. [a write]
- A name is its ASCII bytes; the mask is one word; the clock is a word for the
  year and a byte each from month to second. A value that reads in another form
  is never set. [the settings]
- The subnet's speed is a byte from 0 for 9600 to 4 for 115200. So is the serial
  port's, unless it is the rate itself. [the settings]
- Time stamps are binary. [a look at _stamp_ over a minute]
- A notification is six words, with FEh and its event in word 2. Any other well-formed
  packet that answers no command is skipped. [a tag that leaves]
- An empty response confirms a continuous read, a length of 0 stops it, word 4 is
  the time that a tag must stay away, and other commands do not end
  it. [passing tags]
- Tag search takes only a timeout. A command for all tags has its limit in word 8,
  and closes with their number and a status. [an inventory]
- Fill has its value in word 7. [*rfid-cbx send fill*]

## cbx+tcp

- The gateway serves one connection. [a second host]
- It answers Digi's discovery, as a Connect ME or under its own
  name. [*rfid-scan --discover*]

## cbx+modbus

- Register 40001 is protocol address 0. [a read]
- The gateway restarts when page 65 gets new IP settings. If it does not,
  *rfid-addr* says to cycle the power. [a change of address]

## cbx+modbus, cbx+eip

- A queued response reaches its page, and a cleared page's mask bit goes off, within
  250 ms. Otherwise a tool blames a PLC where there is none. [a diagnosis]

## cbx+eip

- The reset service of objects 64h and 65h leaves the node's settings
  alone. [*rfid-ctl reset-pages*]
- The heartbeat 81h has no data. [*io=listen*]

## cbx+eip, cbx+ondemand, cbx+dp, cbx+dnet

- A restarted gateway runs nothing from an output image whose packet is
  zeros. [a restart]

## cbx+ondemand

- The gateway calls TCP port 44818, and uses some of the requests that
  *rfid-ondemand*(7) lists. [a read]
- An area's size word is the packet's length word, and words are low byte
  first. [a read]
- It takes a command whose counter is one higher than the last, and a size of 0 as
  no command. It either takes any other new counter too, or tells its own in a
  heartbeat. [two commands]
- It answers the harmless query, if only with an error. [a read]
- It writes a response's counter no earlier than its data. [a capture]
- A gateway that has restarted calls on a new connection. [a restart]

## cbx+dp

The gateway's ident number and GSD file are not known. The facts about DP come
from general knowledge of it, not from the standard's text.

- A slave finds the speed within 3 seconds; more *--retries* allow for
  longer. [a restart]
- It is ready within 5 s. If it still shows an earlier refusal while it checks new
  parameters and configuration, that check takes at most half a second. [a read]
- It exchanges data without a Global_Control telegram or a token on the
  bus. [a read]
- Its data is not valid while it shows a static diagnosis, and its extended
  diagnosis has the usual device, module and channel blocks. [a fault of the slave]
- A station whose answer marks it as a master is a PLC. [a PLC]
- In a GSD file *Min_Slave_Intervall* counts 100 microseconds, and a parameter with
  no default has its first allowed value. [the standard]
- The gateway marks its inputs with bit 7 or bit 6 while our outputs are still
  zero, and wants the same mark from us. [a read]
- It grants a resynchronisation within 2 seconds, and does not need the request held for
  longer. [a read]

## cbx+dnet

The DeviceNet specification and the gateway's EDS file were not at hand. The frames
follow other vendors' manuals and open-source stacks.

- A scanner takes no more than 2.5 s from its first duplicate check to its first
  request. [a PLC]
- Allocation and release on the Group 2 only port have the body format 8/8. The
  answer to the allocation, or to UCMM's open, gives the format from then
  on. [a read]
- A slave that needs UCMM offers group 3 or 1, and lets the polled connection be
  allocated alone over that connection. [a read]
- Error 0C 01 means another owner, 0B that our MAC ID owns the slave already, and
  02 to every offer of UCMM that others hold all its connections. [a PLC]
- A slave frees itself once its explicit connection has been idle for 10 s, and
  its polls have stopped. One that does not needs *--take-over* after a killed
  tool. [a killed tool]
- A poll's answer with no data means that there are no inputs yet. A short one is
  the start of the input area. [a read]
- An slcan adapter answers BEL only to a command that it has not carried out. [a capture]
- The gateway takes polls of the size that it reports, and a size of 0 can be
  set. [a read]
- The size word is the packet's own length word, and words come low byte first.
  The manual's figure 48 shows that, where its text could mean a second
  word. [a read]
- A command counter of 0 with a size of 0 harms nothing. [two commands]
- The counter 1 may follow 65535. [65,536 commands]
- It acts on a poll's outputs only once all their fragments have come, and changes
  its inputs from the front to the back. [a capture]
- A response that is longer than the input area is cut short, replaced by an
  error, or dropped. If dropped, a controller's information, configuration or name
  must fit: the query that follows a lost answer or a killed tool relies on
  that. [a small input area]
- Its MAC ID and bit rate are attributes 1 and 2 of the DeviceNet object, as on any
  slave that a commissioning tool can set. [the address]
- It is back within 5 s of a new MAC ID. [a change of address]

## xg+eip, cbx+eip, hf+eip

- A device sets the identity object's bit "owned" while a PLC has a cyclic
  connection. [a PLC]
- It sends inputs to the port that Forward_Open names. If not, no other program
  may have port 2222. [a second cyclic device]
- It takes scheduled priority, fixed sizes, a cyclic trigger, and two outputs in
  one interval. [cyclic I/O]
- It serves two TCP sessions from one host. [cyclic I/O]
- A session that it closes within 30 s of its last use means a restart, unless
  cyclic data goes on. [a restart]
- Product names hold XGCS for a station and RFID-SA-HF for a head. Otherwise write
  the device string yourself. [*rfid-scan --discover*]

## hf+eip

- The EDS file calls the modules' parameters and the hold time as the manual does,
  ignoring case and punctuation, and counts that time in 10 ms. If it has other
  names, they are ordinary parameters, and the keys only describe the
  head. [its EDS file]
- In an EDS file's configuration, a text is its length and then its letters, padded
  with zeros. Otherwise give *config-data=*. [its EDS file]
- A read or write may start and end anywhere in a block, and keeps the rest of
  it. [a write]
- The UID command (section 5.11) reads the tag afresh, whatever the hold time
  is. [a tag that leaves]
- Its UID comes most significant byte first if it has 8 bytes and starts with E0. Any
  other is compared with the UID of section 4.2, whose order the manual gives. [the UID]
- The head sees a tag within 250 ms of its first input. [a scan]
- Every failed command queues a code, which a diagnostic read then brings. [a read]
- A tag refuses with F1FE0A00 to lock its AFI or DSFID a second
  time. [a locked tag]
- The list of power levels (section 5.5) is as long as its count says, whatever the
  response length. [the settings]
- An idle connection leaves the outputs as they are, and shows their
  levels. [an output held high]
- Sending the head its own configuration changes nothing in the head. [the settings]

# SEE ALSO

*rfid-devices*(5), *rfid-sim*(1), *rfid-utils*(7)
