#include "common/tool.hpp"

#include <malloc.h>
#include <pthread.h>
#include <sys/resource.h>

#include <algorithm>
#include <csignal>

#include "common/advice.hpp"
#include "common/command_line.hpp"
#include "common/terminal.hpp"
#include "common/wait_notices.hpp"
#include "core/descriptor.hpp"
#include "core/size.hpp"
#include "rfid/trace.hpp"

namespace rfid::cli {
namespace {

std::atomic<int> caught_signal = 0;

void on_signal(int number) {
    caught_signal = number;
    stop_all_work();
}

void catch_signals() {
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
        struct sigaction action {};
        ::sigaction(number, nullptr, &action);
        if (number == SIGHUP && action.sa_handler == SIG_IGN) continue;  // Under nohup.
        action.sa_handler = on_signal;
        action.sa_flags = 0;
        ::sigaction(number, &action, nullptr);
    }
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGXFSZ, SIG_IGN);
}

/// Readies the process for a thread and a few descriptors for each of hundreds of links. Returns how many
/// links the descriptor limit allows at once.
std::size_t prepare_for_many_links() {
    ::mallopt(M_ARENA_MAX, 2);
    pthread_attr_t attributes;
    ::pthread_attr_init(&attributes);
    ::pthread_attr_setstacksize(&attributes, std::size_t{1} << 20);
    ::pthread_setattr_default_np(&attributes);
    ::pthread_attr_destroy(&attributes);

    rlimit descriptors{};
    ::getrlimit(RLIMIT_NOFILE, &descriptors);
    descriptors.rlim_cur = descriptors.rlim_max;
    ::setrlimit(RLIMIT_NOFILE, &descriptors);
    return as_size((std::max<rlim_t>(descriptors.rlim_cur, 20) - 16) / 4);
}

/// -v and --pcap.
class FrameLog final : public Trace {
public:
    FrameLog(Output& out, const Arguments& args) : out_(out), verbose_(args.has("verbose")) {
        if (const auto path = args.text("pcap")) capture_ = open_capture(*path);
    }

    void frame(const Wire& wire, Direction direction, ByteView bytes, std::string_view meaning) override {
        if (capture_) capture_->frame(wire, direction, bytes, meaning);
        if (!verbose_) return;
        out_.log(fmt::format("{:9.3f} ms {} {} {}  ({})", in_milliseconds(since(start_)),
                             printable(wire.place), direction == Direction::sent ? '>' : '<',
                             to_hex(bytes, " "), printable(meaning)));
    }

    [[nodiscard]] bool wanted() const { return verbose_ || capture_; }
    void check() const {
        if (capture_) capture_->check();
    }

private:
    Output& out_;
    bool verbose_;
    std::unique_ptr<Capture> capture_;
    Clock::time_point start_ = Clock::now();
};

std::vector<std::string> formats_of(const Tool& tool) {
    std::vector<std::string> formats{"text", "json", "hex", "raw"};
    formats.insert(formats.end(), tool.formats.begin(), tool.formats.end());
    for (const auto& report : tool.reports) formats.push_back(report.first);
    return formats;
}

void choose_format(const Tool& tool, Run& run) {
    const std::string format = run.args.text("output").value_or(tool.text ? run.out.format() : "text");
    const std::vector<std::string> formats = formats_of(tool);
    if (std::ranges::find(formats, format) == formats.end()) {
        fail(Failure::bad_input, "--output: {} is not one of {}", quote(format), join(formats, ", "));
    }
    run.out.choose(format, tool.text);
    if (tool.reports.contains(format)) run.out.collect();
}

void apply_device_flags(Run& run) {
    run.options.timeout = run.args.duration("timeout");
    if (run.options.timeout == 0ms) fail(Failure::bad_input, "--timeout: no answer can come in no time");
    run.options.retries = static_cast<unsigned>(run.args.number("retries").value_or(3));
    run.options.take_over = run.args.has("take-over");
    run.tag_wait = run.args.duration("wait").value_or(0s);
    run.jobs = as_size(run.args.number("jobs").value_or(run.jobs));
}

const Subcommand& subcommand_of(const Tool& tool, const Arguments& args) {
    const std::string word = args.operands.empty() ? "" : args.operands[0];
    std::vector<std::string> names;
    for (const Subcommand& each : tool.subcommands) {
        if (each.name == word) return each;
        names.push_back(each.name);
    }
    fail(Failure::bad_input, "say one of {}{}{}", join(names, ", "),
         word.empty() ? "" : ", not " + quote(word), did_you_mean(word, names));
}

