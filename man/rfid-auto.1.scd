rfid-auto(1)

# NAME

rfid-auto - have an RFID reader itself work on moving tags

# SYNOPSIS

*rfid-auto* [*-d* _DEVICE_] _STEP_... [*--count* _N_] [*--leave-armed*]++
*rfid-auto* [*-d* _DEVICE_] *--follow* [*--count* _N_]++
*rfid-auto* [*-d* _DEVICE_] *--disarm*

# DESCRIPTION

Arms the reader to run the steps on every tag that passes, and prints a _data_
or _written_ record for each step and tag. A step is one of:

	*read:*_ADDRESS_*:*_LENGTH_++
*write:*_ADDRESS_*:*_HEX_++
*fill:*_ADDRESS_*:*_LENGTH_*:*_BYTE_

A fill also takes a 16-bit word, as four hex digits.

A reader that works by itself reports less than *rfid-read* and *rfid-write* do: _uid_
may be null, _verified_ may be false, and _changed_ is null. A step that fails gives an
_error_ record with its number as _step_, and the tool goes on with the next tag.
_missed_ counts tags whose results were overwritten before they were fetched. Records on
stdin only name readers; the steps run on every tag.

A reader works until it is disarmed. So as the tool ends, at *--count* or on a
signal, it may write a further tag, above all where there are several readers.
The tool reports such a tag if it has fetched the result, even beyond the count.

[[ *Reader*
:< *What it can do by itself*
|  XG Ethernet station
:  Up to ten instructions; see *rfid-xg*(7)
|  Gateway
:  One read, unless a PLC may have started one; see *rfid-gateway*(7)
|  HF head
:  One read or write; see *rfid-hf*(7)

If the reader cannot run the steps, the tool says so and runs them itself on each
arrival, with all the guarantees of *rfid-read*(1) and *rfid-write*(1). The tag must
then stay until they are done, and *--hold* is how long it must stay away to count
again.

Steps that do not fit the reader's tables are refused before anything is armed. A reader
that is armed already is left alone without *--take-over*. When the tool ends, it
restores the reader's earlier state. After *kill -9* it cannot, and the reader may go on
working on tags until *--disarm*. After a restart or a lost link the tool arms the
reader again, and a _gap_ record gives the time in between, as in *rfid-scan*(1).

*--leave-armed* arms an XG Ethernet station and exits. The station goes on until
*--disarm* or a restart, or with *--count 1* works on one tag. The _armed_ record's
_mode_ is "always" or "once" accordingly.

*--follow* prints the same records for an instruction block that a PLC has loaded into
an XG Ethernet station, and changes nothing. Where that block does not copy the UID,
_uid_ is null and _last_uid_ is the tag that the station saw last, which may be a later
one.

# OPTIONS

@FLAGS@

# EXIT STATUS

That of the first failure, as in *rfid-records*(5). *--count*, a signal and a
closed pipe are normal ends.

# SEE ALSO

*rfid-scan*(1), *rfid-plan*(1), *rfid-utils*(7)
