rfid-lock(1)

# NAME

rfid-lock - show or set an RFID tag's permanent locks

# SYNOPSIS

*rfid-lock* [*-d* _DEVICE_] [*--uid* _UID_] [*--blocks* _LIST_] [*--afi*] [*--dsfid*] [*--permanent*]

# DESCRIPTION

Prints a _locks_ record with the tag's locked blocks. Only the HF head can do
this; see *rfid-hf*(7).

A lock cannot be undone. Without *--permanent* the tool says what it would lock, and
exits 2. The tag's identity is checked before each lock, and block locks are confirmed
by reading them back.

The AFI and DSFID locks cannot be read back, so the tool relies on the head's answer.
While the head reports a fault of its own, that answer may hide a failure. The tool then
sends the lock again, which a locked tag refuses. If the tag does not, the tool reports
the lock's state as unknown and exits 1.

After a failure, the error says which locks were set. A lock whose answer was lost is
reported as unknown. If the head cannot report the locks of all blocks, the tool fails
and asks for *size=* and *block-size=*.

# OPTIONS

@FLAGS@

# EXIT STATUS

See *rfid-records*(5).

# SEE ALSO

*rfid-write*(1), *rfid-utils*(7)
