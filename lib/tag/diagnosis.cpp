#include "rfid/diagnosis.hpp"

#include <algorithm>
#include <list>

#include "core/fail.hpp"
#include "core/stop.hpp"
#include "rfid/text.hpp"
#include "tag/line_test.hpp"

namespace rfid {
namespace {

class Examination {
public:
    Examination(Connection& connection, Reader& reader, const DiagnosisPlan& plan)
        : connection_(connection), reader_(reader), plan_(plan), expected_(plan.expected) {}

    void begin() {
        unless_given_up([&] {
            const Presence presence = first_contact();
            step("identity", [&] { identify(); });
            line_test_.emplace(reader_, plan_, presence);
        });
        // A timed run waits for a reader that is dead at its start, as for one that dies later.
        if (!plan_.duration || !result_.failure || result_.failure->failure() != Failure::link ||
            result_.failure->ends_work())
            return;
        dead_at_start_ = std::exchange(result_, {});
        line_test_.emplace(reader_, plan_, Presence{});
    }

    /// False once there is nothing more to try.
    bool try_once(std::size_t index) {
        unless_given_up([&] {
            auto seen = line_test_->try_once();
            if (seen) seen->reader = index;
            if (seen && plan_.observe) plan_.observe(*seen);
        });
        return !result_.failure && !line_test_->is_over();
    }

    Diagnosis finish(bool interrupted) {
        if (dead_at_start_ && !result_.failure && !line_test_->has_answered()) {
            result_ = *dead_at_start_;
            line_test_.reset();
        }
        result_.interrupted = interrupted;
        if (line_test_) {
            line_test_->report(result_.report);
            result_.tag = line_test_->tag();
            if (result_.tag) judge_tag(*result_.tag);
        }
        if (line_test_ && !line_test_->is_lost()) unless_given_up([&] { run_last_steps(); });
        conclude();
        return std::move(result_);
    }

private:
    void unless_given_up(const std::function<void()>& work) {
        try {
            if (!result_.failure) work();
        } catch (const Error& error) {
            if (error.cause() == Cause::interrupted) throw;
            give_up(error);
        }
    }

    void run_last_steps() {
        const auto inspect = [&] {
            if (dead_at_start_) step("identity", [&] { identify(); });
            step("device", [&] { reader_.inspect(result_.report); });
        };
        if (result_.interrupted) {
            if (!expected_.nodes.empty() || expected_.scratch || plan_.clear_counters)
                add("complete", false, "stopped before all that was asked for was done");
            const Uninterruptible for_the_counters;
            return inspect();
        }
        inspect();
        if (!expected_.nodes.empty()) step("nodes", [&] { find_nodes(); });
        if (expected_.scratch) step("write", [&] { test_write(*expected_.scratch); });
        if (plan_.clear_counters) step("clear", [&] { clear(); });
    }

    void add(std::string name, bool ok, std::string detail) {
        result_.report.checks.push_back({std::move(name), ok, std::move(detail)});
    }
    void count(std::string name, double value) {
        result_.report.counters.emplace_back(std::move(name), value);
    }

    template <class Test>
    void step(const char* name, const Test& test) {
        throw_if_stopped();
        try {
            const Hold hold = reader_.hold();
            test();
        } catch (const Error& error) {
            if (error.ends_work()) throw;
            add(name, false, error.what());
        }
    }

    Presence first_contact() {
        Presence presence = reader_.presence();
        add("link", true, "the reader answers");
        try {
            if (plan_.wait > 0s) presence = await_tag(reader_, {.uid = expected_.uid, .wait = plan_.wait});
        } catch (const Error& error) {
            if (error.failure() == Failure::link) throw;
        }
        return presence;
    }

    void give_up(const Error& error) {
        std::string_view finding;
        // A code, such as "busy", is an answer of a kind.
        if (error.cause() == Cause::unanswered && !error.code()) {
            finding =
                reader_.link_counts().damaged > 0 ? "the line is too noisy to use: " : "the line is dead: ";
        }
        std::erase_if(result_.report.checks, [](const Check& check) { return check.name == "link"; });
        add("link", false, fmt::format("{}{}", finding, error.what()));
        result_.failure =
            Error(error.failure(), result_.report.checks.back().detail, error.cause(), error.code());
    }

    void compare(const char* name, const std::string& found, const std::optional<std::string>& wanted) {
        result_.report.identity.emplace_back(name, found.empty() ? Scalar() : found);
        if (!wanted) return;
        const bool same = lower_case(trim(found)) == lower_case(trim(*wanted));
        add(name, same,
            same ? found : fmt::format("the {} is {}, not {}", name, quote(found), quote(*wanted)));
    }

    void identify() {
        const Identity identity = reader_.identity();
        compare("vendor", identity.vendor, std::nullopt);
        compare("model", identity.model, expected_.model);
        compare("firmware", identity.firmware, expected_.firmware);
    }

