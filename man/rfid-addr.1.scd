rfid-addr(1)

# NAME

rfid-addr - show or change an RFID reader's bus or IP address

# SYNOPSIS

*rfid-addr* [*-d* _DEVICE_] [_NEW_|*next*] [*--mask* _MASK_] [*--router* _ADDRESS_] [*--bitrate* _RATE_]

# DESCRIPTION

Prints an _address_ record whose _device_ is the one that works from now on.
A change is refused if something answers at the new address, and is confirmed
there afterwards. If the reader must first be restarted, the record's _note_ and
a line on stderr say so. A device that is switched off cannot be seen to hold
an address. *next* is the lowest free address above 1.

[[ *Link*
:[ *Address*
|  xg+rtu, xg+utw, xg+tcp through a splitter
:  The station's node, 1-15
|  xg+eip, cbx+eip, hf+eip, cbx+modbus
:  IP address, mask and router
|  cbx+dnet
:  MAC ID or bit rate, one at a time

A gateway's nodes get their numbers from the configuration tag; see
*rfid-gateway*(7).

# OPTIONS

@FLAGS@

# EXIT STATUS

5 if the address is taken, this link cannot set it, or the device is of another
kind. The other statuses are in
*rfid-records*(5).

# SEE ALSO

*rfid-scan*(1), *rfid-devices*(5), *rfid-utils*(7)
