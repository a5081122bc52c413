#include <algorithm>
#include <charconv>
#include <utility>

#include "core/fail.hpp"
#include "core/wire.hpp"
#include "rfid/text.hpp"

namespace rfid {
namespace {

constexpr auto nowhere = std::string_view::npos;

constexpr int digit_value(char digit) {
    if (digit >= '0' && digit <= '9') return digit - '0';
    if (digit >= 'a' && digit <= 'f') return digit - 'a' + 10;
    if (digit >= 'A' && digit <= 'F') return digit - 'A' + 10;
    return -1;
}

bool all_hex(std::string_view text) {
    return !text.empty() && std::ranges::all_of(text, [](char digit) { return digit_value(digit) >= 0; });
}

/// One run of digits, with the mark that C, IEC 61131 or the manuals put on it.
void append_group(Bytes& bytes, std::string_view group) {
    std::string_view digits = group;
    if (digits.starts_with("0x") || digits.starts_with("0X")) {
        digits.remove_prefix(2);
    } else if (digits.starts_with("16#")) {
        digits.remove_prefix(3);
    } else if (digits.ends_with('h') || digits.ends_with('H')) {
        digits.remove_suffix(1);
    }
    if (!all_hex(digits)) fail(Failure::bad_input, "{} is not hex", quote(group));
    if (digits.size() % 2 != 0) {
        fail(Failure::bad_input, "{} has an odd number of hex digits; write each byte as two", quote(group));
    }
    for (std::size_t i = 0; i < digits.size(); i += 2) {
        bytes.push_back(static_cast<std::uint8_t>(digit_value(digits[i]) << 4 | digit_value(digits[i + 1])));
    }
}

/// A '#' starts a comment, except in a word that starts with "16#".
std::string_view without_comment(std::string_view line) {
    line = line.substr(0, line.find("//"));
    for (std::size_t mark = line.find('#'); mark != nowhere; mark = line.find('#', mark + 1)) {
        const bool is_base =
            line.substr(0, mark).ends_with("16") && (mark == 2 || digit_value(line[mark - 3]) < 0);
        if (!is_base) return line.substr(0, mark);
    }
    return line;
}

Bytes plain_bytes(std::string_view line) {
    Bytes bytes;
    for (std::string_view word : split_words(without_comment(line))) {
        while (!word.empty()) {
            const auto* end = std::ranges::find_if(
                word, [](char each) { return each == ':' || each == '-' || each == ','; });
            const auto length = static_cast<std::size_t>(end - word.begin());
            if (length == 0 && word.size() > 1) {
                fail(Failure::bad_input, "a byte is missing before {}", quote(word));
            }
            if (length > 0) append_group(bytes, word.substr(0, length));
            word.remove_prefix(std::min(length + 1, word.size()));
        }
    }
    return bytes;
}

std::optional<std::size_t> as_offset(std::string_view digits) {
    if (digits.size() < 7 || digits.size() > 8 || !all_hex(digits)) return std::nullopt;
    std::size_t offset = 0;
    std::from_chars(digits.data(), digits.data() + digits.size(), offset, 16);
    return offset;
}

/// The hex columns of a line of xxd or `hexdump -C`, given what follows its offset.
std::optional<std::string_view> dump_columns(std::string_view rest) {
    if (rest.starts_with(": ")) return rest.substr(2, rest.find("  ", 2) - 2);
    if (rest.starts_with("  ") && rest.ends_with('|')) return rest.substr(0, rest.find('|'));
    return std::nullopt;
}

/// A dump's text column shows the order of its bytes, which `xxd -e` reverses.
void check_text_column(ByteView row, std::string_view line) {
    std::string shown = text_of(row);
    std::ranges::replace_if(
        shown, [](char each) { return each < ' ' || each > '~'; }, '.');
    if (line.ends_with('|') && !line.ends_with(trim(shown))) line.remove_suffix(1);
    std::string sorted = shown;
    std::string column(line.substr(line.size() - std::min(line.size(), shown.size())));
    if (column == shown) return;
    // An edited byte leaves the column stale, and that is fine. The same characters in another order are not.
    std::ranges::sort(sorted);
    std::ranges::sort(column);
    if (column == sorted) {
        fail(Failure::bad_input,
             "the dump's text column has these bytes in another order; use plain xxd, or delete the column");
    }
}

/// Dumps such as od's and Wireshark's are valid plain hex too, and their offsets would be taken for data.
class OffsetColumn {
public:
    void add(std::string_view line, std::size_t byte_count) {
        if (byte_count == 0 || ruled_out_) return;
        line = trim(line);
        const std::string_view digits = line.substr(0, line.find_first_of(": \t"));
        const std::string_view rest = line.substr(digits.size());
        std::size_t offset = 0;
        std::from_chars(digits.data(), digits.data() + digits.size(), offset, 16);
        ruled_out_ =
            !all_hex(digits) || digits.size() < 4 || digits.size() > 8 || next_.value_or(offset) != offset;
        if (ruled_out_) return;
        if (!next_) {
            const auto groups = split_words(rest);
            const bool set_apart = rest.starts_with(": ") || rest.starts_with("  ");
            const bool wider = !groups.empty() && groups.back().size() < digits.size();
            ruled_out_ = !set_apart && !wider;
            found_ = offset == 0 && set_apart && wider;
        } else {
            found_ = true;
        }
        next_ = offset + byte_count - digits.size() / 2;
    }

    [[nodiscard]] bool found() const { return found_; }

private:
    std::optional<std::size_t> next_;
    bool ruled_out_ = false;
    bool found_ = false;
};

}  // namespace

Bytes HexLines::parse(std::string_view line) {
    line = trim(line);
    if (line == "*" && dump_start_) {
        repeating_ = true;
        return {};
    }
    const std::size_t offset_end = std::min(line.substr(0, 9).find_first_of(": "), line.size());
    if (const auto offset = as_offset(line.substr(0, offset_end))) {
        if (const auto columns = dump_columns(line.substr(offset_end))) {
            Bytes row = plain_bytes(*columns);
            if (line.find("  ") != nowhere) check_text_column(row, line);
            return follow_dump(*offset, std::move(row));
        }
        if (dump_start_ && offset_end == line.size()) return follow_dump(*offset, {});
    }
    Bytes bytes = plain_bytes(line);
    if (!bytes.empty()) {
        if (dump_start_) fail(Failure::bad_input, "this line has no offset, but those before it are a dump");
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
    HexLines parser;
    OffsetColumn offsets;
    Bytes bytes;
    const auto lines = split(text, '\n');
    for (std::size_t i = 0; i < lines.size(); ++i) {
        try {
            const Bytes row = parser.parse(lines[i]);
            if (!parser.dump_start()) offsets.add(lines[i], row.size());
            if (offsets.found()) {
                fail(Failure::bad_input,
                     "the first column looks like a dump's offsets; delete it, or use xxd or hexdump -C; if "
                     "it is "
                     "data, remove the spaces");
            }
            append(bytes, row);
            if (bytes.size() > input_limit) fail(Failure::bad_input, "more than 1 MiB of data");
        } catch (const Error& error) {
            if (lines.size() == 1) throw;
            throw error.at(fmt::format("line {}", i + 1));
        }
    }
    parser.finish();
    return {std::move(bytes), parser.dump_start()};
}

Uid parse_uid(std::string_view text) {
    Uid uid{parse_hex(text)};
    if (uid.bytes.size() < 4 || uid.bytes.size() > 16) {
        fail(Failure::bad_input, "{} is not a UID, which has 4 to 16 bytes", quote(text));
    }
    return uid;
}

}  // namespace rfid
