#include <utility>

#include "rfid/tag.hpp"

namespace rfid {

std::vector<TagEvent> TagTracker::update(const Presence& now) {
    const Presence last = std::exchange(last_, now);
    // A counter that seems to run backwards was reset, by a restart or a PLC.
    const int counted =
        last.counter && now.counter ? static_cast<std::int16_t>(*now.counter - *last.counter) : 0;
    if (last.tag && now.tag && last.tag->uid == now.tag->uid && counted <= 0) return {};

    missed_ += static_cast<unsigned>(std::max(counted - (now.tag ? 1 : 0), 0));
    std::vector<TagEvent> events;
    if (last.tag) events.push_back({TagEvent::Kind::leave, *last.tag});
    if (now.tag) events.push_back({TagEvent::Kind::arrive, *now.tag});
    if (!events.empty()) events.back().missed = std::exchange(missed_, 0);
    return events;
}

}  // namespace rfid
