#include "plc-campaign/situation.hpp"

#include <fmt/format.h>

#include <random>

#include "core/size.hpp"
#include "rfid/text.hpp"

namespace rfid::campaign {
namespace {

using sim::PlcKind;
using Choices = std::vector<std::string>;

constexpr Duration slow_cycle = 1s;

Choices programs_on(const std::string& link) {
    if (link == "xg+rtu") return {"poll"};
    if (link == "xg+utw") return {"poll", "wait"};
    if (link == "xg+tcp") return {"block", "block", "poll"};
    if (link == "xg+eip") return {"cyclic", "block", "poll"};
    if (link == "hf+eip") return {"poll", "events", "outputs", "outputs"};
    Choices programs{"poll", "wait", "continuous", "notifications"};
    if (link == "cbx+modbus" || link == "cbx+eip") programs.emplace_back("ondemand");
    if (link == "cbx+eip") programs.emplace_back("cyclic");
    return programs;
}

/// A command that ends in "..." runs until it is stopped.
Choices commands_on(const std::string& link) {
    Choices all{"rfid-scan",
                "rfid-scan --watch ...",
                "rfid-read -n 16",
                "rfid-write 0102030405060708",
                "rfid-write --fill 5A -n 256",
                "rfid-diag --tries 2 --scratch 0:4",
                "rfid-ctl",
                "rfid-addr",
                "rfid-auto read:0:4 ...",
                "rfid-auto write:8:AA55 ...",
                "rfid-auto --disarm"};
    const auto add = [&](bool applies, const Choices& more) {
        if (applies) all.insert(all.end(), more.begin(), more.end());
    };
    add(link == "xg+rtu" || link == "xg+utw", {"rfid-addr 7"});
    add(link == "xg+tcp" || link == "xg+eip",
        {"rfid-ctl tag-counter=5", "rfid-ctl sleep=on", "rfid-ctl restart --yes", "rfid-auto --follow ..."});
    add(link.starts_with("cbx"), {"rfid-cbx send read-id", "rfid-cbx send continuous-read -n 4",
                                  "rfid-cbx listen ...", "rfid-ctl --unverified notifications=0x7F"});
    add(link == "cbx+modbus", {"rfid-ctl ondemand.plc=disabled", "rfid-addr 127.0.0.9"});
    add(link == "cbx+eip", {"rfid-ctl restart"});
    add(link == "cbx+dnet", {"rfid-addr --bitrate 250000"});
    add(link == "hf+eip", {"rfid-lock", "rfid-ctl power=50", "rfid-ctl config-data", "rfid-ctl restart"});
    return all;
}

class Dice {
public:
    explicit Dice(std::uint64_t seed) : random_(seed) {}

    std::size_t below(std::size_t limit) { return as_size(random_() % limit); }
    bool one_in(std::size_t count) { return below(count) == 0; }
    std::string among(const Choices& choices) { return choices.at(below(choices.size())); }
    Duration up_to(Duration most) { return Duration(below(static_cast<std::size_t>(most.count()))); }

private:
    std::mt19937_64 random_;
};

/// The ways in which a manual can be read, and in which a user may reach the device.
void draw_device(Situation& situation, Dice& dice, const std::string& eds) {
    const std::string& link = situation.reader.link;
    auto& options = situation.reader.options;
    const auto either_way = [&](const char* option) { options[option] = dice.among({"yes", "no"}); };
    if (link.starts_with("cbx")) options["subnet-baud"] = "115200";
    if (link == "xg+tcp" || link == "xg+eip") either_way("command-mask");
    if (link == "cbx+modbus" || link == "cbx+eip") either_way("keep-commands");
    if ((link == "xg+eip" || link == "cbx+eip") && dice.one_in(3)) situation.keys = ",io=cyclic";
    if (link == "cbx+ondemand") situation.keys = ",call=400ms";
    if (link == "cbx+dnet") situation.keys = dice.among({",mac-check=50ms", ",mac-check=50ms,master=0"});
    if (link == "cbx+dp") {
        options["config"] = "6F5F";
        situation.keys = dice.among({"", ",master=2"});
    }
    if (link == "hf+eip") {
        either_way("tell-input");
        either_way("keep-config");
        if (options["keep-config"] == "yes") either_way("tell-config");
        situation.keys = dice.among({"", ",eds=" + eds});
    }
}

bool listens_on(const std::string& link) {
    return link == "xg+rtu" || link == "xg+utw" || link == "cbx+serial" || link == "cbx+modbus" ||
           link == "cbx+eip" || link == "cbx+dp" || link == "cbx+dnet";
}

}  // namespace

Situation draw_situation(const std::string& link, std::uint64_t seed, const std::string& eds) {
    Dice dice(seed);
    Situation situation{seed, {"reader", link, {{Node{1}, {}}}}};
    sim::PlcSetup& plc = situation.reader.plc.emplace();
    plc.program = dice.among(programs_on(link));
    const std::size_t kind = dice.below(8);
    if (kind < 5) plc.kind = static_cast<PlcKind>(kind);
    if (kind >= 5) situation.entrance = kind == 5 ? Entrance::between_runs : Entrance::in_mid_run;
    if (kind == 5 && dice.one_in(2)) plc.kind = PlcKind::slow;
    if (plc.kind == PlcKind::slow) plc.cycle = slow_cycle;
    if (plc.kind == PlcKind::slow && listens_on(link) && dice.one_in(2))
        situation.listen = slow_cycle * 3 / 2;
    situation.has_tag = !dice.one_in(3);
    situation.tags_pass = dice.one_in(2);
    situation.delay =
        dice.up_to(situation.entrance == Entrance::in_mid_run ? 600ms : plc.cycle.value_or(200ms));
    draw_device(situation, dice, eds);
    if ((link == "cbx+modbus" || link == "cbx+eip") && dice.one_in(4)) {
        situation.reader.nodes[Node{2}];
        plc.node = Node{2};
    }

    const std::string command = dice.among(commands_on(link));
    for (const std::string_view word : split_words(command)) situation.command.emplace_back(word);
    if (situation.command.back() == "...") {
        situation.command.pop_back();
        situation.stop_after = situation.listen.value_or(0s) + 700ms + dice.up_to(600ms);
    }
    return situation;
}

std::string Situation::text() const {
    constexpr std::array entrances{"", " powered up in mid-run", " powered up between two runs"};
    std::string options;
    for (const auto& [name, value] : reader.options) options += fmt::format(" {}={}", name, value);
    return fmt::format("seed {}: {} -d {}{}{} beside a {} PLC ({}){}, {}{}{}", seed, join(command, " "),
                       reader.link, keys, listen ? ",listen=" + to_string(*listen) : "",
                       sim::plc_kind_names()[static_cast<std::size_t>(plc().kind)],
                       plc().program + (plc().node ? " on node 2" : ""),
                       entrances.at(static_cast<std::size_t>(entrance)), has_tag ? "a tag" : "no tag",
                       tags_pass ? ", tags passing" : "", options);
}

}  // namespace rfid::campaign
