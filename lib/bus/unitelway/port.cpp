#include "bus/unitelway/port.hpp"

#include <algorithm>
#include <thread>

#include "core/fail.hpp"
#include "core/wire.hpp"

namespace rfid::unitelway {
namespace {

using Kind = Frame::Kind;

/// An echo comes before the reply, so this many replies with none show an adapter that has none.
constexpr unsigned replies_that_rule_out_echo = 2;
constexpr std::size_t echoes_awaited = 8;
constexpr std::size_t longest_glitch = 2;
constexpr std::size_t turnaround_bits = 10;
/// Every data byte doubled.
constexpr std::size_t longest_frame = 516;

}  // namespace

Port::Port(const Device& device, const Options& options, const Handover& handover, MasterGuard& guard,
           LinkCounts& counts)
    : settings_{baud_of(device), Parity::odd},
      turnaround_(turnaround_of(device)),
      stream_(open_rs485(device, settings_, options.timeout)),
      tracer_(options.trace, {Medium::serial, device.where()}),
      counts_(counts),
      guard_(guard) {
    if (handover.abandoned) flush(longest_burst_gap);
    guard_.listen_first([this](Duration time) {
        // Slaves never speak first, so anything beyond a glitch means a master, whatever its protocol or
        // speed.
        if (hears_noise(time)) guard_.yield("another master is using this line");
        return false;
    });
}

bool Port::hears_noise(Duration time) {
    const Deadline end = after(time);
    Bytes heard;
    while (heard.size() <= longest_glitch &&
           stream_.read(heard, heard.empty() ? end : std::max(end, after(longest_burst_gap))) > 0) {
    }
    if (!heard.empty()) tracer_.received(heard, [] { return "heard while listening"; });
    return heard.size() > longest_glitch;
}

bool Port::listens_if_in_doubt() {
    if (!in_doubt_ && noise_ <= longest_glitch) return false;
    flush(longest_burst_gap);
    guard_.listen_again([this](Duration time) { return hears_noise(time); });
    in_doubt_ = false;
    noise_ = 0;
    return true;
}

void Port::send(const Frame& frame) {
    // An ACK must follow its message at once. Before any other frame, what has come since is read and
    // dropped.
    if (frame.kind != Kind::ack) flush();
    if (listens_if_in_doubt() && frame.kind == Kind::ack) return;
    noise_ = 0;
    std::this_thread::sleep_until(last_heard_ + settings_.time_for_bits(turnaround_bits));
    const Bytes wire = encode(frame);
    send_frame(stream_, wire, settings_, turnaround_);
    tracer_.sent(wire, [&] { return describe(frame); });
    polled_ = frame.kind == Kind::poll ? std::optional(frame.node) : std::nullopt;
    const bool ruled_out = replies_without_echo_ >= replies_that_rule_out_echo;
    if ((ruled_out && frame.kind == Kind::poll) || (frame.kind == Kind::ack && !echoes_)) return;
    echoes_overdue_ = after(time_for(wire.size()) + longest_echo_delay);
    heard_echo_ = false;
    unechoed_.push_back(frame);
    if (unechoed_.size() > echoes_awaited) unechoed_.pop_front();
}

std::optional<Frame> Port::next_frame(Deadline deadline) {
    const Deadline limit = std::max(deadline, Clock::now()) + time_for(longest_frame) + 1s;
    while (true) {
        auto decoded = decode(received_);
        if (!decoded) {
            sleep_through(stream_, settings_, bytes_missing(received_), last_heard_, limit);
            const Deadline wait = received_.empty() ? deadline : std::min(limit, after(longest_burst_gap));
            const bool overdue = has_passed(echoes_overdue_);
            if (stream_.read(received_, wait) > 0) {
                last_heard_ = Clock::now();
                continue;
            }
            // An echo that has not come by now will not, and a PLC's polls are the same frames as ours.
            if (received_.empty() && overdue) unechoed_.clear();
            if (received_.empty()) return std::nullopt;
            decoded = {{received_.size() > 1 ? Kind::damaged : Kind::noise}, received_.size()};
        }
        tracer_.received(ByteView(received_).first(decoded->size), [&] {
            const bool echo = std::ranges::find(unechoed_, decoded->frame) != unechoed_.end();
            return (echo ? "echo of " : "") + describe(decoded->frame);
        });
        consume(received_, decoded->size);
        if (decoded->frame.kind == Kind::noise || decoded->frame.kind == Kind::damaged) {
            noise_ += decoded->size;
            heard_noise_ = true;
        }
        return std::move(decoded->frame);
    }
}

bool Port::is_echo(const Frame& frame) {
    const auto sent = std::ranges::find(unechoed_, frame);
    if (sent == unechoed_.end()) return false;
    unechoed_.erase(unechoed_.begin(), std::next(sent));
    echoes_ = heard_echo_ = true;
    replies_without_echo_ = 0;
    return true;
}

void Port::heard_poll(Node node) {
    // Damage can turn a piece of our own slave's message into a poll of it, but hardly twice running.
    if (node == polled_ && ++doubtful_polls_ == 1) return doubt();
    guard_.yield(fmt::format("another master is using this line: it polled node {}", number(node)));
}

/// An echo comes before the reply, so what still looks like one after the reply is another master's frame.
void Port::heard_reply() {
    polled_.reset();
    if (heard_echo_) return;
    replies_without_echo_ = std::min(replies_without_echo_ + 1, replies_that_rule_out_echo);
    if (replies_without_echo_ == replies_that_rule_out_echo) echoes_ = false;
    if (!echoes_) unechoed_.clear();
}

std::optional<Frame> Port::receive(Deadline deadline) {
    const Deadline limit = std::max(deadline, Clock::now()) + time_for(longest_frame);
    while (auto frame = next_frame(deadline)) {
        if (is_echo(*frame)) continue;
        if (ends_ambiguously(*frame) &&
            (!received_.empty() || stream_.read(received_, after(longest_burst_gap)) > 0)) {
            frame = Frame{Kind::damaged};
        }
        if (frame->kind == Kind::poll) {
            heard_poll(frame->node);
        } else if (frame->kind != Kind::noise) {
            if (frame->kind == Kind::damaged) ++counts_.damaged;
            // No slave replies to a poll with ACK, but a killed tool's last one may be echoed this late.
            const bool is_old_echo = polled_ && frame->kind == Kind::ack;
            if (frame->kind != Kind::damaged && !is_old_echo) heard_reply();
            return frame;
        }
        if (has_passed(limit)) break;
    }
    return std::nullopt;
}

void Port::await_echoes() {
    while (echoes_ && !unechoed_.empty() && !has_passed(echoes_overdue_)) {
        const auto frame = next_frame(echoes_overdue_);
        if (frame && !is_echo(*frame) && frame->kind == Kind::poll) heard_poll(frame->node);
    }
}

void Port::flush(Duration quiet) {
    const Deadline limit = after(time_for(longest_frame) + quiet);
    while (const auto frame = receive(after(quiet))) {
        if (frame->kind != Kind::damaged && quiet == Duration{}) ++counts_.stray;
        if (has_passed(limit)) return;
    }
}

}  // namespace rfid::unitelway
