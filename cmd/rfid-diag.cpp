#include <cmath>

#include "common/diag_views.hpp"
#include "common/tag_records.hpp"
#include "rfid/diagnosis.hpp"

using namespace rfid;
using namespace rfid::cli;

namespace {

enum class Nagios : std::uint8_t { ok = 0, critical = 2, unknown = 3 };

ByteRange parse_scratch(std::string_view text) {
    const auto parts = split(text, ':');
    if (parts.size() != 2) fail(Failure::bad_input, "{} is not ADDRESS:LENGTH", quote(text));
    return {parse_number(parts[0], 0, largest_position), parse_number(parts[1], 1, 65536)};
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
                          .least_rssi = args.number("min-rssi", 0, 65535),
                          .highest_error_rate = args.parsed("max-error-rate", parse_rate).value_or(0),
                          .longest_round_trip = args.duration("max-round-trip"),
                          .scratch = args.parsed("scratch", parse_scratch)};
    const auto nodes =
        args.parsed("expect-nodes", [](std::string_view text) { return parse_numbers(text, 1, 16); });
    if (nodes) {
        for (const std::size_t node : *nodes) expected.nodes.push_back(static_cast<Node>(node));
    }
    return {static_cast<unsigned>(args.number("tries", 1, 100'000).value_or(10)), args.has("clear"),
            run.tag_wait, expected};
}

Record diag_record(const Target& target, const Diagnosis& diagnosis) {
    Json counters = Json::Object{};
    for (const auto& [name, value] : diagnosis.report.counters) {
        counters.set(name, value == std::floor(value) ? Json(std::llround(value)) : Json(value));
    }
    Json::Array checks;
    for (const Check& check : diagnosis.report.checks) {
        checks.emplace_back(Json::Object{{"name", check.name}, {"ok", check.ok}, {"detail", check.detail}});
    }
    Record record = target.record("diag");
    record.set("ok", !diagnosis.failure).set("verdict", diagnosis.verdict);
    describe_tag(record, diagnosis.tag);
    record.set("identity", Json::from(diagnosis.report.identity))
        .set("counters", counters)
        .set("checks", checks);
    return record;
}

/// So that a report shows a reader as failed, rather than leaving it out.
Record failed_diagnosis(const Record& error) {
    const Json check =
        Json::Object{{"name", error["error"].text()}, {"ok", false}, {"detail", error["message"].text()}};
    Record record = error;
    record.set("ok", false).set("verdict", error["message"]).set("checks", Json::Array{check});
    return record.set("identity", Json::Object{}).set("counters", Json::Object{});
}

void diagnose_all(Run& run, std::vector<Record>& collected) {
    const DiagnosisPlan plan = plan_of(run);
    std::vector<Target> targets =
        all_targets(run, [&](const Record& error) { collected.push_back(failed_diagnosis(error)); });
    for (const Target& target : targets) {
        in_context(target.device.text(), [&] { return target.device.node(); });
        for (const Node node : plan.expected.nodes)
            in_context("--expect-nodes", [&] { return target.device.at(node); });
    }
    run_jobs(run, std::move(targets), [&](Job& job) {
        DiagnosisPlan own = plan;
        if (!own.expected.uid) own.expected.uid = job.target.uid;
        const Diagnosis diagnosis = diagnose(job.connection, job.reader(), own);
        job.emit(diag_record(job.target, diagnosis));
        if (diagnosis.failure) throw Error(*diagnosis.failure);
    });
}

int plugin_status(Output& out) {
    if (out.format() != "nagios") return out.status();
    if (out.status() != static_cast<int>(Failure::bad_input)) {
        return static_cast<int>(out.status() == 0 ? Nagios::ok : Nagios::critical);
    }
    out.write(fmt::format("RFID UNKNOWN - {}\n", nagios_text(out.first_failure())));
    return static_cast<int>(Nagios::unknown);
}

}  // namespace

int main(int argc, char** argv) {
    const Tool tool{
        .name = "rfid-diag",
        .summary =
            "Check a reader: identity, counters, link quality and its own errors, with a verdict in plain "
            "words.",
        .usage = {"[-d DEVICE] [--clear] [EXPECTATION...] [-o tap|junit|prom|nagios]"},
        .flags = {{0, "clear", "", "Clear the reader's counters after reading them."},
                  {0, "tries", "N", "Round trips and looks at the tag; default 10."},
                  {0, "expect-tag", "", "A tag must be there."},
                  {0, "expect-uid", "UID", "This tag must be there."},
                  {0, "expect-model", "TEXT", "The reader must be this model."},
                  {0, "expect-firmware", "TEXT", "The reader must have this firmware."},
                  {0, "expect-nodes", "LIST",
                   "These nodes of its bus or gateway must answer, such as 1-3,7."},
                  {0, "min-rssi", "N", "The tag's signal must be at least this strong."},
                  {0, "max-error-rate", "RATE",
                   "The share of requests that may fail, such as 2%; default 0."},
                  {0, "max-round-trip", "T", "No round trip may take longer."},
                  {0, "scratch", "ADDRESS:LENGTH", "Test writing on these bytes, and put them back."}},
        .examples = {"rfid-diag -d xg+rtu:/dev/ttyUSB0,node=7", "# A hardware-in-the-loop check:",
                     "rfid-diag --all --expect-tag -o junit > readers.xml"},
        .text = diag_text,
        .extra_formats = {"tap", "junit", "prom", "nagios"},
        .exit_status = plugin_status,
    };
    using Report = std::string (*)(std::span<const Record>);
    const std::map<std::string, Report> reports{
        {"tap", tap_report}, {"junit", junit_report}, {"prom", prometheus_report}, {"nagios", nagios_report}};

    return run_tool(tool, {argv, argv + argc}, [&](Run& run) {
        std::vector<Record> collected;
        const auto report = reports.find(run.out.format());
        if (report == reports.end()) return diagnose_all(run, collected);
        run.out.choose(report->first, [&](const Record& record) {
            collected.push_back(record);
            return "";
        });
        diagnose_all(run, collected);
        run.out.write(report->second(collected));
    });
}
