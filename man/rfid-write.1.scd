rfid-write(1)

# NAME

rfid-write - write to an RFID tag, and verify it

# SYNOPSIS

*rfid-write* [*-d* _DEVICE_] [*-a* _ADDRESS_] [*--uid* _UID_] _HEX_++
*rfid-write* [*-d* _DEVICE_] [*-a* _ADDRESS_] *--text* _TEXT_ [*-n* _LENGTH_]++
*rfid-write* [*-d* _DEVICE_] [*-a* _ADDRESS_] *--fill* _BYTE_ [*-n* _LENGTH_]++
*rfid-write* [*-d* _DEVICE_] [*-a* _ADDRESS_] [*--file* _FILE_] [*--raw*]

# DESCRIPTION

Reads the range first, and writes only the parts that differ. After each part it reads
that part back and checks the tag's identity. If the range starts or ends inside a
16-bit word, the other byte of that word is kept. A write that cannot fit the tag
changes nothing.

If it stops early, the error says which bytes were written, and which one part may or
may not have been; its record has them as _written_ and _doubtful_. Running it again
finishes the job. A part whose answer is lost is read back before it is sent again.

*--blind* skips the comparison and the read-back, but still checks the identity
and the fit. *--fill* uses ordinary writes on every reader, since the readers'
own fill commands can neither compare first nor say how far they got.

With *-n*, a text is padded to that length, and refused if it is longer. Text is written
in UTF-8, and the tool warns if a letter such as Ä then takes more than one byte.
*--encoding* chooses another, by any name that *iconv -l* lists.

# INPUT

Stdin or *--file* holds hex or _data_ records, in any form that
*rfid-records*(5) lists. A dump that does not start at offset 0 needs *-a*.

With *-d*, the whole input is checked before the first byte is written. Only
_address_ and _data_ are taken from a record, so a backup goes onto any tag;
*-a* moves a single record elsewhere. Records of more than one tag are bad
input, and after an _error_ record nothing is written.

Without *-d*, each record on stdin names a reader and the only tag that may be
written there. The data is that of the command line or *--file*, or else the
record's own. Records that arrive together are all checked before any is
written.

# OPTIONS

@FLAGS@

# EXIT STATUS

1 if a byte did not read back, or *--check* found a difference. The other
statuses are in *rfid-records*(5).

# SEE ALSO

*rfid-read*(1), *rfid-fields*(1), *rfid-devices*(5), *rfid-utils*(7)
