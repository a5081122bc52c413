#include "rfid/discover.hpp"

#include <algorithm>
#include <array>

#include "bus/addp/discovery.hpp"
#include "bus/enip/discovery.hpp"
#include "bus/enip/objects.hpp"
#include "core/fail.hpp"
#include "core/stop.hpp"
#include "family/guarded.hpp"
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

/// The gateway's TCP model is found as a Digi module. No manual says under which name.
Discovered from_module(const addp::Module& module, const Options& options) {
    Discovered found{to_string(module.ip), {"Digi", module.name, module.firmware}, to_hex(module.mac)};
    const std::string names = lower_case(module.name + ' ' + module.firmware);
    const auto is_named = [&](std::string_view part) { return names.find(part) != std::string::npos; };
    const bool names_gateway =
        std::ranges::any_of(std::array{"gwy", "z-gw", "subnet16", "rfid", "balluff"}, is_named) ||
        lower_case(module.name) == "gateway";
    const bool is_bare_module = module.name.empty() || is_named("connect me") || is_named("connectme");
    const std::string device = "cbx+tcp:" + found.ip;
    if (module.ip == Ipv4{}) {
        options.notice(fmt::format("the Digi module {} has no IP address yet; it needs a DHCP server",
                                   to_hex(module.mac, ":")));
    } else if (names_gateway || is_bare_module) {
        found.device = Device::parse(device);
        if (!names_gateway) {
            options.notice(
                fmt::format("{} is taken for a gateway, but other products have the same Digi module; "
                            "check its MAC address, {}",
                            found.ip, to_hex(module.mac, ":")));
        }
    }
    return found;
}

}  // namespace

std::vector<Discovered> discover(const std::string& interface, const Options& given) {
    const Options options = with_defaults(given);
    StopState stop(options.stop);
    const StopScope job(stop);
    const addp::Search digi_modules(interface, options);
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
    for (const addp::Module& module : digi_modules.answers()) {
        // The Industrial Ethernet model has a Digi address too, and may answer both.
        if (std::ranges::count(devices, to_string(module.ip), &Discovered::ip) == 0)
            devices.push_back(from_module(module, options));
    }
    std::ranges::stable_sort(devices, {}, [](const Discovered& each) { return parse_ipv4(each.ip); });
    return devices;
}

}  // namespace rfid
