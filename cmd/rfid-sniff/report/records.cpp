#include "rfid-sniff/report/records.hpp"

#include <fmt/format.h>

#include <cmath>

#include "common/terminal.hpp"
#include "rfid-sniff/report/facts.hpp"
#include "rfid/error.hpp"
#include "rfid/text.hpp"

namespace rfid::sniff {
namespace {

using cli::Json;

constexpr std::array<std::string_view, 5> event_names{"arrive", "leave", "data", "written", "fault"};

Json spread_json(const Spread& spread) {
    if (spread.count() == 0) return {};
    const auto at = [&](unsigned percent) { return in_milliseconds(spread.percentile(percent)); };
    return Json::Object{
        {"count", spread.count()}, {"min", at(0)}, {"median", at(50)}, {"p95", at(95)}, {"max", at(100)}};
}

Json histogram_json(const Spread& spread) {
    constexpr std::size_t most_bars = 12;
    Json::Array bars;
    for (const auto& [from, to, count] : spread.histogram(most_bars))
        bars.emplace_back(Json::Object{{"from_ms", from / 1ms}, {"to_ms", to / 1ms}, {"count", count}});
    return bars;
}

Json timeline_json(const Timeline& timeline) {
    return Json::Object{{"start", cli::timestamp(timeline.start())},
                        {"step_ms", timeline.step() / 1ms},
                        {"counts", Json::Array(timeline.counts().begin(), timeline.counts().end())}};
}

/// Leaves out what our own tools could not use, such as a speed that no UART makes.
std::string usable_device(const SeenReader& reader) {
    try {
        Device device = Device::parse(reader.name);
        for (const auto& [key, value] : reader.site.learnt_keys) {
            try {
                device = device.with(key, value);
            } catch (const Error&) {
                continue;
            }
        }
        return device.text();
    } catch (const Error&) {
        return reader.name;
    }
}

Json assumptions_json(const Site& site) {
    Json::Array all;
    for (const AssumedFact& assumed : assumed_facts(*find_link_type(site.link))) {
        std::string_view result = "not seen";
        for (const auto& [name, held] : site.findings) {
            if (assumed.goes_by(name)) result = held ? "confirmed" : "contradicted";
        }
        all.emplace_back(Json::Object{{"fact", assumed.text},
                                      {"key", assumed.key.empty() ? Json() : Json(assumed.key)},
                                      {"result", result}});
    }
    return all;
}

}  // namespace

cli::Record event_record(const SeenReader& reader, const Event& event) {
    Json::Object keys;
    keys.reserve(9);
    keys.emplace_back("type", event_names.at(static_cast<std::size_t>(event.kind)));
    keys.emplace_back("time", cli::timestamp(event.time));
    keys.emplace_back("seen", reader.name);
    if (event.kind != Event::Kind::fault) keys.emplace_back("uid", event.uid);
    if (!event.uid) keys.emplace_back("last_uid", event.last_uid);
    switch (event.kind) {
        case Event::Kind::arrive: keys.emplace_back("missed", event.missed); break;
        case Event::Kind::leave: keys.emplace_back("dwell_ms", (event.dwell + 500us) / 1ms); break;
        case Event::Kind::data:
        case Event::Kind::written:
            keys.emplace_back("address", event.address);
            keys.emplace_back("length", event.data.size());
            keys.emplace_back("data", to_hex(event.data));
            break;
        case Event::Kind::fault:
            keys.emplace_back("fault", to_string(event.fault));
            keys.emplace_back("message", printable(event.message));
            keys.emplace_back("code", event.code);
            break;
    }
    return keys;
}

cli::Record summary_record(const SeenReader& reader) {
    const Statistics& statistics = reader.statistics;
    const Timeline& timeline = statistics.timeline;
    const std::vector<std::string> masters(reader.site.masters.begin(), reader.site.masters.end());
    Json faults = Json::Object{};
    for (std::size_t index = 0; index < fault_names.size(); ++index) {
        if (statistics.faults[index] != 0) faults.set(fault_names[index], statistics.faults[index]);
    }
    return Json::Object{
        {"type", "summary"},
        {"time", cli::timestamp(timeline.end())},
        {"seen", reader.name},
        {"master", masters.empty() ? Json() : Json(join(masters, ", "))},
        {"requests", statistics.requests},
        {"tags", statistics.tags()},
        {"missed", statistics.missed},
        {"faults", faults},
        {"round_trip_ms", spread_json(statistics.round_trips)},
        {"dwell_ms", spread_json(statistics.dwells)},
        {"dwell_histogram", histogram_json(statistics.dwells)},
        {"fault_timeline", timeline_json(timeline)},
        {"verdict", verdict(statistics)},
        {"use", usable_device(reader)},
        {"sizes", Json::Object(reader.site.learnt_sizes.begin(), reader.site.learnt_sizes.end())},
        {"assumptions", assumptions_json(reader.site)}};
}

}  // namespace rfid::sniff