    void judge_tag(const Tag& tag) {
        if (expected_.uid) {
            const bool same = tag.uid == expected_.uid;
            add("uid", same,
                same ? tag.uid.text()
                     : fmt::format("the tag is {}, not {}", tag.uid.text(), expected_.uid->text()));
        }
        if (tag.rssi) count("rssi", *tag.rssi);
        if (!expected_.least_rssi) return;
        add("rssi", tag.rssi >= expected_.least_rssi,
            tag.rssi ? fmt::format("the RSSI is {}, and {} is needed", *tag.rssi, *expected_.least_rssi)
                     : "this reader gives no RSSI");
    }

    void find_nodes() {
        const std::vector<Sighting> found = connection_.sweep(expected_.nodes, {});
        std::vector<std::string> missing;
        for (const Node node : expected_.nodes) {
            const auto sighting = std::ranges::find(found, node, &Sighting::node);
            if (sighting == found.end() || sighting->trouble) missing.push_back(std::to_string(number(node)));
        }
        add("nodes", missing.empty(),
            missing.empty()
                ? "all answer"
                : fmt::format("no answer from node {}; check power and cable", join(missing, ", ")));
    }

    void test_write(ByteRange scratch) {
        const TagData old = read_tag(reader_, scratch.address, scratch.length, {.uid = expected_.uid});
        const auto write = [&](Bytes data) {
            const Patch patch{scratch.address, std::move(data)};
            write_tag(reader_, {&patch, 1}, WriteMode::verified, {.uid = old.tag.uid});
        };
        Bytes inverted = old.data;
        for (std::uint8_t& byte : inverted) byte ^= 0xFF;
        std::optional<Error> failure;
        try {
            write(inverted);
        } catch (const IncompleteWrite& error) {
            if (error.written.empty() && error.doubtful.length == 0) throw;
            failure = error;
        }
        try {
            const Uninterruptible putting_back;
            write(old.data);
        } catch (const Error& error) {
            throw error.at(fmt::format("bytes {} of tag {} were {} and could not be put back",
                                       to_string(scratch), old.tag.uid.text(), to_hex(old.data)));
        }
        if (failure) throw Error(*failure).at("the test pattern did not take, and the old bytes are back");
        add("write", true, fmt::format("bytes {} were inverted, read back and put back", to_string(scratch)));
    }

    void clear() {
        reader_.clear_counters();
        add("clear", true, "the counters were cleared after this reading");
    }

    void conclude() {
        std::vector<std::string> faults;
        for (const Check& check : result_.report.checks) {
            if (!check.ok) faults.push_back(check.detail);
        }
        result_.verdict = join(faults, ". Also: ");
        if (faults.empty())
            result_.verdict = result_.interrupted ? "no fault found until it was stopped" : "no fault found";
        if (!faults.empty() && !result_.failure)
            result_.failure = Error(Failure::check_failed, result_.verdict);
    }

    Connection& connection_;
    Reader& reader_;
    const DiagnosisPlan& plan_;
    const Expectations& expected_;
    std::optional<LineTest> line_test_;
    Diagnosis result_;
    std::optional<Diagnosis> dead_at_start_;
};

}  // namespace

Diagnosis diagnose(Connection& connection, Reader& reader, const DiagnosisPlan& plan) {
    Reader* const only = &reader;
    return std::move(diagnose(connection, {&only, 1}, {&plan, 1}).front());
}

std::vector<Diagnosis> diagnose(Connection& connection, std::span<Reader* const> readers,
                                std::span<const DiagnosisPlan> plans) {
    if (readers.empty() || readers.size() != plans.size())
        fail(Failure::bad_input, "each reader needs one plan");
    const Hold job = readers.front()->begin_job();
    std::list<Examination> examinations;
    for (std::size_t i = 0; i < readers.size(); ++i)
        examinations.emplace_back(connection, *readers[i], plans[i]).begin();

    const DiagnosisPlan& plan = plans.front();
    const Deadline end = after(plan.duration.value_or(0s));
    bool interrupted = false;
    try {
        for (std::uint64_t done = 0; plan.duration ? !has_passed(end) : done < plan.tries; ++done) {
            throw_if_stopped();
            const Deadline next = after(plan.interval);
            bool goes_on = false;
            for (std::size_t i = 0; Examination & each : examinations)
                goes_on = each.try_once(i++) || goes_on;
            if (!goes_on) break;
            if (plan.interval > 0s) pause_until(plan.duration ? std::min(next, end) : next);
        }
    } catch (const Error& error) {
        if (error.cause() != Cause::interrupted || !plan.observe) throw;
        interrupted = true;
    }
    std::vector<Diagnosis> results;
    for (Examination& each : examinations) results.push_back(each.finish(interrupted));
    return results;
}

}  // namespace rfid
