#include "rfid-fields/offline.hpp"

#include <algorithm>

#include "common/foreign_dumps.hpp"
#include "core/wire.hpp"
#include "rfid-fields/refuse.hpp"

namespace rfid::fields {
namespace {

/// Writes many records at once, since a system call for each would take longer than decoding it.
class Batch {
public:
    explicit Batch(cli::Output& out) : out_(out) {}
    Batch(const Batch&) = delete;
    ~Batch() { flush(); }

    void add(const Record& record) {
        text_ += out_.render(record);
        if (text_.size() > 65536) flush();
    }
    /// Returns the output, for whatever must come next on it.
    cli::Output& flush() {
        out_.write(text_);
        text_.clear();
        return out_;
    }

private:
    cli::Output& out_;
    std::string text_;
};

Record roomy_record(std::string_view type) {
    Json::Object members;
    members.reserve(8);
    members.emplace_back("type", type);
    return members;
}

Record headed_like(const Record& source, Record record) {
    for (const std::string_view key : {"device", "alias", "seen", "uid", "time"}) {
        if (source.has(key)) record.set(key, source[key]);
    }
    return record;
}

void require_covered(const TagImage& image, const Field& field) {
    if (image.covers(field)) return;
    refuse("{} lies in bytes {}, but the data is bytes {}", quote(field.name), to_string(field.range()),
           to_string(ByteRange{image.address, image.bytes.size()}));
}

void warn_of_no_field(cli::Output& out, const Selection& fields, const TagImage& image,
                      std::string_view place) {
    std::size_t start = SIZE_MAX;
    std::size_t end = 0;
    for (const Field* field : fields) {
        start = std::min(start, field->range().address);
        end = std::max(end, field->range().end());
    }
    out.notice(fmt::format("{}: the data is bytes {}, and covers no field; those lie in bytes {}", place,
                           to_string(ByteRange{image.address, image.bytes.size()}),
                           to_string(ByteRange{start, end - start})));
}

void work_on_image(Batch& batch, const Request& request, const Record& source, const TagImage& image,
                   const std::function<std::string()>& place) {
    Record record = headed_like(source, roomy_record("fields"));
    std::optional<TagImage> after;
    if (request.assignments.empty()) {
        add_values(record, request.shown, image);
    } else {
        for (const Assignment& each : request.assignments) require_covered(image, each.to.field);
        after = request.applied_to(image);
        if (request.effect == Effect::write) {
            record = headed_like(source, cli::make_record("data"));
            record.set("address", image.address)
                .set("length", image.bytes.size())
                .set("data", to_hex(after->bytes));
        } else {
            add_change(record, request, image, *after, false);
        }
    }
    batch.add(record);
    if (request.assignments.empty() && record["values"].object().empty())
        warn_of_no_field(batch.flush(), request.shown, image, place());
    if (record.has("invalid")) report_invalid(batch.flush(), record, place());
    if (after) insist_on_match(request, image, *after);
}

/// Of what rfid-sniff has seen, only data at a known address has fields.
bool is_passed_over(const Record& record) {
    return cli::is_type(record, "leave") || (record.has("seen") && record["address"].is_null());
}

TagImage image_in(const Record& record) {
    if (!cli::is_type(record, "data")) cli::refuse_foreign_dump(record);
    if (!record.has("data"))
        refuse("a record of type {} holds no tag data, as those before it do", quote(record["type"].text()));
    const auto address = in_context("address", [&] { return record["address"].number(INT32_MAX); });
    TagImage image{static_cast<std::size_t>(address), cli::data_of(record)};
    if (image.bytes.empty()) refuse("the record's data is empty");
    return image;
}

/// `-o hex` gives a line for each tag, which looks like one tag's bytes over several lines.
void warn_of_joined_lines(cli::Output& out, std::string_view text, const HexInput& hex,
                          const Layout& layout) {
    const std::string_view first = trim(text).substr(0, trim(text).find('\n'));
    const bool is_plain = first.find_first_not_of("0123456789ABCDEF") == std::string_view::npos;
    if (is_plain && first.size() / 2 >= layout.extent().end() && first.size() / 2 < hex.bytes.size())
        out.notice("the lines of hex are taken as one tag; for several tags, give data records");
}

}  // namespace

void work_on_hex(cli::Output& out, cli::Input& input, const Layout& layout, const Request& request) {
    const std::string text = input.text();
    cli::refuse_foreign_dump(bytes_of(text));
    HexInput hex = parse_hex_input(text);
    if (hex.bytes.empty()) refuse("the input is empty; use -d DEVICE or --list, or pipe hex or records in");
    warn_of_joined_lines(out, text, hex, layout);
    const bool is_just_the_structure = hex.bytes.size() == layout.extent().length;
    const TagImage image{hex.dump_start.value_or(is_just_the_structure ? layout.extent().address : 0),
                         std::move(hex.bytes)};
    for (const Field* field : request.shown) require_covered(image, *field);
    Batch batch(out);
    work_on_image(batch, request, Json::Object{}, image, [] { return "the hex"; });
}

void work_on_data_records(cli::Output& out, cli::Input& input, const Request& request,
                          const std::optional<Uid>& only) {
    Batch batch(out);
    const std::function<std::string()> place = [&] { return input.record_place(); };
    while (const auto record = input.record_or_gap()) {
        if (cli::is_type(*record, "error") || cli::is_type(*record, "gap")) {
            batch.flush().pass_on(*record);
        } else if (!is_passed_over(*record)) {
            try {
                if (only && ((*record)["uid"].is_null() || parse_uid((*record)["uid"].string()) != *only))
                    fail(Failure::wrong_tag, "the record is not of tag {}, as --uid asks", only->text());
                work_on_image(batch, request, *record, image_in(*record), place);
            } catch (const Error& error) {
                batch.flush().emit(headed_like(*record, cli::error_record(error.at(place()))));
            }
        }
        if (!input.record_ready()) batch.flush();
    }
}

}  // namespace rfid::fields
