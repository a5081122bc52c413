rfid-fields(1)

# NAME

rfid-fields - read, change and commission RFID tags by field name

# SYNOPSIS

*rfid-fields* *-l* _FILE_ [*-d* _DEVICE_] [_NAME_ | _NAME_=_VALUE_ | _NAME_+=_N_ | _NAME_-=_N_]...++
*rfid-fields* *-l* _FILE_ [*-d* _DEVICE_] *--rows* _FILE_ [*--log* _FILE_] [_NAME_=_VALUE_]...++
*rfid-fields* *-l* _FILE_ *--list* [_NAME_]...

# DESCRIPTION

Takes a tag's layout from the data type in a PLC project, or from a table. With no names
it shows every field. Names are as declared: *lot*, *box.width*, *steps[3]*,
*grid[1,2]*. Case does not matter, and a structure's or an array's name selects all of
it.

If a result depends on something that neither the files nor a flag gives, the
tool exits 2 and names it. Compare *--list* with the PLC's offsets before the
first write.

# WHERE THE BYTES COME FROM

*A tag*, with *-d*, or with _reader_ and _arrive_ records on stdin
	Only the named fields are read, and any padding between neighbours. A write
	holds the link from its read to its read-back, changes only the assigned
	fields, and has the guarantees of *rfid-write*(1). If it stops early, its
	error has _written_fields_ and _doubtful_fields_. Do not repeat a *+=* then: the
	error gives the value that finishes it.

*Records* on stdin with _address_ and _data_, such as backups
	No device is touched. Fields that a record does not cover are left out,
	with a warning if that is all of them.
	Assignments give the edited _data_ record, for *rfid-write*. A bad record gives
	an error, and the rest go on. Of *rfid-sniff*(1)'s records, those with no data
	are passed over.

*Hex* on stdin
	Likewise, but all of it is one tag, and it must cover the fields. It starts at
	the tag's byte 0, or at a dump's first offset. Hex of exactly the structure's
	size is the structure, and so starts at *-a*.

*--dry-run* and *--check* work on all three, and compare values, not bytes.

*-o csv* has the columns device, uid and time, and then the fields. Text that a
spreadsheet would run as a formula gets an apostrophe before it, and control
characters are written as \\xNN.

# VALUES

