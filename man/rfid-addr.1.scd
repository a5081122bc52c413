rfid-addr(1)

# NAME

rfid-addr - show or change an RFID reader's bus or IP address

# SYNOPSIS

*rfid-addr* [*-d* _DEVICE_] [_NEW_|*next*] [*--mask* _MASK_] [*--router* _ADDRESS_] [*--bitrate* _RATE_]

# DESCRIPTION

Prints an _address_ record whose _device_ is the one that works from now on. A change is
refused if something answers at the new address; a device that is switched off cannot be
detected. Afterwards the tool checks that the reader answers there. If the reader must
first be restarted, the record's _note_ and a line on stderr say so. *next* is the
lowest free address above 1.

[[ *Link*
:< *Address*
|  xg+rtu, xg+utw, xg+tcp through a splitter
:  The station's node, 1-15
|  xg+eip, hf+eip, cbx+modbus
:  IP address, mask and router
|  cbx+eip
:  The same, but only shown: the gateway's are read-only on this link
|  cbx+dnet
:  MAC ID or bit rate, one at a time
|  cbx+dp
:  The Profibus address, only shown

A gateway's nodes get their numbers from the configuration tag; see
*rfid-gateway*(7).

# OPTIONS

@FLAGS@

# EXIT STATUS

5 if the address is taken, this link cannot set it, or the device is of another
kind. The other statuses are in
*rfid-records*(5).

# SEE ALSO

*rfid-scan*(1), *rfid-devices*(5), *rfid-ethernet-ip*(7), *rfid-devicenet*(7),
*rfid-utils*(7)
