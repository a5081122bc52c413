#include <utility>

#include "family/tag_counter.hpp"
#include "rfid/tag.hpp"

namespace rfid {

std::vector<TagEvent> TagTracker::update(const Presence& now) {
    const Presence last = std::exchange(last_, now);
    const unsigned counted = last.counter && now.counter ? arrivals_between(*last.counter, *now.counter) : 0;
    if (last.tag && now.tag && last.tag->uid == now.tag->uid && counted == 0) return {};

    missed_ += now.tag && counted > 0 ? counted - 1 : counted;
    std::vector<TagEvent> events;
    if (last.tag) events.push_back({TagEvent::Kind::leave, *last.tag});
    if (now.tag) events.push_back({TagEvent::Kind::arrive, *now.tag});
    if (!events.empty()) events.back().missed = std::exchange(missed_, 0);
    return events;
}

}  // namespace rfid
