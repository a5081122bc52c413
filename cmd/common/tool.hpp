#pragma once

// The skeleton that every tool shares: a table of flags, then a straight-line body.

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "common/output.hpp"
#include "core/fail.hpp"
#include "rfid/text.hpp"

namespace rfid::cli {

/// One row of a tool's option table. Parsing, --help, the manual page and completions follow from it.
struct Flag {
    char letter = 0;    ///< 0 if it has only a long name.
    std::string name;   ///< Without dashes.
    std::string value;  ///< The value's name, or empty for a switch. FILE and DEVICE complete as such.
    std::string help;
    std::vector<std::string> choices = {};  ///< For completion.
    bool repeats = false;
    /// The least and the most of a whole number. A value named T is a time.
    std::optional<std::pair<std::uint64_t, std::uint64_t>> limits = {};
};

inline Flag number_flag(Flag flag, std::uint64_t least, std::uint64_t most) {
    flag.limits = {least, most};
    return flag;
}

struct Run;

/// What a tool does if its first operand is this name.
struct Subcommand {
    std::string name;
    std::function<void(Run&)> run;
    /// A flag that any subcommand lists goes only with those that list it.
    std::vector<std::string> flags = {};
};

/// A flag, and others that it excludes or needs.
struct FlagRule {
    std::string flag;
    std::vector<std::string> others;
};

/// A command line so far, for completion.
struct Typed {
    std::vector<std::string> operands;
    std::map<std::string, std::vector<std::string>> values = {};  ///< Of its flags, by their long names.

    /// Of the readers that it names.
    [[nodiscard]] std::vector<const LinkType*> links() const;
};

struct Tool {
    std::string name;
    std::string summary;
    std::vector<std::string> usage;  ///< Each form, without the tool's name.
    std::vector<Flag> flags;
    std::vector<std::string> examples;  ///< Shell lines, each perhaps after a line of "# comment".
    View text = {};                     ///< Null for a tool that prints no records.
    std::size_t most_operands = 0;
    bool operands_are_files = false;
    /// What completion offers for the next operand.
    std::function<std::vector<std::string>(const Typed&)> operand_choices = {};
    /// Further output formats, each written once at the end from all the records, errors included.
    std::map<std::string, std::string (*)(std::span<const Record>)> reports = {};
    /// Further output formats that go record by record; the body gives Output::choose() their view.
    std::vector<std::string> formats = {};
    /// Adds -d, --all, --timeout, --retries, --wait, -j, --take-over, -v and --pcap, except those in `flags`.
    bool uses_devices = true;
    std::function<int(Output&)> exit_status = &Output::status;
    std::vector<Subcommand> subcommands = {};
    std::vector<FlagRule> excludes = {};
    std::vector<FlagRule> needs = {};
};

/// A parsed command line. Flags go by their long names.
class Arguments {
public:
    [[nodiscard]] bool has(const std::string& flag) const { return given.contains(flag); }
    [[nodiscard]] std::optional<std::string> text(const std::string& flag) const;
    [[nodiscard]] std::vector<std::string> all(const std::string& flag) const;
    /// The limits are for those that depend on other flags; the rest stand in the flag's row.
    [[nodiscard]] std::optional<std::uint64_t> number(const std::string& flag, std::uint64_t least = 0,
                                                      std::uint64_t most = UINT64_MAX) const;
    [[nodiscard]] std::optional<Duration> duration(const std::string& flag) const;

    /// The flag's value through `parse`, whose errors then name the flag.
    template <class Parse>
    auto parsed(const std::string& flag, const Parse& parse) const -> std::optional<decltype(parse(""))> {
        const auto value = text(flag);
        if (!value) return std::nullopt;
        return in_context("--" + flag, [&] { return parse(*value); });
    }

    /// For rules that depend on the input: fails if any of `flags` is given; `reason` completes "--flag ...".
    void forbid(const std::vector<std::string>& flags, std::string_view reason) const;

    std::map<std::string, std::vector<std::string>> given;
    std::vector<std::string> operands;
};

/// One run of a tool.
struct Run {
    explicit Run(std::string tool) : out(std::move(tool)) {}

    Arguments args;
    Output out;
    Options options = {};
    Duration tag_wait = {};
    std::size_t jobs = 32;
    bool endless = false;
    /// The tool looks for who is there: it gets a range of nodes as one target, and every gateway in a range
    /// of Profibus stations.
    bool sweeps = false;
    /// The work on one node of a gateway may disturb that on another.
    bool nodes_in_turn = false;
    /// Until when endless work goes on trying a reader that has never answered.
    std::atomic<Deadline> hope_until = Deadline{};

    /// Declares that the tool runs until it is stopped: a signal or a closed pipe is then its normal end.
    void run_until_stopped() {
        endless = true;
        if (args.has("persist")) hope_until = Deadline::max();
        out.stop_when_closed();
    }
};

/// Parses the command line, runs `body` or else the subcommand, reports what it throws, and returns the exit
/// status.
int run_tool(const Tool& tool, std::span<char*> command_line, const std::function<void(Run&)>& body = {});

/// For a tool that can run until it is stopped.
inline Flag persist_flag() { return {0, "persist", "", "Go on trying although no reader has answered yet."}; }

/// The tool's own flags and then the shared ones.
std::vector<Flag> all_flags(const Tool& tool);

}  // namespace rfid::cli
