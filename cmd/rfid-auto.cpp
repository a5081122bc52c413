#include <atomic>
#include <list>

#include "common/event_count.hpp"
#include "common/roster.hpp"
#include "common/tag_records.hpp"
#include "common/terminal.hpp"
#include "core/size.hpp"

using namespace rfid;
using namespace rfid::cli;

namespace {

Step parse_step(std::string_view text, std::size_t unit) {
    const auto parts = split(text, ':');
    const auto position = [&](std::size_t index, std::size_t least) {
        return parse_size(parts[index], least, std::size_t{1} << 20) * unit;
    };
    if (parts[0] == "read" && parts.size() == 3) return {Step::Kind::read, {position(1, 0), position(2, 1)}};
    if (parts[0] == "fill" && parts.size() == 4) {
        Bytes data = repeated(parse_fill(parts[3]), position(2, 1));
        return {Step::Kind::fill, {position(1, 0), data.size()}, std::move(data)};
    }
    if (parts[0] != "write" || parts.size() < 3) {
        fail(Failure::bad_input, "write read:ADDRESS:LENGTH, write:ADDRESS:HEX or fill:ADDRESS:LENGTH:BYTE");
    }
    Bytes data = parse_hex(text.substr(parts[0].size() + parts[1].size() + 2));
    if (data.empty()) fail(Failure::bad_input, "there is nothing to write");
    return {Step::Kind::write, {position(1, 0), data.size()}, std::move(data)};
}

std::vector<Step> steps_of(const Arguments& args) {
    std::vector<Step> steps;
    for (const std::string& text : args.operands)
        steps.push_back(in_context(quote(text), [&] { return parse_step(text, unit_of(args)); }));
    if (args.has("follow") && !steps.empty()) fail(Failure::bad_input, "--follow takes no steps");
    if (steps.empty() && !args.has("follow"))
        fail(Failure::bad_input, "give at least one step, such as read:0:16; see --help");
    return steps;
}

/// Collects the results of any number of readers until enough tags have passed.
class Collector {
public:
    explicit Collector(Run& run) : run_(run), passes_(run), steps_(steps_of(run.args)) {
        arming_ = {run.args.number("count") == 1U, run.args.duration("hold"),
                   run.args.duration("interval").value_or(20ms)};
    }

    void serve(Connection& connection, const std::vector<Target>& targets) {
        std::list<Watched> readers;
        Roster roster(run_, connection);
        Deadline round_ends;
        bool busy = false;
        for (const Target& target : targets) {
            Watched& watched = readers.emplace_back(Watched{target, connection.reader(target.device)});
            roster.add(target, [&](Outage& outage) {
                // A reader that has the link to itself can be waited for; several must be asked in turn.
                busy = collect(watched, outage, roster.size() == 1 ? round_ends : Deadline{}) || busy;
            });
        }
        try {
            while (roster.size() > 0) {
                round_ends = after(arming_.interval);
                busy = false;
                roster.round();
                passes_.fail_if_first_is_overdue();
                if (!busy) pause_until(round_ends);
            }
        } catch (const Error&) {
            for (Watched& watched : readers) disarm(watched);
            throw;
        }
    }

private:
    struct Watched {
        Target target;
        std::unique_ptr<Reader> reader;

        std::unique_ptr<Armed> armed = {};
        std::unique_ptr<Follower> follower = {};
    };

    /// True if a tag had passed.
    bool collect(Watched& watched, Outage& outage, Deadline deadline) {
        if (steps_.empty()) return follow_plc(watched, outage, deadline);
        if (!watched.armed) watched.armed = arm_steps(*watched.reader, steps_, arming_, run_.options);
        try {
            const auto pass = watched.armed->next(deadline);
            outage.note_answer();
            if (pass) count(watched.target, *pass);
            return pass.has_value();
        } catch (const Error& error) {
            if (error.cause() != Cause::interrupted) watched.armed.reset();
            throw;
        }
    }

    /// Another reader may reach --count first. A tag that was written is reported all the same.
    void count(const Target& target, const Pass& pass) {
        const auto tell = [&] { report(target, steps_, pass); };
        if (!passes_.add(tell) && writes_) tell();
    }

    bool follow_plc(Watched& watched, Outage& outage, Deadline deadline) {
        if (!watched.follower) watched.follower = follow(*watched.reader, arming_.interval);
        const auto followed = watched.follower->next(deadline);
        outage.note_answer();
        if (followed)
            passes_.add([&] { report(watched.target, followed->steps, followed->pass, followed->last_uid); });
        return followed.has_value();
    }

