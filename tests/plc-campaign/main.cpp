#include <atomic>
#include <mutex>
#include <thread>

#include "common/terminal.hpp"
#include "common/tool.hpp"
#include "core/size.hpp"
#include "plc-campaign/judge.hpp"
#include "rfid-sim/models.hpp"

using namespace rfid;
using namespace rfid::cli;

namespace {

struct Tally {
    std::uint64_t runs = 0;
    std::uint64_t harmed = 0;
    std::uint64_t stopped = 0;
    std::array<std::uint64_t, campaign::excuse_names.size()> excused = {};

    void add(const campaign::Encounter& encounter, const campaign::Verdict& verdict) {
        ++runs;
        harmed += verdict.harms.empty() ? 0 : 1;
        stopped += encounter.status == static_cast<int>(Failure::link) ? 1 : 0;
        for (std::size_t i = 0; i < excused.size(); ++i) excused[i] += verdict.excuses[i] ? 1 : 0;
    }

    [[nodiscard]] std::vector<std::string> row(const std::string& name) const {
        std::vector<std::string> cells{name, std::to_string(runs), std::to_string(harmed),
                                       std::to_string(stopped)};
        for (const std::uint64_t count : excused) cells.push_back(std::to_string(count));
        return cells;
    }
};

void conduct(Run& run) {
    std::vector<std::string> links = run.args.all("link");
    if (links.empty()) {
        for (const sim::ModelType& type : sim::model_types()) links.emplace_back(type.link);
    }
    const std::uint64_t runs = run.args.number("runs", 1, 1'000'000).value_or(840) * links.size();
    const std::uint64_t seed = run.args.number("seed", 0, 1'000'000'000).value_or(1);
    const std::string tools = run.args.text("tools").value_or(RFID_TOOLS_FOLDER);
    const bool shown = run.args.has("show");

    std::mutex mutex;
    std::vector<Tally> tallies(links.size());
    Tally total;
    std::optional<Error> failure;
    std::atomic<std::uint64_t> next = 0;
    const auto work = [&] {
        try {
            for (std::uint64_t index = 0; (index = next++) < runs && !stop_requested();) {
                const std::size_t link = as_size(index % links.size());
                const auto situation = campaign::draw_situation(links[link], seed + index, RFID_HEAD_EDS);
                const auto encounter = stage(situation, tools, shown);
                const auto verdict = judge(situation, encounter);
                const std::lock_guard lock(mutex);
                tallies[link].add(encounter, verdict);
                total.add(encounter, verdict);
                if (shown) run.out.notice(situation.text() + ": " + to_json(encounter.account));
                if (!verdict.harms.empty())
                    run.out.notice(situation.text() + ": " + join(verdict.harms, "; ") + "; " +
                                   to_json(encounter.account));
            }
        } catch (const Error& error) {
            const std::lock_guard lock(mutex);
            failure = error;
            next = runs;
        }
    };
    std::vector<std::jthread> workers(as_size(run.args.number("at-once", 1, 200).value_or(24)));
    for (std::jthread& worker : workers) worker = std::jthread(work);
    workers.clear();

    std::vector<std::vector<std::string>> rows{{"link", "runs", "harmed", "status 4"}};
    rows[0].insert(rows[0].end(), campaign::excuse_names.begin(), campaign::excuse_names.end());
    for (std::size_t link = 0; link < links.size(); ++link) rows.push_back(tallies[link].row(links[link]));
    rows.push_back(total.row("all"));
    run.out.write(table(rows));
    throw_if_stopped();
    if (failure) throw Error(*failure);
    if (total.harmed > 0) fail(Failure::check_failed, "a PLC was harmed in {} runs", total.harmed);
}

}  // namespace

int main(int argc, char** argv) {
    const Tool tool{
        .name = "plc-campaign",
        .summary = "Seeded runs of every tool beside a simulated PLC, each judged by the PLC's account.",
        .usage = {"[OPTIONS]"},
        .flags = {{'l', "link", "LINK", "Only this link. Repeats.", {}, true},
                  {0, "runs", "N", "Runs on each link; default 840."},
                  {0, "seed", "N", "That of the first run; default 1."},
                  {0, "at-once", "N", "Runs at the same time; default 24."},
                  {0, "tools", "FILE", "The folder with the tools; by default this build's."},
                  {0, "show", "", "Show the tools' frames and output, and each account."}},
        .examples = {"# Look at one run again:",
                     "plc-campaign --link cbx+modbus --seed 4711 --runs 1 --show"},
        .uses_devices = false,
    };
    return run_tool(tool, {argv, argv + argc}, conduct);
}
