#include "family/cbx/links/dp/link.hpp"

#include "core/fail.hpp"
#include "core/keys.hpp"
#include "family/cbx/channels/toggle_channel.hpp"
#include "family/cbx/links/dp/dialect.hpp"
#include "family/links.hpp"
#include "link/line_search.hpp"
#include "rfid/abilities.hpp"
#include "rfid/text.hpp"

namespace rfid::cbx {
namespace {
using namespace profibus;
}  // namespace

std::optional<Gsd> gsd_of(const Device& device) {
    if (!device.has("gsd")) return std::nullopt;
    const std::string text = read_text_file(device.value("gsd"));
    return in_context(printable(device.value("gsd")), [&] { return parse_gsd(text); });
}

MasterSettings master_settings(const Device& device, const Handover& handover) {
    const auto station = [&](std::string_view key) {
        return static_cast<StationAddress>(device.number(key));
    };
    MasterSettings settings{{device.where(), baud_of(device), station("master"), station("station")}};
    if (settings.port.master == settings.port.slave) {
        fail(Failure::bad_input, "master= and station= are both {}; give master= a free address",
             number(settings.port.slave));
    }
    settings.port.turnaround = turnaround_of(device);
    settings.place = handover.place;
    settings.answers_outstanding = handover.abandoned || !handover.note(answers_outstanding_tag).empty();
    settings.gsd = gsd_of(device);
    if (settings.gsd && !settings.gsd->rates.empty() && !settings.gsd->rates.contains(settings.port.baud)) {
        fail(Failure::bad_input, "{} does not list {} baud as supported; try baud={}",
             printable(device.value("gsd")), device.value("baud"),
             static_cast<unsigned>(*settings.gsd->rates.begin()));
    }
    if (device.has("ident")) settings.ident = static_cast<Ident>(device.number("ident"));
    if (device.has("config")) settings.config = parse_hex(device.value("config"));
    if (device.has("prm"))
        settings.user_parameters = device.value("prm") == "none" ? Bytes() : parse_hex(device.value("prm"));
    if (device.has("watchdog")) settings.watchdog = device.duration("watchdog");
    settings.release = device.is_on("release");
    return settings;
}

namespace {

Check diagnosis_check(const profibus::Diagnosis& diagnosis) {
    const bool ok =
        diagnosis.ready() &&
        !diagnosis.has_any(profibus::Diagnosis::device_fault | profibus::Diagnosis::not_supported |
                           profibus::Diagnosis::invalid_reply | profibus::Diagnosis::deactivated);
    std::vector<std::string> findings = explain(diagnosis);
    if (diagnosis.ready()) findings.insert(findings.begin(), "in data exchange");
    return {"dp_diagnosis", ok, join(findings, ", ") + (ok ? "" : "; look at the gateway's Profibus LEDs")};
}

/// A base, so that the master is there before the handshake starts on it.
struct HasMaster {
    HasMaster(const Device& device, const MasterSettings& settings, const Options& options,
              MasterGuard& guard)
        : master(open_rs485(device, {settings.port.baud, Parity::even}, options.timeout), settings, options,
                 guard),
          images(master, device.is_on("consistency-byte") ? DpDialect::ConsistencyByte::present
                                                          : DpDialect::ConsistencyByte::absent) {}

    Master master;
    DpDialect images;
};

class DpChannel : private HasMaster, public ToggleChannel, private Addressing {
public:
    DpChannel(Device device, const MasterSettings& settings, const Options& options, MasterGuard& guard,
              const Handover& handover)
        : HasMaster(device, settings, options, guard),
          ToggleChannel(images, master.longest_cycle(), handover),
          device_(std::move(device)) {
        facts.times_own_frames = true;
        facts.advice = "the Profibus side works, so check the subnet";
        abilities.addressing = this;
        abilities.inspect = [this](Report& report) { inspect(report); };
    }

