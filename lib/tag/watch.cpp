#include <utility>

#include "rfid/tag.hpp"

namespace rfid {
namespace {

/// A counter that has fallen was reset, by a restart or a PLC, unless it has only just wrapped.
int arrivals_between(std::uint16_t before, std::uint16_t now) {
    constexpr int most_across_a_wrap = 1000;
    const int counted = static_cast<std::int16_t>(now - before);
    return now < before && counted > most_across_a_wrap ? 0 : counted;
}

}  // namespace

std::vector<TagEvent> TagTracker::update(const Presence& now) {
    const Presence last = std::exchange(last_, now);
    const int counted = last.counter && now.counter ? arrivals_between(*last.counter, *now.counter) : 0;
    if (last.tag && now.tag && last.tag->uid == now.tag->uid && counted <= 0) return {};

    missed_ += static_cast<unsigned>(std::max(counted - (now.tag ? 1 : 0), 0));
    std::vector<TagEvent> events;
    if (last.tag) events.push_back({TagEvent::Kind::leave, *last.tag});
    if (now.tag) events.push_back({TagEvent::Kind::arrive, *now.tag});
    if (!events.empty()) events.back().missed = std::exchange(missed_, 0);
    return events;
}

}  // namespace rfid
