#include "bus/devicenet/objects.hpp"

#include <algorithm>

#include "core/fail.hpp"
#include "core/wire.hpp"
#include "rfid/text.hpp"

namespace rfid::devicenet {
namespace {

constexpr std::uint32_t fault_bits = 0x0F00;
/// A slave that restarts spends two seconds on its own duplicate check.
constexpr Duration restart_time = 5s;

Address address_of(const Device& device, std::optional<Bitrate> bitrate, std::string note = {}) {
    Facts facts{{"mac", static_cast<std::int64_t>(device.number("mac"))}, {"bitrate", {}}};
    if (bitrate) facts.back().second = std::int64_t{number(*bitrate)};
    return {device, std::move(facts), std::move(note)};
}

std::optional<std::uint32_t> number_if_offered(Messenger& messenger, Attribute attribute,
                                               std::string_view what) {
    return unless_refused([&] { return messenger.get_number(attribute, what); });
}

/// Takes 250k as well as 250000.
std::uint8_t bitrate_code(std::string_view text) {
    for (std::size_t code = 0; code < bitrates.size(); ++code) {
        const std::uint32_t rate = number(bitrates[code]);
        if (text == std::to_string(rate) || lower_case(text) == fmt::format("{}k", rate / 1000)) {
            return low_byte(code);
        }
    }
    fail(Failure::bad_input, "{} is not a DeviceNet bit rate; give 125000, 250000 or 500000", quote(text));
}

Mac lowest_free(Messenger& messenger) {
    for (unsigned each = 2; each <= number(last_mac); ++each) {
        const auto mac = static_cast<Mac>(each);
        if (mac == messenger.slave()) return mac;
        if (mac != messenger.node().mac() && !messenger.node().is_taken(mac)) return mac;
    }
    fail(Failure::refused, "every MAC ID is in use");
}

Mac free_mac(Messenger& messenger, std::string_view text, bool keeps_own_mac) {
    if (text == "next") return lowest_free(messenger);
    const auto mac = static_cast<Mac>(parse_number(text, 1, number(last_mac)));
    if (mac == messenger.node().mac()) {
        if (keeps_own_mac)
            fail(Failure::refused, "MAC ID {} is our own; give us another with master=", number(mac));
        messenger.node().join(default_master({messenger.slave(), mac}));
    }
    if (mac != messenger.slave() && messenger.node().is_taken(mac)) {
        fail(Failure::refused, "MAC ID {} is in use; choose another, or 'next'", number(mac));
    }
    return mac;
}

/// The serial number of the slave at `mac`, if one answers.
std::optional<std::uint32_t> serial_at(LocalNode& node, Mac mac, const Options& options) {
    Messenger messenger(node, mac, options);
    try {
        messenger.allocate(Choice::messages);
        const std::uint32_t serial = messenger.get_number(attributes::serial, "serial number");
        messenger.release(Choice::messages, 2);
        return serial;
    } catch (const Error& error) {
        if (error.cause() != Cause::unanswered) throw;
        return std::nullopt;
    }
}

}  // namespace

Mac default_master(std::initializer_list<Mac> taken) {
    unsigned mac = 62;
    while (std::ranges::count(taken, static_cast<Mac>(mac)) != 0) --mac;
    return static_cast<Mac>(mac);
}

void inspect_slave(Messenger& messenger, Report& report) {
    report.identity.emplace_back("mac", std::int64_t{number(messenger.slave())});
    report.identity.emplace_back("devicenet_name", messenger.product_name());
    for (const auto& [name, attribute] : {std::pair{"devicenet_vendor", attributes::vendor},
                                          {"devicenet_type", attributes::device_type},
                                          {"devicenet_product_code", attributes::product_code},
                                          {"devicenet_serial", attributes::serial}}) {
        if (const auto value = number_if_offered(messenger, attribute, "identity")) {
            report.identity.emplace_back(name, std::int64_t{*value});
        }
    }
    if (const auto both = number_if_offered(messenger, attributes::revision, "revision")) {
        report.identity.emplace_back("devicenet_revision",
                                     fmt::format("{}.{}", low_byte(*both), high_byte(*both)));
    }
    if (const auto count = number_if_offered(messenger, attributes::bus_off_count, "bus-off count")) {
        report.counters.emplace_back("bus_off", *count);
    }
    if (const auto status = number_if_offered(messenger, attributes::status, "status")) {
        const bool well = (*status & fault_bits) == 0;
        report.checks.push_back(
            {"devicenet_status", well,
             fmt::format("status word {:04X}h: {}", *status,
                         well ? "no fault" : "the slave reports a fault; cycle its power")});
    }
}

Address Commissioning::address() {
    std::optional<std::uint32_t> code;
    master_.between_polls(
        [&](Messenger& messenger) { code = number_if_offered(messenger, attributes::bitrate, "bit rate"); });
    if (!code || *code >= bitrates.size() || bitrates[*code] == bitrate_)
        return address_of(device_, bitrate_);
    return address_of(device_, bitrate_,
                      fmt::format("it is set to {} bit/s, {}", number(bitrates[*code]),
                                  bitrate_ ? "which applies once the power is cycled"
                                           : "but the CAN interface does not tell the rate in use"));
}

Address Commissioning::change_address(const AddressChange& change) {
    if (!change.mask.empty() || !change.router.empty()) {
        fail(Failure::bad_input, "a DeviceNet slave has no mask or router");
    }
    if (!change.address.empty() && !change.bitrate.empty()) {
        fail(Failure::bad_input, "change one at a time: first the MAC ID, then the bit rate");
    }
    if (!change.bitrate.empty()) return change_bitrate(change.bitrate);
    return change.address.empty() ? address() : change_mac(change.address);
}

Address Commissioning::change_bitrate(std::string_view text) {
    const std::uint8_t code = bitrate_code(text);
    master_.between_polls([&](Messenger& messenger) {
        messenger.set(attributes::bitrate, Bytes{code}, "bit rate");
        if (messenger.get_number(attributes::bitrate, "bit rate") != code) {
            fail(Failure::check_failed,
                 "the slave took the bit rate but does not show it; cycle its power and try both rates, or "
                 "set it over USB");
        }
    });
    const Bitrate rate = bitrates.at(code);
    if (rate == bitrate_) return address_of(device_, rate);
    return address_of(
        device_.with("bitrate", std::to_string(number(rate))), rate,
        "cycle the DeviceNet power for the new bit rate to apply; every node must use the same");
}

Address Commissioning::change_mac(std::string_view text) {
    Address result = address_of(device_, bitrate_);
    // Duplicate checks take seconds, in which the slave would miss its polls; so they end first.
    master_.end_polling([&](Messenger& messenger) {
        messenger.release(Choice::both, 2);
        const Mac wanted = free_mac(messenger, text, device_.has("master"));
        if (wanted == messenger.slave()) return;
        messenger.allocate(Choice::messages);
        std::uint32_t serial = 0;
        try {
            serial = messenger.get_number(attributes::serial, "serial number");
            messenger.set_once(attributes::mac, Bytes{static_cast<std::uint8_t>(wanted)}, "MAC ID");
        } catch (const Error&) {
            messenger.release(Choice::messages, 1);
            throw;
        }
        result = confirm_move(messenger, wanted, serial);
    });
    return result;
}

Address Commissioning::confirm_move(Messenger& old, Mac wanted, std::uint32_t serial) {
    const Device moved = device_.with("mac", std::to_string(number(wanted)));
    const Deadline deadline = after(options_.timeout ? old.timeout() : restart_time);
    do {
        if (serial_at(old.node(), wanted, options_) == serial) return address_of(moved, bitrate_);
        pause_until(after(10ms));
    } while (!has_passed(deadline));

    const std::uint32_t stored = in_context(
        fmt::format("the slave is not at MAC ID {}; cycle its power and try both addresses", number(wanted)),
        [&] {
            old.allocate(Choice::messages);
            return old.get_number(attributes::mac, "MAC ID");
        });
    old.release(Choice::messages, 2);
    if (stored != number(wanted)) {
        fail(Failure::check_failed,
             "the slave stays at MAC ID {}; cycle its power and try both addresses, or set it over USB",
             number(old.slave()));
    }
    return address_of(moved, bitrate_, "cycle the DeviceNet power for the new MAC ID to apply");
}

}  // namespace rfid::devicenet
