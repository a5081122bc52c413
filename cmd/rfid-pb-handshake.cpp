#include <algorithm>

#include "common/cbx_input.hpp"
#include "common/cbx_record.hpp"
#include "common/tool.hpp"
#include "core/size.hpp"
#include "rfid/toggle.hpp"

using namespace rfid;
using namespace rfid::cli;
using namespace rfid::toggle;

namespace {

cbx::Sender sender_on(Side side) { return side == Side::master ? cbx::Sender::host : cbx::Sender::gateway; }

Record image_record(ByteView image) { return make_record("image").set("data", to_hex(image)); }

std::string record_text(const Record& record) {
    if (is_type(record, "image")) return record["data"].string() + '\n';
    return (record.has("line") ? fmt::format("line {}: ", record["line"].number()) : "") + cbx_text(record);
}

/// Standard input, in which lines of hex and records may take turns, and what comes of it.
class Filter {
public:
    Filter(Run& run, Input& input, bool auditing) : run_(run), input_(input), auditing_(auditing) {}

    /// Calls `on_line` for each line that is neither empty, a comment nor part of a record.
    template <class OnLine, class OnRecord>
    void read(const OnLine& on_line, const OnRecord& on_record) {
        RecordSplitter records;
        bool empty = true;
        while (const auto stored = input_.line()) {
            const std::string_view line = trim(*stored);
            if (line.empty() || line.starts_with('#') || line.starts_with("//")) continue;
            empty = false;
            line_ = input_.line_number();
            if (records.at_rest() && !line.starts_with('{') && !line.starts_with('[')) {
                at_line([&] { on_line(line); });
                continue;
            }
            for (records.add(line, line_); !records.found.empty(); records.found.pop_front()) {
                const Record& record = records.found.front().record;
                line_ = records.found.front().line;
                at_line([&] { is_type(record, "error") ? run_.out.pass_on(record) : on_record(record); });
            }
        }
        records.finish();
        if (empty) fail(Failure::bad_input, "the input is empty");
    }

    /// Likewise for images, as hex or as `image` records.
    template <class OnImage, class OnRecord>
    void read_images(const OnImage& on_image, const OnRecord& on_other_record) {
        read([&](std::string_view line) { on_image(HexLines().parse(line)); },
             [&](const Record& record) {
                 is_type(record, "image") ? on_image(data_of(record)) : on_other_record(record);
             });
    }

    void report(const Events& events, Failure for_loss = Failure::link) {
        const Failure for_fault = auditing_ ? Failure::check_failed : Failure::bad_input;
        for (const Event& event : events) {
            if (event.kind == Event::Kind::packet) {
                emit_packet(event, for_fault);
            } else if (event.kind == Event::Kind::broken_rule) {
                emit_error(event, for_fault, event.text);
            } else if (auditing_) {
                run_.out.notice(fmt::format("line {}: {}", line_, event.text));
            } else {
                emit_error(event, for_loss, event.text);
            }
        }
    }

private:
    template <class Work>
    void at_line(const Work& work) const {
        try {
            work();
        } catch (const Error& error) {
            throw error.at(fmt::format("line {}", line_));
        }
    }

    void emit_packet(const Event& event, Failure for_fault) {
        try {
            Record record = cbx_record(event.bytes, sender_on(event.side));
            if (auditing_) record.set("line", line_);
            run_.out.emit(record);
        } catch (const Error& error) {
            emit_error(event, for_fault, fmt::format("in the packet that ends here, {}", error.what()));
        }
    }

    void emit_error(const Event& event, Failure failure, std::string_view text) {
        Record record =
            error_record({failure, fmt::format("line {}: {}: {}", line_, to_string(event.side), text)});
        record.set("line", line_).set("side", to_string(event.side));
        if (!event.bytes.empty()) record.set("packet", to_hex(event.bytes));
        run_.out.emit(record);
    }

