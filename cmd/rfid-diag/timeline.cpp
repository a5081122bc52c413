#include "rfid-diag/timeline.hpp"

#include <algorithm>
#include <cmath>

#include "common/terminal.hpp"
#include "core/fail.hpp"
#include "core/size.hpp"

namespace rfid::cli {
namespace {

constexpr std::size_t most_steps = 64;

}  // namespace

void Timeline::add(const Observation& seen) {
    const Duration now = length();
    while (now >= step_length_ * most_steps) {
        std::vector<Step> halved((steps_.size() + 1) / 2);
        for (std::size_t i = 0; i < steps_.size(); ++i) halved[i / 2].merge(steps_[i]);
        steps_ = std::move(halved);
        step_length_ *= 2;
    }
    steps_.resize(static_cast<std::size_t>(now / step_length_) + 1);
    const auto faults =
        std::ranges::count_if(seen.faults, [](const Fault& each) { return each.kind != Fault::Kind::back; });
    steps_.back().merge({seen.round_trip, static_cast<std::size_t>(faults)});
}

Json Timeline::json() const {
    Json::Array slowest;
    Json::Array faults;
    for (const Step& step : steps_) {
        slowest.push_back(step.slowest ? Json(step.slowest->count()) : Json());
        faults.emplace_back(step.faults);
    }
    return Json::Object{{"start", timestamp(start_)},
                        {"step_ms", step_length_ / 1ms},
                        {"slowest_us", slowest},
                        {"faults", faults}};
}

std::string Timeline::strip(std::size_t width) const {
    constexpr std::string_view heights = "_.-=#";
    const auto shown = std::span(steps_).last(std::min(width, steps_.size()));
    Duration top = 1us;
    for (const Step& step : shown) top = std::max(top, step.slowest.value_or(0s));
    std::string letters;
    for (const Step& step : shown) {
        const char height = step.slowest ? heights[as_size(*step.slowest * (heights.size() - 1) / top)] : ' ';
        letters += step.faults > 0 ? 'x' : height;
    }
    return letters;
}

std::string timeline_chart(const Json& timeline) {
    constexpr std::uint64_t rows = 5;
    const Json::Array& slowest = timeline["slowest_us"].array();
    std::uint64_t top = 1;
    for (const Json& each : slowest) top = std::max(top, each.is_null() ? 0 : each.number());

    const std::chrono::milliseconds step(timeline["step_ms"].number());
    std::string chart = paint(Colour::faint, "Slowest round trip in each " + to_string(step)) + '\n';
    for (std::uint64_t row = rows; row > 0; --row) {
        std::string line = fmt::format("{:8.1f} ms |", static_cast<double>(top * row) / rows / 1000);
        for (const Json& each : slowest)
            line += !each.is_null() && each.number() * rows > top * (row - 1) ? '#' : ' ';
        chart += line.substr(0, line.find_last_not_of(' ') + 1) + '\n';
    }
    chart += "     faults |";
    for (const Json& count : timeline["faults"].array())
        chart += count.number() > 0 ? paint(Colour::red, "x") : ".";
    return fmt::format("{}\n{:13}from {} UTC, for {}\n", chart, "", timeline["start"].text().substr(11, 8),
                       rough(step * slowest.size()));
}

}  // namespace rfid::cli
