rfid-plan(1)

# NAME

rfid-plan - calculate RFID access times, line speeds, bus lengths and supply currents

# SYNOPSIS

*rfid-plan time* *--tag* _MODEL_ [*-n* _LENGTH_] [*--link* _LINK_] [*--baud* _N_] [*--field* _MM_]++
*rfid-plan bus* [*--link* _LINK_] [*--baud* _N_] [*--length* _M_] [*--drop* _M_]++
*rfid-plan power* *--units* _N_ *--unit-current* _A_ *--cable* thin|thick *--length* _M_++
*rfid-plan tags* [*--tag* _MODEL_]++
*rfid-plan assembly* *--module* _BYTES_ [*--io1* _KIND_] [*--io2* _KIND_]

# DESCRIPTION

Does the calculations of the vendors' manuals, and prints _plan_ records whose keys end
in their unit. No device is touched.

*time*
	_read_ms_ and _write_ms_ are the tag's access times at an XG station, over as many
	requests as the length needs. With *--link* or *--baud* it also gives the time of the
	frames and silences on the wire, and the total.

	_read_speed_m_s_ and _write_speed_m_s_ say how fast the tag may pass. Each is the lower
	of:

	- the length of the field divided by the total time. That length is *--field*, or as
	  our own estimate the tag's nominal range;
	- the vendor's limit for *rfid-auto*(1) on the Ethernet station. The vendor gives one
	  figure for reading one word and one for ten words. Any other transfer gets the
	  second, reduced in proportion if it takes longer than ten words do. XGHB445345 has no
	  figures, and gets those of the faster XGHB444345.

	The time for a host to notice the tag, and the reads of a verified write, are not
	counted, so leave a margin.

*bus*
	The longest RS-485 line of XG stations, and whether it takes terminators. It exits 1 if
	*--length* or *--drop* breaks a limit. Modbus reaches 1000 m at 9600 baud and 500 m at
	19200, Uni-Telway half as far, and a tap-off 10 m. The manual gives 160 m at 57600 for
	the bus behind the Ethernet splitter, and that is applied to 38400 too. For 115200 it
	gives no length, so any length fails.

*power*
	The current and voltage drop of a Subnet16 gateway with its readers, the
	gateway's own 133 mA included (200 mA below 24 V). It exits 1 if the plan
	breaks a limit: 4 A, 12 to 30 V, a trunk of 20 m thin or 300 m thick, or a
	drop cable of 2 m.

*tags*
	The XG catalogue: size, memory type, write endurance, range, the minimum spacings for
	each mounting arrangement in the manual, and the speeds that the manual gives for
	*rfid-auto*(1). Figures are for the 80 mm stations, and those starting with
	_small_station_ for the 40 mm one. _tag_spacing_mm_ is d1 and d2 of the serial manual,
	which the Ethernet manual calls d2 and d1.

*assembly*
	The HF head's input and output sizes for a choice of modules.

# OPTIONS

@FLAGS@

# SEE ALSO

*rfid-xg*(7), *rfid-gateway*(7), *rfid-hf*(7)
