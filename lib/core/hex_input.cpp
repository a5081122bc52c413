#include <algorithm>
#include <utility>

#include "core/fail.hpp"
#include "core/listing.hpp"
#include "core/size.hpp"
#include "core/wire.hpp"
#include "rfid/text.hpp"

namespace rfid {
namespace {

constexpr auto nowhere = std::string_view::npos;

/// A line of xxd, of `hexdump -C` or of rfid-read.
struct DumpRow {
    std::size_t offset = 0;
    std::string_view hex = {};
    std::string_view text = {};  ///< Without its bars, or the spaces around it.
    bool has_colon = false;
    bool is_offset_only = false;
};

std::optional<DumpRow> as_dump_row(std::string_view line) {
    const std::size_t digits = std::min(line.substr(0, 9).find_first_of(": "), line.size());
    const auto offset = digits == 7 || digits == 8 ? value_in_base(line.substr(0, digits), 16) : std::nullopt;
    if (!offset) return std::nullopt;
    const std::string_view rest = line.substr(digits);
    if (rest.empty()) return DumpRow{.offset = as_size(*offset), .is_offset_only = true};
    if (rest.starts_with(": ")) {
        const std::size_t gap = std::min(rest.find("  ", 2), rest.size());
        return DumpRow{as_size(*offset), rest.substr(2, gap - 2), trim(rest.substr(gap)), true};
    }
    const std::size_t bar = rest.find('|');
    if (!rest.starts_with("  ") || !rest.ends_with('|') || bar + 1 == rest.size()) return std::nullopt;
    return DumpRow{as_size(*offset), rest.substr(0, bar), trim(rest.substr(bar + 1, rest.size() - bar - 2))};
}

Bytes with_groups_reversed(std::vector<HexGroup> groups) {
    std::ranges::reverse(groups);
    Bytes bytes = bytes_in(groups);
    std::ranges::reverse(bytes);
    return bytes;
}

Bytes as_decimal_bytes(std::span<const HexGroup> groups) {
    Bytes bytes;
    for (const HexGroup& group : groups)
        bytes.push_back(low_byte(value_in_base(group.digits, 10).value_or(0)));
    return bytes;
}

/// An edited byte leaves the text column stale, and that is fine. Another length, order or base is not.
void check_text_column(const DumpRow& row, const std::vector<HexGroup>& groups, ByteView bytes) {
    std::string shown(trim(as_text_column(bytes)));
    std::string column(row.text);
    if (column == shown || column.empty()) return;
    if (column.size() > bytes.size())
        fail(Failure::bad_input, "the text column is longer than the row's {} bytes; mend or delete it",
             bytes.size());
    if (column == trim(as_text_column(as_decimal_bytes(groups))))
        fail(Failure::bad_input, "the text column shows that these numbers are decimal; give hex");
    std::ranges::sort(shown);
    std::ranges::sort(column);
    if (column == shown || row.text == trim(as_text_column(with_groups_reversed(groups)))) {
        fail(Failure::bad_input,
             "the dump's text column has these bytes in another order; use plain xxd, or delete the column");
    }
}

/// What only a dump's rows together can show.
class DumpRows {
public:
    void add(std::string_view untrimmed, const DumpRow& row) {
        if (row.is_offset_only) {
            if (has_colons_) fail(Failure::bad_input, "the line is cut off after its offset");
            return;
        }
        if (is_cut_) fail(Failure::bad_input, "the line before this one is cut off");
        has_colons_ = row.has_colon;
        const std::vector<HexGroup> groups = hex_groups(without_comment(row.hex));
        const Bytes bytes = bytes_in(groups);
        const std::string shown(trim(as_text_column(bytes)));
        // Spaces at the end of a text column may have been stripped, but its letters cannot have been.
        const bool ends_early =
            row.has_colon && shown.starts_with(row.text) && shown != row.text && !untrimmed.ends_with(' ');
        is_cut_ = bytes.empty() || (ends_early && !row.text.empty() && untrimmed.size() < row_size_) ||
                  (row.text.empty() && has_text_ && bytes.size() < row_bytes_ && !shown.empty());
        last_is_cut_ = is_cut_ || (row.text.empty() ? has_text_ && !shown.empty() : ends_early);
        has_text_ = has_text_ || !row.text.empty();
        row_size_ = untrimmed.size();
        row_bytes_ = bytes.size();

        const Bytes reversed = with_groups_reversed(groups);
        if (!groups.empty() && groups[0].digits.size() >= 8 && groups[0].digits.size() <= 16 &&
            reversed != bytes) {
            needs_order_ = true;
            shows_order_ = shows_order_ || (row.text == shown && shown != trim(as_text_column(reversed)));
        }
    }