    Run& run_;
    Input& input_;
    bool auditing_;
    std::size_t line_ = 0;
};

void check_image(ByteView image, Sizes sizes, Side writer) {
    try {
        check_size(image, sizes.of(writer), writer);
    } catch (const Error& error) {
        throw error.adding(writer == Side::master ? "see --size and --out-size" : "see --size and --in-size");
    }
}

/// Throws unless the frame is exactly one sound packet.
Bytes checked_packet(ByteView frame, Side side) {
    cbx_record(frame, sender_on(side));
    const ByteView packet = cbx::without_prefix(frame);
    return {packet.begin(), packet.end()};
}

void split_packets(Run& run, Input& input, Sizes sizes, Side side) {
    FrameInput frames(input, sender_on(side), [&](const Record& error) { run.out.pass_on(error); });
    Handshake sender(side, sizes);
    Handshake receiver(side == Side::master ? Side::slave : Side::master, sizes);
    sender.step(receiver.image());
    bool empty = true;
    while (const auto frame = frames.next()) {
        empty = false;
        sender.queue(checked_packet(*frame, side));
        for (; sender.waiting() > 0; sender.step(receiver.image())) {
            run.out.emit(image_record(sender.image()));
            receiver.step(sender.image());
        }
    }
    if (empty && run.out.status() == 0) fail(Failure::bad_input, "the input is empty");
}

void join_images(Filter& filter, Sizes sizes, Side writer) {
    Joiner joiner(writer, sizes.of(writer));
    const auto take_image = [&](const Bytes& image) {
        check_image(image, sizes, writer);
        Events events;
        joiner.see(image, events);
        filter.report(events);
    };
    // `master` and `slave` print the packets that they receive between their images.
    filter.read_images(take_image, [](const Record& record) {
        if (!is_type(record, "cbx")) fail(Failure::bad_input, "the record is not of type image");
    });
    Events events;
    joiner.reset("the end of the input", events);
    filter.report(events, Failure::bad_input);
}

void play(Run& run, Filter& filter, Sizes sizes, Side side) {
    Handshake handshake(side, sizes);
    if (run.args.has("resync")) handshake.resynchronise();
    for (const std::string& text : run.args.all("send")) {
        in_context("--send", [&] { handshake.queue(checked_packet(parse_hex(text), side)); });
    }
    const auto take_image = [&](const Bytes& image) {
        check_image(image, sizes, side == Side::master ? Side::slave : Side::master);
        filter.report(handshake.step(image));
        run.out.emit(image_record(handshake.image()));
    };
    filter.read_images(take_image, [&](const Record& record) {
        if (is_type(record, "resync")) return filter.report(handshake.resynchronise());
        if (handshake.waiting() >= 1024)
            fail(Failure::bad_input, "1024 packets are waiting already; send images too");
        handshake.queue(packet_of(record, sender_on(side)));
    });
    if (handshake.waiting() > 0) {
        run.out.notice(
            fmt::format("the input ended with {} packet(s) not yet acknowledged", handshake.waiting()));
    }
}

/// Two runs of hex, or both images' bytes in a row with any separators.
std::pair<Bytes, Bytes> pair_in(std::string_view line, Sizes sizes) {
    std::string spaced(line);
    std::ranges::replace_if(
        spaced, [](char each) { return each == ',' || each == ';' || each == '|' || each == '"'; }, ' ');
    auto words = split_words(spaced);
    const auto is_comment = [](std::string_view word) {
        return word.starts_with('#') || word.starts_with("//");
    };
    words.erase(std::ranges::find_if(words, is_comment), words.end());
    if (words.size() == 2) return {HexLines().parse(words[0]), HexLines().parse(words[1])};
    const Bytes both = HexLines().parse(spaced);
    if (both.size() != sizes.output + sizes.input) {
        fail(Failure::bad_input, "offset {}: there are {} bytes, but OUT and IN have {} and {}; see --size",
             std::min(both.size(), sizes.output + sizes.input), both.size(), sizes.output, sizes.input);
    }
    const auto middle = both.begin() + static_cast<std::ptrdiff_t>(sizes.output);
    return {{both.begin(), middle}, {middle, both.end()}};
}

void check_trace(Filter& filter, Sizes sizes, std::uint64_t longest_wait) {
    Auditor auditor(sizes, longest_wait);
    std::string last_line;
    std::pair<Bytes, Bytes> images;
    const auto take_line = [&](std::string_view line) {
        // Most cycles of a real trace repeat the one before.
        if (line != last_line) images = pair_in(last_line = line, sizes);
        check_image(images.first, sizes, Side::master);
        check_image(images.second, sizes, Side::slave);
        filter.report(auditor.cycle(images.first, images.second));
    };
    filter.read(take_line,
                [](const Record&) { fail(Failure::bad_input, "a trace has lines of OUT IN, not records"); });
    filter.report(auditor.finish());
}

void run_mode(Run& run) {
    const std::string& mode = run.args.operands[0];
    const auto size = [&](const std::string& flag, std::size_t fallback) {
        return as_size(run.args.number(flag, smallest_image, largest_image).value_or(fallback));
    };
    const std::size_t both = size("size", Sizes().input);
    const Sizes sizes{size("out-size", both), size("in-size", both)};
    Input input(run.args.text("file"), "pipe the input in, or name a --file");
    if (mode == "split")
        return split_packets(run, input, sizes, run.args.has("responses") ? Side::slave : Side::master);
    Filter filter(run, input, mode == "check");
    if (mode == "join")
        return join_images(filter, sizes, run.args.has("commands") ? Side::master : Side::slave);
    if (mode == "check") {
        return check_trace(
            filter, sizes,
            run.args.number("stuck-after", 1, UINT32_MAX).value_or(Auditor::usual_longest_wait));
    }
    play(run, filter, sizes, mode == "master" ? Side::master : Side::slave);
}

}  // namespace

