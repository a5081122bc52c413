#include <algorithm>
#include <array>
#include <set>

#include "common/advice.hpp"
#include "common/jobs.hpp"
#include "common/terminal.hpp"
#include "rfid/tag.hpp"

using namespace rfid;
using namespace rfid::cli;

namespace {

constexpr std::array<std::string_view, 6> kind_names{"stored", "transient", "tag",
                                                     "output", "read-only", "action"};

struct Request {
    std::string name;
    std::optional<std::string> value = {};
};

Record setting_record(const Target& target, const SettingInfo& info, const Scalar& value) {
    Record record = target.record("setting");
    record.set("name", info.name).set("value", Json::from(value));
    record.set("kind", kind_names.at(static_cast<std::size_t>(info.kind)));
    if (!info.range.empty()) record.set("range", info.range);
    if (!info.unit.empty()) record.set("unit", info.unit);
    return record;
}

std::string setting_text(const Record& record) {
    std::vector<std::string> notes;
    for (const char* key : {"range", "unit", "note"}) {
        if (record.has(key)) notes.push_back(record[key].text());
    }
    if (record["kind"].text() != "stored") notes.push_back(record["kind"].text());
    std::string setting =
        record["name"].text() + (record["value"].is_null() ? "" : " = " + record["value"].text());
    if (record.has("new"))
        setting += record["new"].text().empty() ? " would run" : " would become " + record["new"].text();
    if (notes.empty()) return setting + '\n';
    return fmt::format("{:34}  {}\n", setting, paint(Colour::faint, "# " + wrap(join(notes, ", "), 38)));
}

/// Each reader's settings under its name.
View headed_text() {
    return [last = std::string()](const Record& record) mutable {
        const std::string name = name_in(record);
        return (std::exchange(last, name) == name ? "" : paint(Colour::bold, name) + '\n') +
               setting_text(record);
    };
}

SettingInfo find_setting(Settings& settings, const std::string& name) {
    for (const SettingInfo& info : settings.list()) {
        if (info.name == name) return info;
    }
    settings.get(name);  // The library knows what to say of a wrong name.
    return {name};
}

void list(Job& job) {
    Settings& settings = settings_of(job.reader());
    const Hold hold = job.reader().hold();
    for (const SettingInfo& info : settings.list()) {
        throw_if_stopped();
        try {
            job.emit(setting_record(job.target, info,
                                    info.kind == SettingKind::action ? Scalar() : settings.get(info.name)));
        } catch (const Error& error) {
            if (error.failure() == Failure::link || error.cause() == Cause::other_master) throw;
            job.emit(setting_record(job.target, info, {}).set("note", with_flags(error.what())));
        }
    }
}

Consent consent_of(const Run& run) { return {run.args.has("yes"), run.args.has("unverified")}; }

/// Throws if any would be refused. Of those that restore, only the ones that differ keep their value.
std::vector<Request> checked(const Run& run, Settings& settings, std::vector<Request> requests,
                             bool restoring) {
    if (restoring) {
        std::erase_if(requests, [&](const Request& each) {
            return find_setting(settings, each.name).kind != SettingKind::stored;
        });
    }
    for (Request& request : requests) {
        const std::string& name = request.name;
        std::optional<std::string>& value = request.value;
        const SettingInfo info = find_setting(settings, name);
        if (info.kind == SettingKind::action) value = value.value_or("");
        if (restoring && Json::from(settings.get(name)).text() == value) value.reset();

        if (value) in_context(name, [&] { settings.check(name, *value, consent_of(run)); });
    }
    return requests;
}

void apply(const Run& run, Job& job, const std::vector<Request>& requests, bool restoring) {
    Settings& settings = settings_of(job.reader());
    const Hold hold = job.reader().hold();

    for (const auto& [name, value] : checked(run, settings, requests, restoring)) {
        throw_if_stopped();
        const SettingInfo info = find_setting(settings, name);
        if (job.target.uid && info.kind == SettingKind::tag) await_tag(job.reader(), {.uid = job.target.uid});
        if (value && run.args.has("dry-run")) {
            const Scalar now = info.kind == SettingKind::action ? Scalar() : settings.get(name);
            job.emit(setting_record(job.target, info, now).set("new", *value).set("dry_run", true));
        } else {
            job.emit(setting_record(
                job.target, info, value ? settings.set(name, *value, consent_of(run)) : settings.get(name)));
        }
    }
}

/// With -d, stdin may belong to somebody else, as under ssh or `while read`: it is taken only if it holds our
/// records.
bool settings_are_piped_in(Run& run) {
    auto start = peek_at_stdin(has_named_targets(run) ? 1500ms : 1h);
    if (!start) run.out.notice("no records came on stdin, so this only lists; --restore would wait for them");
    std::string text = start.value_or("");
    std::erase(text, '\0');
    return text.find("\"setting\"") != std::string::npos ||
           (has_named_targets(run) && text.find("\"error\"") != std::string::npos);
}

/// One reader's settings, from its records.
struct Saved {
    std::string device;
    std::vector<Request> requests = {};
};

/// In the order of the records. Nothing if an earlier tool has failed.
std::vector<Saved> read_saved(Run& run) {
    Input input(std::nullopt, "--restore needs the records of an earlier rfid-ctl on stdin");
    input.limit_total();
    std::vector<Saved> all;
    while (const auto record = input.record()) {
        if (is_type(*record, "error")) {
            run.out.pass_on(*record);
            return {};
        }
        in_context(input.record_place(), [&] {
            if (!is_type(*record, "setting")) fail(Failure::bad_input, "the record is not a setting");
            std::string device = (*record)["device"].text();
            if (!has_named_targets(run)) device = Device::parse(device).text();
            auto saved = std::ranges::find(all, device, &Saved::device);
            if (saved == all.end()) saved = all.insert(saved, {device});
            const bool is_own = !record->has("kind") || (*record)["kind"].text() == "stored";
            const Json& value = (*record)["value"];
            if (is_own && !value.is_null())
                saved->requests.push_back(
                    {(*record)["name"].string(), value.is_string() ? value.string() : value.text()});
        });
    }
    if (all.empty()) fail(Failure::bad_input, "the input is empty, so there is nothing to restore");
    return all;
}

/// From the text alone, since the old reader's keys need not hold on this machine.
std::optional<Node> node_of(const Saved& saved) {
    for (const std::string_view key : split(saved.device, ',')) {
        if (key.starts_with("node=")) return static_cast<Node>(parse_number(key.substr(5), 1, 255));
    }
    return std::nullopt;
}

/// Where the saved settings go on `named`: each on its own node, unless a single node is named.
std::vector<std::pair<Target, const Saved*>> places_on(Run& run, const Target& named,
                                                       std::span<const Saved> all) {
    const std::vector<Node> range = named.device.nodes();
    const bool is_one_node = named.device.has("node") && range.size() == 1;
    if (all.size() == 1 && (is_one_node || !node_of(all[0]))) return {{named, all.data()}};

    std::set<std::string_view> links;
    std::set<std::optional<Node>> nodes;
    for (const Saved& saved : all) {
        links.insert(split(saved.device, ',').front());
        nodes.insert(node_of(saved));
    }
    if (is_one_node || links.size() > 1 || nodes.size() < all.size() || nodes.contains(std::nullopt)) {
        fail(Failure::bad_input, "the records are of more than one reader{}",
             is_one_node ? "; leave node= out to restore each on its own node"
                         : ", and not of one bus or gateway");
    }
    std::vector<std::pair<Target, const Saved*>> places;
    for (const Saved& saved : all) {
        const Node node = *node_of(saved);
        if (named.device.has("node") && std::ranges::count(range, node) == 0) {
            run.out.notice(fmt::format("node {} is not in {}, so its settings are left out", number(node),
                                       named.name()));
        } else {
            places.emplace_back(in_context("the records' node", [&] { return named.at(node); }), &saved);
        }
    }
    if (places.empty()) fail(Failure::bad_input, "the records are of no node in {}", named.name());
    for (const Node node : named.device.has("node") ? range : std::vector<Node>()) {
        if (!nodes.contains(node))
            run.out.notice(fmt::format("the records hold nothing for node {}", number(node)));
    }
    return places;
}

/// The records may have been picked on purpose, or the file may be cut.
void name_what_is_lacking(Run& run, Job& job, const std::vector<Request>& requests) {
    std::vector<std::string> lacking;
    for (const SettingInfo& info : settings_of(job.reader()).list()) {
        if (info.kind == SettingKind::stored && std::ranges::count(requests, info.name, &Request::name) == 0)
            lacking.push_back(info.name);
    }
    if (!lacking.empty())
        run.out.notice(
            fmt::format("{}: the records hold no value for {}", job.target.name(), join(lacking, ", ")));
}

void restore(Run& run) {
    const std::vector<Saved> all = read_saved(run);
    if (all.empty()) return;
    std::vector<std::pair<Target, const Saved*>> places;
    for (const Target& named : named_ranges(run))
        std::ranges::move(places_on(run, named, all), std::back_inserter(places));
    for (const Saved& saved : all) {
        if (!has_named_targets(run)) places.emplace_back(Target{Device::parse(saved.device)}, &saved);
    }
    std::vector<Target> targets;
    targets.reserve(places.size());
    for (auto& [target, saved] : places) {
        target.index = targets.size();
        targets.push_back(target);
    }
    const auto requests_of = [&](const Job& job) { return places.at(job.target.index).second->requests; };
    if (run.out.format() == "text") run.out.choose("text", headed_text());
    if (targets.size() > 1) {
        // Bad input for one reader must change none. Any other failure comes again, and stops only its
        // reader.
        run_jobs(run, targets, [&](Job& job) {
            try {
                checked(run, settings_of(job.reader()), requests_of(job), true);
            } catch (const Error& error) {
                if (error.failure() == Failure::bad_input || error.cause() == Cause::other_master) throw;
            }
        });
        if (run.out.status() != 0) return;
    }
    run_jobs(run, std::move(targets), [&](Job& job) {
        apply(run, job, requests_of(job), true);
        name_what_is_lacking(run, job, requests_of(job));
    });
}

void control(Run& run) {
    const bool restoring =
        run.args.operands.empty() && (run.args.has("restore") || settings_are_piped_in(run));
    // Each of a gateway's nodes also has the gateway's own settings.
    run.nodes_in_turn = restoring || !run.args.operands.empty();
    if (restoring) return restore(run);
    if (run.args.operands.empty()) run.args.forbid({"dry-run"}, "needs something to set or restore");
    run.args.forbid({"restore"}, "takes its settings from stdin, not from the command line");
    std::vector<Request> requests;
    for (const std::string& operand : run.args.operands) {
        const std::size_t equals = operand.find('=');
        requests.push_back({operand.substr(0, equals)});
        if (equals != std::string::npos) requests.back().value = operand.substr(equals + 1);
    }
    const Work work = [&](Job& job) { requests.empty() ? list(job) : apply(run, job, requests, false); };
    std::vector<Target> named = named_targets(run);
    if (run.out.format() == "text" && named.size() != 1) run.out.choose("text", headed_text());
    if (named.empty()) return run_jobs(run, Subject::readers, work);
    run_jobs(run, std::move(named), work);
}

std::vector<std::string> setting_names(const Typed& typed) {
    std::set<std::string> names;
    const auto add = [&](const LinkType& type) {
        names.insert(type.setting_names.begin(), type.setting_names.end());
    };
    const std::vector<const LinkType*> links = typed.links();
    for (const LinkType* type : links) add(*type);
    if (links.empty()) std::ranges::for_each(link_types(), add);
    return {names.begin(), names.end()};
}

}  // namespace

int main(int argc, char** argv) {
    const Tool tool{
        .name = "rfid-ctl",
        .summary =
            "List, get and set a reader's settings, and run its actions. A set is checked first and read "
            "back after.",
        .usage = {"[-d DEVICE]", "[-d DEVICE] NAME[=VALUE]...",
                  "[-d DEVICE] --restore [--dry-run] < RECORDS"},
        .flags = {{'y', "yes", "",
                   "Allow a factory reset, or a restart that clears an armed instruction block."},
                  {0, "unverified", "", "Allow a change whose bytes rest on an assumption."},
                  {0, "restore", "",
                   "Wait for records on stdin, and restore the reader's own settings from them."},
                  {0, "dry-run", "", "Check, show what would change, and change nothing."}},
        .examples = {"rfid-ctl -d press3", "rfid-ctl -d head1 power=50 bargraph=binary",
                     "# Carry the settings over to a replacement:",
                     "rfid-ctl -d old | rfid-ctl -d new --restore"},
        .text = setting_text,
        .most_operands = 256,
        .operand_choices = setting_names,
    };
    return run_tool(tool, {argv, argv + argc}, control);
}
