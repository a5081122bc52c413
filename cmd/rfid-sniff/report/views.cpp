#include <fmt/format.h>

#include <algorithm>

#include "common/output.hpp"
#include "common/terminal.hpp"
#include "core/size.hpp"
#include "rfid-sniff/report/records.hpp"
#include "rfid/text.hpp"

namespace rfid::sniff {
namespace {

using cli::Colour;
using cli::Json;
using cli::paint;

constexpr std::size_t label_width = 14;

std::string row(std::string_view label, const std::string& text) {
    return fmt::format("  {:{}}{}\n", label, label_width - 2, text);
}

std::string tag_text(const Json& record) {
    if (!record["uid"].is_null()) return record["uid"].text();
    return record["last_uid"].is_null() ? "an unidentified tag"
                                        : "a tag, last seen " + record["last_uid"].text();
}

std::string event_text(const Json& record) {
    const std::string& type = record["type"].string();
    const auto line = [&](Colour colour, const std::string& rest) {
        return fmt::format("{}  {}  {}: {}\n", record["time"].text().substr(11),
                           paint(colour, fmt::format("{:7}", type)), record["seen"].text(), rest);
    };
    if (type == "fault") return line(Colour::red, record["message"].text());
    if (type == "leave")
        return line(Colour::faint,
                    fmt::format("{} after {} ms", tag_text(record), record["dwell_ms"].text()));
    if (type == "arrive") {
        const std::uint64_t missed = record["missed"].number();
        return line(Colour::green,
                    tag_text(record) + (missed == 0 ? "" : fmt::format(", {} missed before it", missed)));
    }
    const bool is_placed = !record["address"].is_null();
    return line(Colour::bold, tag_text(record) + (is_placed ? "" : ", at an unknown address")) +
           cli::hex_dump(is_placed ? as_size(record["address"].number()) : 0,
                         parse_hex(record["data"].string()));
}

std::string spread_text(const Json& spread) {
    return fmt::format("{} ms; from {} to {}, 95% within {}", spread["median"].text(), spread["min"].text(),
                       spread["max"].text(), spread["p95"].text());
}

std::string counts_text(const Json& counts) {
    std::vector<std::string> parts;
    for (const auto& [name, count] : counts.object())
        parts.push_back(fmt::format("{} {}", count.text(), name));
    return parts.empty() ? "none" : join(parts, ", ");
}

std::string histogram_text(const Json::Array& bars) {
    constexpr std::uint64_t width = 40;
    std::uint64_t highest = 1;
    for (const Json& bar : bars) highest = std::max(highest, bar["count"].number());
    std::string text;
    for (const Json& bar : bars) {
        const std::uint64_t count = bar["count"].number();
        const std::string range = fmt::format("{}-{} ms", bar["from_ms"].text(), bar["to_ms"].text());
        text +=
            row("", fmt::format("{:>14} |{} {}", range,
                                std::string(as_size((count * width + highest - 1) / highest), '#'), count));
    }
    return text;
}

std::string timeline_text(const Json& timeline) {
    std::string marks;
    for (const Json& step : timeline["counts"].array()) {
        const std::uint64_t count = step.number();
        marks += count == 0 ? "." : paint(Colour::red, count > 9 ? "#" : std::to_string(count));
    }
    if (marks.find_first_not_of('.') == std::string::npos) return {};
    const Duration step = std::chrono::milliseconds(timeline["step_ms"].number());
    return row("", marks) +
           row("", fmt::format("^ {}, {} to a column", timeline["start"].text(), rfid::to_string(step)));
}

std::string assumptions_text(const Json::Array& assumptions) {
    std::map<std::string, unsigned> counts;
    std::string contradicted;
    for (const Json& each : assumptions) {
        ++counts[each["result"].string()];
        if (each["result"].string() == "contradicted")
            contradicted += row("", cli::wrap("Contradicted: " + each["fact"].string(), label_width));
    }
    return row("assumptions", fmt::format("{} confirmed, {} contradicted, {} not seen", counts["confirmed"],
                                          counts["contradicted"], counts["not seen"])) +
           contradicted;
}

std::string summary_text(const Json& record) {
    std::string text = paint(Colour::bold, record["seen"].text()) + '\n';
    text += row("verdict", cli::wrap(record["verdict"].string(), label_width));
    if (!record["master"].is_null()) text += row("master", record["master"].text());
    text += row("requests", record["requests"].text());
    if (!record["round_trip_ms"].is_null()) text += row("round trip", spread_text(record["round_trip_ms"]));
    text += row("tags", record["tags"].text());
    if (!record["dwell_ms"].is_null()) text += row("dwell time", spread_text(record["dwell_ms"]));
    text += histogram_text(record["dwell_histogram"].array());
    text += row("faults", counts_text(record["faults"])) + timeline_text(record["fault_timeline"]);
    text += row("use", record["use"].text());
    if (!record["sizes"].object().empty()) text += row("bytes", counts_text(record["sizes"]));
    return text + assumptions_text(record["assumptions"].array());
}

}  // namespace

std::string record_text(const cli::Record& record) {
    return cli::is_type(record, "summary") ? summary_text(record) : event_text(record);
}

}  // namespace rfid::sniff
