#include "family/links.hpp"

#include <algorithm>
#include <array>

#include "core/fail.hpp"
#include "core/keys.hpp"
#include "core/stop.hpp"
#include "family/guarded.hpp"
#include "link/line_search.hpp"
#include "rfid/abilities.hpp"
#include "rfid/text.hpp"

namespace rfid {
namespace {

/// A row is made when first asked for, since making them all is a fifth of a short run's time.
template <LinkType (*make)()>
const LinkType& made_once() {
    static const LinkType type = [] {
        LinkType row = make();
        row.connect = [connect = std::move(row.connect)](const Device& device, const Options& given) {
            const Options options = with_defaults(given);
            return guarded(connect(only_one(search(device, options)), options), device, options);
        };
        return row;
    }();
    return type;
}

struct Row {
    std::string_view name;
    const LinkType& (*type)();
    std::vector<Device> (*search)(const Device&, const Options&, const Progress&) = nullptr;
};

constexpr auto table = std::to_array<Row>({
    {"xg+rtu", made_once<xg::rtu_link>, xg::search_rtu},
    {"xg+tcp", made_once<xg::tcp_link>},
    {"xg+eip", made_once<xg::eip_link>},
    {"xg+utw", made_once<xg::utw_link>, xg::search_utw},
    {"cbx+tcp", made_once<cbx::tcp_link>},
    {"cbx+serial", made_once<cbx::serial_link>, cbx::search_serial},
    {"cbx+modbus", made_once<cbx::modbus_link>},
    {"cbx+eip", made_once<cbx::eip_link>},
    {"cbx+ondemand", made_once<cbx::ondemand_link>},
    {"cbx+dp", made_once<cbx::dp_link>, cbx::search_dp},
    {"cbx+dnet", made_once<cbx::dnet_link>},
    {"hf+eip", made_once<hf::eip_link>},
});

template <class Offered>
Offered& required(Offered* offered, Ability ability, std::string_view what) {
    if (offered != nullptr) return *offered;
    std::vector<std::string> able;
    for (const LinkType& type : link_types()) {
        if (std::ranges::find(type.abilities, ability) != type.abilities.end()) able.push_back(type.name);
    }
    fail(Failure::refused, Cause::not_offered, "this reader cannot {}; that takes one on {}", what,
         join(able, ", "));
}

}  // namespace

std::span<const LinkType> link_types() {
    static const std::vector<LinkType> all = [] {
        std::vector<LinkType> rows;
        rows.reserve(table.size());
        for (const Row& row : table) rows.push_back(row.type());
        return rows;
    }();
    return all;
}

const LinkType* find_link_type(std::string_view name) {
    const auto* row = std::ranges::find(table, name, &Row::name);
    return row == table.end() ? nullptr : &row->type();
}

Device Device::parse(std::string_view text) {
    text = trim(text);
    if (text.size() > 4096 || printable(text) != text || split_words(text).size() > 1) {
        fail(Failure::bad_input,
             "{} is no device: one has no spaces or control characters, and at most 4096 bytes", quote(text));
    }
    const std::size_t colon = text.find(':');
    if (colon == std::string_view::npos) {
        fail(Failure::bad_input, "{} is no device; write FAMILY+LINK:WHERE, such as xg+rtu:/dev/ttyUSB0",
             quote(text));
    }
    const std::string name = lower_case(text.substr(0, colon));
    const LinkType* known = find_link_type(name);
    const LinkType& type = known != nullptr ? *known : find_named(link_types(), name, "link");
    const std::string_view rest = text.substr(colon + 1);
    const std::size_t comma = rest.find(',');
    const Device device(type, rest.substr(0, comma));
    return comma == std::string_view::npos ? device : device.with_keys(rest.substr(comma + 1));
}

bool needs_search(const Device& device) {
    return std::ranges::any_of(std::array{"baud", "parity", "station"},
                               [&](const char* key) { return is_left_open(device, key); });
}

std::vector<Device> search(const Device& device, const Options& options, const Progress& progress) {
    if (!needs_search(device)) return {device};
    StopState stop(options.stop);
    const StopScope job(stop);
    return std::ranges::find(table, device.type().name, &Row::name)
        ->search(device, with_defaults(options), progress);
}

Device only_one(std::vector<Device> found) {
    if (found.size() == 1) return std::move(found.front());
    std::vector<std::string> stations;
    stations.reserve(found.size());
    for (const Device& each : found) stations.push_back(each.value("station"));
    fail(Failure::bad_input, "stations {} answer; name one with station=, or search and take one of them",
         join(stations, ", "));
}

Addressing& addressing_of(Reader& reader) {
    return required(reader.addressing(), Ability::addressing, "show or change its address");
}

Settings& settings_of(Reader& reader) {
    return required(reader.settings(), Ability::settings, "show or change settings");
}

Locks& locks_of(Reader& reader) {
    return required(reader.locks(), Ability::locks, "show or set a tag's locks");
}

Automation& automation_of(Reader& reader) {
    return required(reader.automation(), Ability::automation, "work on tags by itself");
}

std::unique_ptr<Follower> follow(Reader& reader, Duration interval) {
    Automation* const automation = reader.automation();
    if (auto follower = automation != nullptr ? automation->follower(interval) : nullptr) return follower;
    fail(Failure::refused, Cause::not_offered,
         "only an XG Ethernet station shows a PLC's work; for a gateway, try a packet listener with "
         "io=listen");
}

}  // namespace rfid
