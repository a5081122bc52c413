#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/input.hpp"
#include "common/tool.hpp"

namespace rfid::cli {

/// One reader to work on.
struct Target {
    Device device;
    std::string alias = {};
    std::optional<Uid> uid = {};        ///< The only tag that may be worked on.
    std::optional<Record> source = {};  ///< The record that named it.
    bool in_range = false;              ///< A range of nodes named it.
    std::size_t index = 0;              ///< Its place among the targets that were made with it.

    /// A record of this type with `device` and `alias`.
    [[nodiscard]] Record record(std::string_view type) const;
    [[nodiscard]] Record error(const Error& error) const;
    [[nodiscard]] std::string name() const { return name_in(record("")); }
    [[nodiscard]] Target at(Node node) const { return {device.at(node), alias, uid}; }
};

inline bool has_named_targets(const Run& run) { return run.args.has("device") || run.args.has("all"); }

/// Those of -d and --all, each with the tag of --uid if the tool has that flag. A range gives one for each
/// node.
std::vector<Target> named_targets(const Run& run);
/// Likewise, but a range stays one target.
std::vector<Target> named_ranges(const Run& run);

/// Whether a tool works on tags, and so passes over readers that have none, or on the readers themselves.
enum class Subject : std::uint8_t { tags, readers };

/// Turns records on stdin into targets, passing on the errors among them.
class TargetStream {
public:
    /// `check` may refuse a target, with Failure::bad_input, before any that came with it is worked on.
    TargetStream(Run& run, Input& input, Subject subject, std::function<void(const Target&)> check = {});

    struct Item {
        std::optional<Target> target;
        Record passed_on = {};  ///< An earlier tool's error or gap, if there is no target.
    };
    /// All that has arrived, waiting for at least one record. Nothing at the end; if no record named anything
    /// to work on, that throws instead.
    std::optional<std::vector<Item>> next();

private:
    std::optional<Item> item_of(Record record);

    Input& input_;
    Subject subject_;
    std::function<void(const Target&)> check_;
    std::optional<Uid> wanted_uid_;
    bool saw_record_ = false;
    bool gave_item_ = false;
};

inline constexpr std::string_view no_device_hint =
    "no reader is given; use -d DEVICE or --all, or pipe records in";

/// Those of -d and --all, or else of all the records on stdin, each reader once. An earlier tool's errors are
/// passed on.
std::vector<Target> all_targets(Run& run);

}  // namespace rfid::cli
