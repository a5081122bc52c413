rfid-diag(1)

# NAME

rfid-diag - diagnose an RFID reader and its line, or check them in CI

# SYNOPSIS

*rfid-diag* [*-d* _DEVICE_] [*--clear*] [_EXPECTATION_...] [*-o* tap|junit|prom|nagios]++
*rfid-diag* [*-d* _DEVICE_] *--for* _T_ [*--interval* _T_]

# DESCRIPTION

Prints a _diag_ record with the reader's identity, its counters, a list of
checks, and a verdict that says what to try. Every reader gets these checks:

*link*
	The reader answers. If not, the line is dead.

*line*
	None of *--tries* round trips is lost or damaged, or no more than *--max-error-rate*
	allows. Otherwise the line is noisy. Frames lost before the first answer do not count,
	since a station may have been finding its baud rate.

*tag*
	A tag that is there stays there and can be read every time. If not, it is
	badly placed. No tag is no fault, unless one is expected.

An _EXPECTATION_ is one of the flags that start with *--expect-*, *--min-* or *--max-*.
Each is checked too, and each family and bus adds checks of its own. The reader's own
counters run from its power-up, so they are shown but not judged.

Nothing is written to a tag without *--scratch*. Those bytes are inverted, read
back and restored, also after a failure or a signal. If they cannot be restored,
the check fails and gives them in hex.

With *--expect-nodes* and a device that names no node, the first node that
answers is diagnosed: node 1, or else one of those expected.

# HUNTING A RARE FAULT

*--for* tests all its readers at the same time, whatever *-j* is. Each fault is printed
at once as a _fault_ record, or with the formats of REPORTS as a line on stderr. A
reader that is lost, or dead at the start, counts as one fault, and its return is
reported too. If no tag is there at the start, tags may come and go without fault. Other
tools get the link between tries.

A terminal shows the progress, and at the end a chart of the slowest round trips
and the faults. A signal ends any run early: it prints the figures so far, leaves
out *--scratch*, *--clear* and *--expect-nodes*, and then ends by that signal.

# REPORTS

A failure that concerns no reader, such as a mistyped flag or device file, is in the
report too: as a failed test, a JUnit error, or *rfid_ok* 0 with an empty _device_.

*-o tap*
	TAP version 13, a test for each check.

*-o junit*
	A suite for each reader, and a case for each check.

*-o prom*
	Prometheus gauges, labelled with _device_ and _alias_: *rfid_ok*,
	*rfid_check_ok*, *rfid_reader_info*, *rfid_reading* (a counter by its
	_name_), and times as *rfid\_*...*\_seconds*.

*-o nagios*
	A plugin's status line, with the counters as performance data.

# OPTIONS

@FLAGS@

# EXIT STATUS

1 if a check failed, and 4 if the reader could not be reached; both still print
the diagnosis. With *-o nagios*: 0 OK, 2 CRITICAL, and 3 UNKNOWN for bad usage.

# SEE ALSO

*rfid-devices*(5), *rfid-records*(5), *rfid-utils*(7)