    CloseResult prepare_to_close() override {
        CloseResult result = ToggleChannel::prepare_to_close();
        master.release();
        if (master.account().answers_outstanding) result.notes = {{answers_outstanding_tag, "yes"}};
        return result;
    }

private:
    void inspect(Report& report) {
        for (auto& fact : bus_facts()) report.identity.push_back(std::move(fact));
        report.checks.push_back(diagnosis_check(master.diagnose()));
        const LinkCounts telegrams = master.account().counts;
        report.counters.emplace_back("dp_requests", static_cast<double>(telegrams.requests));
        report.counters.emplace_back("dp_lost", static_cast<double>(telegrams.lost));
        report.counters.emplace_back("dp_damaged", static_cast<double>(telegrams.damaged));
        report.counters.emplace_back("dp_stray", static_cast<double>(telegrams.stray));
        // Retries hide these from the packets above, so nothing else would tell of a bad cable.
        const auto failed = telegrams.lost + telegrams.damaged;
        const bool sound = failed * 50 <= telegrams.requests;
        report.checks.push_back(
            {"dp_telegrams", sound,
             fmt::format("{} of {} answers lost or damaged{}", failed, telegrams.requests,
                         sound ? "" : "; check the cable and its terminators, or lower baud=")});
        add_counters(report);
    }

    [[nodiscard]] Facts bus_facts() const {
        Facts known{{"station", std::int64_t{number(master.settings().port.slave)}},
                    {"ident", to_string(master.ident())},
                    {"config", to_hex(master.config())},
                    {"output_bytes", static_cast<std::int64_t>(master.output_size())},
                    {"input_bytes", static_cast<std::int64_t>(master.input_size())}};
        if (const auto& gsd = master.settings().gsd)
            known.emplace_back("gsd", gsd->vendor + " " + gsd->model);
        return known;
    }

    Address address() override { return {device_, bus_facts()}; }

    Address change_address(const AddressChange& /*change*/) override {
        fail(Failure::refused, Cause::not_offered,
             "the gateway's manual has no way to change its Profibus address ({}) over the bus; set it with "
             "the Balluff Dashboard on the USB port, cycle the power, and use station=",
             number(master.settings().port.slave));
    }

    Device device_;
};

std::unique_ptr<PacketChannel> open_dp(const Device& device, const Options& options, const Handover& handover,
                                       MasterGuard& guard) {
    return std::make_unique<DpChannel>(device, master_settings(device, handover), options, guard, handover);
}

Key config_key() {
    Key key =
        hex_key("config", "", "The configuration identifiers; by default those that the slave reports.");
    key.check = [](std::string_view value) {
        const Bytes config = parse_hex(value);
        if (config.empty() || config.size() > largest_data)
            fail(Failure::bad_input, "give 1 to {} bytes", largest_data);
        sizes_of(config);
    };
    return assuming("The slave accepts the configuration that it reports.", key);
}

Key parameters_key() {
    const auto check = [](std::string_view value) {
        if (value == "none" || parse_hex(value).size() <= largest_user_parameters) return;
        fail(Failure::bad_input, "user parameters have at most {} bytes", largest_user_parameters);
    };
    return assuming("The gateway takes no user parameters, or three zeros.",
                    {"prm", "", "HEX|none", "The user parameters; by default none, then 000000.", check});
}

Key watchdog_key() {
    const auto check = [](std::string_view value) {
        const Duration time = parse_duration(value);
        if (time < 100ms || time > longest_watchdog)
            fail(Failure::bad_input, "{} is not from 100ms to 650s", quote(value));
    };
    return {"watchdog", "", "TIME",
            "How long the slave waits for us; by default 2s, or as long as all retries take.", check};
}

}  // namespace

LinkType dp_link() {
    LinkType row{.name = "cbx+dp", .summary = "Subnet16 gateway, Profibus DP", .place = Place::serial};
    row.keys = {
        station_key(),
        searchable_baud_key("19200", {"9600", "19200", "45450", "93750", "187500", "500000"}),
        number_key("master", "0", 0, 125, "Our own Profibus address."),
        {"gsd", "", "FILE", "The slave's GSD file; none is needed.", [](std::string_view) {}},
        assuming(
            "The slave at station= is the one that is meant, whatever its ident number.",
            number_key("ident", "", 0, UINT16_MAX, "Work only with a slave that has this ident number.")),
        config_key(),
        parameters_key(),
        watchdog_key(),
        assuming(
            "Set_Prm with the status 40h frees the slave.",
            switch_key("release", "yes", "Free the slave on exit, instead of leaving that to its watchdog.")),
        assuming(
            "The last byte of each image repeats the control byte, as in the manual's examples.",
            switch_key("consistency-byte", "yes", "Whether the images end with a copy of their first byte.")),
        rs485_key(),
        listen_key(),
    };
    return gateway_link(std::move(row), open_dp);
}

}  // namespace rfid::cbx
