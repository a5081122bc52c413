#pragma once

#include "rfid/diagnosis.hpp"

namespace rfid {

/// The part of a diagnosis that repeats: round trips and looks at the tag, and their figures.
class LineTest {
public:
    /// It counts from here, since a station that was finding its baud rate has lost frames through no fault.
    LineTest(Reader& reader, const DiagnosisPlan& plan, const Presence& first)
        : reader_(reader),
          plan_(plan),
          last_(first),
          tag_(first.tag),
          tag_must_stay_(!plan.duration || first.tag) {}

    /// Other tools may use the link between tries. Nothing if there is nothing to try just now.
    std::optional<Observation> try_once();
    /// Whether further tries would tell nothing more.
    [[nodiscard]] bool is_over() const { return !pings_on_ && tag_failure_; }
    [[nodiscard]] bool has_answered() const { return round_trips_ > 0; }
    [[nodiscard]] bool is_lost() const { return lost_since_.has_value(); }

    /// Adds the counters, and the checks of the line and the tag.
    void report(Report& report) const;
    /// The last that was seen.
    [[nodiscard]] const std::optional<Tag>& tag() const { return tag_; }

private:
    void hunt(Observation& seen);
    void sample(Observation& seen);
    void counting(Observation& seen, const std::function<void()>& work);
    void ping(Observation& seen);
    void look(Observation& seen);
    void report_line(Report& report) const;
    void report_tag(Report& report) const;

    Reader& reader_;
    const DiagnosisPlan& plan_;

    LinkCounts counts_;
    std::uint64_t pings_ = 0;
    std::uint64_t round_trips_ = 0;
    Duration shortest_ = Duration::max();
    Duration longest_{};
    Duration total_{};
    bool pings_on_ = true;
    std::optional<Error> line_failure_;

    std::optional<Clock::time_point> lost_since_;
    Deadline next_try_{};
    unsigned outages_ = 0;
    Duration time_lost_{};

    Presence last_;
    std::optional<Tag> tag_;
    bool tag_must_stay_;  ///< On a running line, tags come and go through no fault.
    std::uint64_t looks_ = 0;
    std::uint64_t tag_faults_ = 0;
    std::optional<Error> tag_failure_;
};

}  // namespace rfid
