#include "family/cbx/pages.hpp"

#include <algorithm>
#include <thread>

#include "core/fail.hpp"
#include "core/keys.hpp"

namespace rfid::cbx {
namespace {

/// As often as a watch asks any other reader.
constexpr Duration idle_pause = 20ms;

bool has_bit(std::uint32_t mask, Node node) { return (mask >> (number(node) - 1) & 1U) != 0; }

}  // namespace

PageChannel::PageChannel(std::unique_ptr<Pages> pages, const Device& device, const Options& options,
                         const Handover& handover)
    : pages_(std::move(pages)),
      listen_(options.take_over ? 0ms : device.duration("listen")),
      retries_(options.retries),
      take_over_(options.take_over),
      listened_(handover.recent) {}

std::optional<std::string> PageChannel::farewell() {
    if (heard_master_ || !listened_) return std::nullopt;
    return "";
}

template <class Step>
auto PageChannel::repeating(const Step& step) {
    for (unsigned tries = 0;; ++tries) {
        try {
            return step();
        } catch (const Error& error) {
            waiting_since_.clear();  // If the gateway has restarted, no PLC is to blame for empty pages.
            if (error.cause() == Cause::unanswered && tries < retries_ && !broken()) continue;
            broken_ = true;
            throw;
        }
    }
}

/// For a length word, which must never be written twice. Later looks show whether a lost write took effect.
void PageChannel::sending_once(const std::function<void()>& step) {
    try {
        step();
    } catch (const Error& error) {
        waiting_since_.clear();
        if (error.cause() != Cause::unanswered || broken()) throw;
    }
}

void PageChannel::yield(Node node, std::string_view sign) {
    if (take_over_) return;
    heard_master_ = broken_ = true;
    fail(Failure::link, Cause::other_master,
         "another master, such as a PLC, is using the gateway: {} node {}; stop it, or use --take-over", sign,
         number(node));
}

void PageChannel::listen_first() {
    if (listened_) return;
    for (const Deadline end = after(listen_); !has_passed(end); pause_until(std::min(end, after(2ms))))
        look();
    listened_ = true;
}

void PageChannel::look() {
    const PageMasks masks = repeating([&] { return pages_->masks(); });
    if (masks.after_loss) waiting_since_.clear();
    for (const Node node : nodes_from(Node{1}, gateway_node)) {
        const auto page = ours_.find(node);
        const bool we_sent = page != ours_.end() && page->second.command_waiting;
        if (has_bit(masks.commands, node) && !we_sent) yield(node, "it has sent a command to");
        if (!has_bit(masks.commands, node) && we_sent) page->second.command_waiting = false;
        if (has_bit(masks.responses, node)) {
            waiting_since_.try_emplace(node, Clock::now());
        } else if (waiting_since_.erase(node) != 0) {
            yield(node, "it has collected a response of");
        }
    }
}

void PageChannel::send(ByteView packet) {
    const Command command = decode_command(packet);
    if (command.node == Node{0}) fail(Failure::refused, "node 0 has no page");
    listen_first();
    Page& page = ours_[command.node];
    // What waits there now cannot be the answer, and must first prove to be nobody's.
    const Deadline patience = after(4 * listen_ + 5s);
    if (page.command_waiting || since(last_activity_) > 5ms || !page.had_answer) look();
    while (page.command_waiting || waiting_since_.contains(command.node)) {
        if (has_passed(patience)) {
            fail(Failure::link, "node {}'s pages do not become free; restart the gateway",
                 number(command.node));
        }
        if (!waiting_since_.contains(command.node) || !collect(command.node, page))
            std::this_thread::sleep_for(2ms);
        look();
    }
    if (page.unanswered.size() >= 16) page.unanswered.pop_front();
    page.unanswered.push_back(command.opcode);
    page.command_waiting = true;
    if (info_of(command.opcode).layout == Layout::continuous) page.continuous = true;
    page.searching_again =
        page.found_no_tag && command.opcode == Opcode::read_id && command.timeout > idle_pause;
    last_activity_ = Clock::now();
    next_look_ = after(only_searching() ? idle_pause : 0ms);
    sending_once([&] { pages_->put(command.node, packet); });
}

PageChannel::Claim PageChannel::claim(Page& page, const Response& response) {
    if (response.kind == Kind::notification) return Claim::nobodys;
    if (is_continuous_result(response)) return page.continuous ? Claim::nobodys : Claim::unknown;
    const auto asked = std::ranges::find_if(page.unanswered, [&](Opcode opcode) {
        const bool closes = response.opcode == Opcode::end_of_tags && info_of(opcode).all_tags;
        return response.kind == Kind::error || response.opcode == opcode || closes;
    });
    if (asked == page.unanswered.end()) {
        return page.continuous && response.kind == Kind::error ? Claim::nobodys : Claim::unknown;
    }
    const bool more_follow = info_of(*asked).all_tags && !ends_tag_list(response);
    page.found_no_tag = response.is(ErrorCode::no_tag);
    page.unanswered.erase(page.unanswered.begin(), more_follow ? asked : asked + 1);
    return Claim::ours;
}

bool PageChannel::collect(Node node, Page& page) {
    const Bytes packet = repeating([&] { return pages_->peek(node); });
    if (packet.empty()) return false;  // The next look() draws the conclusion.
    const bool abandoned = since(waiting_since_.try_emplace(node, Clock::now()).first->second) >= listen_;
    // The same packet again, instance counter and all, means that clearing it was lost.
    if (packet != page.last_taken) {
        if (examine(packet, Sender::gateway).size != packet.size()) {
            if (page.unanswered.empty() && !abandoned) return false;
            ++damaged_;
        } else {
            const Response response = decode_response(packet);
            const Claim whose = claim(page, response);
            const bool unasked = is_continuous_result(response) || response.kind == Kind::error;
            if (whose == Claim::unknown && page.had_answer && !unasked)
                yield(node, "it is owed a response of");
            if (whose == Claim::unknown && !abandoned) return false;
            page.had_answer = page.had_answer || whose == Claim::ours;
            page.continuous = page.continuous || is_continuous_result(response);
            received_.push_back(packet);
        }
    }
    page.last_taken = packet;
    waiting_since_.erase(node);
    last_activity_ = Clock::now();
    sending_once([&] {
        pages_->clear(node);
        page.last_taken.clear();
    });
    return true;
}

bool PageChannel::only_searching() const {
    bool any = false;
    for (const auto& [node, page] : ours_) {
        if (page.continuous || (!page.unanswered.empty() && !page.searching_again)) return false;
        any = any || !page.unanswered.empty();
    }
    return any;
}

/// The longer nothing has happened, the less one more millisecond matters.
Duration PageChannel::pause_between_looks() const {
    return only_searching() ? idle_pause : std::clamp<Duration>(since(last_activity_) / 3, 1ms, 10ms);
}

std::optional<Bytes> PageChannel::receive(Deadline deadline) {
    listen_first();
    while (received_.empty()) {
        std::this_thread::sleep_until(std::min(deadline, next_look_));
        if (!has_passed(next_look_)) return std::nullopt;
        look();
        for (auto& [node, page] : ours_) {
            if (waiting_since_.contains(node)) collect(node, page);
        }
        next_look_ = after(received_.empty() ? pause_between_looks() : 0ms);
        if (received_.empty() && next_look_ > deadline) return std::nullopt;
    }
    Bytes packet = std::move(received_.front());
    received_.pop_front();
    return packet;
}

}  // namespace rfid::cbx
