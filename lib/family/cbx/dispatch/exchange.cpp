// A command's way out through the Dispatcher: past any PLC, behind a fence if need be, and to its answer.

#include "core/fail.hpp"
#include "core/retry.hpp"
#include "family/cbx/dispatch/dispatcher.hpp"

namespace rfid::cbx {
namespace {

using Verdict = Matcher::Verdict;

Intent intent_of(const Command& command) { return only_asks(command.opcode) ? Intent::ask : Intent::change; }

}  // namespace

std::vector<Response> Dispatcher::send_and_wait(Lock& lock, const Command& command, bool is_fence) {
    const Bytes packet = encode(command);
    NodeState& state = nodes_.at(command.node);
    state.answers.clear();
    state.outcome.reset();
    state.overflow.reset();
    answer_time_.sent(command, packet.size());
    const AtScopeEnd done(channel_, [&] {
        answer_time_.ended(command.node);
        if (state.matcher.settled()) return;
        late_answers_until_ = after(longest_lateness + tag_wait(command));
        if (!channel_.facts().has_checksum) foreign_.discount();
    });
    const std::uint64_t failures = channel_.failures();
    state.matcher.sent(command, is_fence);
    ++counts_.requests;
    try {
        channel_.use(lock, [&](PacketChannel& channel) { channel.send(packet); });
    } catch (const Error& error) {
        if (error.failure() == Failure::refused) state.matcher.unsent();
        throw;
    }

    const auto start = Clock::now();
    const std::size_t unasked_before = unasked_bytes_;
    const Duration held_before = channel_.counts().held_up;
    Duration allowed{};
    for (bool last_look = false; !state.outcome;) {
        if (channel_.failures() != failures) throw Error(channel_.last_failure());
        // A change that has gone out is waited for even beside a PLC, so that its outcome is known.
        if (intent_of(command) == Intent::ask) foreign_.check(guard());
        allowed = std::max(allowed, answer_time_.allowed_for(command));
        // Packets that were queued before the answer must pass first.
        std::size_t ahead = unasked_bytes_ - unasked_before;
        for (const Response& part : state.answers) ahead += header_size + part.data.size();
        Deadline deadline = start + allowed + answer_time_.delay_by(ahead);
        deadline += channel_.counts().held_up - held_before;
        if (stop_requested()) deadline = std::min(deadline, start + 2s);
        if (last_look && has_passed(deadline)) {
            ++counts_.lost;
            fail(Failure::link, Cause::unanswered, "no answer from node {} within {}; {}",
                 number(command.node), to_string(allowed), channel_.facts().advice);
        }
        last_look = has_passed(deadline);
        channel_.wait_for_news(lock, deadline);
    }
    if (state.outcome == Verdict::doubtful) {
        fail(Failure::link, Cause::unanswered,
             "node {}'s instance counter jumped, so its answer cannot be trusted; is another host using it?",
             number(command.node));
    }
    if (state.overflow && !is_fence) throw Error(*state.overflow);
    return std::move(state.answers);
}

/// Waits until the gateway's queue is empty, as far as the node's responses show.
void Dispatcher::await_quiet(Lock& lock, Node node) {
    const PlcAccess access = channel_.facts().plc_access;
    if (access == PlcAccess::shares_pages || access == PlcAccess::shares_responses) return;
    const NodeState& state = nodes_.at(node);
    const Deadline end = after(longest_lateness);
    for (bool more = true; more && !has_passed(end);) {
        const std::uint64_t seen = state.responses;
        const Deadline quiet = after(std::min<Duration>(channel_.facts().packet_time + 50ms, 500ms));
        while (state.responses == seen && !has_passed(quiet)) channel_.wait_for_news(lock, quiet);
        throw_if_stopped();
        more = state.responses != seen;
    }
}

/// An error names no command, so the first on a connection may be one of many that an earlier host left in
/// the gateway's queue. Nothing if more came after it, and the fence must be sent again.
std::optional<Response> Dispatcher::pass_fence(Lock& lock, const Command& fence) {
    NodeState& state = nodes_.at(fence.node);
    state.doubts_errors = !has_any_answer();
    const AtScopeEnd done(channel_, [&] { state.doubts_errors = false; });
    const std::uint64_t before = state.responses;
    Response answer = send_and_wait(lock, fence, true).back();
    state.last_fence = Clock::now();
    if (!state.doubts_errors || answer.kind != Kind::error) return answer;
    await_quiet(lock, fence.node);
    state.has_answered = true;
    if (state.responses == before + 1) return answer;
    state.matcher.demand_fence();
    return std::nullopt;
}

/// The caller has claimed the channel.
void Dispatcher::yield_to_plc(Lock& lock, std::span<const Node> nodes, Intent intent) {
    foreign_.check(guard());
    while (!has_passed(foreign_.silence(guard()))) {
        throw_if_stopped();
        channel_.wait_for_news(lock, foreign_.silence(guard()));
        channel_.claim(lock);
        foreign_.check(guard());
    }
    if (!allows_plc(channel_.facts().plc_access)) return;
    channel_.use(lock, [&](PacketChannel& channel) { channel.abilities.yield_to_plc(nodes, intent); });
}

void Dispatcher::yield_to_plc(std::span<const Node> nodes, Intent intent) {
    const Hold held = hold();
    Lock lock = channel_.lock();
    until_answered(options_.retries, [&] {
        channel_.claim(lock);
        yield_to_plc(lock, nodes, intent);
    });
}

std::vector<Response> Dispatcher::exchange(const Command& command) {
    if (command.node > gateway_node)
        fail(Failure::bad_input, "a gateway has no node {}", number(command.node));
    const Hold held = hold();
    Lock lock = channel_.lock();
    const std::size_t size = encode(command).size();
    if (size > channel_.facts().largest_command) {
        fail(Failure::refused, "the command has {} bytes, but this link carries {}; enlarge its output area",
             size, channel_.facts().largest_command);
    }
    NodeState& state = nodes_.at(command.node);
    channel_.wait_until(lock, [&] { return !state.in_use; });
    state.in_use = true;
    const AtScopeEnd release(channel_, [&] { state.in_use = false; });
    // Where a PLC's answers reach us, one may pass for ours, and all later ones with it. A fence now and then
    // shows that.
    const Duration in_step_for = intent_of(command) == Intent::ask ? 1s : 250ms;
    const PlcAccess access = channel_.facts().plc_access;
    const bool hears_others = access == PlcAccess::shares_responses || access == PlcAccess::loses_responses;
    if (hears_others && since(state.last_fence) > in_step_for) state.matcher.demand_fence();
    for (unsigned failed = 0;;) {
        try {
            // What has come already is no answer to a command that is yet to be sent.
            channel_.catch_up(lock);
            channel_.claim(lock);
            yield_to_plc(lock, {&command.node, 1}, intent_of(command));
            const auto fence = state.matcher.fence_before(command);
            if (!fence) break;
            const auto answer = pass_fence(lock, *fence);
            if (answer && is_node_trouble(*answer)) return {*answer};
        } catch (const Error& error) {
            if (error.cause() != Cause::unanswered) throw;
            throw_if_stopped();
            // A doubtful answer shows life, and after a restart it takes one to find the new count.
            const unsigned allowed = options_.retries + (state.outcome == Verdict::doubtful ? 2 : 0);
            if (++failed > allowed) throw Error(Failure::link, error.what());
        }
    }
    if (info_of(command.opcode).layout == Layout::continuous) return switch_continuous_read(lock, command);
    return send_and_wait(lock, command, false);
}

/// The mark is set first, since the read may start although its confirmation is lost.
std::vector<Response> Dispatcher::switch_continuous_read(Lock& lock, const Command& command) {
    constexpr Duration until_stopped = std::chrono::years(10);
    const bool starts = command.length != 0;
    OwnerMark ours = continuous_read_mark(command.node);
    const bool was_ours = ours.is_set();
    if (starts) ours.keep(until_stopped);
    std::vector<Response> responses = send_and_wait(lock, command, false);
    const Response& answer = responses.back();
    if (answer.kind == Kind::response) {
        inboxes_.note_armed(command.node, starts);
        if (!starts) ours.clear();
    } else if (!was_ours && (is_rejection(answer) || is_node_absent(answer))) {
        ours.clear();  // Nothing has started, so a read that runs there may be a PLC's.
    }
    return responses;
}

}  // namespace rfid::cbx
