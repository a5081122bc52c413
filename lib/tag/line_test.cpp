#include "tag/line_test.hpp"

#include <array>
#include <cmath>

#include "core/fail.hpp"

namespace rfid {
namespace {

constexpr std::string_view noise_advice =
    "check the shield, the terminator and the connectors, keep the cable away from drives, or try a lower "
    "speed";

using Tenths = std::chrono::duration<Duration::rep, std::deci>;

double rounded_ms(Duration time) { return std::round(in_milliseconds(time) * 1000) / 1000; }

}  // namespace

std::string_view to_string(Fault::Kind kind) {
    constexpr std::array words{"lost", "damaged", "stray", "slow", "tag", "link", "back"};
    return words.at(static_cast<std::size_t>(kind));
}

std::optional<Observation> LineTest::try_once() {
    if (!has_passed(next_try_)) return std::nullopt;
    Observation seen;
    if (plan_.duration) {
        hunt(seen);
    } else {
        sample(seen);
    }
    return seen;
}

void LineTest::hunt(Observation& seen) {
    const auto start = Clock::now();
    try {
        const Hold hold = reader_.hold();
        counting(seen, [&] {
            ping(seen);
            look(seen);
        });
    } catch (const Error& error) {
        if (error.ends_work()) throw;
        seen.faults.clear();
        next_try_ = after(500ms);
        if (lost_since_) return;
        lost_since_ = start;
        ++outages_;
        return seen.faults.push_back({Fault::Kind::link, error.what()});
    }
    if (!lost_since_) return;
    const Duration lost = since(*std::exchange(lost_since_, std::nullopt));
    time_lost_ += lost;
    seen.faults.push_back(
        {Fault::Kind::back, "it answers again, after " + to_string(std::chrono::round<Tenths>(lost))});
}

void LineTest::sample(Observation& seen) {
    const auto run = [&](std::optional<Error>& failure, const auto& work) {
        try {
            const Hold hold = reader_.hold();
            work();
        } catch (const Error& error) {
            if (error.ends_work()) throw;
            if (error.cause() != Cause::unanswered) failure = error;
        }
    };
    if (pings_on_) run(line_failure_, [&] { counting(seen, [&] { ping(seen); }); });
    constexpr unsigned most_unanswered = 3;
    pings_on_ = pings_on_ && !line_failure_ && pings_ < round_trips_ + most_unanswered;
    if (!tag_failure_) run(tag_failure_, [&] { look(seen); });
}

/// Retries hide most faults from the caller, but not from the link's counts.
void LineTest::counting(Observation& seen, const std::function<void()>& work) {
    const LinkCounts before = reader_.link_counts();
    const auto take_counts = [&] {
        const LinkCounts now = reader_.link_counts();
        const auto add = [&](std::uint64_t LinkCounts::*count) {
            const std::uint64_t more = now.*count - std::min(before.*count, now.*count);
            counts_.*count += more;
            return more;
        };
        const auto note = [&](std::uint64_t more, Fault::Kind kind, std::string_view what) {
            if (more > 0)
                seen.faults.push_back({kind, more == 1 ? fmt::format("an answer {}", what)
                                                       : fmt::format("{} answers {}", more, what)});
        };
        add(&LinkCounts::requests);
        note(add(&LinkCounts::lost), Fault::Kind::lost, "did not come");
        note(add(&LinkCounts::damaged), Fault::Kind::damaged, "came damaged");
        note(add(&LinkCounts::stray), Fault::Kind::stray, "came late, twice or unasked");
    };
    try {
        work();
    } catch (const Error& error) {
        if (!error.ends_work()) take_counts();
        throw;
    }
    take_counts();
}

void LineTest::ping(Observation& seen) {
    ++pings_;
    const auto start = Clock::now();
    reader_.ping();
    const Duration time = since(start);
    seen.round_trip = time;
    ++round_trips_;
    total_ += time;
    shortest_ = std::min(shortest_, time);
    longest_ = std::max(longest_, time);
    if (time > plan_.expected.longest_round_trip.value_or(Duration::max()))
        seen.faults.push_back({Fault::Kind::slow, "a round trip took " + to_string(time)});
}

/// A tag at the edge of the field comes and goes, or is seen but cannot be read.
void LineTest::look(Observation& seen) {
    std::string fault;
    ++looks_;
    try {
        const Presence before = std::exchange(last_, reader_.presence());
        if (tag_must_stay_ &&
            (last_.tag.has_value() != before.tag.has_value() || last_.counter != before.counter))
            fault =
                last_.tag ? fmt::format("tag {} has come anew", last_.tag->uid.text()) : "the tag has gone";
        if (last_.tag) tag_ = last_.tag;
        if (last_.tag) reader_.read_part({0, 4}, last_.tag->uid);
    } catch (const Error& error) {
        if (error.failure() == Failure::link) throw;
        if (tag_must_stay_ || (error.cause() == Cause::radio && reader_.presence().tag)) fault = error.what();
    }
    if (fault.empty()) return;
    ++tag_faults_;
    seen.faults.push_back({Fault::Kind::tag, fault});
}

void LineTest::report(Report& report) const {
    report_line(report);
    report_tag(report);
}

void LineTest::report_line(Report& report) const {
    if (line_failure_) return report.checks.push_back({"line", false, line_failure_->what()});
    const auto count = [&](const char* name, auto value) {
        report.counters.emplace_back(name, static_cast<double>(value));
    };
    const auto requests = std::max<std::uint64_t>(counts_.requests, 1);
    count("test_requests", requests);
    count("test_lost", counts_.lost);
    count("test_damaged", counts_.damaged);
    count("test_stray", counts_.stray);
    if (plan_.duration) count("test_outages", outages_);

    const std::string tally =
        fmt::format("{} lost and {} damaged of {} requests", counts_.lost, counts_.damaged, requests);
    const double rate = static_cast<double>(counts_.lost + counts_.damaged) / static_cast<double>(requests);
    const bool clean = (round_trips_ > 0 || pings_ == 0) && rate <= plan_.expected.highest_error_rate;
    if (outages_ > 0) {
        const auto lost = std::chrono::round<Tenths>(time_lost_ + (lost_since_ ? since(*lost_since_) : 0s));
        report.checks.push_back(
            {"line", false,
             fmt::format("the reader was lost {}, for {} in all; check its supply and the connectors; {}",
                         outages_ == 1 ? "once" : fmt::format("{} times", outages_), to_string(lost),
                         tally)});
    } else {
        report.checks.push_back(
            {"line", clean, clean ? tally : fmt::format("the line is noisy: {}; {}", tally, noise_advice)});
    }
    if (round_trips_ == 0) return;
    count("round_trip_min_ms", rounded_ms(shortest_));
    count("round_trip_mean_ms", rounded_ms(total_ / static_cast<Duration::rep>(round_trips_)));
    count("round_trip_max_ms", rounded_ms(longest_));
    if (const auto allowed = plan_.expected.longest_round_trip) {
        report.checks.push_back({"round-trip", longest_ <= allowed,
                                 fmt::format("the slowest round trip took {}, and {} is allowed",
                                             to_string(longest_), to_string(*allowed))});
    }
}

void LineTest::report_tag(Report& report) const {
    const auto add = [&](bool ok, std::string detail) {
        report.checks.push_back({"tag", ok, std::move(detail)});
    };
    if (tag_failure_) return add(false, tag_failure_->what());
    report.counters.emplace_back("test_tag_faults", static_cast<double>(tag_faults_));
    const Expectations& expected = plan_.expected;
    if (tag_faults_ > 0) {
        add(false,
            fmt::format("the tag is badly placed: {} of {} looks at it failed; move it closer and square to "
                        "the reader, and keep metal, other tags and other readers away",
                        tag_faults_, looks_));
    } else if (tag_) {
        add(true, fmt::format("{} is read every time", tag_->uid.text()));
    } else if (expected.tag || expected.uid || expected.least_rssi) {
        add(false, "no tag is in the field, and one is expected");
    } else {
        add(true, "none in the field");
    }
}

}  // namespace rfid