void parse_and_run(const Tool& tool, std::span<const std::string> words, Run& run,
                   const std::function<void(Run&)>& body) {
    if (!words.empty() && words[0] == "--complete") return run.out.write(completions(tool, words.subspan(1)));
    if (!words.empty() && words[0] == "--manual-flags") return run.out.write(manual_flags(tool));
    try {
        parse_command_line(tool, words, run.args);
    } catch (const Error&) {
        choose_format(tool, run);
        throw;
    }
    choose_format(tool, run);
    if (run.args.has("help")) return run.out.write(help_text(tool));
    if (run.args.has("version")) return run.out.write(tool.name + " (rfid-utils) " RFID_VERSION "\n");

    if (tool.uses_devices) apply_device_flags(run);
    run.jobs = std::min(run.jobs, prepare_for_many_links());
    run.options.notice = [&run](const std::string& text) { run.out.notice(with_flags(text)); };
    FrameLog frames(run.out, run.args);
    if (frames.wanted()) run.options.trace = &frames;
    const std::jthread notices = announce_waits(run.out);
    (body ? body : subcommand_of(tool, run.args).run)(run);
    frames.check();
}

}  // namespace

std::vector<Flag> all_flags(const Tool& tool) {
    std::vector<Flag> flags = tool.flags;
    const auto add = [&](Flag flag) {
        if (std::ranges::find(flags, flag.name, &Flag::name) == flags.end()) flags.push_back(std::move(flag));
    };
    if (tool.uses_devices) {
        add({'d',
             "device",
             "DEVICE",
             "A reader: FAMILY+LINK:WHERE[,key=value...] or a name. Repeats.",
             {},
             true});
        add({0, "all", "", "Every reader in the device file."});
        add({0, "wait", "T", "Wait this long for a tag; default 0."});
        add({0, "timeout", "T", "Wait this long for one answer, or to connect; the default suits the link."});
        add(number_flag({0, "retries", "N", "Further tries after a lost or damaged answer; default 3."}, 0,
                        100));
        add(number_flag({'j', "jobs", "N", "Links worked at once; default 32."}, 1, 4096));
        add({0, "take-over", "", "Go on although a PLC may be using the reader."});
        add({'v', "verbose", "", "Show frames with times and meaning on stderr."});
        add({0, "pcap", "FILE", "Write the frames to a capture that Wireshark opens."});
    }
    if (tool.text) {
        const std::vector<std::string> formats = formats_of(tool);
        add({'o', "output", "FORMAT", join(formats, ", ") + "; default text on a terminal, else json.",
             formats});
    }
    add({'h', "help", "", "Show the usage."});
    add({0, "version", "", "Show the version."});
    return flags;
}

int run_tool(const Tool& tool, std::span<char*> command_line, const std::function<void(Run&)>& body) {
    fill_standard_descriptors();
    catch_signals();
    const std::vector<std::string> words(command_line.begin() + (command_line.empty() ? 0 : 1),
                                         command_line.end());
    Run run(tool.name);
    bool interrupted = false;
    try {
        parse_and_run(tool, words, run, body);
    } catch (const Error& error) {
        interrupted = error.cause() == Cause::interrupted;
        if (!interrupted) run.out.emit(error_record(error));
    } catch (const std::exception& error) {
        run.out.emit(error_record(Error(Failure::link, fmt::format("cannot go on: {}", error.what()))));
    }
    run.out.show_status("");
    if (const auto& records = run.out.collected(); records && !records->empty())
        run.out.write(tool.reports.at(run.out.format())(*records));
    if (run.endless) return run.out.status();
    // Work that was cut short must not look done, and a shell's loop should end on Ctrl-C.
    const int signal = interrupted && run.out.closed() ? SIGPIPE : caught_signal.load();
    if (signal != 0) {
        std::signal(signal, SIG_DFL);
        std::raise(signal);
    }
    return tool.exit_status(run.out);
}

std::optional<std::string> Arguments::text(const std::string& flag) const {
    const auto found = given.find(flag);
    return found == given.end() ? std::nullopt : std::optional(found->second.back());
}

std::vector<std::string> Arguments::all(const std::string& flag) const {
    const auto found = given.find(flag);
    return found == given.end() ? std::vector<std::string>() : found->second;
}

std::optional<std::uint64_t> Arguments::number(const std::string& flag, std::uint64_t least,
                                               std::uint64_t most) const {
    return parsed(flag, [&](std::string_view value) { return parse_number(value, least, most); });
}

std::optional<Duration> Arguments::duration(const std::string& flag) const {
    return parsed(flag, parse_duration);
}

void Arguments::forbid(const std::vector<std::string>& flags, std::string_view reason) const {
    for (const std::string& flag : flags) {
        if (has(flag)) fail(Failure::bad_input, "--{} {}", flag, reason);
    }
}

}  // namespace rfid::cli
