#include "family/cbx/protocol/matcher.hpp"

#include <algorithm>
#include <array>

#include "core/wire.hpp"

namespace rfid::cbx {
namespace {

constexpr std::array controller_fences{Opcode::get_controller_info, Opcode::get_controller_config,
                                       Opcode::get_controller_name};
constexpr std::array gateway_fences{Opcode::get_dip_switches, Opcode::get_notification_mask,
                                    Opcode::get_subnet_baud};
constexpr std::size_t most_open = 16;

bool is_about_a_tag(ErrorCode code) { return code <= ErrorCode::no_tag || code == ErrorCode::tag_address; }

}  // namespace

bool comes_unasked(const Response& response) {
    return response.kind == Kind::notification || is_continuous_result(response);
}

bool is_node_trouble(const Response& response) {
    return response.kind == Kind::error && response.code() >= ErrorCode::no_such_node &&
           response.code() <= ErrorCode::node_conflict;
}

bool is_node_absent(const Response& response) {
    return response.is(ErrorCode::no_such_node) || response.is(ErrorCode::node_inactive);
}

bool is_rejection(const Response& response) {
    constexpr std::array<std::uint8_t, 8> codes{0x21, 0x80, 0x81, 0x82, 0x83, 0x84, 0x92, 0x95};
    return response.kind == Kind::error && std::ranges::count(codes, response.data[0]) != 0;
}

bool Matcher::Open::could_bring(const Response& response) const {
    return could_answer(opcode, length, response);
}

bool could_answer(Opcode opcode, std::size_t length, const Response& response) {
    if (response.kind == Kind::notification) return false;
    const OpcodeInfo info = info_of(opcode);
    if (response.kind == Kind::error) {
        if (info.layout == Layout::search) return response.code() != ErrorCode::tag_address;
        const bool leaves_tags_alone = info.layout == Layout::query || info.layout == Layout::setting ||
                                       info.layout == Layout::continuous;
        return !leaves_tags_alone || !is_about_a_tag(response.code());
    }
    if (response.opcode != opcode) return info.all_tags && response.opcode == Opcode::end_of_tags;
    // A count may take in the padding, and a controller may stop at the tag's end.
    if (opcode == Opcode::read) return response.data.size() <= length + length % 2;
    if (opcode == Opcode::read_id) return !response.data.empty();
    return response.data.empty() || (opcode != Opcode::write && info.layout != Layout::continuous);
}

void Matcher::reconnect(bool settled) {
    must_fence_ = !settled;
    last_instance_.reset();
    notifications_ = 0;
}

std::optional<Command> Matcher::fence_before(const Command& next) const {
    const auto confusable = [&](const Open& open) { return !open.is_fence || open.opcode == next.opcode; };
    if (!must_fence_ && std::ranges::none_of(open_, confusable)) return std::nullopt;
    // The best fence is one that is not open at all, and the next best the one that has been open least long.
    const auto rank = [&](Opcode opcode) {
        return opcode == next.opcode ? -1 : std::ranges::find(open_, opcode, &Open::opcode) - open_.begin();
    };
    const auto& fences = next.node == gateway_node ? gateway_fences : controller_fences;
    return Command{.opcode = *std::ranges::max_element(fences, {}, rank), .node = next.node};
}

void Matcher::sent(const Command& command, bool is_fence) {
    if (open_.size() >= most_open) {
        const auto fence = std::ranges::find(open_, true, &Open::is_fence);
        open_.erase(fence == open_.end() ? open_.begin() : fence);
    }
    open_.push_back({command.opcode, command.length, is_fence});
}

void Matcher::unsent() {
    if (!open_.empty()) open_.pop_back();
}

Matcher::Finding Matcher::judge(const Response& response, unsigned spare_numbers) {
    if (response.kind == Kind::notification) {
        ++notifications_;
        last_notification_ = response.instance;
        return {Verdict::unasked};
    }
    // Of the counter's 256 values, half count as ahead and half as behind.
    const unsigned skipped = last_instance_ ? low_byte(response.instance - *last_instance_ - 1) : 0;
    const unsigned missed = skipped - std::min(skipped, notifications_ + spare_numbers);
    if (missed >= 128 || (skipped == 255 && missed > 0)) return judge_old(response);
    const bool through_zero = missed > 0 && response.instance <= skipped;
    // Counted notifications can carry a new count past the old one before any response shows it.
    const bool recounted = last_instance_ && (skipped < notifications_ || missed > 0) &&
                           response.instance <= notifications_ &&
                           response.instance == last_notification_ + 1 && notifications_ < 256;
    last_instance_ = response.instance;
    notifications_ = 0;
    last_old_instance_.reset();
    const bool foreign =
        std::ranges::none_of(open_, [&](const Open& open) { return open.could_bring(response); });
    const Verdict verdict = assign(response, missed > 0);
    return {verdict, missed, through_zero || recounted, foreign, verdict == Verdict::stray && !foreign};
}

/// Two old numbers in a row, the second on the answer to our fence, mean that the counter has begun anew.
Matcher::Finding Matcher::judge_old(const Response& response) {
    const bool follows_on = last_old_instance_ && low_byte(*last_old_instance_ + 1) == response.instance;
    last_old_instance_ = response.instance;
    if (open_.empty() || !open_.back().is_fence || !open_.back().could_bring(response))
        return {Verdict::stray};
    if (!follows_on) return {Verdict::doubtful};
    open_.clear();
    reconnect(true);
    last_instance_ = response.instance;
    return {Verdict::answer, 0, true};
}

Matcher::Verdict Matcher::assign(const Response& response, bool after_gap) {
    const auto owner =
        std::ranges::find_if(open_, [&](const Open& open) { return open.could_bring(response); });
    if (owner == open_.end()) {
        return is_continuous_result(response) || response.kind == Kind::error ? Verdict::unasked
                                                                              : Verdict::stray;
    }
    const bool is_last = owner + 1 == open_.end();
    if (is_last && after_gap && !owner->is_fence) return Verdict::doubtful;
    const bool more_follow = info_of(owner->opcode).all_tags && !ends_tag_list(response);
    // A node that cannot be reached fails every command alike, so waiting for the fence's own turn is idle.
    const bool ends_fence = open_.back().is_fence && is_node_trouble(response);
    if (owner->is_fence && !is_node_trouble(response)) must_fence_ = false;
    // It may as well be the answer to another read, with ours still to come.
    if (response.opcode == Opcode::read && response.kind == Kind::response &&
        response.data.size() < owner->length)
        must_fence_ = true;
    open_.erase(open_.begin(), more_follow ? owner : owner + 1);
    if (!is_last && !ends_fence) return Verdict::stray;
    return more_follow ? Verdict::part : Verdict::answer;
}

}  // namespace rfid::cbx