    void disarm(Watched& watched) {
        try {
            if (watched.armed) watched.armed->disarm();
        } catch (const Error& error) {
            run_.out.emit(watched.target.error(error.at("cannot disarm the reader")));
        }
    }

    void report(const Target& target, std::span<const Step> steps, const Pass& pass,
                const std::optional<Uid>& last_uid = {}) {
        std::vector<Record> records;
        for (std::size_t i = 0; i < pass.done.size(); ++i) {
            const ByteRange range = steps[i].range;
            records.push_back(
                steps[i].kind == Step::Kind::read
                    ? data_record(target, pass.uid, range.address, pass.done[i].data)
                    : written_record(target, pass.uid, range, std::nullopt, pass.done[i].verified));
        }
        if (pass.failure)
            records.push_back(
                target.error(*pass.failure).set("uid", pass.uid).set("step", pass.done.size() + 1));
        if (pass.missed > 0) {
            records.front().set("missed", pass.missed);
            run_.out.notice(fmt::format("{}: {} passed too fast to collect", name_in(records.front()),
                                        pass.missed == 1 ? "a tag" : fmt::format("{} tags", pass.missed)));
        }
        for (Record& record : records) {
            if (last_uid) record.set("last_uid", last_uid);
            run_.out.emit(record.set("time", timestamp()));
        }
    }

    Run& run_;
    EventCount passes_;
    std::vector<Step> steps_;
    bool writes_ = std::ranges::count(steps_, Step::Kind::read, &Step::kind) != std::ssize(steps_);
    ArmOptions arming_;
};

void leave_armed(Run& run) {
    const auto count = run.args.number("count");
    if (count > 1U)
        fail(Failure::bad_input, "a station left alone works on one tag or on all; --count can only be 1");
    const std::vector<Step> steps = steps_of(run.args);
    run_jobs(run, Subject::readers, [&](Job& job) {
        arm_and_leave(job.reader(), steps, {.once = count.has_value()});
        job.emit(job.target.record("armed").set("mode", count ? "once" : "always"));
    });
}

std::string result_text(const Record& record) {
    if (!is_type(record, "armed")) return is_type(record, "data") ? data_text(record) : written_text(record);
    return fmt::format("{}: armed for {}; --follow shows its results, and --disarm ends that\n",
                       name_in(record), record["mode"].text() == "once" ? "one tag" : "every tag");
}

void automate(Run& run) {
    if (run.args.has("leave-armed")) return leave_armed(run);

    if (run.args.has("disarm")) {
        if (!run.args.operands.empty()) fail(Failure::bad_input, "--disarm takes no steps");
        return run_jobs(run, Subject::readers, [](Job& job) { automation_of(job.reader()).disarm(); });
    }
    Collector collector(run);
    const std::vector<Target> targets = all_targets(run);
    run.run_until_stopped();
    const Waiting waiting("tags");
    run_on_each_link(run, targets, [&](Connection& connection, const std::vector<Target>& sharing) {
        collector.serve(connection, sharing);
    });
}

}  // namespace

int main(int argc, char** argv) {
    const Tool tool{
        .name = "rfid-auto",
        .summary =
            "Have the reader itself work on moving tags. A STEP is read:ADDRESS:LENGTH, write:ADDRESS:HEX or "
            "fill:ADDRESS:LENGTH:BYTE.",
        .usage = {"[-d DEVICE] STEP... [--count N] [--leave-armed]", "[-d DEVICE] --follow [--count N]",
                  "[-d DEVICE] --disarm"},
        .flags = {count_flag('c', "Stop after this many tags."),
                  words_flag(),
                  {0, "hold", "T",
                   "Gateway: how long a tag must stay away to count again. HF head: the data hold time."},
                  {0, "interval", "T", "Fetch results this often; default 20ms."},
                  persist_flag(),
                  {0, "leave-armed", "", "Arm an XG Ethernet station and end; it goes on by itself."},
                  {0, "follow", "",
                   "Report what a PLC's instruction block does on an XG station; change nothing."},
                  {0, "disarm", "",
                   "End automatic work that our tools have left going; with --take-over, anybody's."}},
        .examples = {"rfid-auto -d press3 read:0:16", "# The XG manual's worked example, on two tags:",
                     "rfid-auto -d press3 --words read:1:3 write:0x10:FEFE0A0B read:0x20:4 -c 2"},
        .text = result_text,
        .most_operands = 64,
        .operand_choices =
            [](const auto& /*before*/) {
                return std::vector<std::string>{"read:", "write:", "fill:"};
            },
        .excludes = {{"leave-armed", {"disarm", "follow", "hold", "interval", "wait", "persist"}},
                     {"follow", {"disarm", "hold", "words"}}},
    };
    return run_tool(tool, {argv, argv + argc}, automate);
}
