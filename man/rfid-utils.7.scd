rfid-utils(7)

# NAME

rfid-utils - command-line tools for industrial RFID readers

# DESCRIPTION

The tools find, read, write and diagnose Schneider XG stations, Balluff Subnet16
gateways and the RFID-SA-HF-EIP head, in the same way on every link. They have not been
tested on real hardware.

A _reader_ is one antenna: an XG station, a controller behind a gateway, or the HF head.
Its _node_ is its address on the bus. A _link_ is a reader family together with the
protocol that reaches it, such as *xg+rtu*. A _record_ is a line of JSON that one tool
prints and the next can read; see *rfid-records*(5).

The recipes use this device file, as *rfid-devices*(5) describes it:

```
bus     xg+rtu:/dev/ttyUSB0          # an RS-485 line of XG stations
press3  xg+rtu:/dev/ttyUSB0,node=3   # one of them
gate    cbx+tcp:192.0.2.7            # a gateway
head1   hf+eip:192.0.2.8             # an HF head
```

Without *node=*, *rfid-scan* sweeps a whole bus or gateway, and most other tools work on
node 1. *node=3-4* and *node=3+7* name several.

# RECIPES

## Back up and restore

A restore writes only what differs. *--check* only compares.

```
$ rfid-read -d press3 > pallet.json
$ rfid-write -d press3 < pallet.json
$ rfid-write -d press3 --check < pallet.json
```

## Copy across vendors

Bytes count from 0 on every reader. If a PLC program packs text with the bytes
of each word exchanged, add *swap=yes* to the XG station.

```
$ rfid-read -d press3 | rfid-write -d gate,node=2
```

## Replace a station

A new station comes at address 1. See which address is missing, and give it that one. If
a reader has settings, as the HF head has, save them while it works, and restore them on
its replacement.

```
$ rfid-scan -d bus
$ rfid-addr -d bus,node=1 7
$ rfid-ctl -d head1 < /dev/null > settings.json
$ rfid-ctl -d head1 --restore < settings.json
```

## Replace a gateway

Save the settings of every node; the save fails if one of them is dead. On the new
gateway, see what would change, and then restore them. Each node gets its own. The
commands that change most gateway settings are unpublished, so their format is assumed
and they need *--unverified*.

```
$ rfid-ctl -d gate,node=1-2 < /dev/null > gate.json
$ rfid-ctl -d gate --restore --unverified --dry-run < gate.json
$ rfid-ctl -d gate --restore --unverified < gate.json
```

## Find a bad cable

Test each station that should be there. If all are noisy, look at the trunk, its
terminator and the adapter; if only those past some point are noisy or dead, look there.
A station's own _crc_errors_ counter shows damage to the requests that it receives. For
a rare fault, test for a whole shift, and compare the times of the faults with what the
plant was doing.

```
$ rfid-diag -d bus,node=3+7 --tries 50 --clear
$ rfid-diag -d bus,node=3+7 --for 8h
$ rfid-read -d press3 -n 16 -v --pcap line.pcapng
```

## Why does it misread?

While the PLC runs, only listen. Clip an adapter onto the bus, or capture on a mirror
port with *tcpdump -w line.pcapng*. The summary says whether tags leave too soon, the
radio fails or the cable does, and when. The records then name the tags. Ctrl-C ends the
listening.

```
$ rfid-sniff -d press3
$ rfid-sniff --summary line.pcapng
$ rfid-sniff line.pcapng | jq 'select(.type == "fault")'
```

## Aim an antenna

Put a tag where the line stops it, and move the antenna until every read is good.

```
$ rfid-scan -d press3 --aim
```

## Stamp tags on a line

If tags stop at the reader, write and verify each as it arrives. If they keep moving,
have the reader write them by itself. Both commands run until Ctrl-C. *rfid-plan* works
out how fast tags may pass an XG station.

```
$ rfid-scan -d press3 --watch | rfid-write -a 8 --text LOT42
$ rfid-auto -d head1 write:8:4C4F543432
$ rfid-plan time --tag XGHB221346 -n 6
```

## Work by field name

Export the tag's data type from the PLC project, and compare the offsets with the
PLC's once. Here the structure starts at byte 32.

```
$ rfid-fields -l pallet.udt --list
$ rfid-fields -l pallet.udt -a 32 -d press3 lot=AXLE count+=1
$ rfid-fields -l pallet.udt -a 32 -d press3 --check lot=AXLE
$ rfid-read -d press3 | rfid-fields -l pallet.udt -a 32 -o csv > pallets.csv
```

## Give tags serial numbers

The header row of _serials.csv_ names the fields. Check how its rows are read, then
present the tags one by one. After an interruption, run the same command again.

```
$ rfid-fields -l pallet.udt -a 32 --rows serials.csv --dry-run
$ rfid-scan -d press3 --watch | rfid-fields -l pallet.udt -a 32 --rows serials.csv --log done.json
```