    void finish() const {
        if (last_is_cut_) fail(Failure::bad_input, "the dump's last line is cut off");
        // `xxd -e` prints such groups too.
        if (needs_order_ && !shows_order_)
            fail(Failure::bad_input,
                 "nothing shows the order of the bytes in the dump's long groups; use plain xxd");
    }

private:
    std::size_t row_size_ = 0;
    std::size_t row_bytes_ = 0;
    bool has_colons_ = false;
    bool has_text_ = false;
    bool is_cut_ = false;
    bool last_is_cut_ = false;
    bool needs_order_ = false;
    bool shows_order_ = false;
};

/// Without the colours and the erasing that a terminal was sent.
std::string without_escapes(std::string_view text) {
    std::string plain;
    for (std::size_t start = 0; (start = text.find("\x1B[")) != nowhere;) {
        plain += text.substr(0, start);
        const std::size_t last = text.find_first_not_of("0123456789;?", start + 2);
        text.remove_prefix(last == nowhere ? text.size() : last + (text[last] == '\n' ? 0 : 1));
    }
    return plain += text;
}

/// Around a dump of ours, whose heading says where it ends: a prompt, a progress bar, ssh's farewell.
bool is_chatter(std::string_view line) {
    const std::string_view word = line.substr(0, line.find_first_of(" \t:,-"));
    return !Headings::is_ours(line) && word.find_first_not_of("0123456789abcdefABCDEFxh") != nowhere;
}

/// A whole text, line by line.
class HexText {
public:
    explicit HexText(bool has_our_heading) : before_our_heading_(has_our_heading) {}

    void add(std::string_view untrimmed) {
        const std::string_view line = trim(untrimmed);
        before_our_heading_ = before_our_heading_ && !Headings::is_ours(line);
        if ((before_our_heading_ || headings_.is_complete(bytes_.size())) && is_chatter(line)) return;
        const auto row = as_dump_row(line);
        if (row && (!row->is_offset_only || lines_.dump_start())) {
            append(bytes_, lines_.parse(line));
            dump_.add(untrimmed, *row);
        } else if (line == "*" || !trim(without_comment(line)).empty()) {
            const Bytes bytes = lines_.parse(line);
            // A first row that stands twice is damage, not a further part.
            if (++plain_rows_ == 2 && bytes != bytes_) headings_.note_first_part(bytes_.size());
            append(bytes_, bytes);
            if (!lines_.dump_start()) plain_.add(line, hex_groups(without_comment(line)));
        } else {
            headings_.add(line, bytes_.size());
        }
        if (bytes_.size() > input_limit) fail(Failure::bad_input, "more than 1 MiB of data");
    }

    HexInput finish() {
        lines_.finish();
        dump_.finish();
        plain_.finish();
        headings_.finish(bytes_.size());
        return {std::move(bytes_), lines_.dump_start()};
    }

private:
    bool before_our_heading_;
    HexLines lines_;
    DumpRows dump_;
    PlainRows plain_;
    std::size_t plain_rows_ = 0;
    Headings headings_;
    Bytes bytes_;
};

}  // namespace

Bytes HexLines::parse(std::string_view line) {
    line = trim(line);
    if (line == "*" && dump_start_) {
        repeating_ = true;
        return {};
    }
    if (const auto row = as_dump_row(line); row && (dump_start_ || !row->is_offset_only)) {
        const std::vector<HexGroup> groups = hex_groups(without_comment(row->hex));
        Bytes bytes = bytes_in(groups);
        check_text_column(*row, groups, bytes);
        return follow_dump(row->offset, std::move(bytes));
    }
    Bytes bytes = bytes_in(hex_groups(without_comment(line)));
    if (!bytes.empty()) {
        if (dump_start_)
            fail(Failure::bad_input, "this line is cut off or has no offset, but those before it are a dump");
        saw_plain_ = true;
    }
    return bytes;
}

Bytes HexLines::follow_dump(std::size_t offset, Bytes row) {
    if (saw_plain_) fail(Failure::bad_input, "this line is from a dump, but those before it are plain hex");
    if (!dump_start_) dump_start_ = next_offset_ = offset;
    Bytes bytes;
    if (std::exchange(repeating_, false) && !last_row_.empty()) {
        if (offset > next_offset_ + input_limit) fail(Failure::bad_input, "'*' stands for more than 1 MiB");
        while (next_offset_ + bytes.size() < offset) append(bytes, last_row_);
    }
    if (next_offset_ + bytes.size() != offset) {
        fail(Failure::bad_input,
             "the dump goes on at offset {:X}h where {:X}h is due; a line is missing or cut", offset,
             next_offset_ + bytes.size());
    }
    append(bytes, row);
    next_offset_ = offset + row.size();
    last_row_ = std::move(row);
    return bytes;
}

void HexLines::finish() const {
    if (repeating_) fail(Failure::bad_input, "the dump ends with '*', so its length is unknown");
}

HexInput parse_hex_input(std::string_view text) {
    // Records hold their data so, and there may be millions of them.
    if (text.size() <= 2 * input_limit && text.find_first_not_of("0123456789ABCDEF") == nowhere)
        return {bytes_in(hex_groups(text)), std::nullopt};
    const std::string plain = without_escapes(text);
    const auto lines = split(plain, '\n');
    HexText parser(
        std::ranges::any_of(lines, [](std::string_view line) { return Headings::is_ours(trim(line)); }));
    for (std::size_t i = 0; i < lines.size(); ++i) {
        try {
            parser.add(lines[i].substr(0, lines[i].find_last_not_of('\r') + 1));
        } catch (const Error& error) {
            if (lines.size() == 1) throw;
            throw error.at(fmt::format("line {}", i + 1));
        }
    }
    return parser.finish();
}

Uid parse_uid(std::string_view text) {
    Uid uid{parse_hex(text)};
    if (uid.bytes.size() < 4 || uid.bytes.size() > 16) {
        fail(Failure::bad_input, "{} is not a UID, which has 4 to 16 bytes", quote(text));
    }
    return uid;
}

}  // namespace rfid
