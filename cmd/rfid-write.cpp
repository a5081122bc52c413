#include <algorithm>
#include <utility>

#include "common/encoding.hpp"
#include "common/foreign_dumps.hpp"
#include "common/tag_records.hpp"
#include "core/size.hpp"

using namespace rfid;
using namespace rfid::cli;

namespace {

constexpr std::string_view no_data_hint =
    "nothing to write; give HEX, --text, --fill or --file, or pipe data in";

/// What to write: patches, or a fill.
struct Content {
    std::vector<Patch> patches;
    std::optional<Bytes> fill = {};
};

Content plain(const Arguments& args, Bytes data) {
    if (data.empty()) fail(Failure::bad_input, "the input is empty, so there is nothing to write");
    if (data.size() > input_limit) fail(Failure::bad_input, "the input is larger than 1 MiB");
    return {{{address_of(args).value_or(0), std::move(data)}}};
}

Content from_hex(const Arguments& args, std::string_view text) {
    refuse_foreign_dump(Bytes(text.begin(), text.end()));
    HexInput input = parse_hex_input(text);
    if (input.dump_start.value_or(0) != 0 && !args.has("address")) {
        fail(Failure::bad_input, "the dump starts at byte {0}; say where it goes, as with -a {0}{1}",
             *input.dump_start, args.has("words") ? " and no --words" : "");
    }
    return plain(args, std::move(input.bytes));
}

/// With -a the data goes there instead of to its own address.
Patch patch_of(const Arguments& args, const Record& record) {
    refuse_foreign_dump(record);
    if (!record["type"].is_null() && !is_type(record, "data")) {
        fail(Failure::bad_input, "a record of type {} holds no tag data; give HEX, --text or --fill",
             quote(record["type"].text()));
    }
    Bytes data = data_of(record);
    if (data.empty()) fail(Failure::bad_input, "the record's data is empty");
    if (const auto moved = address_of(args)) return {*moved, std::move(data)};
    return {in_context("address", [&] { return as_size(record["address"].number(largest_position)); }),
            std::move(data)};
}

/// Nothing if an earlier tool has failed, since the data may then be incomplete.
std::optional<Content> from_records(Run& run, Input& input) {
    Content content;
    std::optional<std::string> uid;
    while (const auto record = input.record()) {
        if (is_type(*record, "error")) {
            run.out.pass_on(*record);
            continue;
        }
        in_context(input.record_place(), [&] {
            content.patches.push_back(patch_of(run.args, *record));
            const std::string its_uid = lower_case((*record)["uid"].text());
            if (!its_uid.empty() && std::exchange(uid, its_uid).value_or(its_uid) != its_uid) {
                fail(Failure::bad_input,
                     "the records are of more than one tag; pick one, for example with jq");
            }
        });
    }
    if (run.out.status() != 0) return std::nullopt;
    if (content.patches.empty()) fail(Failure::bad_input, "the input is empty, so there is nothing to write");
    if (content.patches.size() > 1) run.args.forbid({"address"}, "can move only a single record");
    return content;
}

std::optional<Content> from_input(Run& run, Input& input) {
    input.limit_total();
    if (run.args.has("raw")) {
        Bytes stored = input.raw();
        refuse_foreign_dump(stored);
        return plain(run.args, std::move(stored));
    }
    try {
        return input.holds_records() ? from_records(run, input) : from_hex(run.args, input.text());
    } catch (const Error& error) {
        if (!std::string_view(error.what()).ends_with("not text")) throw;
        throw error.adding("if it holds the tag's plain bytes, add --raw");
    }
}

Content from_text(Run& run, const std::string& text) {
    const auto encoding = run.args.text("encoding");
    Bytes data = encoding ? in_context("--encoding", [&] { return encode_text(text, *encoding); })
                          : Bytes(text.begin(), text.end());
    const auto letters = static_cast<std::size_t>(
        std::ranges::count_if(text, [](char each) { return (each & 0xC0) != 0x80; }));
    const std::string size =
        fmt::format("{} characters take {} bytes in {}", letters, data.size(), encoding.value_or("UTF-8"));
    const auto length = length_of(run.args);
    if (length && data.size() > *length)
        fail(Failure::bad_input, "the text does not fit -n {}: its {}", *length, size);
    if (length > input_limit) fail(Failure::bad_input, "-n is larger than 1 MiB");
    if (!encoding && letters != data.size())
        run.out.notice(fmt::format("the text's {}; a PLC may expect --encoding latin1", size));
    const Bytes padding = run.args.parsed("pad", parse_fill).value_or(Bytes{0});
    std::ranges::copy(repeated(padding, length.value_or(data.size()) - data.size()),
                      std::back_inserter(data));
    return plain(run.args, std::move(data));
}

std::optional<Content> from_command_line(Run& run) {
    const Arguments& args = run.args;

    if (!args.has("fill") && !args.has("text")) args.forbid({"length"}, "goes only with --fill or --text");
    if (!args.operands.empty()) {
        args.forbid({"text", "fill", "file", "raw"}, "does not go with HEX; put text with spaces in quotes");
        return from_hex(args, join(args.operands, " "));
    }
    if (const auto text = args.text("text")) return from_text(run, *text);
    if (args.has("fill")) return Content{{}, args.parsed("fill", parse_fill)};
    return std::nullopt;
}

Json differences_of(const PatchResult& result) {
    const ByteView old = *result.before;
    const ByteView wanted = result.patch.data;
    Json::Array differences;
    for (std::size_t first = 0, end = 0; first < old.size(); first = end + 1) {
        for (end = first; end < old.size() && old[end] != wanted[end];) ++end;
        if (end == first) continue;
        differences.emplace_back(Json::Object{{"address", result.patch.address + first},
                                              {"old", to_hex(old.subspan(first, end - first))},
                                              {"new", to_hex(wanted.subspan(first, end - first))}});
    }
    return differences;
}

Json range_json(ByteRange range) {
    return Json::Object{{"address", range.address}, {"length", range.length}};
}

void report(const Run& run, Job& job, const WriteResult& result, WriteMode mode) {
    std::size_t changed = 0;
    for (const PatchResult& each : result.patches) {
        const bool on_the_tag =
            mode == WriteMode::verified || (mode == WriteMode::compare && each.changed() == 0);
        Record record =
            written_record(job.target, result.tag.uid, each.patch.range(), each.changed(), on_the_tag);
        if (mode == WriteMode::compare) record.set("dry_run", true).set("differences", differences_of(each));
        describe_tag(record, result.tag);
        job.emit(std::move(record));
        changed += each.changed();
    }
    if (changed > 0 && run.args.has("check")) {
        fail(Failure::check_failed, "{} {} on tag {}; run without --check to write", changed,
             changed == 1 ? "byte differs" : "bytes differ", result.tag.uid.text());
    }
}

void write(Run& run, Job& job, const Content& content) {
    WriteMode mode = run.args.has("blind") ? WriteMode::blind : WriteMode::verified;
    if (run.args.has("dry-run") || run.args.has("check")) mode = WriteMode::compare;
    const Approach approach = approach_for(run, job.target, "writing");
    try {
        report(run, job,
               content.fill ? fill_tag_with(job.reader(), address_of(run.args).value_or(0),
                                            length_of(run.args), *content.fill, mode, approach)
                            : write_tag(job.reader(), content.patches, mode, approach),
               mode);
    } catch (const IncompleteWrite& error) {
        Json::Array written;
        for (const ByteRange range : error.written) written.push_back(range_json(range));
        Record record = job.target.error(error);
        job.emit(record.set("written", written).set("doubtful", range_json(error.doubtful)));
    }
}

/// Each record names its own reader and tag, and brings its own data.
void write_back(Run& run, Input& input) {
    if (input.is_regular_file()) input.limit_total();
    TargetStream targets(run, input, Subject::tags,
                         [&](const Target& target) { patch_of(run.args, *target.source); });
    run_jobs(run, targets, [&](Job& job) { write(run, job, {{patch_of(run.args, *job.target.source)}}); });
}

void write_tags(Run& run) {
    address_of(run.args);
    length_of(run.args);
    std::vector<Target> targets = named_targets(run);
    std::optional<Content> content = from_command_line(run);
    if (!content) {
        Input input(run.args.text("file"), targets.empty() ? no_device_hint : no_data_hint);
        const bool data_on_stdin = run.args.text("file").value_or("-") == "-";
        if (targets.empty() && data_on_stdin) {
            if (run.args.has("raw") || !input.holds_records()) fail(Failure::bad_input, "{}", no_device_hint);
            return write_back(run, input);
        }
        content = from_input(run, input);
        if (!content) return;
    }
    const Work work = [&](Job& job) { write(run, job, *content); };
    if (targets.empty()) return run_jobs(run, Subject::tags, work);
    run_jobs(run, std::move(targets), work);
}

}  // namespace

