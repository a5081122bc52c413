#include "rfid-scan/watch.hpp"

#include <thread>

#include "common/event_count.hpp"
#include "common/roster.hpp"
#include "common/tag_records.hpp"
#include "common/terminal.hpp"
#include "rfid-scan/aim.hpp"
#include "rfid-scan/sweep.hpp"

namespace rfid::cli {
namespace {

/// What all the links of a watch share.
class Watch {
public:
    explicit Watch(Run& run)
        : run_(run), interval_(run.args.duration("interval").value_or(20ms)), arrivals_(run) {
        if (run.args.has("aim") || run.args.has("rssi")) aim_.emplace(run);
    }

    void enrol(Roster& roster, Connection& connection, const Target& target, bool is_late) {
        const auto look = [this, reader = std::shared_ptr(connection.reader(target.device)),
                           tracker = TagTracker()](Outage& outage) mutable {
            const std::uint64_t lost = reader->link_counts().lost;
            const Presence presence = reader->watch_presence();
            if (reader->link_counts().lost != lost) outage.note_lost_answer();
            outage.note_answer();
            for (const TagEvent& event : tracker.update(presence)) announce(outage.target(), event);
            if (aim_) aim_->measure(outage.target(), *reader, presence);
        };
        Outage& outage = roster.add(target, look);
        outage.expect_answers_every(interval_);
        if (is_late) outage.count_as_blind_since(began_);
    }

    [[nodiscard]] Clock::time_point began() const { return began_; }

    /// Runs `round` at the watch's pace for as long as it returns true.
    void repeat(const std::function<bool()>& round) {
        for (Deadline next = after(interval_); round(); next = after(interval_)) {
            arrivals_.fail_if_first_is_overdue();
            pause_until(next);
        }
    }

private:
    void announce(const Target& target, const TagEvent& event) {
        const bool arrives = event.kind == TagEvent::Kind::arrive;
        Record record = target.record(arrives ? "arrive" : "leave");
        describe_tag(record, event.tag);
        record.set("time", timestamp());
        if (event.missed > 0) record.set("missed", event.missed);
        if (arrives) {
            arrivals_.add([&] { run_.out.emit(record); });
        } else if (!arrivals_.is_reached()) {
            run_.out.emit(record);
        }
    }

    Run& run_;
    Duration interval_;
    EventCount arrivals_;
    std::optional<Aim> aim_;
    Clock::time_point began_ = Clock::now();
};

/// One link of a watch: finds its readers, at the start or later, and has them looked at.
class WatchedLink {
public:
    WatchedLink(Run& run, Watch& watch, Connection& connection)
        : run_(run), watch_(watch), connection_(connection), roster_(run, connection) {}

    void follow(const std::vector<Target>& targets) {
        for (const Target& target : targets) {
            const std::vector<Node> nodes = nodes_to_sweep(target.device);
            if (nodes.empty()) watch_.enrol(roster_, connection_, {target.device, target.alias}, false);
            if (!nodes.empty()) unswept_.emplace_back(run_, target, nodes);
        }
        watch_.repeat([&] {
            unswept_.remove_if([&](Range& range) { return try_sweep(range); });
            start_latecomers();
            return roster_.size() > 0 || !unswept_.empty();
        });
        // A gateway's nodes have a thread each, so this one only looks out for more.
        reporting_failure(run_, targets.front(), [&] {
            for (; running_threads_ > 0; pause_until(after(100ms))) start_latecomers();
        });
    }

private:
    struct Range {
        Range(Run& run, const Target& named, const std::vector<Node>& nodes)
            : target(named), outage(run, as_range(named, nodes)) {}

        /// So that its records are not taken for node 1's.
        static Target as_range(const Target& named, const std::vector<Node>& nodes) {
            if (named.device.has("node")) return named;
            const std::string range = fmt::format("{}-{}", number(nodes.front()), number(nodes.back()));
            return {named.device.with("node", range), named.alias};
        }

        Target target;
        Outage outage;
    };

    /// True once the range needs no further sweep.
    bool try_sweep(Range& range) {
        if (range.outage.is_lost() && roster_.has_live_reader()) {
            for (const Node node : nodes_to_sweep(range.target.device)) roster_.await(range.target.at(node));
            return true;
        }
        const auto emit = [&](const Record& trouble) {
            if (!range.outage.is_lost()) run_.out.emit(trouble);
        };
        std::optional<Swept> swept;
        const bool has_hope =
            range.outage.attempt([&] { swept = sweep(run_, connection_, range.target, emit); });
        if (!swept) return !has_hope;
        for (const Target& reader : swept->present) start(reader, false);
        for (const Target& reader : swept->absent) {
            roster_.await(reader);
            if (range.target.device.has("node")) named_but_absent_.emplace_back(run_, reader);
        }
        return true;
    }

    void start_latecomers() {
        for (const Target& late : roster_.round()) {
            named_but_absent_.remove_if([&](Outage& absent) {
                const bool has_come = absent.target().device.node() == late.device.node();
                if (has_come) absent.forget();
                return has_come;
            });
            start(late, true);
        }
        // A range is also how a script asks who is there, so a brief watch says this only on stderr.
        if (since(watch_.began()) < 10s || std::exchange(has_told_absent_, true)) return;
        for (Outage& absent : named_but_absent_) absent.tell_absent_since(watch_.began());
    }

    void start(const Target& reader, bool is_late) {
        if (!reader.device.type().parallel_nodes) return watch_.enrol(roster_, connection_, reader, is_late);
        ++running_threads_;
        threads_.emplace_back([this, reader, is_late] {
            reporting_failure(run_, reader, [&] {
                Roster own(run_, connection_);
                watch_.enrol(own, connection_, reader, is_late);
                watch_.repeat([&] {
                    own.round();
                    return own.size() > 0;
                });
            });
            --running_threads_;
        });
    }

    Run& run_;
    Watch& watch_;
    Connection& connection_;
    Roster roster_;
    std::list<Range> unswept_;
    std::list<Outage> named_but_absent_;
    bool has_told_absent_ = false;
    std::atomic<unsigned> running_threads_ = 0;
    std::vector<std::jthread> threads_;  // Last, so that they end before what they use.
};

}  // namespace

void watch(Run& run) {
    const std::vector<Target> targets = all_targets(run);
    Watch shared(run);
    run.run_until_stopped();
    const Waiting waiting("tags");
    run_on_each_link(run, targets, [&](Connection& connection, const std::vector<Target>& sharing) {
        WatchedLink(run, shared, connection).follow(sharing);
    });
}

}  // namespace rfid::cli
