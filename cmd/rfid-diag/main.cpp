#include <algorithm>
#include <list>

#include "common/tag_records.hpp"
#include "core/size.hpp"
#include "rfid-diag/observer.hpp"
#include "rfid-diag/views.hpp"
#include "rfid/diagnosis.hpp"

using namespace rfid;
using namespace rfid::cli;

namespace {

enum class Nagios : std::uint8_t { critical = 2, unknown = 3 };

ByteRange parse_scratch(std::string_view text) {
    const auto parts = split(text, ':');
    if (parts.size() != 2) fail(Failure::bad_input, "{} is not ADDRESS:LENGTH", quote(text));
    return {parse_size(parts[0], 0, largest_position), parse_size(parts[1], 1, 65536)};
}

double parse_rate(std::string_view text) {
    return text.ends_with('%') ? parse_decimal(text.substr(0, text.size() - 1), 0, 100) / 100
                               : parse_decimal(text, 0, 1);
}

DiagnosisPlan plan_of(const Run& run) {
    const Arguments& args = run.args;
    Expectations expected{.tag = args.has("expect-tag"),
                          .uid = args.parsed("expect-uid", parse_uid),
                          .model = args.text("expect-model"),
                          .firmware = args.text("expect-firmware"),
                          .least_rssi = args.number("min-rssi"),
                          .highest_error_rate = args.parsed("max-error-rate", parse_rate).value_or(0),
                          .longest_round_trip = args.duration("max-round-trip"),
                          .scratch = args.parsed("scratch", parse_scratch)};
    const auto nodes =
        args.parsed("expect-nodes", [](std::string_view text) { return parse_numbers(text, 1, 16); });
    if (nodes) {
        for (const std::size_t node : *nodes) expected.nodes.push_back(static_cast<Node>(node));
    }

    const auto duration = args.duration("for");
    if (duration == 0s) fail(Failure::bad_input, "--for: nothing can be tested in no time");
    return {.tries = static_cast<unsigned>(args.number("tries").value_or(10)),
            .clear_counters = args.has("clear"),
            .wait = run.tag_wait,
            .expected = expected,
            .duration = duration,
            .interval = args.duration("interval").value_or(duration ? 20ms : 0ms)};
}

/// A bare name means node 1, but a bus that has none is not dead. Its first expected node then stands for it.
Target first_answering(Connection& connection, const Target& target, const Expectations& expected) {
    if (target.device.has("node") || expected.nodes.empty()) return target;
    std::vector<Node> nodes = expected.nodes;
    if (nodes.front() != Node{1}) nodes.insert(nodes.begin(), Node{1});
    try {
        for (const Sighting& sighting : connection.sweep(nodes, {})) {
            if (!sighting.trouble) return target.at(sighting.node);
        }
    } catch (const Error& error) {
        // The diagnosis meets any other failure too, and explains it.
        if (error.ends_work()) throw;
    }
    return target;
}

/// Over the same stretch of time.
void diagnose_together(Run& run, Connection& connection, std::span<const Target> targets,
                       const DiagnosisPlan& plan, Totals& totals, const std::function<void(Record)>& emit) {
    std::list<Observer> observers;
    std::vector<std::unique_ptr<Reader>> owned;
    std::vector<Reader*> readers;
    std::vector<DiagnosisPlan> plans;
    for (const Target& named : targets) {
        const Observer& observer =
            observers.emplace_back(run, first_answering(connection, named, plan.expected), plan, totals);
        readers.push_back(owned.emplace_back(connection.reader(observer.target().device)).get());
        plans.push_back(observer.plan());
    }
    auto observer = observers.begin();
    for (const Diagnosis& diagnosis : diagnose(connection, readers, plans)) {
        emit(observer->record_of(diagnosis));
        if (diagnosis.failure) emit(observer->target().error(*diagnosis.failure));
        ++observer;
    }
}

void diagnose_all(Run& run) {
    const DiagnosisPlan plan = plan_of(run);
    std::vector<Target> targets = all_targets(run);
    for (const Target& target : targets) {
        in_context(target.device.text(), [&] { return target.device.node(); });
        for (const Node node : plan.expected.nodes)
            in_context("--expect-nodes", [&] { return target.device.at(node); });
    }
    Totals totals;
    if (!plan.duration) {
        return run_jobs(run, std::move(targets), [&](Job& job) {
            diagnose_together(run, job.connection, {&job.target, 1}, plan, totals, job.emit);
        });
    }
    std::mutex one_link_at_a_time;
    run_on_each_link(run, targets, [&](Connection& connection, const std::vector<Target>& sharing) {
        std::vector<Record> records;
        diagnose_together(run, connection, sharing, plan, totals,
                          [&](Record record) { records.push_back(std::move(record)); });
        const std::lock_guard lock(one_link_at_a_time);
        for (const Record& record : records) run.out.emit(record);
    });
    throw_if_stopped();
}

int plugin_status(Output& out) {
    if (out.format() != "nagios" || out.status() == 0) return out.status();
    return static_cast<int>(out.status() == static_cast<int>(Failure::bad_input) ? Nagios::unknown
                                                                                 : Nagios::critical);
}

}  // namespace

int main(int argc, char** argv) {
    const Tool tool{
        .name = "rfid-diag",
        .summary =
            "Check a reader: identity, counters, link quality and its own errors, with a verdict in plain "
            "words.",
        .usage = {"[-d DEVICE] [--clear] [EXPECTATION...] [-o tap|junit|prom|nagios]",
                  "[-d DEVICE] --for T [--interval T]"},
        .flags =
            {{0, "clear", "", "Clear the reader's counters after reading them."},
             number_flag({0, "tries", "N", "Round trips and looks at the tag; default 10."}, 1, 100'000),
             {0, "for", "T", "Test for this long instead, and tell each fault as it happens."},
             {0, "interval", "T", "From one try to the next; default 0, or 20ms with --for."},
             {0, "expect-tag", "", "A tag must be there."},
             {0, "expect-uid", "UID", "This tag must be there."},
             {0, "expect-model", "TEXT", "The reader must be this model."},
             {0, "expect-firmware", "TEXT", "The reader must have this firmware."},
             {0, "expect-nodes", "LIST", "These nodes of its bus or gateway must answer, such as 1-3,7."},
             number_flag({0, "min-rssi", "N", "The tag's signal must be at least this strong."}, 0, 65535),
             {0, "max-error-rate", "RATE", "The share of requests that may fail, such as 2%; default 0."},
             {0, "max-round-trip", "T", "No round trip may take longer."},
             {0, "scratch", "ADDRESS:LENGTH", "Test writing on these bytes, and put them back."}},
        .examples = {"rfid-diag -d xg+rtu:/dev/ttyUSB0,node=7", "# Hunt a rare fault on a whole bus:",
                     "rfid-diag -d bus,node=1-4 --for 8h", "# A hardware-in-the-loop check:",
                     "rfid-diag --all --expect-tag -o junit > readers.xml"},
        .text = diag_text,
        .reports = {{"tap", tap_report},
                    {"junit", junit_report},
                    {"prom", prometheus_report},
                    {"nagios", nagios_report}},
        .exit_status = plugin_status,
        .excludes = {{"tries", {"for"}}},
    };
    return run_tool(tool, {argv, argv + argc}, diagnose_all);
}
