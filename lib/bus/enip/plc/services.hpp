#pragma once

// The services by which clients reach a PLC's memory. No I/O. A request that is cut short throws.

#include "bus/enip/cip.hpp"
#include "bus/enip/plc/data_table.hpp"

namespace rfid::enip {

inline constexpr Class pccc_object{0x67};

/// Whether the path starts with a tag's name.
bool names_tag(const Request& request);
/// Read Tag and Write Tag, plain or fragmented, as a ControlLogix serves them.
Reply serve_tag(const Request& request, DataTable& table, Caller caller);
/// Execute PCCC: the typed reads and writes of an SLC, and the typed and word range ones of a PLC-5.
Reply serve_pccc(const Request& request, DataTable& table, Caller caller);

}  // namespace rfid::enip
