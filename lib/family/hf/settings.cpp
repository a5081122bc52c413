#include "family/settings.hpp"

#include <algorithm>
#include <cctype>

#include "core/fail.hpp"
#include "core/wire.hpp"
#include "family/hf/reader.hpp"
#include "rfid/catalogue.hpp"
#include "rfid/text.hpp"
#include "rfid/waiting.hpp"

namespace rfid::hf {
namespace {

using enip::eds::Parameter;
using Kind = SettingKind;

constexpr Duration restart_step = 10ms;
constexpr Duration longest_restart_delay = 255 * restart_step;
constexpr std::string_view while_connected = "It lasts only while we hold the connection.";

Scalar parse_on_off(const std::string& text, Consent /*consent*/) { return on_off(parse_switch(text)); }
bool is_on(const Scalar& value) { return std::get<std::string>(value) == "on"; }
std::int64_t as_integer(const Scalar& value) { return std::get<std::int64_t>(value); }
std::size_t as_size(const Scalar& value) { return static_cast<std::size_t>(as_integer(value)); }
Scalar parse_up_to(const std::string& text, std::uint64_t most) {
    return static_cast<std::int64_t>(parse_number(text, 0, most));
}

/// The manual calls the two modes "on" and "off" in one place.
Scalar parse_bargraph(const std::string& text, Consent /*consent*/) {
    const std::string word = lower_case(text);
    if (word == "rssi" || word == "on") return "rssi";
    if (word == "binary" || word == "off") return "binary";
    fail(Failure::bad_input, "{} is neither rssi nor binary", quote(text));
}

std::string listed(ByteView levels) {
    std::vector<std::string> parts;
    for (const std::uint8_t level : levels) parts.push_back(std::to_string(level));
    return join(parts, ",");
}

/// "RWH Data Hold Time" becomes "rwh-data-hold-time".
std::string name_for(std::string_view title) {
    std::string spaced = lower_case(title);
    std::ranges::replace_if(
        spaced, [](unsigned char letter) { return std::isalnum(letter) == 0; }, ' ');
    const auto words = split_words(spaced);
    return join(std::vector<std::string>(words.begin(), words.end()), "-");
}

Scalar parse_parameter(const Parameter& parameter, const std::string& text) {
    for (const auto& [value, name] : parameter.choices) {
        if (lower_case(name) == lower_case(text) && std::isdigit(static_cast<unsigned char>(text[0])) == 0) {
            return value;
        }
    }
    const bool negative = text.starts_with('-');
    const std::int64_t size = as_integer(parse_up_to(text.substr(negative ? 1 : 0), UINT32_MAX));
    return negative ? -size : size;
}

std::string range_of(const Parameter& parameter) {
    std::vector<std::string> choices;
    for (const auto& [value, name] : parameter.choices)
        choices.push_back(fmt::format("{} ({})", value, name));
    return choices.empty() ? fmt::format("{}-{}", parameter.least, parameter.most) : join(choices, ", ");
}

/// Builds the head's table. Its rows call back here.
class HeadSettings {
public:
    explicit HeadSettings(Link& link) : link_(link) {
        add_radio();
        add_tag_byte("afi", Operation::get_afi, Operation::set_afi,
                     "The tag's application family identifier.");
        add_tag_byte("dsfid", Operation::get_dsfid, Operation::set_dsfid,
                     "The tag's data format identifier.");
        add_head();
        add_channel(0);
        add_channel(1);
        add_configuration();
    }

    [[nodiscard]] const std::vector<Setting>& rows() const { return entries_; }

private:
    Bytes ask(Operation operation, std::string_view action) {
        return link_.with_reconnect([&](Head& head) {
            return on_tag(head, nullptr, [&] { return head.get_set(operation, {}, action); });
        });
    }

    Bytes power_levels() { return list_in(ask(Operation::get_power_levels, "list its power levels")); }

    void add_radio() {
        entries_.push_back(
            {{"power", Kind::stored, "one of power-levels", "%", "The radio's power."},
             [this] { return std::int64_t{value_in(ask(Operation::get_power, "tell its power"))}; },
             [this](const std::string& text, Consent) {
                 Scalar level = parse_up_to(text, 100);
                 const Bytes levels = power_levels();
                 if (levels.empty() || std::ranges::count(levels, as_integer(level)) > 0) return level;
                 fail(Failure::refused, "the head's power levels are {}", listed(levels));
             },
             [this](const Scalar& level) {
                 link_.head()->get_set(Operation::set_power, {as_size(level)}, "set its power");
             }});
        entries_.push_back({{"power-levels", Kind::read_only, "", "%", "The levels that this head offers."},
                            [this] { return listed(power_levels()); }});
        entries_.push_back(
            {{"antenna", Kind::transient, "on|off", "", fmt::format("The field. {}", while_connected)},
             [this] { return on_off(!link_.head()->idle()); },
             parse_on_off,
             [this](const Scalar& value) { link_.persistent.antenna_off = !is_on(value); }});
        entries_.push_back(
            {{"bargraph", Kind::stored, "rssi|binary", "",
              "Whether the LEDs show the signal, or only a tag's presence."},
             [this] {
                 return value_in(ask(Operation::get_bargraph, "tell its bar graph")) != 0 ? "rssi" : "binary";
             },
             parse_bargraph,
             [this](const Scalar& mode) {
                 const bool rssi = std::get<std::string>(mode) == "rssi";
                 link_.head()->get_set(Operation::set_bargraph, {rssi ? 1U : 0U}, "set its bar graph");
             }});
    }

