#include <algorithm>
#include <bit>
#include <cstdlib>

#include "common/tag_records.hpp"
#include "core/size.hpp"
#include "rfid-fields/commissioning/commission.hpp"
#include "rfid-fields/files/user_file.hpp"
#include "rfid-fields/layout/load.hpp"
#include "rfid-fields/live.hpp"
#include "rfid-fields/offline.hpp"
#include "rfid-fields/refuse.hpp"
#include "rfid-fields/views.hpp"

using namespace rfid;
using namespace rfid::cli;
using namespace rfid::fields;

namespace {

std::size_t parse_pack(std::string_view text) {
    const std::size_t pack = std::max<std::size_t>(parse_size(text, 0, 8), 1);
    if (!std::has_single_bit(pack)) refuse("{} is not 1, 2, 4 or 8", quote(text));
    return pack;
}

AfterString parse_after_string(std::string_view text) {
    if (text != "odd" && text != "even") refuse("{} is neither odd nor even", quote(text));
    return text == "odd" ? AfterString::odd_byte : AfterString::even_byte;
}

LayoutOptions layout_options(const Arguments& args) {
    LayoutOptions options{args.text("type"), address_of(args).value_or(0), args.parsed("order", parse_order),
                          args.parsed("pack", parse_pack), args.parsed("after-string", parse_after_string)};
    if (const auto encoding = args.text("encoding")) {
        in_context("--encoding", [&] { check_byte_encoding(*encoding); });
        options.encoding = *encoding;
    }
    return options;
}

Layout load_layout(const std::vector<std::string>& paths, const LayoutOptions& options) {
    if (paths.empty()) refuse("no layout is given; name the PLC's exported type, or a table, with -l FILE");
    LayoutLoader loader(options);
    for (const std::string& path : paths) loader.add_file(path);
    return loader.finish();
}

void list_fields(Run& run, const Layout& layout) {
    const Selection fields = layout.select(run.args.operands);
    if (run.out.format() == "text") return run.out.write(list_text(layout, fields));
    if (run.out.format() == "csv") return run.out.write(list_csv(fields));
    for (const Field* field : fields) run.out.emit(field_record(*field));
}

void prepare_to_show(Run& run, const Layout& layout, const Selection& fields) {
    for (const Field* field : fields) require_order(*field);
    run.out.choose(run.out.format(), run.out.format() == "csv" ? csv_view(fields) : text_view(layout));
}

Rows load_rows(Run& run, const Layout& layout, const LayoutOptions& options) {
    Request common = parse_request(layout, run.args.operands, Effect::write);
    if (run.args.operands.empty()) common.shown.clear();
    for (const Assignment& each : common.assignments) {
        if (each.operation != Assignment::Operation::set)
            refuse("--rows takes neither += nor -=, since a tag may need a second try");
    }
    const std::string path = *run.args.text("rows");
    return in_context(printable(path), [&] {
        const FileText file = read_user_file(path, options.code_page());
        Rows rows(file.text, layout, std::move(common));
        if (file.in_code_page)
            run.out.notice(fmt::format("{} is not UTF-8, and is read as {}", path, options.code_page()));
        if (rows.empty_texts() > 0)
            run.out.notice(fmt::format("{}: {} empty {} will clear a text", path, rows.empty_texts(),
                                       rows.empty_texts() == 1 ? "cell" : "cells"));
        if (const auto& repeats = rows.repeats(); !repeats.empty()) {
            run.out.notice(fmt::format(
                "{}: row {} repeats row {}, so two tags get the same values{}", path, repeats[0].row,
                repeats[0].earlier,
                repeats.size() > 1 ? fmt::format("; {} rows in all are repeats", repeats.size()) : ""));
        }
        return rows;
    });
}

void work_on_rows(Run& run, const Layout& layout, const LayoutOptions& options) {
    const Rows rows = load_rows(run, layout, options);
    prepare_to_show(run, layout, rows.shown());
    if (!run.args.has("dry-run")) return commission(run, layout, rows);
    for (std::size_t row = 0; row < rows.size(); ++row) {
        throw_if_stopped();
        run.out.emit(make_record("fields")
                         .set("row", row + 1)
                         .set("rows", rows.size())
                         .set("values", rows.values_of(row)));
    }
}

/// Passes on what comes before the first record that is about a reader or a tag; that one stays unread.
std::optional<Record> peek_at_records(Output& out, Input& input) {
    bool is_empty = true;
    while (auto record = input.record_or_gap()) {
        if (!is_type(*record, "error") && !is_type(*record, "gap")) {
            input.put_back(*record);
            return record;
        }
        out.pass_on(*record);
        is_empty = false;
    }
    if (is_empty) refuse("the input holds no records");
    return std::nullopt;
}

void work_on_tags(Run& run, const Layout& layout, const Request& request) {
    const std::vector<ByteRange> ranges = ranges_of(request.shown, layout);
    const Work work = [&](Job& job) { work_on_tag(run, job, {request, ranges}); };
    if (has_named_targets(run)) return run_jobs(run, named_targets(run), work);

    Input input(std::nullopt, "no tag is given; use -d DEVICE or --list, or pipe hex or records in");
    const bool gives_data = !request.assignments.empty() && request.effect == Effect::write;
    const auto check_offline_format = [&] {
        if (gives_data && run.out.format() == "csv")
            refuse("edited bytes are a data record; for CSV add --dry-run");
    };
    if (!input.holds_records()) {
        run.args.forbid({"uid"}, "does not go with hex, which names no tag");
        check_offline_format();
        return work_on_hex(run.out, input, layout, request);
    }
    const auto first = peek_at_records(run.out, input);
    if (!first) return;
    if (first->has("data") || first->has("seen") || is_type(*first, "data")) {
        check_offline_format();
        return work_on_data_records(run.out, input, request, run.args.parsed("uid", parse_uid));
    }
    TargetStream targets(run, input, Subject::tags, [](const Target& target) {
        if (target.source->has("data"))
            refuse("this record holds data, but those before it name tags at readers");
    });
    run_jobs(run, targets, work);
}

void run_fields(Run& run) {
    const Arguments& args = run.args;
    const bool shows_bytes = run.out.format() == "hex" || run.out.format() == "raw";
    const auto assigns = [](const std::string& operand) { return operand.find('=') != std::string::npos; };
    if (shows_bytes && !args.has("rows") && std::ranges::none_of(args.operands, assigns))
        refuse("-o {} shows edited bytes; for a tag's own, use rfid-read", run.out.format());

    LayoutOptions options = layout_options(args);
    options.warn = [&](const std::string& text) { run.out.notice(text); };
    const Layout layout = load_layout(args.all("layout"), options);
    Effect effect = args.has("dry-run") ? Effect::dry_run : Effect::write;
    if (args.has("check")) effect = Effect::check;
    if (args.has("list")) return list_fields(run, layout);
    if (args.has("rows")) return work_on_rows(run, layout, options);

    const Request request = parse_request(layout, args.operands, effect);
    if (request.assignments.empty())
        args.forbid({"dry-run", "check"}, "needs a value to compare with, as in state=3");

    prepare_to_show(run, layout, request.shown);
    work_on_tags(run, layout, request);
}

std::vector<std::string> field_names(const Typed& typed) {
    const Arguments args{typed.values, {}};
    std::vector<std::string> paths = args.all("layout");
    const char* home = std::getenv("HOME");
    for (std::string& path : paths) {
        // A shell hands over the words as they were typed.
        std::erase_if(path, [](char each) { return each == '\'' || each == '"'; });
        if (path.starts_with("~/") && home != nullptr) path.replace(0, 1, home);
    }
    std::vector<std::string> names;
    try {
        // Names are the same however the PLC packs.
        const auto names_with = [&](const LayoutOptions& options) {
            const Layout layout = load_layout(paths, options);
            for (const Field& field : layout.fields()) {
                if (printable(field.name) == field.name) names.push_back(field.name);
            }
        };
        try {
            names_with({.type = args.text("type")});
        } catch (const Error&) {
            names_with({.type = args.text("type"), .pack = 8});
        }
    } catch (const Error&) {
        // The tool itself will say what is wrong.
    }
    return names;
}

}  // namespace