int main(int argc, char** argv) {
    const Tool tool{
        .name = "rfid-pb-handshake",
        .summary =
            "The Subnet16 gateway's Profibus toggle handshake as a filter: split packets into images, join "
            "images into packets, play either side in lock-step, or check a PLC's trace.",
        .usage = {"split [--size N] [--responses]", "join [--size N] [--commands]",
                  "master [--size N] [--resync] [--send HEX]...", "slave [--size N] [--send HEX]...",
                  "check [--size N] [--stuck-after N]"},
        .flags = {{0, "size", "N", "The bytes in each image, 5 to 244; default 64."},
                  {0, "in-size", "N", "The bytes in the input image, which the gateway writes."},
                  {0, "out-size", "N", "The bytes in the output image, which the master writes."},
                  {0, "send", "HEX", "Queue this packet at the start. Repeats.", {}, true},
                  {0, "resync", "", "Start with a resynchronisation."},
                  {0, "responses", "", "Split responses into input images."},
                  {0, "commands", "", "Join output images into commands."},
                  {0, "stuck-after", "N",
                   "The cycles that a side may have waited when a trace ends; default 50."},
                  {0, "file", "FILE", "Read this file instead of stdin."}},
        .examples = {"# What a PLC must put in its 32 output bytes:",
                     "rfid-cbx encode read-id --node 1 | rfid-pb-handshake split --size 32",
                     "# Who broke the handshake, and where?",
                     "rfid-pb-handshake check --size 32 < trace.txt"},
        .text = record_text,
        .most_operands = 1,
        .uses_devices = false,
        .subcommands = {{"split", run_mode, {"responses"}},
                        {"join", run_mode, {"commands"}},
                        {"master", run_mode, {"resync", "send"}},
                        {"slave", run_mode, {"send"}},
                        {"check", run_mode, {"stuck-after"}}},
    };
    return run_tool(tool, {argv, argv + argc});
}
