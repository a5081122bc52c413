rfid-records(5)

# NAME

rfid-records - what the rfid tools print and read, and their exit statuses

# FORMATS

*-o json*, the default off a terminal, is JSON Lines in ASCII, flushed line by
line. *-o text* is for people and may change. *-o hex* is each record's packet,
data or UID on a line, and *-o raw* the same as plain bytes.

Records come out in the order in which their devices were named, except the events of
tools that run until stopped, such as *rfid-scan --watch* and *rfid-auto*. Text has
colours on a terminal, unless *NO_COLOR* is set. Later releases may add keys, so ignore
those you do not know.

# RECORDS

Each has _type_. One that concerns a reader has _device_, which *-d* takes, and
_alias_ if it was looked up by name. Hex is upper case with no separators, and
a UID has its most significant byte first. Addresses and lengths are numbers of
bytes from 0. Times are RFC 3339 in UTC.

A record with a _uid_ also has, where they are known, _family_ (the radio standard),
_chip_ (a guess), _rssi_, and _uid_raw_ (an XG station's 16 bytes, untouched).

*reader*
	_node_, _model_, _uid_ (null with no tag); _badge_ if the configuration badge is there.
	For *--discover* see *rfid-ethernet-ip*(7).

*arrive*, *leave*
	_uid_, _time_; _missed_ if the reader counted tags that were never seen.

*gap*
	A watch or the like could not see this reader from _since_ until _time_, that is for
	_blind_ms_. _back_ is false if the reader had not returned by then. _uid_ is null.

*aim*
	_uid_, _time_, _good_reads_ (the share, from 0 to 1, of the last _looks_ polls); _rssi_.

*data*
	_uid_, _address_, _length_, _data_. *rfid-auto*(1) adds some keys.

*armed*
	_mode_; see *rfid-auto*(1).

*written*
	_uid_, _address_, _length_, _changed_ (the bytes that differed; all of them
	with *--blind*), _verified_ (the tag was read and holds the data). With
	*--dry-run* or *--check* also _dry_run_, and _differences_, each with
	_address_, _old_ and _new_.

*fields*
	_values_, a flat object of field names; _device_, _uid_ and _time_ as its source
	had them. _invalid_ gives the reason for each null. After a write also _before_
	and _verified_, and _dry_run_ as in _written_; in commissioning _row_ and _rows_.

*field*
	_name_, _address_, _bit_ for a bit, _length_, and _kind_, the PLC's type.

*address*
	_node_; or _ip_, _mask_ and _router_; or on DeviceNet _mac_ and _bitrate_; or on
	Profibus _station_, _ident_, _config_, _input_bytes_ and _output_bytes_. _note_ if
	something is left to do.

*diag*
	_ok_, _verdict_, _uid_, _identity_, _counters_ (names to numbers), _checks_
	(each with _name_, _ok_ and _detail_), _time_; _interrupted_. A long run has a
	_timeline_: from _start_, for each _step_ms_, _slowest_us_ and _faults_.

*fault*
	_time_, _detail_, and _kind_: lost, damaged, stray, slow, tag, link, or back
	once the link works again.

*setting*
	_name_, _value_, _kind_; _range_ and _unit_ where it has them; _note_ if the value
	could not be read; _dry_run_ and _new_.

*locks*
	_uid_, _blocks_ (the locked ones), _block_size_; _afi_ and _dsfid_ if this run locked them.

*cbx*, *image*
	See *rfid-cbx*(1) and *rfid-pb-handshake*(1).

*plan*
	Figures with the unit in the key.

*error*
	_error_ (a word from the next table), _message_; _code_, the device's own; _time_, if
	it concerns a reader. *rfid-write*(1), *rfid-fields*(1) and *rfid-auto*(1) add keys
	that say how far they got.

# RECORDS OF RFID-SNIFF

Each has the capture's _time_, and _seen_, the reader's device string. None has
_device_, so no later tool acts on a reader because of one. Where _uid_ is null or
absent, _last_uid_ is the tag that was seen last, which may be another.

*arrive*
	_uid_; _missed_, the tags that the reader counted before it and nobody saw.

*leave*
	_uid_; _dwell_ms_, for how long the traffic shows the tag.

*data*, *written*
	_uid_, _address_, _length_, _data_: a read that was answered, or a write that
	was accepted. _address_ is null for a continuous read whose start was not seen.

*fault*
	_message_, _code_ (the device's own, or null), and _fault_: tag-left, radio,
	refused, no-answer, damaged, handshake, gap or doubtful. See *rfid-sniff*(1).

*summary*
	_verdict_, _use_, _master_ (null where a bus does not tell), _requests_, _tags_,
	_missed_, and _faults_ (words to counts). _round_trip_ms_ and _dwell_ms_ are null, or have
	_count_, _min_, _median_, _p95_ and _max_. _dwell_histogram_ lists _from_ms_, _to_ms_
	and _count_. _fault_timeline_ has _counts_ for each _step_ms_ from _start_. _sizes_
	has the bytes _in_ and _out_ of a cyclic exchange. _assumptions_ lists _fact_,
	_key_ and _result_: confirmed, contradicted or not seen.

# EXIT STATUS

[[ 0
:[ \ 
:< Done
|  1
:  check-failed
:  A verification, diagnosis or audit found a fault
|  2
:  bad-input
:  Bad usage or input; nothing was changed
|  3
:  no-tag
:  No tag, or it left
|  4
:  link
:  Cannot open or connect, busy, no answer, damaged answers, or a full disk
|  5
:  refused
:  The device refused or cannot do that; the address is taken or past the end
|  6
:  wrong-tag
:  Not the expected UID, or the tag changed during the work

A failure prints one line on stderr, and with *-o json* an _error_ record. Later tools
in a pipeline pass that record on and exit with its status, so the pipeline fails even
without *pipefail*. One failing device does not stop the others; the status is that of
the first failure.

On SIGINT, SIGTERM or SIGHUP a tool finishes the frame in hand, stops what it started on
the device, and then ends by that signal. For a tool that runs until stopped, a signal
or a closed pipe is the normal end.

# INPUT

Without *-d*, a tool works on each record's _device_, and only if the tag there has the
record's _uid_. It skips _leave_ records, and passes _gap_ records on. *rfid-read*,
*rfid-write* and *rfid-lock* also skip readers with no tag, and exit 3 if none had one.

Records may be indented or in an array, as jq prints them. Hex may be written:

```
DEADBEEF      de ad be ef       DE:AD:BE:EF    DE-AD-BE-EF
DEADh BEEFh   0xDEAD, 0xBEEF    16#DEAD 16#BEEF   # a comment
```

It may also be the output of *xxd*, *hexdump -C* or *rfid-read -o text*, the last even
as recorded by *ssh -t* or *script*. You may edit a dump's hex and leave its text column
as it was. Any input may have CRLF line ends, a byte-order mark or no-break spaces, or
be UTF-16.

Input that could be misread is refused with status 2 and the reason:

- a group with an odd number of digits, or numbers in another base;
- any other kind of listing, recognised by row labels, a column of rising numbers, a
  ruler, a date, or a column of text or lock bytes. If real data is mistaken for a
  listing, write each line without spaces;
- a dump with a missing or truncated line, or in groups of unknown byte order;
- a length other than its heading gives, such as "# pallet 7, 256 bytes";
- a Proxmark3 or Flipper dump; the message says how to extract its data;
- a truncated record, a duplicate key, or a _length_ that disagrees with _data_.

These mistakes cannot be detected: hex without a heading that has lost its last lines,
or that comes from several tags; two-digit decimal numbers, which are read as hex; and
byte-swapped words without offsets, as from *od -An -x*.

# LIMITS

A line, a record, a file and one write's input may each have 1 MiB. A record
may nest 32 deep. *rfid-fields*(1) has its own limits for layouts and rows.

# SEE ALSO

*rfid-devices*(5), *rfid-utils*(7)
