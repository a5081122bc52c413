rfid-scan(1)

# NAME

rfid-scan - list RFID readers and their tags, or watch tags come and go

# SYNOPSIS

*rfid-scan* [*-d* _DEVICE_] [*--wait* _T_]++
*rfid-scan* [*-d* _DEVICE_] *--watch* [*--count* _N_] [*--interval* _T_] [*--persist*]++
*rfid-scan* [*-d* _DEVICE_] *--aim*++
*rfid-scan* *--discover* _INTERFACE_

# DESCRIPTION

Prints a _reader_ record for each reader that answers, with the tag in its field. The
chip's name is a guess from the UID.

With no *node=*, it sweeps a serial bus or a gateway's nodes. A range such as
*node=1-15* sweeps those nodes on any link; that is how to find the stations behind an
Ethernet splitter. Each silent node is tried 1 + *--retries* times, and an answer counts
whenever it comes. Stderr names the silent nodes of a range, a gateway's node that has
stopped responding, a device of another kind, and a node whose answers are all damaged,
as when two stations share an address. A reader that answers the sweep and then fails
gets an _error_ record, and the others are still listed.

With *baud=auto* it finds a serial line's speed first; see *rfid-devices*(5). On
*cbx+dp*, *station=auto* or a range such as *station=1-125* lists the readers of
every gateway on the bus; see *rfid-profibus*(7). Each record's _device_ has the
speed and station that were found.

# WATCHING

*--watch* prints an _arrive_ record for each tag already there, and then
_arrive_ and _leave_ as they happen. Where the reader counts tags, _missed_ says
how many passed unseen since the last event; a PLC that presets the counter can
make that figure wrong. A watch follows all its readers at once, whatever *-j*
is, and lets other tools use the link between its polls.

When a reader is lost, the watch prints one _error_ record and tries again, at growing
intervals of up to 5 s. A _gap_ record then says from when to when tags could have been
missed. There is also a gap if the time between two polls exceeds twice the usual by
1 s, as when another tool had the link, or by 200 ms after a lost answer or a pause in an
HF head's inputs. When a station
dies, its neighbours on the bus wait out its *--retries*, by default 2 s. They then
report a gap, and count the tags that they missed. An HF head with no tag is asked only
every 25 cycles, and its inputs are trusted in between; if they freeze, the gap may
start that much too late.

Nodes that the first sweep did not find are added when they appear: on a full RS-485 bus
within about 4 s, or 8 s while another station is lost. So as not to delay the live
readers, the watch probes one missing node at a time, and spends at most a tenth of its
time on that. Behind a Modbus TCP-to-serial converter that takes 2.4 s to give up on a
node, there is therefore one probe every 24 s. A node of a range that has not appeared
after 10 s gets a _gap_ record.

If no reader answers at the start, the name may be wrong, so the watch gives up:
at once with one device, and after 10 s with several. *--persist* keeps it
trying. It always leaves a line on which it hears another master.

# AIMING

*--aim* is a watch that also reads 4 bytes at every poll, and shows the share of good
polls in the last 2 s. A poll is bad if there is no tag or the read fails, or if the
reader's tag counter shows that it lost the tag meanwhile. The HF head's RSSI is shown
too. Its manual gives no maximum, so the scale ends at the power of two above the best
value so far, and at least at 8. If stdout is not a terminal, an _aim_ record is printed
each second.

# OPTIONS

@FLAGS@

# EXIT STATUS

0 if a reader answered and none then failed; with *--wait*, 3 if no tag came. A watch that is ended
by *--count*, a signal or a closed pipe exits 0, or with the status of its first
failure, such as 4 for a lost reader. The other
statuses are in *rfid-records*(5).

# SEE ALSO

*rfid-devices*(5), *rfid-records*(5), *rfid-utils*(7), *rfid-ethernet-ip*(7),
*rfid-profibus*(7)
