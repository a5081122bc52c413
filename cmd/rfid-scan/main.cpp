#include <atomic>
#include <utility>

#include "common/event_count.hpp"
#include "common/tag_records.hpp"
#include "common/terminal.hpp"
#include "rfid-scan/sweep.hpp"
#include "rfid-scan/watch.hpp"
#include "rfid/discover.hpp"

using namespace rfid;
using namespace rfid::cli;

namespace {

Record reader_record(const Target& target, Reader& reader, const Presence& presence) {
    Record record = target.record("reader");
    const std::string model = reader.identity().model;
    record.set("node", number(target.device.node())).set("model", model.empty() ? Json() : model);
    describe_tag(record, presence.tag);
    if (presence.configuration_badge) record.set("badge", true);
    return record;
}

void list(Run& run, Job& job) {
    struct Listed {
        Target target;
        std::unique_ptr<Reader> reader;
        Presence seen = {};
    };
    std::vector<Listed> all;
    for (const Target& target : sweep(run, job.connection, job.target, job.emit).present)
        all.push_back({target, job.connection.reader(target.device)});

    // One node that fails does not hide the others. One that refuses is some other kind of device.
    std::vector<Record> strangers;
    const auto for_each_reader = [&](const std::function<void(Listed&)>& step) {
        std::erase_if(all, [&](Listed& each) {
            try {
                step(each);
                return false;
            } catch (const Error& error) {
                if (error.ends_work()) throw;
                if (error.failure() == Failure::refused) strangers.push_back(each.target.error(error));
                if (error.failure() != Failure::refused) job.emit(each.target.error(error));
                return true;
            }
        });
    };
    const Deadline deadline = after(run.tag_wait);
    bool any_tag = false;
    while (true) {
        for_each_reader([&](Listed& each) {
            each.seen = each.reader->presence();
            any_tag = any_tag || each.seen.tag;
        });
        if (any_tag || all.empty() || has_passed(deadline)) break;
        pause_until(after(20ms));
    }
    for_each_reader([&](Listed& each) { job.emit(reader_record(each.target, *each.reader, each.seen)); });
    report_troubles(run, std::move(strangers), !all.empty(), job.emit);
    if (!any_tag && !all.empty() && run.args.has("wait"))
        fail(Failure::no_tag, "no tag came within {}", to_string(run.tag_wait));
}

std::string event_text(const Record& record) {
    const bool arrives = is_type(record, "arrive");
    const std::string missed =
        record.has("missed") ? fmt::format("  ({} missed)", record["missed"].text()) : "";
    return fmt::format("{}  {}  {}  {}{}\n", record["time"].text().substr(11),
                       paint(arrives ? Colour::green : Colour::faint, arrives ? "arrive" : "leave "),
                       record["uid"].text(), name_in(record), missed);
}

/// The link's name and place, and the keys that a search may have found.
std::string link_in(const Record& record) {
    const std::string device = record["device"].text();
    std::string link(split(device, ',').front());
    for (const std::string_view key : split(device, ',')) {
        if (key.starts_with("baud=") || key.starts_with("parity=") || key.starts_with("station="))
            link += fmt::format(",{}", key);
    }
    return link;
}

/// A table for each link, under its name.
View scan_text() {
    return [link = std::string()](const Record& record) mutable {
        if (is_type(record, "aim")) return std::string();
        if (!is_type(record, "reader")) return event_text(record);
        if (!record.has("uid")) {
            return fmt::format("{:32}  {:16}  {}\n", record["device"].text(), record["model"].text(),
                               record["serial_number"].text());
        }
        constexpr auto row = "  {:>4}  {:16}  {:16}  {}";
        std::string text;
        const std::string its_link = link_in(record);
        if (std::exchange(link, its_link) != its_link) {
            text = paint(Colour::bold,
                         record.has("alias") ? fmt::format("{} ({})", record["alias"].text(), link) : link) +
                   '\n';
            text += paint(Colour::faint, fmt::format(row, "NODE", "MODEL", "TAG", "KIND")) + '\n';
        }
        std::vector<std::string> kind;
        for (const char* key : {"family", "chip"}) {
            if (record.has(key)) kind.push_back(record[key].text());
        }
        if (record.has("rssi")) kind.push_back("RSSI " + record["rssi"].text());
        if (record.has("badge")) kind.emplace_back("configuration badge");
        text += fmt::format(row, record["node"].text(), record["model"].text(),
                            record["uid"].is_null() ? "-" : record["uid"].text(), join(kind, ", "));
        while (text.ends_with(' ')) text.pop_back();
        return text + '\n';
    };
}

/// It connects to nothing, so the records say nothing of tags.
void list_discovered(Run& run, const std::string& interface) {
    bool found_reader = false;
    for (const Discovered& found : discover(interface, run.options)) {
        if (!found.device) {
            run.out.notice(fmt::format("{} is no reader that we know: {} of {}", found.ip,
                                       quote(found.identity.model), found.identity.vendor));
            continue;
        }
        Record record = Target{*found.device}.record("reader");
        record.set("node", number(found.device->node())).set("model", found.identity.model);
        record.set("ip", found.ip).set("serial_number", found.serial_number).set("owned", found.owned);
        run.out.emit(record);
        found_reader = true;
    }
    if (found_reader) return;
    fail(Failure::link,
         "no reader answers on {}; check the cable, the firewall, and that this machine has an address in "
         "the readers' network",
         interface);
}

void scan(Run& run) {
    if (const auto interface = run.args.text("discover")) return list_discovered(run, *interface);
    run.sweeps = true;
    if (run.args.has("watch") || run.args.has("aim")) return watch(run);
    run.args.forbid({"count", "interval", "rssi", "persist"}, "goes only with --watch");
    run_jobs(run, Subject::readers, [&](Job& job) { list(run, job); });
}

}  // namespace

int main(int argc, char** argv) {
    const Tool tool{
        .name = "rfid-scan",
        .summary =
            "List readers and their tags, or watch tags come and go. With no node=, or a range such as "
            "node=1-15, it sweeps a serial bus or a gateway's nodes.",
        .usage = {"[-d DEVICE] [--wait T]", "[-d DEVICE] --watch [--count N] [--interval T] [--persist]",
                  "[-d DEVICE] --aim", "--discover INTERFACE"},
        .flags = {{'w', "watch", "",
                   "Report each tag that arrives or leaves, starting with those already there."},
                  count_flag('c', "Stop after this many arrivals."),
                  {0, "interval", "T", "Look this often; default 20ms."},
                  persist_flag(),
                  {0, "aim", "", "Watch, and show how well each antenna reads its tag."},
                  {0, "rssi", "", "With --watch: show the bars of --aim, without its records."},
                  {0, "discover", "INTERFACE",
                   "Find EtherNet/IP readers and TCP gateways by a broadcast on this interface."}},
        .examples = {"# Who is on this bus, and which tags?", "rfid-scan -d xg+rtu:/dev/ttyUSB0",
                     "# Find a gateway whose speed and Profibus address are not known:",
                     "rfid-scan -d cbx+dp:/dev/ttyUSB0,baud=auto,station=auto",
                     "# Read each tag that arrives:", "rfid-scan -d press3 --watch | rfid-read -n 16"},
        .text = scan_text(),
        .excludes = {{"discover",
                      {"device", "all", "watch", "wait", "count", "interval", "rssi", "aim", "persist"}}},
    };
    return run_tool(tool, {argv, argv + argc}, scan);
}
