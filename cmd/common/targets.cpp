#include "common/targets.hpp"

#include <algorithm>
#include <set>

#include "common/terminal.hpp"

namespace rfid::cli {
namespace {

std::vector<Target> node_by_node(const std::vector<Target>& targets) {
    std::vector<Target> single;
    for (const Target& target : targets) {
        const std::vector<Node> nodes = target.device.nodes();
        if (nodes.size() == 1) single.push_back(target);
        for (std::size_t i = 0; nodes.size() > 1 && i < nodes.size(); ++i)
            single.push_back({.device = target.device.at(nodes[i]),
                              .alias = target.alias,
                              .uid = target.uid,
                              .in_range = true,
                              .index = i});
    }
    return single;
}

}  // namespace

Record Target::record(std::string_view type) const {
    Record record = make_record(type);
    record.set("device", (device.has("node") ? device : device.at(device.node())).text());
    if (!alias.empty()) record.set("alias", alias);
    return record;
}

Record Target::error(const Error& error) const {
    Record record = this->record("error");
    const Record details = error_record(error);
    for (const auto& [key, value] : details.object()) record.set(key, value);
    return record.set("time", timestamp());
}

std::vector<Target> named_targets(const Run& run) {
    return run.sweeps ? named_ranges(run) : node_by_node(named_ranges(run));
}

std::vector<Target> named_ranges(const Run& run) {
    const std::vector<std::string> texts = run.args.all("device");
    std::vector<NamedDevice> named;
    if (run.args.has("all") || std::ranges::any_of(texts, is_device_name)) named = load_device_file();

    std::vector<Target> targets;
    targets.reserve(texts.size());
    for (const std::string& text : texts) {
        const NamedDevice found =
            is_device_name(text) ? look_up(text, named) : NamedDevice{"", Device::parse(text)};
        targets.push_back({found.device, found.name});
    }
    if (run.args.has("all")) {
        if (named.empty()) fail(Failure::bad_input, "--all: {} names no device", device_file_path());
        for (const NamedDevice& each : named) targets.push_back({each.device, each.name});
    }
    const auto uid = run.args.parsed("uid", parse_uid);
    for (Target& target : targets) target.uid = uid;
    return targets;
}

TargetStream::TargetStream(Run& run, Input& input, Subject subject, std::function<void(const Target&)> check)
    : input_(input),
      subject_(subject),
      check_(std::move(check)),
      wanted_uid_(run.args.parsed("uid", parse_uid)) {}

std::optional<TargetStream::Item> TargetStream::item_of(Record record) {
    if (is_type(record, "error") || is_type(record, "gap")) return Item{std::nullopt, std::move(record)};
    const bool tagless = record.has("uid") && record["uid"].is_null();
    if (subject_ == Subject::tags && tagless && (is_type(record, "data") || is_type(record, "written"))) {
        fail(Failure::bad_input,
             "the reader's automatic mode gave no uid, so the tag there now may be another; feed this tool "
             "from rfid-scan --watch");
    }
    if (is_type(record, "leave") || (subject_ == Subject::tags && tagless)) return std::nullopt;
    if (!record.has("device")) fail(Failure::bad_input, "the record names no device; give one with -d");

    Target target{in_context("device", [&] { return Device::parse(record["device"].string()); })};
    target.alias = record["alias"].text();
    target.uid = wanted_uid_;
    if (!record["uid"].is_null()) {
        target.uid = in_context("uid", [&] { return parse_uid(record["uid"].string()); });
        if (wanted_uid_ && target.uid != wanted_uid_) {
            const Error other(Failure::wrong_tag,
                              fmt::format("the record is of tag {}, not of {} as --uid asks",
                                          target.uid->text(), wanted_uid_->text()));
            return Item{std::nullopt, target.error(other)};
        }
    }
    target.source = std::move(record);
    if (check_) check_(target);
    return Item{std::move(target)};
}

std::optional<std::vector<TargetStream::Item>> TargetStream::next() {
    constexpr std::size_t most_at_once = 4096;
    std::vector<Item> items;
    bool took_any = false;
    do {
        auto record = input_.record_or_gap();
        if (!record) break;
        saw_record_ = took_any = true;
        auto item = in_context(input_.record_place(), [&] { return item_of(std::move(*record)); });
        if (item) items.push_back(std::move(*item));
    } while (items.size() < most_at_once && input_.record_ready());
    gave_item_ = gave_item_ || std::ranges::any_of(items, [](const Item& item) {
                     return item.target || !is_type(item.passed_on, "gap");
                 });

    if (took_any) return items;
    if (!saw_record_) fail(Failure::bad_input, "the input is empty, and {}", no_device_hint);
    if (!gave_item_) fail(Failure::no_tag, "none of the readers in the input had a tag");
    return std::nullopt;
}

std::vector<Target> all_targets(Run& run) {
    if (has_named_targets(run)) return named_targets(run);
    Input input(std::nullopt, no_device_hint);
    input.limit_total();
    TargetStream stream(run, input, Subject::readers);
    std::vector<Target> targets;
    std::set<std::string> seen;
    while (auto items = stream.next()) {
        for (auto& [target, passed_on] : *items) {
            if (!target) {
                run.out.pass_on(passed_on);
            } else if (seen.insert(target->device.text()).second) {
                targets.push_back(std::move(*target));
            }
        }
    }
    return targets;
}

}  // namespace rfid::cli
