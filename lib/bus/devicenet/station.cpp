#include "bus/devicenet/station.hpp"

#include <unistd.h>

#include <algorithm>

#include "core/fail.hpp"

namespace rfid::devicenet {
namespace {

/// We have no vendor number of our own, and this one belongs to nobody.
constexpr std::uint16_t no_vendor = 0xFFFF;
constexpr std::size_t frames_remembered = 128;
/// After a deadline, frames that are there already are still looked at, but a busy bus must not keep us.
constexpr Duration longest_overrun = 50ms;

std::uint32_t any_serial() {
    return static_cast<std::uint32_t>(Clock::now().time_since_epoch().count() ^ ::getpid());
}

}  // namespace

Station::Station(std::unique_ptr<CanPort> port, const Setup& setup, const Options& options)
    : port_(std::move(port)),
      setup_(setup),
      take_over_(options.take_over),
      tracer_(options.trace, {Medium::can, setup.place}),
      claimant_{no_vendor, any_serial()} {}

void Station::join() {
    joining_ = true;
    const Deadline end = after(take_over_ ? Duration{} : setup_.listen);
    while (receive(end, OnStop::give_up) && !has_passed(end)) {
    }
    if (is_taken(mac())) {
        yield_to(
            fmt::format("another node, perhaps a PLC, has MAC ID {}; if it is no master, give us a free one "
                        "with master=",
                        number(mac())));
    }
    joining_ = false;
}

bool Station::is_taken(Mac mac) {
    for (int round = 0; round < 2; ++round) {
        send(mac_check(mac, MacCheck::request, claimant_));
        const Deadline end = after(setup_.check_wait);
        while (const auto frame = receive(end, OnStop::give_up)) {
            if (identify(*frame) == Identifier{Message::mac_check, mac}) return true;
            if (has_passed(end)) break;
        }
    }
    return false;
}

void Station::send(std::span<const CanFrame> frames) {
    if (rival_) throw Error(*rival_);
    for (const CanFrame& frame : frames) {
        tracer_.sent(trace_record(frame), [&] { return describe(frame); });
        recently_sent_.push_back(frame);
        if (recently_sent_.size() > frames_remembered) recently_sent_.pop_front();
    }
    port_->send(frames);
}

std::optional<CanFrame> Station::receive(Deadline deadline, OnStop on_stop) {
    const Deadline latest = std::max(deadline, Clock::now()) + longest_overrun;
    while (!has_passed(latest)) {
        auto frame = port_->receive(deadline, on_stop);
        if (!frame) break;
        if (is_echo(*frame)) continue;
        tracer_.received(trace_record(*frame), [&] { return describe(*frame); });
        const Identifier identifier = identify(*frame);
        if (is_from_master(identifier.message)) {
            if (take_over_) continue;
            yield_to(fmt::format("another master is using this bus ({}); stop it, or use --take-over",
                                 describe(*frame)));
        }
        if (joining_ || identifier != Identifier{Message::mac_check, mac()}) return frame;
        if (!is_check_request(*frame)) {
            yield_to(fmt::format("another node has our MAC ID {}; give us a free one with master=",
                                 number(mac())));
        }
        send(mac_check(mac(), MacCheck::response, claimant_));
    }
    return std::nullopt;
}

/// Some adapters and serial servers hand our own frames back.
bool Station::is_echo(const CanFrame& frame) {
    const auto found = std::ranges::find(recently_sent_, frame);
    if (found == recently_sent_.end()) return false;
    recently_sent_.erase(recently_sent_.begin(), found + 1);
    return true;
}

void Station::yield_to(const std::string& message) {
    rival_.emplace(Failure::link, message, Cause::other_master);
    throw Error(*rival_);
}

}  // namespace rfid::devicenet
