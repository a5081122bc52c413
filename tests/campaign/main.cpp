#include <future>

#include "campaign/trial.hpp"
#include "common/terminal.hpp"
#include "common/tool.hpp"
#include "core/size.hpp"
#include "rfid-sim/models.hpp"

using namespace rfid;
using namespace rfid::cli;

namespace {

std::vector<std::string> row_of(const std::string& name, const campaign::Tally& tally) {
    std::vector<std::string> row{name};
    for (const std::uint64_t figure :
         {tally.reads, tally.writes, tally.failed, tally.stopped_early, tally.other_tag_hit,
          std::uint64_t{tally.lies.size()}, tally.noisy_reads, tally.noisy_failed}) {
        row.push_back(std::to_string(figure));
    }
    return row;
}

void conduct(Run& run) {
    std::vector<std::string> links = run.args.all("link");
    if (links.empty()) {
        for (const sim::ModelType& type : sim::model_types()) links.emplace_back(type.link);
    }
    const std::uint64_t readers = run.args.number("readers", 1, 200).value_or(12);
    const auto share = [&](const char* flag, std::uint64_t usual) {
        return (run.args.number(flag, 0, 10'000'000).value_or(usual) + readers - 1) / readers;
    };
    const std::uint64_t operations = share("operations", 8400);
    const std::uint64_t noisy_reads = share("noisy-reads", 1000);
    const std::uint64_t seed = run.args.number("seed", 0, 1'000'000).value_or(1);

    std::vector<std::future<campaign::Tally>> trials;
    for (const std::string& link : links) {
        for (std::uint64_t i = 0; i < readers; ++i) {
            trials.push_back(std::async(std::launch::async, campaign::run_trial, link, seed * 1000 + i,
                                        operations, noisy_reads));
        }
    }
    const Deadline hung = after(5min + 10s * static_cast<int>(operations + noisy_reads));
    std::vector<std::vector<std::string>> rows{{"link", "reads", "writes", "failed", "stopped early",
                                                "hit other tag", "lies", "noisy reads", "failed"}};
    campaign::Tally total;
    bool too_frail = false;
    for (std::size_t link = 0; link < links.size(); ++link) {
        campaign::Tally tally;
        for (auto& trial : std::span(trials).subspan(as_size(link * readers), as_size(readers))) {
            if (trial.wait_until(hung) != std::future_status::ready) {
                run.out.notice(links[link] + " hangs");
                std::_Exit(1);
            }
            tally += trial.get();
        }
        too_frail = too_frail || tally.noisy_failed * 100 > tally.noisy_reads;
        rows.push_back(row_of(links[link], tally));
        total += tally;
    }
    rows.push_back(row_of("all", total));
    for (const std::string& lie : total.lies) run.out.notice(lie);
    run.out.write(table(rows));
    if (!total.lies.empty()) fail(Failure::check_failed, "some results were not true");
    if (too_frail) fail(Failure::check_failed, "more than 1% of a link's short reads failed at 5% damage");
}

}  // namespace

int main(int argc, char** argv) {
    const Tool tool{
        .name = "campaign",
        .summary =
            "Seeded reads and writes under faults, each compared with the simulator's true tag memory.",
        .usage = {"[OPTIONS]"},
        .flags = {{'l',
                   "link",
                   "LINK",
                   "Only this link, perhaps with keys: cbx+eip,io=cyclic. Repeats.",
                   {},
                   true},
                  {0, "operations", "N", "Reads and writes on each link; default 8400."},
                  {0, "noisy-reads", "N",
                   "Short reads on each link with 5% of the answers damaged; default 1000."},
                  {0, "readers", "N", "Simulated readers at work on each link; default 12."},
                  {0, "seed", "N", "Default 1."}},
        .examples = {"campaign --link xg+rtu --operations 500"},
        .uses_devices = false,
    };
    return run_tool(tool, {argv, argv + argc}, conduct);
}
