#include "common/roster.hpp"

#include <algorithm>

namespace rfid::cli {

Outage& Roster::add(const Target& target, Look look) {
    return members_.emplace_back(run_, target, std::move(look)).outage;
}

bool Roster::has_live_reader() const {
    return std::ranges::any_of(members_, [](const Member& each) { return !each.outage.is_lost(); });
}

std::vector<Target> Roster::round() {
    const auto start = Clock::now();
    const auto missing = has_passed(next_glance_) ? next_missing() : std::nullopt;
    const std::vector<Node> shown = missing ? glance_at(*missing) : std::vector<Node>();
    const auto has_shown = [&](const Target& target) {
        return !shown.empty() && std::ranges::count(shown, target.device.node()) > 0;
    };

    const bool any_live = has_live_reader();
    members_.remove_if([&](Member& each) {
        if (each.outage.is_lost() && any_live && !has_shown(each.outage.target())) return false;
        return !each.outage.attempt([&] { each.look(each.outage); });
    });
    if (missing) pace_glances(since(start) - plain_round_);
    if (!missing) plain_round_ = since(start);

    std::vector<Target> come;
    std::ranges::copy_if(awaited_, std::back_inserter(come), has_shown);
    std::erase_if(awaited_, has_shown);
    return come;
}

/// The lost and the awaited take turns, so that many empty addresses do not delay a reader's return.
std::optional<Node> Roster::next_missing() {
    std::vector<Node> lost;
    for (const Member& each : members_) {
        if (each.outage.is_lost()) lost.push_back(each.outage.target().device.node());
    }
    if (!has_live_reader()) lost.clear();
    if (lost.empty() && awaited_.empty()) return std::nullopt;
    const std::size_t turn = glances_++;
    if (lost.empty()) return awaited_[turn % awaited_.size()].device.node();
    if (awaited_.empty()) return lost[turn % lost.size()];
    return turn % 2 == 0 ? lost[turn / 2 % lost.size()] : awaited_[turn / 2 % awaited_.size()].device.node();
}

std::vector<Node> Roster::glance_at(Node node) try {
    return connection_.glance(node);
} catch (const Error& error) {
    if (error.ends_work()) throw;
    return {};  // The readers' own looks tell of a link that is down.
}

/// Glances get a tenth of the time at most. One slow round may have had another cause, so it takes two.
void Roster::pace_glances(Duration cost) {
    const Duration usual_cost = std::min(cost, std::exchange(last_cost_, cost));
    next_glance_ = after(std::clamp<Duration>(10 * usual_cost, members_.empty() ? 1000ms : 150ms,
                                              has_live_reader() ? 30s : 1s));
}

}  // namespace rfid::cli
