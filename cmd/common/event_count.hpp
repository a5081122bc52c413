#pragma once

#include "common/tool.hpp"

namespace rfid::cli {

inline Flag count_flag(char letter, std::string help) {
    return number_flag({letter, "count", "N", std::move(help)}, 1, INT64_MAX);
}

/// --count and --wait for a tool that runs until it is stopped. Safe to use from many threads.
class EventCount {
public:
    explicit EventCount(const Run& run)
        : wanted_(run.args.number("count").value_or(UINT64_MAX)),
          wait_(run.args.has("wait") ? std::optional(run.tag_wait) : std::nullopt) {}

    /// Runs `report` unless enough events have come, and stops all work once the last has been reported.
    /// Returns whether it ran.
    bool add(const std::function<void()>& report) {
        if (begun_++ >= wanted_) return false;
        report();
        if (++reported_ == wanted_) stop_all_work();
        return true;
    }
    [[nodiscard]] bool is_reached() const { return begun_ >= wanted_; }

    void fail_if_first_is_overdue() const {
        if (wait_ && begun_ == 0 && since(start_) >= *wait_)
            fail(Failure::no_tag, "no tag came within {}", to_string(*wait_));
    }

private:
    const std::uint64_t wanted_;
    const std::optional<Duration> wait_;
    const Clock::time_point start_ = Clock::now();
    std::atomic<std::uint64_t> begun_ = 0;
    std::atomic<std::uint64_t> reported_ = 0;
};

}  // namespace rfid::cli
