#include "bus/unitelway/master.hpp"

#include <algorithm>
#include <thread>

#include "core/fail.hpp"
#include "core/keys.hpp"
#include "core/wire.hpp"
#include "rfid/text.hpp"

namespace rfid::unitelway {
namespace {

using Kind = Frame::Kind;

constexpr std::size_t poll_size = 3;
constexpr Duration usual_reply_time = 100ms;
constexpr Duration between_polls = 1ms;
/// A station that is finding the line's speed lets this many frames pass.
constexpr unsigned frames_to_wake = 3;

std::optional<Route> parse_header(std::string_view text) {
    if (text == "short") return std::nullopt;
    if (text == "standard") return local_master;
    Route route{};
    const bool is_hex = text.find_first_not_of("0123456789ABCDEFabcdef") == std::string_view::npos;
    if (!is_hex || text.size() != 2 * route.size()) {
        fail(Failure::bad_input, "{} is not standard, short or five bytes such as 00FE000000", quote(text));
    }
    std::ranges::copy(parse_hex(text), route.begin());
    return route;
}

}  // namespace

Master::Master(const Device& device, const Options& options, const Handover& handover, MasterGuard& guard,
               LinkCounts& counts)
    : options_(options),
      route_(parse_header(device.value("header"))),
      knows_header_(device.has("header")),
      counts_(counts),
      port_(device, options, handover, guard, counts),
      late_copies_(handover.note("utw.late-copies")),
      frames_to_wake_(frames_to_wake) {}

CloseResult Master::prepare_to_close() {
    try {
        if (!port_.broken()) port_.await_echoes();
    } catch (const Error&) {
        // The port is broken now, and the result says so.
    }
    return {!port_.broken(), {{"utw.late-copies", late_copies_.note()}}};
}

Duration Master::reply_time(std::size_t sent) const {
    return port_.time_for(sent + 1) + options_.timeout.value_or(usual_reply_time);
}

/// EOT, the slave's message, or a damaged one; nothing if it stays silent.
std::optional<Frame> Master::poll(Node node, Duration timeout) {
    port_.send({Kind::poll, node});
    const Deadline deadline = after(timeout);
    while (auto reply = port_.receive(deadline)) {
        // What is left of a damaged message can look like anything.
        if (reply->kind == Kind::damaged) port_.flush(longest_burst_gap);
        if (reply->kind == Kind::eot || reply->kind == Kind::damaged) return reply;
        if (reply->kind == Kind::message && reply->node == node) return reply;
        if (reply->kind == Kind::message) ++counts_.stray;
        port_.doubt();
        if (has_passed(deadline)) break;
    }
    late_copies_.poll_unanswered(node);
    if (awake_.contains(node)) ++counts_.lost;
    return std::nullopt;
}

void Master::acknowledge(const Frame& message) {
    port_.send({Kind::ack});
    late_copies_.acknowledged(message, Clock::now());
}

/// Polls until the slave has nothing to say: it offers an old answer again if our ACK was lost.
bool Master::drain(Node node, unsigned tries) {
    constexpr unsigned most_old_answers = 4;
    port_.flush();
    for (unsigned old_answers = 0; tries > 0 && old_answers < most_old_answers;) {
        const auto reply = poll(node, reply_time(poll_size));
        if (reply && reply->kind == Kind::eot) {
            late_copies_.slave_idle(node);
            awake_.insert(node);
            return true;
        }
        if (reply && reply->kind == Kind::message) {
            // The first that we hear of a slave may be its answer to a PLC.
            if (old_answers == 0 && !awake_.contains(node)) port_.doubt();
            acknowledge(*reply);
            ++old_answers;
        } else {
            --tries;
            throw_if_stopped();
        }
    }
    return false;
}

/// Silence leaves it open whether the slave has the request, and polling will tell.
Master::Receipt Master::send_request(Node node, const Request& request) {
    const Frame message{Kind::message, node, pack({route_, request.body})};
    port_.send(message);
    const Deadline deadline = after(reply_time(encode(message).size()));
    while (const auto reply = port_.receive(deadline)) {
        if (reply->kind == Kind::ack) return Receipt::taken;
        if (reply->kind == Kind::nak) return Receipt::refused;
        if (reply->kind != Kind::damaged) ++counts_.stray;
        port_.doubt();
        if (has_passed(deadline)) break;
    }
    return Receipt::none;
}

std::optional<Bytes> Master::collect(Node node, const Request& request, Duration work) {
    constexpr unsigned most_repeats = 20;
    const Deadline work_done = after(work);
    const Deadline deadline = after(work + options_.timeout.value_or(usual_reply_time));
    for (unsigned misses = 0, repeats = 0, unbelieved = 0;
         misses <= options_.retries && repeats < most_repeats && unbelieved <= LateCopies::most_copies;) {
        const bool last = has_passed(deadline);
        const auto reply = poll(node, reply_time(poll_size));
        // A stop ends only the wait for a tag. Any other answer is about to come, and is collected.
        const bool gives_up = request.deferred && stop_requested();
        // A station may be deaf to the line while it talks to a tag.
        if (!reply && !gives_up && !has_passed(work_done)) continue;
        if (!reply || reply->kind == Kind::damaged) {
            ++misses;
        } else if (reply->kind == Kind::eot) {
            if (last || gives_up) break;
            std::this_thread::sleep_for(request.deferred ? 10 * between_polls : between_polls);
        } else if (const auto packet = unpack(reply->data); !late_copies_.believes(*reply, Clock::now())) {
            ++unbelieved;
        } else {
            acknowledge(*reply);
            if (packet && packet->undeliverable) break;
            if (packet && request.fits(packet->body)) return packet->body;
            ++counts_.stray;
            ++repeats;
        }
    }
    return std::nullopt;
}

/// Whether `request` can go out without a poll first. If our last ACK was lost, the slave either refuses the
/// request, which does no harm to a read, or offers the last answer again, which must not pass for this one.
bool Master::may_follow_at_once(Node node, const Request& request) const {
    return skips_polls_ && last_answer_ && last_answer_->node == node &&
           since(last_answer_->time) < usual_reply_time && Code{request.body.front()} == Code::read_objects &&
           !request.deferred && !request.fits(last_answer_->body);
}

/// Sends mirror requests to a station that may be searching for the baud rate. The manual prescribes requests
/// for that, and a poll may be too short.
void Master::wake(Node node, unsigned messages) {
    const Request request = mirror(Bytes{0x55});
    for (Receipt receipt = Receipt::none; receipt == Receipt::none && messages > 0; --messages) {
        throw_if_stopped();
        receipt = send_request(node, request);
        if (receipt == Receipt::taken) collect(node, request, {});
    }
}

/// Which form a station takes is not known, so each try has the other until one is answered.
void Master::try_other_header() {
    if (!knows_header_) route_ = route_ ? std::nullopt : std::optional(local_master);
}

void Master::require_idle(Node node) {
    if (silent_.erase(node) != 0) wake(node, 2);
    if (drain(node, 1 + (awake_.contains(node) ? options_.retries : std::exchange(frames_to_wake_, 0))))
        return;
    silent_.insert(node);
    if (awake_.erase(node) == 0) ++counts_.lost;
    fail(Failure::link, Cause::unanswered,
         "node {} does not answer; check its power, its address, baud= or baud=auto, the two wires' order, "
         "and that its firmware is V3.8 or later",
         number(node));
}

void Master::submit(Node node, const Request& request) {
    require_idle(node);
    if (send_request(node, request) != Receipt::refused) return;
    // Never sent again from here: noise can look like a NAK, and the request would then run twice.
    ++counts_.lost;
    cancel(node);
    try_other_header();
    fail(Failure::link, Cause::unanswered,
         "node {} is busy with an earlier request; try again, and if that one waits for a tag, show it one "
         "or cycle its power",
         number(node));
}

Bytes Master::exchange(Node node, const Request& request, Duration work) {
    ++counts_.requests;
    if (std::exchange(last_request_, request.body) != request.body) late_copies_.new_request();
    const auto mishaps = [&] { return counts_.lost + counts_.damaged + counts_.stray; };
    const std::uint64_t mishaps_before = mishaps();
    const bool may_skip_poll = may_follow_at_once(node, request);
    last_answer_.reset();
    port_.flush();
    const bool skipped_poll =
        may_skip_poll && mishaps() == mishaps_before && send_request(node, request) != Receipt::refused;
    if (!skipped_poll) submit(node, request);
    if (auto answer = collect(node, request, work)) {
        knows_header_ = true;
        if (mishaps() == mishaps_before && skipped_poll == may_skip_poll)
            last_answer_ = {node, *answer, Clock::now()};
        return std::move(*answer);
    }
    if (skipped_poll) {
        skips_polls_ = false;  // This slave may take a request only after a poll.
        require_idle(node);
    }
    if (request.deferred) {
        cancel(node);
        throw_if_stopped();
        fail(Failure::no_tag, "no tag came while node {} held its answer back", number(node));
    }
    ++counts_.lost;
    try_other_header();
    fail(Failure::link, Cause::unanswered,
         "node {} replies to polls but gave no usable answer to {}; check the cable, or try a longer "
         "timeout, another header= or single-words=no",
         number(node), meaning_of(request.body.front()));
}

void Master::cancel(Node node) {
    const Request request = init();
    send_request(node, request);
    // After a NAK this gives the earlier request time to end, and takes its answer out of the way.
    collect(node, request, {});
}

std::vector<Node> Master::sweep(std::span<const Node> nodes, const Progress& progress) {
    const std::size_t rounds = nodes.empty() ? 0 : 2 + frames_to_wake / nodes.size();
    std::set<Node> found;
    std::size_t done = 0;
    for (std::size_t round = 0; round < rounds; ++round) {
        const auto missing = std::ranges::find_if(nodes, [&](Node node) { return !found.contains(node); });
        if (round == 1 && missing != nodes.end())
            wake(*missing, found.empty() ? 2 * frames_to_wake : frames_to_wake);
        for (const Node node : nodes) {
            throw_if_stopped();
            if (progress) progress(done++, rounds * nodes.size());
            if (!found.contains(node) && replies(node)) found.insert(node);
        }
    }
    return {found.begin(), found.end()};
}

bool Master::replies(Node node) {
    if (!poll(node, port_.time_for(poll_size + 1) + options_.timeout.value_or(longest_burst_gap)))
        return false;
    // An EOT bears no address, and may be a slow neighbour's: only one that comes again counts.
    port_.flush(longest_burst_gap);
    return drain(node, 2);
}

void Master::settle() {
    std::this_thread::sleep_for(longest_burst_gap);
    port_.flush();
}

Key header_key() {
    return assuming(
        "A station takes requests under the standard header, from the local master's system gate.",
        {"header",
         "standard",
         "standard|short|HEX",
         "The network header, or its five address bytes; unless this is given, short is tried too.",
         parse_header,
         {"standard", "short"}});
}

}  // namespace rfid::unitelway
