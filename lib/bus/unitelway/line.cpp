#include "bus/unitelway/line.hpp"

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
constexpr std::size_t turnaround_bits = 10;
/// Every data byte doubled.
constexpr std::size_t longest_frame = 516;

}  // namespace

Line::Line(const Device& device, const Options& options, const Handover& handover, LinkCounts& counts)
    : settings_{baud_of(device), Parity::odd},
      stream_(open_serial(device.where(), settings_, options.timeout)),
      tracer_(options.trace, {Medium::serial, device.where()}),
      counts_(counts),
      take_over_(options.take_over) {
    if (handover.abandoned) flush(longest_burst_gap);
    if (!handover.recent && !take_over_) listen(device.duration("listen"));
}

void Line::listen(Duration time) {
    // Slaves never speak first, so anything beyond a glitch means a master, whatever its protocol or speed.
    constexpr std::size_t glitch = 2;
    const Deadline end = after(time);
    Bytes heard;
    while (heard.size() <= glitch && stream_.read(heard, end, OnStop::give_up) > 0) {
    }
    throw_if_stopped();
    if (!heard.empty()) tracer_.received(heard, [] { return "heard while listening"; });
    if (heard.size() > glitch) give_way();
}

void Line::give_way() {
    contested_ = true;
    fail(Failure::link, Cause::other_master,
         "another master is using this line; stop the PLC or unplug its cable, or pass --take-over");
}

void Line::send(const Frame& frame) {
    std::this_thread::sleep_until(last_heard_ + settings_.time_for_bits(turnaround_bits));
    const Bytes wire = encode(frame);
    stream_.write(wire);
    tracer_.sent(wire, [&] { return describe(frame); });
    if (frame.kind == Kind::poll) polled_ = frame.node;
    if (!echoes_ && frames_heard_ >= replies_that_rule_out_echo && frame.kind == Kind::poll) return;
    if (frame.kind == Kind::ack && !echoes_) return;
    unechoed_.push_back(frame);
    if (unechoed_.size() > echoes_awaited) unechoed_.pop_front();
}

std::optional<Frame> Line::next_frame(Deadline deadline) {
    const Deadline limit = std::max(deadline, Clock::now()) + time_for(longest_frame) + 1s;
    while (true) {
        auto decoded = decode(received_);
        if (!decoded) {
            const Deadline wait = received_.empty() ? deadline : std::min(limit, after(longest_burst_gap));
            if (stream_.read(received_, wait) > 0) {
                last_heard_ = Clock::now();
                continue;
            }
            if (received_.empty()) return std::nullopt;
            decoded = {{received_.size() > 1 ? Kind::damaged : Kind::noise}, received_.size()};
        }
        tracer_.received(ByteView(received_).first(decoded->size), [&] {
            const bool echo = std::ranges::find(unechoed_, decoded->frame) != unechoed_.end();
            return (echo ? "echo of " : "") + describe(decoded->frame);
        });
        consume(received_, decoded->size);
        return std::move(decoded->frame);
    }
}

bool Line::is_echo(const Frame& frame) {
    const auto sent = std::ranges::find(unechoed_, frame);
    if (sent == unechoed_.end()) return false;
    unechoed_.erase(unechoed_.begin(), std::next(sent));
    echoes_ = true;
    return true;
}

void Line::heard_poll(Node node) {
    // Damage can turn the start of our own slave's message into a poll of it, but hardly twice running.
    if (!take_over_ && (node != polled_ || ++doubtful_polls_ > 1)) give_way();
}

std::optional<Frame> Line::receive(Deadline deadline) {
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
            frames_heard_ = std::min(frames_heard_ + 1, replies_that_rule_out_echo);
            if (frame->kind == Kind::damaged) ++counts_.damaged;
            return frame;
        }
        if (has_passed(limit)) break;
    }
    return std::nullopt;
}

void Line::flush(Duration quiet) {
    const Deadline limit = after(time_for(longest_frame) + quiet);
    while (const auto frame = receive(after(quiet))) {
        if (frame->kind != Kind::damaged && quiet == Duration{}) ++counts_.stray;
        if (has_passed(limit)) return;
    }
}

}  // namespace rfid::unitelway
