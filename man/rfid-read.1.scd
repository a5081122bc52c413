rfid-read(1)

# NAME

rfid-read - read an RFID tag's memory

# SYNOPSIS

*rfid-read* [*-d* _DEVICE_] [*-a* _ADDRESS_] [*-n* _LENGTH_] [*--uid* _UID_]

# DESCRIPTION

Prints one _data_ record for each tag, or on a terminal a hex dump with text.
The record is the tag's backup: *rfid-write*(1) restores it through any reader.
Any address and length work, odd ones too.

The tag's identity is checked before and after the transfer. If the tag left or
changed, no data is printed.

No reader reports a tag's size. Without *-n* the tool reads until the reader refuses an
address, and finds the exact end by trying the known tag sizes and then a binary search.
It accepts that end only if the refusal repeats with the same tag still there. Otherwise
it fails with status 5; give *-n*, or *size=* in the device string.

If the UID identifies the chip, the tool also checks the reader against that chip's
size. It fails if the reader refuses an address below that size but answers at higher
ones, which suggests a protected zone. It also fails if the reader answers at every
address past that size with what may be filler or repeats. *rfid-xg*(7) and *rfid-hf*(7)
have the further checks for those readers.

Without *-d* it reads the tag that each record on stdin names.

# OPTIONS

@FLAGS@

# EXIT STATUS

See *rfid-records*(5).

# SEE ALSO

*rfid-write*(1), *rfid-devices*(5), *rfid-utils*(7)
