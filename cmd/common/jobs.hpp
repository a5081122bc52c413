#pragma once

// Running over many devices: one worker for each link, records in the order that their devices went in.

#include "common/targets.hpp"

namespace rfid::cli {

/// The work on one target. What it throws becomes that target's `error` record.
class Job {
public:
    Job(const Target& wanted, Connection& link, std::function<void(Record)> sink)
        : target(wanted), connection(link), emit(std::move(sink)) {}

    Reader& reader();

    const Target& target;
    Connection& connection;
    const std::function<void(Record)> emit;

private:
    std::unique_ptr<Reader> reader_;
};

using Work = std::function<void(Job&)>;

void run_jobs(Run& run, std::vector<Target> targets, const Work& work);
/// Starts on each target as soon as its record has come.
void run_jobs(Run& run, TargetStream& targets, const Work& work);
/// On the targets of -d and --all, or else of stdin.
void run_jobs(Run& run, Subject subject, const Work& work);

/// For endless work: a thread for each link, or for each node where they work in parallel, whatever -j is.
/// `work` gets the targets that must share it, and emits straight to the output.
void run_on_each_link(Run& run, const std::vector<Target>& targets,
                      const std::function<void(Connection&, const std::vector<Target>&)>& work);

/// Likewise, on a connection that the caller has.
void run_on_each_lane(Run& run, const std::vector<Target>& targets,
                      const std::function<void(const std::vector<Target>&)>& work);

/// Lets endless work outlive a reader's restart or a pulled cable: a gap is reported once, and tried again
/// with back-off. One that has never answered may simply be misnamed, so it is tried again only if others
/// answer.
class Outage {
public:
    explicit Outage(Run& run) : run_(&run) {}

    /// Runs `step` unless a pause is still on. False if the reader is given up, which has been reported.
    bool attempt(const Target& target, const std::function<void()>& step);

private:
    Run* run_;
    std::optional<Duration> pause_;  ///< Set during a gap; it doubles from 100 ms to 5 s.
    Deadline next_try_{};
};

}  // namespace rfid::cli
