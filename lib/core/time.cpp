#include "rfid/time.hpp"

#include <poll.h>

#include <algorithm>

#include "core/descriptor.hpp"
#include "core/fail.hpp"

namespace rfid {
namespace {

/// Waits poll for a stop this often. Waking them through a descriptor would need one opened at load time.
constexpr Duration stop_latency = 50ms;

timespec time_until(Deadline deadline) {
    // A day at most, since "for ever" does not fit a time of 32 bits. The caller then waits again.
    const auto left = std::clamp<Clock::duration>(deadline - Clock::now(), 0s, 24h);
    return {.tv_sec = static_cast<std::time_t>(left / 1s), .tv_nsec = static_cast<long>(left % 1s / 1ns)};
}

}  // namespace

std::string to_string(Duration time) {
    if (time >= 1h && time % 1h == 0s) return fmt::format("{}h", time / 1h);
    if (time >= 2min && time % 1min == 0s) return fmt::format("{}m", time / 1min);
    if (time >= 1s && time % 100ms == 0ms) return fmt::format("{:g}s", in_milliseconds(time) / 1000);
    if (time >= 100ms) return fmt::format("{:.0f}ms", in_milliseconds(time));
    return fmt::format("{:.3g}ms", in_milliseconds(time));
}

void pause_until(Deadline deadline) {
    wait_for(Descriptor(), Readiness::readable, deadline, OnStop::give_up);
}

bool wait_for(const Descriptor& descriptor, Readiness readiness, Deadline deadline, OnStop on_stop) {
    const short events = readiness == Readiness::readable ? POLLIN : POLLOUT;
    pollfd watched{descriptor.get(), events, 0};
    const bool gives_up = on_stop == OnStop::give_up;
    while (true) {
        if (gives_up) throw_if_stopped();
        const timespec left = time_until(gives_up ? std::min(deadline, after(stop_latency)) : deadline);
        const int ready = ::ppoll(&watched, 1, &left, nullptr);
        if (ready < 0 && errno != EINTR) fail(Failure::link, "cannot wait: {}", system_message());
        if (ready > 0) return true;
        if (ready == 0 && has_passed(deadline)) return false;
    }
}

}  // namespace rfid