int main(int argc, char** argv) {
    const Tool tool{
        .name = "rfid-write",
        .summary = "Write to a tag: compare first, write only what differs, and read it back.",
        .usage = {"[-d DEVICE] [-a ADDRESS] [--uid UID] HEX",
                  "[-d DEVICE] [-a ADDRESS] --text TEXT [-n LENGTH]",
                  "[-d DEVICE] [-a ADDRESS] --fill BYTE [-n LENGTH]",
                  "[-d DEVICE] [-a ADDRESS] [--file FILE] [--raw]"},
        .flags = {address_flag(),
                  {0, "text", "TEXT", "Write these characters, with no terminator."},
                  {0,
                   "encoding",
                   "NAME",
                   "The text's encoding on the tag; default UTF-8.",
                   {"ascii", "latin1", "cp1252", "utf-8", "utf-16be", "utf-16le"}},
                  {0, "pad", "BYTE", "What fills the text up to -n; default 00."},
                  {0, "fill", "BYTE", "Write this byte all over: two hex digits, or four for a word."},
                  length_flag("How many bytes a text or a fill takes; a fill's default is to the tag's end."),
                  {'f', "file", "FILE", "Take hex or data records from here instead of stdin."},
                  {0, "raw", "", "The file or stdin holds plain bytes."},
                  words_flag(),
                  uid_flag(),
                  {0, "dry-run", "", "Show what differs, and write nothing."},
                  {0, "check", "", "Likewise, and exit 1 if anything differs."},
                  {0, "blind", "", "Neither compare nor verify, for tags that will not stay."}},
        .examples = {"# Restore a backup:", "rfid-write -d press3 < pallet.json",
                     "# Stamp each tag that arrives:",
                     "rfid-scan -d press3 --watch | rfid-write -a 8 --text LOT42"},
        .text = written_text,
        .most_operands = SIZE_MAX,
        .excludes = {{"text", {"fill", "file", "raw"}},
                     {"fill", {"file", "raw"}},
                     {"blind", {"dry-run", "check"}}},
        .needs = {{"encoding", {"text"}}, {"pad", {"text", "length"}}},
    };
    return run_tool(tool, {argv, argv + argc}, write_tags);
}
