#include <algorithm>
#include <array>
#include <cmath>

#include "common/tag_records.hpp"
#include "common/terminal.hpp"
#include "core/size.hpp"
#include "rfid/hf.hpp"
#include "rfid/plan.hpp"

using namespace rfid;
using namespace rfid::cli;

namespace {

Json rounded(double value, int decimals) {
    const double scale = std::pow(10, decimals);
    const double result = std::round(value * scale) / scale;
    return result == std::floor(result) ? Json(std::llround(result)) : Json(result);
}

Json in_ms(Duration time) { return rounded(in_milliseconds(time), 3); }

template <class Value>
Value required(const std::optional<Value>& value, std::string_view flag) {
    if (!value) fail(Failure::bad_input, "this sum needs {}; see --help", flag);
    return *value;
}

std::optional<double> decimal(const Arguments& args, const std::string& flag, double most) {
    return args.parsed(flag, [&](std::string_view text) { return parse_decimal(text, 0, most); });
}

std::optional<std::size_t> choice(const Arguments& args, const std::string& flag,
                                  const std::vector<std::string>& words) {
    return args.parsed(flag, [&](std::string_view text) {
        const auto found = std::ranges::find(words, text);
        if (found == words.end())
            fail(Failure::bad_input, "{} is not one of {}", quote(text), join(words, ", "));
        return static_cast<std::size_t>(found - words.begin());
    });
}

/// Three decimals, and more for the crawl that a whole large tag needs.
Json in_m_s(double speed) { return rounded(speed, speed < 0.1 ? 5 : 3); }

StationBus station_bus(const Arguments& args) {
    const auto protocol = static_cast<SerialBus>(choice(args, "link", {"xg+rtu", "xg+utw"}).value_or(0));
    const auto baud = args.number("baud", 9600, protocol == SerialBus::modbus_rtu ? 115200 : 19200);
    return {protocol, static_cast<std::uint32_t>(baud.value_or(19200))};
}

Json longest_bus(const BusLimits& limits) {
    return limits.trunk_metres ? rounded(*limits.trunk_metres, 0) : Json();
}

/// Prints the record with its verdict, and fails if a limit is broken.
void conclude(Run& run, Record record, const std::vector<std::string>& broken_limits) {
    record.set("ok", broken_limits.empty());
    run.out.emit(record.set("limits", Json::Array(broken_limits.begin(), broken_limits.end())));
    if (!broken_limits.empty()) fail(Failure::check_failed, "{}", join(broken_limits, "; "));
}

void plan_time(Run& run) {
    const Arguments& args = run.args;
    const TagModel& tag = tag_model(required(args.text("tag"), "--tag"));
    const std::size_t length = length_of(args).value_or(tag.size);
    if (length > tag.size) fail(Failure::bad_input, "{} holds only {} bytes", tag.name, tag.size);
    const StationBus bus = station_bus(args);
    TransferTimes times = access_times(tag, length, largest_request(bus.protocol));
    Record record = make_record("plan");
    record.set("tag", tag.name)
        .set("length_bytes", length)
        .set("read_ms", in_ms(times.read))
        .set("write_ms", in_ms(times.write));
    if (args.has("link") || args.has("baud")) {
        const TransferTimes wire = wire_times(bus.protocol, bus.bits_per_second, length);
        times = {times.read + wire.read, times.write + wire.write};
        record.set("link_read_ms", in_ms(wire.read)).set("link_write_ms", in_ms(wire.write));
        record.set("total_read_ms", in_ms(times.read)).set("total_write_ms", in_ms(times.write));
        record.set("longest_bus_m", longest_bus(bus_limits(bus)));
    }
    const auto field = static_cast<Millimetres>(
        args.number("field", 1, 1000).value_or(static_cast<unsigned>(tag.large_station.range)));
    record.set("field_mm", static_cast<unsigned>(field));
    const TransferSpeeds limits = speed_limits(tag, length, times);
    record.set("read_speed_m_s", in_m_s(std::min(limits.read, passing_speed(field, times.read))));
    record.set("write_speed_m_s", in_m_s(std::min(limits.write, passing_speed(field, times.write))));
    run.out.emit(record);
}

void plan_bus(Run& run) {
    constexpr std::array terminators{"optional", "advised", "forbidden"};
    StationBus bus = station_bus(run.args);
    const auto length = decimal(run.args, "length", 10'000);
    bus.trunk_metres = length.value_or(0);
    bus.longest_tap_metres = decimal(run.args, "drop", 1000).value_or(0);
    const BusLimits limits = bus_limits(bus);
    Record record = make_record("plan");
    record.set("longest_bus_m", longest_bus(limits)).set("longest_drop_m", rounded(limits.tap_metres, 0));
    if (length || limits.terminators == Terminators::forbidden)
        record.set("terminators", terminators.at(static_cast<std::size_t>(limits.terminators)));
    conclude(run, record, limits.broken_limits);
}

void plan_power(Run& run) {
    const Arguments& args = run.args;
    const PowerBudget budget = power_budget({
        .units = static_cast<unsigned>(required(args.number("units", 1, 16), "--units")),
        .unit_amperes = required(decimal(args, "unit-current", 10), "--unit-current"),
        .cable = static_cast<Cable>(required(choice(args, "cable", {"thin", "thick"}), "--cable")),
        .trunk_metres = required(decimal(args, "length", 10'000), "--length"),
        .supply_volts = decimal(args, "supply", 100).value_or(24),
        .fed_in_the_middle = args.has("middle"),
        .longest_drop_metres = decimal(args, "drop", 1000).value_or(0),
    });
    Record record = make_record("plan");
    record.set("current_a", rounded(budget.amperes, 3)).set("drop_v", rounded(budget.drop_volts, 2));
    record.set("far_end_v", rounded(budget.farthest_volts, 2));
    conclude(run, record, budget.broken_limits);
}

void add_reach(Record& record, const std::string& prefix, const Reach& reach) {
    const auto list = [](const auto& distances) {
        Json::Array numbers;
        for (const Millimetres each : distances) numbers.emplace_back(static_cast<unsigned>(each));
        return numbers;
    };
    record.set(prefix + "range_mm", static_cast<unsigned>(reach.range));
    if (reach.range_in_metal)
        record.set(prefix + "range_in_metal_mm", static_cast<unsigned>(*reach.range_in_metal));
    if (reach.tag_spacing) record.set(prefix + "tag_spacing_mm", list(*reach.tag_spacing));
    if (reach.station_spacing) record.set(prefix + "station_spacing_mm", list(*reach.station_spacing));
}

void list_tags(Run& run) {
    const auto only = run.args.text("tag");
    const std::vector<std::string> heading{"TAG",      "BYTES",    "MEMORY",    "WRITES",
                                           "STANDARD", "RANGE MM", "SPACING MM"};
    std::vector<std::vector<std::string>> rows(1, heading);
    const bool as_table = run.out.format() == "text" && !only;
    for (const TagModel& tag : only ? std::span(&tag_model(*only), 1) : tag_models()) {
        Record record = make_record("plan");
        record.set("tag", tag.name)
            .set("size_bytes", tag.size)
            .set("memory", tag.memory == Memory::eeprom ? "EEPROM" : "FeRAM");
        record.set("write_cycles", tag.write_cycles())
            .set("standard", tag.standard == Standard::iso15693 ? "ISO 15693" : "ISO 14443");
        add_reach(record, "", tag.large_station);
        if (tag.small_station) add_reach(record, "small_station_", *tag.small_station);
        if (tag.speeds) {
            record.set("uid_speed_m_s", tag.speeds->uid).set("one_word_speed_m_s", tag.speeds->one_word);
            record.set("ten_words_speed_m_s", tag.speeds->ten_words);
        }
        if (!as_table) run.out.emit(record);
        rows.emplace_back();
        for (const char* key :
             {"tag", "size_bytes", "memory", "write_cycles", "standard", "range_mm", "tag_spacing_mm"}) {
            rows.back().push_back(record[key].text());
        }
    }
    if (as_table) run.out.write(table(rows));
}

void plan_assembly(Run& run) {
    const auto channel = [&](const char* flag) {
        return run.args.parsed(flag, hf::io_module_named).value_or(hf::IoModule::none);
    };
    const hf::Modules modules{as_size(required(run.args.number("module", 0, 999), "--module")),
                              {channel("io1"), channel("io2")}};
    const std::size_t size = hf::assembly_size(modules);
    Record record = make_record("plan");
    record.set("input_bytes", size)
        .set("output_bytes", size)
        .set("payload_bytes", modules.command - hf::header_size);
    record.set("module_id", hf::command_module_id(modules.command));
    for (std::size_t index = 0; index < modules.io.size(); ++index) {
        const std::string name = fmt::format("io{}", index + 1);
        record.set(name + "_id", static_cast<unsigned>(modules.io[index]));
        if (modules.io[index] != hf::IoModule::none)
            record.set(name + "_offset_bytes", hf::offset_of(modules, index));
    }
    run.out.emit(record);
}

std::string plan_text(const Record& record) {
    std::vector<std::vector<std::string>> rows;
    for (const auto& [key, value] : record.object()) {
        if (key != "type" && key != "limits") rows.push_back({key, value.text()});
    }
    return table(rows);
}

}  // namespace

int main(int argc, char** argv) {
    std::vector<std::string> models;
    for (const TagModel& model : tag_models()) models.emplace_back(model.name);
    const std::vector<std::string> io_modules{"none", "input", "output", "input20", "output20"};
    const Tool tool{
        .name = "rfid-plan",
        .summary =
            "Calculate access time, line speed, bus length, supply current, voltage drop or assembly sizes, "
            "offline.",
        .usage = {"time --tag MODEL [-n LENGTH] [--words] [--link LINK] [--baud N] [--field MM]",
                  "bus [--link LINK] [--baud N] [--length M] [--drop M]",
                  "power --units N --unit-current A --cable thin|thick --length M", "tags [--tag MODEL]",
                  "assembly --module N [--io1 KIND] [--io2 KIND]"},
        .flags = {{0, "tag", "MODEL", "A tag of the catalogue.", models},
                  length_flag("time: how many bytes; default the whole tag. bus, power: the trunk's metres."),
                  words_flag(),
                  {0,
                   "link",
                   "LINK",
                   "The serial link, xg+rtu or xg+utw; time adds its transfer time.",
                   {"xg+rtu", "xg+utw"}},
                  {0, "baud", "N", "The link's speed; default 19200."},
                  {0, "field", "MM", "How far a tag travels inside the field; default the tag's range."},
                  {0, "units", "N", "The readers on the gateway's subnet."},
                  {0, "unit-current", "A", "What each of them draws at most, in amperes."},
                  {0, "cable", "KIND", "The trunk: thin or thick.", {"thin", "thick"}},
                  {0, "supply", "V", "The supply's voltage; default 24."},
                  {0, "middle", "", "The supply feeds the middle of the trunk."},
                  {0, "drop", "M", "The longest drop cable's metres."},
                  {0, "module", "N", "The HF head's command module: 26 to 166 bytes, in steps of 20."},
                  {0, "io1", "KIND", "Its first IO channel: none, input, output, input20 or output20.",
                   io_modules},
                  {0, "io2", "KIND", "Its second IO channel.", io_modules}},
        .examples = {"rfid-plan time --tag XGHB211345 --words -n 40",
                     "rfid-plan bus --link xg+utw --baud 9600 --length 300",
                     "rfid-plan power --units 8 --unit-current 0.366 --cable thin --length 20",
                     "rfid-plan tags", "rfid-plan assembly --module 46 --io1 input --io2 output"},
        .text = plan_text,
        .most_operands = 1,
        .uses_devices = false,
        .subcommands = {{"time", plan_time, {"tag", "length", "words", "link", "baud", "field"}},
                        {"bus", plan_bus, {"link", "baud", "length", "drop"}},
                        {"power",
                         plan_power,
                         {"units", "unit-current", "cable", "length", "supply", "middle", "drop"}},
                        {"tags", list_tags, {"tag"}},
                        {"assembly", plan_assembly, {"module", "io1", "io2"}}},
    };
    return run_tool(tool, {argv, argv + argc});
}
