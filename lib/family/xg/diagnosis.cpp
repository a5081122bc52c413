#include "core/fail.hpp"
#include "family/xg/station.hpp"

namespace rfid::xg {
namespace {

void inspect_command_zone(Station& station, Mode mode, Report& report) {
    report.identity.emplace_back("sleep", mode.sleeping);
    report.identity.emplace_back("armed", mode.armed());
    const LoadedBlock block = station.block();
    if (block.owner != BlockOwner::nobody) report.identity.emplace_back("block", station.describe(block));
    if (block.is_unreadable) {
        report.checks.push_back({"armed", false,
                                 "the station reports a fault when asked for its instruction block, "
                                 "so writes are refused unless they take over"});
    } else if (block.owner == BlockOwner::another_master) {
        report.checks.push_back({"armed", true,
                                 "another master, such as a PLC, has loaded an instruction block; "
                                 "following it shows its results"});
    } else if (mode.armed()) {
        report.checks.push_back({"armed", true,
                                 "an instruction block runs on arriving tags; if none of our programs is "
                                 "running, end that by disarming the reader"});
    }
}

}  // namespace

void inspect_station(Station& station, Report& report) {
    const Status status = station.status();
    report.identity.emplace_back("status_word", fmt::format("{:04X}", status.word));
    report.counters.emplace_back("tag_counter", status.counter);
    if (status.starting()) {
        report.checks.push_back({"station", false, "still starting up; try again in a few seconds"});
    } else if (status.badge_present()) {
        report.checks.push_back(
            {"station", false,
             "the configuration badge is in the field and changes the address; take it away"});
    }
    if (const auto mode = station.mode_if_offered()) inspect_command_zone(station, *mode, report);
    station.bus.inspect(station.node, report);
}

}  // namespace rfid::xg
