#pragma once

#include "bus/enip/encapsulation.hpp"
#include "rfid/reader.hpp"

namespace rfid::enip {

/// The devices that answer ListIdentity on that network interface, each once and by address.
std::vector<Announcement> list_identities(const std::string& interface, const Options& options);

}  // namespace rfid::enip