[[ *Type*
:[ *Shown as*
:< *Also taken as*
|  BOOL
:  true, false
:  1, 0, on, off, yes, no
|  Whole numbers, BCD
:  A number
:  0x20, 20h, 16#20, 2#10_0000
|  Enumerations
:  The number; in text also the name
:  The name
|  REAL, LREAL
:  The shortest exact decimal
:  1.5e6
|  Durations
:  Milliseconds
:  1.5s, T#1h30m
|  Dates and times
:  ISO 8601, with no zone
:  IEC's forms, 31.12.2024
|  Text, HEX
:  A string
:  \ 

A new text clears the rest of its field. An array of CHAR is shown letter by
letter, but takes a whole text, padded with zeros. A value that does not fit exits 2
and changes nothing; that includes a declared range, and a whole number that a
REAL would round. An enumeration with *{attribute 'strict'}* takes only its
declared values, and any other takes every number that fits.

Bytes that are not a valid value give null, a reason under _invalid_, and status 1: a
bad BCD digit or date, NaN or infinity, a one-byte BOOL above 1, a length above the
capacity, or a Siemens string whose header gives another capacity. A string that is all
zeros is empty.

JSON has 64-bit numbers exactly, but *jq* 1.6 and spreadsheets round them. An
LTIME of more than 11 days may lose nanoseconds.

# LAYOUTS

A file's format is recognised from its content. It may be in UTF-8, UTF-16 or
Windows-1252, or in the Windows code page that *--encoding* names. Give *-l* for each
file whose types or constants are used. The type on the tag is the target of an L5X
export, or the one that no other uses; if there are several, give *--type*.

Pointers, function blocks, Add-On Instructions, and library types that no file
declares are refused by name. *Lib.Name* is taken to be the files' *Name*, with a
warning.

## Rockwell L5X

An export of one type or of a whole controller. Little-endian; structures and arrays are
aligned to 4 bytes. From revision 27, 8-byte members are aligned to 8. Give *--pack* 4
or 8 if the PLC has another revision than the export, or if you mix exports from before
and after revision 27 whose offsets differ. STRING, STRING_16, STRING_32, TIMER, COUNTER
and CONTROL are built in.

## STEP 7 and TIA Portal source

A TYPE or a DATA_BLOCK, as "Generate source from blocks" writes it. Big-endian,
with the offsets of standard access.

Our sources disagree on where a BOOL or a one-byte member goes directly after a STRING
of odd length: at the next byte, which is odd, or at the next even one. The tool assumes
the first, and warns until you give *--after-string odd* or *even*.

## IEC 61131-3 text and TwinCAT

Declarations from CODESYS, Machine Expert or TwinCAT: structures, EXTENDS, unions,
enumerations, aliases and ranges. Bounds may use *+ - \* /*, MOD, and the constants
of a VAR_GLOBAL CONSTANT list or a .TcGVL file. *pack_mode* and *TcEncoding* are
obeyed. A type with a conditional pragma such as *{IF defined(X)}* is refused.

A .TcDUT is little-endian and packs to 8; a CX7000 needs *--pack 4*. Plain text needs
*--order*. It also needs *--pack* if packing to 4 and to 8 would give different offsets
(for a TwinCAT 2 export, to 1 and to 4). Control Expert lays types out in another way;
use a table for it.

## A table

A CSV file as a spreadsheet saves it, with the columns _name_, _address_ and _type_, and
optionally _order_, which overrides *--order*. Other columns are ignored, but one that
seems to affect the layout, such as _bit_, _byte order_, _count_, _length_ or _swap_, is
refused unless it is empty or its heading starts with #.

```
name,address,type,order
lot,0,CHAR[8]
count,8,DINT,big
passed,12.3,BOOL
```

Addresses count bytes. A BOOL is one bit: *12.3* is bit 3 of byte 12, and *12* is bit 0.
Fields may not overlap, except bits within an integer, and HEX fields.

[[ SINT ... ULINT, BYTE ... LWORD, REAL, LREAL
:< The IEC numbers
|  CHAR[_n_]
:  Text, padded with zeros
|  S7STRING[_n_]
:  A byte with _n_, one with the length, and _n_ characters
|  LOGIXSTRING[_n_]
:  A DINT with the length, little-endian unless an order is given, and _n_ characters
|  BCD[_n_]
:  A number of _n_ bytes, up to 9, in the byte order of any other number
|  HEX[_n_]
:  _n_ bytes as they are

## Byte orders

The number 0A0B0C0Dh is stored as 0A 0B 0C 0D with *big* or *ABCD*, and as the letters
say with *DCBA* (*little*), *CDAB* and *BADC*. These orders do not affect text.
*modicon* is little-endian with the two bytes of every word swapped, also in text and
single bytes; addresses are then those of the PLC's memory. *--order* also overrides a
vendor's own order.

## Assumed

These rules could not be checked against a compiled project or a vendor's documentation.

- Logix: unsigned types and LREAL are aligned like other types of their size, and BOOL
  arrays like other arrays. BOOLs with no hidden host member share a byte, and
  Rockwell's predefined types are laid out like a user's; both give a warning.
- Siemens: TIA Portal has the layout of STEP 7 V5, and so does an optimized block once
  serialized. The types that TIA Portal added start on even bytes. In an array, each
  STRING of odd length is padded. Each row of a BOOL array starts a new byte, which
  gives a warning. TIME is signed, S5TIME's three small time bases are 10 ms, 100 ms and
  1 s, and a DT's years run from 1990.
- IEC: CODESYS and Machine Expert have the layout of TwinCAT 3. *pack_mode* does not
  repack nested types, and EXTENDS keeps the base's padding. TIME and TOD count
  milliseconds, DATE and DT seconds since 1970, and their long forms nanoseconds.
- *modicon* rests on users' reports.

# COMMISSIONING

*--rows* gives each new tag one row of a table, such as a list of serial numbers. Each
column's heading is a field's name, or starts with # for remarks. The whole table is
checked first, and identical rows give a warning; *--dry-run* stops there and shows each
row's values. Tags get the rows in order, and also the command line's assignments. A
tag that comes back gets no second row. With *-d* the tool watches the readers itself,
and *--wait* limits the wait for each new tag. A terminal shows the count and what to
do.

A row is reserved for a UID before its first byte is written, and never goes to
another. After a failed write, bring that tag again. The tool ends when every row
is done, when its input ends, or with status 1 when a new tag comes and only
reserved rows are left.

If tags are swapped during a write, the other tag may get some of its bytes:

- If that was a finished tag, its row is marked doubtful, and is written again when the
  tag is next seen.
- Any other finished tag that comes back is compared with its row. A difference is an
  error with status 1, and marks the row doubtful: present the tag once more to have it
  rewritten.
- A tag that came and went between two requests cannot be identified. So if an error
  says that another tag may have got some bytes, present each tag that was nearby again,
  before the last row is done.

## The log

Without *--log*, every run starts at the first row. With it, each step is on the disk
before the next begins, so a killed run goes on where it was. One run at a time uses a
log. Rows may be added at the end. The tool refuses a change to a row that a tag has
been given, and to the address, type, byte order or encoding of its fields.

The log is JSON Lines, and later releases go on reading version 1. Its first line is
*{"type":"commissioning","version":1}*. Then come _reserved_ records, with _row_ (from
1), _uid_, _time_ and _values_, and _done_ and _doubtful_ records without the values.
One _reserved_ record also has the fields' _layout_; a log without one is assumed to
match the present layout.

## Spreadsheets

Layout tables and rows may be separated by commas, semicolons, tabs or bars, and have
titles above the heading, empty rows, and any letter case. Spaces around a cell are
dropped, and an empty cell is an empty text, of which the tool warns. Numbers may have a
decimal comma. An ambiguous *1,234* is read like the file's other numbers, or else as
its column separator suggests, and is refused if that leaves doubt.

Cells that a spreadsheet may have damaged are refused, with their row and column:
*1.2E+11* for anything but a real number; a column of long numbers that all end in zeros
after 15 digits; *1,000* for a whole number; a row that ends early; dates such as
1/2/2024; and error values such as #N/A. A cell written as *="1.2E+11"* is taken as it
stands. Leading zeros that a spreadsheet has dropped from a text cannot be seen, so
format such a column as text.

# OPTIONS

@FLAGS@

# LIMITS

[[ An XML file
:< 128 MiB, nested 64 deep, with 4,000,000 elements and attributes up to the end of its types
|  Any other file
:  16 MiB
|  All the files of a layout
:  500,000 types, members and constants
|  A layout
:  200,000 fields in 16 MiB, nested 32 deep, with names of 512 bytes
|  A table
:  200,000 rows and 2,000,000 cells, with its heading among the first 50 rows

# EXIT STATUS

1 if a field holds no valid value, a write did not read back, or *--check* found a
difference. The other statuses are in *rfid-records*(5).

# SEE ALSO

*rfid-read*(1), *rfid-write*(1), *rfid-records*(5), *rfid-utils*(7), *rfid-figures*(7)
