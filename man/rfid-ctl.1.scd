rfid-ctl(1)

# NAME

rfid-ctl - list, get and set an RFID reader's settings, and run its actions

# SYNOPSIS

*rfid-ctl* [*-d* _DEVICE_] [_NAME_[*=*_VALUE_]...]++
*rfid-ctl* [*-d* _DEVICE_] *--restore* [*--dry-run*] < _RECORDS_

# DESCRIPTION

With no name it lists this reader's settings, with values, ranges and units. Each value
is read from the device; one that cannot be read is null. _NAME_ gets a setting or runs
an action, and _NAME_*=*_VALUE_ sets it. All assignments are checked before the first is
made, and each is read back. An action cannot be turned off: *restart=no* is bad usage.
The names are in *rfid-xg*(7), *rfid-gateway*(7) and *rfid-hf*(7).

Each _setting_ record has a _kind_:

[[ *stored*
:< The reader's own setting
|  *transient*
:  A running value, or one that lasts only while we hold the connection
|  *tag*
:  A property of the tag in the field
|  *output*
:  Drives a wire
|  *read-only*
:  Cannot be set
|  *action*
:  Does something

# RESTORING

Save the list as JSON, and give it to *--restore* on stdin. That sets the _stored_
settings that differ, and nothing else.

Piped records are restored without *--restore* too. But with *-d*, stdin may be meant
for another program, as under ssh or *while read*. So the tool only peeks at it, for
1.5 s at most, and reads it only if it holds such records. In scripts be explicit:
*--restore* waits for the records, and *</dev/null* lists at once.

Each node's records go to the same node of the device. If *-d* names one node, the
records of one reader go there instead; if it names a range, only those nodes are
restored. If the input is bad for any node, no node is changed. A list that holds an
_error_ record is incomplete, and is refused. Stored settings that the list lacks are
named on stderr.

*--dry-run* makes the same checks, and gives each setting that would change its
_new_ value.

# OPTIONS

@FLAGS@

# EXIT STATUS

5 if this reader lacks the setting, and 2 if no kind of reader has it, or if *--yes* or
*--unverified* is missing. The other statuses are in *rfid-records*(5).

# SEE ALSO

*rfid-addr*(1), *rfid-devices*(5), *rfid-utils*(7)