int main(int argc, char** argv) {
    const Tool tool{
        .name = "rfid-fields",
        .summary =
            "Read, change and commission tags by field name, with the PLC's own data type as the layout.",
        .usage = {"-l FILE [-d DEVICE] [NAME | NAME=VALUE | NAME+=N]...",
                  "-l FILE [-d DEVICE] --rows FILE [--log FILE]", "-l FILE --list [NAME]..."},
        .flags =
            {{'l',
              "layout",
              "FILE",
              "L5X, STEP 7 or TIA source, IEC text, TcDUT, or a table. Repeats, for types that use other "
              "files' types.",
              {},
              true},
             {0, "type", "NAME", "The type on the tag, if the files have several."},
             number_flag({'a', "address", "ADDRESS", "Where the structure starts on the tag; default 0."}, 0,
                         size_limit),
             {0,
              "order",
              "ORDER",
              "The byte order: big (ABCD), little (DCBA), CDAB, BADC or modicon.",
              {"big", "little", "ABCD", "DCBA", "CDAB", "BADC", "modicon"}},
             {0, "pack", "N", "The largest alignment, where a type gives none.", {"1", "2", "4", "8"}},
             {0,
              "after-string",
              "BYTE",
              "Whether a Siemens bit or byte after a STRING of odd length lies on the odd or the even byte.",
              {"odd", "even"}},
             {0,
              "encoding",
              "NAME",
              "Of text on the tag, where the layout gives none; default latin1.",
              {"ascii", "latin1", "cp1250", "cp1251", "cp1252", "utf-8"}},
             {0, "list", "", "Show each field's address and type."},
             uid_flag(),
             {0, "dry-run", "", "Show what would change, and write nothing."},
             {0, "check", "", "Likewise, and exit 1 if a value differs."},
             {0, "rows", "FILE", "Give each new tag the next row of this table."},
             {0, "log", "FILE", "Record which tag has which row, and go on from there."}},
        .examples = {"# Every field of the tag at a reader:", "rfid-fields -l pallet.udt -d press3",
                     "# One verified write:", "rfid-fields -l pallet.udt -d press3 lot=AXLE count+=1",
                     "# Backups as a spreadsheet:", "rfid-fields -l pallet.udt -o csv < backups.json",
                     "# A serial number for each new tag:",
                     "rfid-fields -l pallet.udt -d bench --rows serials.csv --log done.json"},
        // The real view needs the layout, and is chosen once that is loaded.
        .text = [](const Record& record) { return record.dump() + '\n'; },
        .most_operands = SIZE_MAX,
        .operand_choices = field_names,
        .formats = {"csv"},
        .excludes = {{"list", {"device", "all", "uid", "rows", "dry-run", "check"}},
                     {"rows", {"check", "uid"}}},
        .needs = {{"log", {"rows"}}},
    };
    return run_tool(tool, {argv, argv + argc}, run_fields);
}