## Audit a Profibus trace

Export the gateway's output and input images from the PLC as hex, one bus cycle per
line. The audit decodes the packets and names each broken rule.

```
$ rfid-pb-handshake check --size 32 < trace.txt
```

## Gate a CI job

The job fails unless each named reader is healthy and sees a tag. *rfid-sim* runs such a
script with no hardware.

```
$ rfid-diag -d bus,node=3+7 -d head1 --expect-tag -o junit > readers.xml
$ rfid-sim --link xg+rtu -- rfid-diag --all --scratch 0:8 -o tap
```

## Work safely beside a PLC

Leave *--take-over* out while the line runs: a tool then stops with status 4 at
the first sign of a PLC. BESIDE A PLC below says what each link shows. Where a
link has *listen=*, make that longer than the PLC's slowest cycle.

```
$ rfid-scan -d press3,listen=1s
$ rfid-write -d press3,listen=1s --dry-run < pallet.json
```

*rfid-sniff*(1) watches any reader while its PLC works. Without a mirror port, use
*rfid-auto --follow* on an XG Ethernet station, and *rfid-cbx listen* with *io=listen*
on a gateway's EtherNet/IP connection. Rehearse any script beside a simulated PLC;
*account* then reports any harm that was done to it:

```
$ rfid-sim --link xg+tcp --plc quick -- sh -c 'rfid-ctl -d xg-tcp block && rfid-sim --send "account xg-tcp"'
```

# A WHOLE PLANT

*--all* works on 32 links at once, or as many as *-j* says. To include every node of a
bus or gateway, give its line in the device file a range such as *node=1-16*. For
several machines, use the tools that the plant already runs.

## Work over SSH

With *-d* or *--all* no tool waits on stdin, and a dropped session ends it
cleanly. Off a terminal the output is JSON, so GNU parallel can merge it.

```
$ ssh edge1 rfid-read --all -n 16 > tags.json
$ parallel --nonall -S edge1,edge2 rfid-diag --all > plant.json
```

## Publish arrivals by MQTT

```
$ rfid-scan -d press3 --watch | mosquitto_pub -h broker -q 1 -l -t rfid/press3
```

## Feed Prometheus

Run this from a timer, in the folder of the node exporter's textfile collector. Every
fault becomes a metric, even a mistake in the device file, so the *mv* must run whatever
the exit status.

```
$ rfid-diag --all -o prom > rfid.new; mv rfid.new rfid.prom
```

## Keep a watch running

Copy _rfid-watch@.service_ from the package's documentation folder to
/etc/systemd/system, put the reader's name in /etc/rfid/devices, and enable
_rfid-watch@press3_. The journal then holds the records, with a _gap_ record for each
period in which the reader could not be watched.

# GUARANTEES

*Data is of one tag, whole, or it is an error.*
	The tag's identity is checked before and after every transfer, and between the parts of
	a write. A late, echoed or stale answer is not taken for the current one. Each bus's
	page says how, and up to what delay.

*A write is verified.*
	See *rfid-write*(1). No reader addresses a write to a UID, so a tag that is
	swapped in between a check and the next frame gets that frame's bytes. The
	write then fails and names them.

*Bad input changes nothing.*
	Input is checked whole first, and tag addresses never reach a reader's own
	registers.

*Tools share a link.*
	Tools take turns on a serial port, or on a device that allows one connection, whichever
	users run them. On *xg+tcp* they connect side by side until the server refuses one, and
	then take turns too. The lock is a name in the abstract socket namespace, which the
	kernel frees when its holder dies. A container with its own network does not see that
	lock; there only a serial port is protected, by *flock*.

*They end cleanly.*
	Every wait has a deadline. On a signal or a closed pipe, a tool stops what it started
	on the device. If stderr is a terminal, it says what any wait of over a second is for,
	unless JSON or raw bytes go to the same terminal, as under *ssh -t*.

*They never fight a PLC.*
	Without *--take-over*, a PLC that a tool can detect loses no answer, event, setting,
	connection or output level, and no tag is written at its reader. The next section says
	what can be detected, and what cannot be avoided.

# BESIDE A PLC

A tool checks for another master before it starts, and for as long as it runs. At the
first sign of one, it stops work on every node of that link, names the sign, and exits
4. It also stops if a check is inconclusive.

On a link with the key *listen=*, a tool listens before it sends. For how long depends
on what the same user's tools have seen there, which they note in a private folder under
*$XDG_RUNTIME_DIR* or /tmp:

- Normally for *listen=*, by default 200 ms.
- Less, if an earlier tool has listened that long and the link has never been unused for
  over 10 s since. The tool then does not listen at all if the link was used within the
  last second, and otherwise for a quarter of *listen=*. A slow PLC that started
  meanwhile may go unnoticed.
- For 3 s after noise that may be a PLC, and in the minute after a PLC was detected. If
  *listen=* is given, it replaces those 3 s.

