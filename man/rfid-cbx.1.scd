rfid-cbx(1)

# NAME

rfid-cbx - build, decode, send and listen to a Subnet16 gateway's CBx packets

# SYNOPSIS

*rfid-cbx encode* _NAME_ [*--node* _N_] [*--timeout* _T_] [*-a* _ADDRESS_] [*-n* _LENGTH_] [_HEX_]++
*rfid-cbx decode* [*--commands*] [_HEX_]++
*rfid-cbx send -d* _DEVICE_ [_NAME_ [*-a* _ADDRESS_] [*-n* _LENGTH_] [_HEX_]]++
*rfid-cbx listen -d* _DEVICE_ [*--count* _N_]

# DESCRIPTION

CBx is the gateway's command protocol; see *rfid-gateway*(7). Each packet becomes one
*cbx* record; *-o hex* gives the bare packet, and *-o text* its fields in words. *send*
and *listen* work on every *cbx* link. They pass packets as they are: nothing checks the
tag's identity, verifies a write or reads twice. Use *rfid-read*(1) and *rfid-write*(1)
for data that matters.

*encode*
	Builds one command. *--prefix* adds the FF NODE word that TCP and serial need. Without
	*--node* it is for node 1, and its record has *default_node*.

*decode*
	Reads responses, errors and notifications, or with *--commands* commands: one
	from the command line, or any number from stdin in constant memory. Input is
	hex in any form that *rfid-write*(1) takes, or *cbx* records; pass a binary capture
	through *xxd*(1). Packets may have prefixes, share a line or run over several.
	The first bad one ends the run with its line and byte offset, and status 2.

*send*
	Sends the named command to the device's node, or to node 32 if it is a command for the
	gateway itself. Without a name it checks all the packets on stdin, and then sends each
	to the node that it names. A record with *default_node* goes to the device's node
	instead. Bare hex has no such mark: if it names node 1 and the device another node, a
	command that changes anything is refused with status 2.

	A command is sent once and never repeated. An error response gives a *cbx* record
	and then an *error* record, and ends the run. A command for all tags gives a record
	for each tag and one for *end-of-tags*, whose data is the number of tags and a status.
	That status counts as an error code, and no tag at all is status 3.

	*lock-blocks* cannot be undone, and needs *--permanent*, by name or on stdin.

*listen*
	Prints what the gateway sends unasked: notifications, and the results of a continuous
	read. It covers all nodes unless the device has *node=*. After each second without such
	a result it checks that the gateway still answers. A restart or a lost link gives one
	*error* record, and it reconnects with back-off. Other tools get their turns on the
	link, and packets that arrive during those are not shown.

# COMMANDS

_NAME_ is one of these, or an opcode such as *0x51*. An opcode with no known layout is
sent as word 4 from *--tag-timeout* (default 0), word 5 from *-a*, word 6 from *-n*, and
_HEX_ from word 7 on.

[[ *Name*
:[ *Opcode*
:< *Takes*
|  read-id, tag-search
:  07, 08
:  nothing
|  read, read-id-and-data
:  05, 0E
:  *-a*, *-n*
|  write
:  06
:  *-a*, _HEX_
|  fill
:  04
:  *-a*, *-n* (0 is the whole tag), one byte
|  continuous-read, continuous-read-id-and-data
:  0D, 0F
:  *-a*, *-n* (0 stops it), *--hold*
|  inventory, count-tags
:  97, 98
:  *--limit*
|  read-all, read-id-and-data-all
:  95, 92
:  *-a*, *-n*, *--limit*
|  write-all
:  96
:  *-a*, _HEX_, *--limit*
|  get-version, get-name, get-dip-switches, get-node-status
:  10-13
:  nothing
|  get-notification-mask, get-last-error, get-time, get-subnet-baud, get-serial-baud
:  14-16, 1C, 1E
:  nothing
|  get-controller-name, get-controller-config, get-controller-info
:  30, 33, 38
:  nothing
|  set-name, set-notification-mask, set-time, set-subnet-baud
:  21, 24, 26, 2C
:  _HEX_, sent from word 4 on (assumed)
|  set-controller-name, set-controller-config
:  40, 43
:  likewise
|  lock-blocks, run-macro, clear-responses, read-by-id, write-by-id
:  02, 0C, 79, A5, A6
:  layout unknown

The tool warns on stderr when it uses an assumed or unknown layout. The ABx protocol of
the stand-alone controllers gives some of these opcodes other meanings, so never send
its opcodes to a gateway.

# OPTIONS

@FLAGS@

# RECORDS

Besides *kind*, *name*, *opcode*, *node*, *data* and *packet*, a command has *address*, *length*, and
*timeout_ms* or *hold_s*; and *default_node* if *encode* chose node 1. A set command's *data*
is all from word 4 on, padding included. The others have *instance* and *stamp*, the gateway's own clock as
MM-DD hh:mm:ss even if that is impossible. An error has *code*, and its meaning as *name*.

# EXAMPLES

```
rfid-cbx encode read --node 3 -a 0x20 -n 4 -o hex
rfid-cbx decode 0007 FFFF 0001 0101 0013 2201 0700
xxd capture.bin | rfid-cbx decode -o text
rfid-cbx send -d gate,node=3 inventory
rfid-cbx listen -d gate | jq 'select(.name == "tag-present")'
```

# SEE ALSO

*rfid-gateway*(7), *rfid-pb-handshake*(1), *rfid-records*(5), *rfid-utils*(7)
