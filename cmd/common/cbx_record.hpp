#pragma once

// The `cbx` record, which rfid-cbx and rfid-pb-handshake share.

#include "common/json.hpp"
#include "rfid/cbx.hpp"

namespace rfid::cli {

/// Adds a packet's fields to `record`. The frame may have its node prefix, which `packet` then lacks.
/// Throws Failure::bad_input if it is malformed.
Record cbx_record(ByteView frame, cbx::Sender sender, const Record& record = make_record("cbx"));

/// The checked `packet` of a `cbx` record of `sender`'s kind.
Bytes packet_of(const Record& record, cbx::Sender sender);

/// The text view: every field in words, on one line.
std::string cbx_text(const Record& record);

}  // namespace rfid::cli