[[ *Link*
:< *What stops a tool*
:< *What it cannot see*
|  xg+rtu, xg+utw
:  A frame that is not ours, or steady noise as from another speed
:  A silent PLC
|  xg+tcp
:  A PLC's instruction block, armed or not, stops every change. Reads are allowed
:  A PLC that only polls, as any behind a splitter does
|  xg+eip
:  The same, and a cyclic connection
:  A PLC that only sends explicit messages
|  cbx+tcp
:  A refused connection; responses that we did not ask for
:  A PLC that has closed its connection
|  cbx+serial
:  Responses that we did not ask for
:  A silent PLC
|  cbx+modbus
:  Another master's command or response on any page; a node that serves an OnDemand PLC
:  An idle PLC; a continuous read while no tag passes
|  cbx+eip
:  The same, and a cyclic connection
:  The same. With *io=cyclic*, once connected, only a response that is not ours shows a PLC
|  cbx+ondemand
:  A local address and port that are in use
:  Nothing: the gateway calls only one PLC
|  cbx+dp
:  Another master's telegram, steady noise, or a slave that is locked
:  A silent PLC that has released the slave
|  cbx+dnet
:  Another master's frame, error frames, a slave that is owned, or a scanner that joins
:  A silent scanner that owns nothing
|  hf+eip
:  A cyclic connection; an output that may be held high
:  A PLC that is not connected. It finds the head's configuration as it was

The manual pages of the families and buses have the details. These five cases cannot be
avoided; *rfid-figures*(7) counts them under the same names.

*Unseen*
	Beside a PLC that it cannot see (the last column), a tool does what it was told. It may
	write a tag, change a setting, or with *rfid-auto* or *rfid-cbx send* replace the PLC's
	continuous read.

*In flight*
	If a PLC starts while a tool is at work, one of its frames may collide, or it may lose
	one answer. On Uni-Telway it may be offered the tool's last answer. A write that has
	passed its last check for a PLC is carried out.

*One stray*
	On Modbus TCP and EtherNet/IP, all masters share a gateway's mailboxes (its _pages_).
	If the PLC's command was queued ahead of the tool's and could not be seen, the PLC gets
	one answer that it did not ask for.

*Outwaited*
	If a PLC leaves a response on its page for longer than the tool listens, the tool takes
	it for abandoned, and clears it.

*Locked out*
	Where a reader accepts only one connection, a PLC that powers up while a tool holds it
	cannot connect until the tool ends. Except on DeviceNet, the tool cannot notice this,
	so do not leave a watch on a reader whose PLC may come back.

# ASSUMED FACTS

*rfid-assumptions*(7) lists each fact that no manual gives, with the key that
overrides it.

# UPGRADING FROM RELEASE 1

Flags, device strings, record keys, backups, saved settings, device files, scenes and
captures carry over. A program must be compiled anew. A script may notice these changes:

- The tools look harder for a PLC, and stop with status 4 unless *--take-over* is given.
  A gateway node with OnDemand enabled counts as a PLC's, even if a restore has just
  enabled it; so restore a gateway's nodes from one file.
- On cbx+modbus and cbx+eip a notification is left for a PLC for 200 ms, and *rfid-auto*
  runs its steps from the host, so quick tags are missed. With no PLC there, add
  *listen=0*, or *--take-over*.
- A watch and *rfid-auto* also print _gap_ records. Select records by their _type_.
- *rfid-scan --watch --rssi* shows the share of good reads where there is no RSSI, and
  does not end with status 5.
- *rfid-auto --hold* on a gateway is how long a tag must stay away. One that stays is not
  reported again.
- Hex that looks like a listing, such as rows that start with 0001 and 0002, is refused.
  Write each line as one run of digits.
- A gateway's *set-* commands have their value in word 4. *set-value=word7* gives the old
  layout in *rfid-ctl*.
- Our DeviceNet MAC ID is 62; *master=0* gives the old one.
- *rfid-plan time* keeps to the vendor's highest speeds, so some are lower.
- An XG station shows no tag while its configuration badge is in the field.
- Upgrade *rfid-sim* with the tools, since the old one has the old gateway layouts.

# SEE ALSO

*rfid-scan*(1), *rfid-read*(1), *rfid-write*(1), *rfid-fields*(1),
*rfid-addr*(1), *rfid-diag*(1),
*rfid-auto*(1), *rfid-ctl*(1), *rfid-lock*(1), *rfid-cbx*(1),
*rfid-pb-handshake*(1), *rfid-plan*(1), *rfid-sim*(1), *rfid-sniff*(1), *rfid-devices*(5),
*rfid-records*(5), *rfid-xg*(7), *rfid-gateway*(7), *rfid-hf*(7),
*rfid-ethernet-ip*(7), *rfid-ondemand*(7), *rfid-uni-telway*(7),
*rfid-profibus*(7), *rfid-devicenet*(7), *rfid-assumptions*(7),
*rfid-figures*(7)