    void add_tag_byte(const std::string& name, Operation get, Operation set, std::string help) {
        entries_.push_back({{name, Kind::tag, "0-255", "", std::move(help)},
                            [=, this] { return std::int64_t{value_in(ask(get, "read the tag's " + name))}; },
                            [](const std::string& text, Consent) { return parse_up_to(text, UINT8_MAX); },
                            [=, this](const Scalar& value) {
                                const auto head = link_.head();
                                on_tag(*head, nullptr, [&] {
                                    head->get_set(set, {as_size(value)}, "write the tag's " + name,
                                                  slowest_write(2));
                                });
                            }});
    }

    void add_head() {
        entries_.push_back({{"mac", Kind::read_only, "", "", "The Ethernet address."},
                            [this] { return to_hex(ask(Operation::get_mac, "tell its MAC address"), ":"); }});
        entries_.push_back(
            {{"restart", Kind::action, "0-2550ms", "", "Restart the head after that time; by default 100ms."},
             {},
             [](const std::string& text, Consent) {
                 const Duration delay = text.empty() ? 100ms : parse_duration(text);
                 // The head counts whole steps, and with none it may restart before it answers.
                 if (delay <= longest_restart_delay) return (delay - delay % restart_step).count();
                 fail(Failure::bad_input, "the head can wait 2550ms at the most");
             },
             [this](const Scalar& delay) { link_.head()->restart(Duration(as_integer(delay))); }});
        entries_.push_back(
            {{"hold", Kind::action, "TIME", "", "Keep the connection, and what lasts only with it, so long."},
             {},
             [](const std::string& text, Consent) { return parse_duration(text).count(); },
             [this](const Scalar& time) {
                 const auto head = link_.head();
                 const Waiting waiting("the end of hold=" + to_string(Duration(as_integer(time))));
                 for (const Deadline end = after(Duration(as_integer(time))); !has_passed(end);) {
                     throw_if_stopped();
                     head->cycle();
                 }
             }});
    }

    void add_channel(std::size_t index) {
        const IoModule module = link_.setup.modules().io[index].value_or(IoModule::none);
        const std::string name = fmt::format("io{}", index + 1);
        if (module == IoModule::none || !link_.device.has(name)) return;
        const auto level = [=, this] { return on_off(link_.head()->channel(index).level); };
        if (is_output(module)) {
            entries_.push_back(
                {{name, Kind::output, "on|off", "", fmt::format("The output. {}", while_connected)},
                 level,
                 parse_on_off,
                 [=, this](const Scalar& value) { link_.persistent.levels[index] = is_on(value); }});
        } else {
            entries_.push_back({{name, Kind::read_only, "on|off", "", "The input."}, level});
        }
        entries_.push_back(
            {{name + "-overload", Kind::read_only, "on|off", "", "Whether its supply is overloaded."},
             [=, this] { return on_off(link_.head()->channel(index).overload); }});
        if (size_of(module) != size_of(IoModule::input20)) return;
        entries_.push_back(
            {{name + "-errors", Kind::read_only, "", "", "Its diagnostic queue; reading it empties it."},
             [=, this] {
                 const std::vector<Code> codes = link_.head()->channel_codes(index);
                 return codes.empty() ? "none" : describe(codes);
             }});
    }

    void add_configuration() {
        for (const Parameter& parameter : link_.setup.parameters()) {
            std::string name = name_for(parameter.name);
            const auto same_name = [&](const Setting& entry) { return entry.info.name == name; };
            if (name.empty() || std::ranges::any_of(entries_, same_name)) {
                name += fmt::format("{}bit-{}", name.empty() ? "" : "-", parameter.first_bit);
            }
            Setting entry{{name, Kind::read_only, range_of(parameter), parameter.unit,
                           "Follows module=, io1= and io2=."},
                          [&, this] { return parameter.get(link_.current_configuration()); }};
            if (!link_.setup.is_module(parameter)) {
                entry.info.kind = Kind::transient;
                entry.info.help =
                    trim(fmt::format("{} The head may forget it when we disconnect.", parameter.help));
                entry.parse = [&, this](const std::string& text, Consent) {
                    Scalar value = parse_parameter(parameter, text);
                    configuration_with(parameter, value);
                    return value;
                };
                entry.put = [&, this](const Scalar& value) {
                    link_.configure(configuration_with(parameter, value));
                };
            }
            entries_.push_back(std::move(entry));
        }
        entries_.push_back(
            {{"config-data", Kind::read_only, "", "", "The head's configuration, for config-data=."},
             [this] { return to_hex(link_.current_configuration()); }});
    }

    Bytes configuration_with(const Parameter& parameter, const Scalar& value) {
        Bytes configuration = link_.planned_configuration();
        parameter.set(configuration, as_integer(value));
        return configuration;
    }

    Link& link_;
    std::vector<Setting> entries_;
};

}  // namespace

std::unique_ptr<Settings> make_settings(Link& link) {
    return settings_table([head = std::make_shared<HeadSettings>(link)] { return head->rows(); },
                          [&link] { return link.take_turn(); });
}

std::vector<std::string> setting_names() {
    return {"power", "power-levels", "antenna",    "bargraph",   "afi",          "dsfid",
            "mac",   "restart",      "hold",       "io1",        "io1-overload", "io1-errors",
            "io2",   "io2-overload", "io2-errors", "config-data"};
}

}  // namespace rfid::hf
