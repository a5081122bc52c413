#include <algorithm>

#include "common/jobs.hpp"
#include "common/terminal.hpp"
#include "rfid/abilities.hpp"

using namespace rfid;
using namespace rfid::cli;

namespace {

std::string address_text(const Record& record) {
    std::vector<std::vector<std::string>> rows;
    for (const auto& [key, value] : record.object()) {
        if (key != "type" && key != "note") rows.push_back({key, value.text()});
    }
    return table(rows);
}

void show_or_change(Run& run) {
    const AddressChange change{run.args.operands.empty() ? "" : run.args.operands[0],
                               run.args.text("mask").value_or(""),
                               run.args.text("router").value_or(""),
                               run.args.text("bitrate").value_or(""),
                               {.unverified = run.args.has("unverified")}};
    if (!run.args.operands.empty() && change.address.empty())
        fail(Failure::bad_input, "the new address is empty");
    for (const char* flag : {"mask", "router", "bitrate"}) {
        if (run.args.text(flag) == "") fail(Failure::bad_input, "--{} is empty", flag);
    }
    const bool changes = !(change.address + change.mask + change.router + change.bitrate).empty();
    std::vector<Target> targets = all_targets(run);
    if (targets.size() > 1 && !change.address.empty() && change.address != "next") {
        fail(Failure::bad_input, "{} readers cannot all get the address {}; name one", targets.size(),
             quote(change.address));
    }
    if (changes && std::ranges::any_of(targets, &Target::in_range))
        fail(Failure::bad_input, "a range of nodes can only be shown; name the one node to change");
    run_jobs(run, std::move(targets), [&](Job& job) {
        Addressing& addressing = addressing_of(job.reader());
        const Address address = changes ? addressing.change_address(change) : addressing.address();
        Record record = Target{address.device, job.target.alias}.record("address");
        for (const auto& [name, value] : address.facts) record.set(name, Json::from(value));
        if (!address.note.empty()) {
            record.set("note", address.note);
            run.out.notice(address.note);
        }
        job.emit(std::move(record));
    });
}

}  // namespace

int main(int argc, char** argv) {
    const Tool tool{
        .name = "rfid-addr",
        .summary =
            "Show or change a reader's bus or IP address. It refuses one that is in use, and confirms at the "
            "new one. 'next' is the lowest free address above 1.",
        .usage = {"[-d DEVICE]", "-d DEVICE NEW|next",
                  "-d DEVICE [IP-ADDRESS] [--mask MASK] [--router ADDRESS]"},
        .flags = {{0, "mask", "MASK", "The new network mask."},
                  {0, "router", "ADDRESS", "The new router."},
                  {0, "bitrate", "RATE", "The new bit rate on DeviceNet.", {"125000", "250000", "500000"}},
                  {0, "unverified", "", "Accepted as in rfid-ctl; no change of address needs it."}},
        .examples = {"# Give the replacement, still at node 1, the dead station's address:",
                     "rfid-addr -d xg+rtu:/dev/ttyUSB0 7",
                     "# Add a station to the bus:", "rfid-addr -d xg+rtu:/dev/ttyUSB0 next"},
        .text = address_text,
        .most_operands = 1,
        .operand_choices = [](const auto& /*before*/) { return std::vector<std::string>{"next"}; },
    };
    return run_tool(tool, {argv, argv + argc}, show_or_change);
}
