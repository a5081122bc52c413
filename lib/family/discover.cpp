#include "rfid/discover.hpp"

#include "bus/enip/discovery.hpp"
#include "bus/enip/objects.hpp"
#include "core/fail.hpp"
#include "rfid/text.hpp"

namespace rfid {
namespace {

/// Only the gateway's manual gives its numbers. The others are known by their product names.
std::optional<std::string_view> link_of(const enip::DeviceIdentity& identity) {
    const std::string name = lower_case(identity.name);
    const auto is_named = [&](std::string_view part) { return name.find(part) != std::string::npos; };
    if ((identity.vendor == 50 && identity.product_code == 6102) || is_named("gwy-01-ind")) return "cbx+eip";
    if (is_named("xgcs")) return "xg+eip";
    if (is_named("rfid-sa-hf")) return "hf+eip";
    return std::nullopt;
}

}  // namespace

std::vector<Discovered> discover(const std::string& interface, const Options& options) {
    std::vector<Discovered> devices;
    for (const auto& [address, identity] : enip::list_identities(interface, options)) {
        Discovered found{to_string(address.host), enip::to_identity(identity),
                         fmt::format("{:08X}", identity.serial), enip::is_owned(identity)};
        if (const auto link = link_of(identity)) {
            const std::string where =
                address.port == enip::explicit_port ? found.ip : Endpoint{found.ip, address.port}.text();
            found.device = Device::parse(fmt::format("{}:{}", *link, where));
        }
        devices.push_back(std::move(found));
    }
    return devices;
}

}  // namespace rfid
