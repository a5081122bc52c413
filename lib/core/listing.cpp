#include "core/listing.hpp"

#include <algorithm>
#include <array>

#include "core/fail.hpp"
#include "core/size.hpp"
#include "rfid/text.hpp"

namespace rfid {
namespace {

using Cell = PlainRows::Cell;

[[noreturn]] void refuse_column(std::string_view which) {
    fail(Failure::bad_input,
         "the {} column looks like a listing's offsets or row numbers; delete it, or use xxd or hexdump -C; "
         "if it is data, write each line as one run of digits",
         which);
}

std::string_view gap_between(const HexGroup& left, const HexGroup& right) {
    return {left.word.data() + left.word.size(), right.word.data()};
}

bool is_wide(std::string_view gap) { return gap.size() > 1 || gap == "\t"; }

/// Whether the first group is followed by the row's only wide gap, or the first two give the range of the
/// rest.
bool is_set_off(std::span<const HexGroup> groups) {
    for (std::size_t i = 2; i < groups.size(); ++i) {
        if (gap_between(groups[i - 1], groups[i]) != " ") return false;
    }
    const std::string_view gap = gap_between(groups[0], groups[1]);
    if (gap != "-") return groups[0].digits[0] == '0' && is_wide(gap) && trim(gap).empty();
    const auto first = value_in_base(groups[0].digits, 16);
    return first && value_in_base(groups[1].digits, 16) == *first + bytes_in(groups.subspan(2)).size() - 1;
}

/// Such as 2030-03-19 or 19-03-2030 at the start of a row, or 08:14:00 before bytes that have no colons.
bool starts_with_time(std::span<const HexGroup> groups) {
    if (groups.size() < 3) return false;
    const auto part = [&](std::size_t index) {
        return value_in_base(groups[index].word, 10).value_or(SIZE_MAX);
    };
    const auto is_year = [&](std::size_t index) { return part(index) >= 1990 && part(index) < 2100; };
    const std::string_view gap = gap_between(groups[0], groups[1]);
    if (gap != gap_between(groups[1], groups[2])) return false;
    if (gap == "-") return part(1) <= 31 && ((is_year(0) && part(2) <= 31) || (is_year(2) && part(0) <= 31));
    return gap == ":" && part(0) < 24 && part(1) < 60 && part(2) < 60 && groups.size() > 4 &&
           trim(gap_between(groups[2], groups[3])).empty() && gap_between(groups[3], groups[4]) != ":";
}

/// 00 01 02 and so on, as a hex editor has over its columns.
bool is_ruler(std::span<const HexGroup> groups) {
    std::size_t due = 0;
    return groups.size() >= 8 && std::ranges::all_of(groups, [&](const HexGroup& group) {
               return value_in_base(group.digits, 16) == due++;
           });
}

/// Whether one row alone shows that its first group is a label.
bool starts_with_label(std::span<const HexGroup> groups) {
    if (groups.size() < 2) return false;
    const std::string_view label = groups[0].digits;
    const std::string_view gap = gap_between(groups[0], groups[1]);
    const auto data = groups.subspan(1);
    const std::size_t width = data[0].digits.size();
    bool more_colons = false;
    bool is_regular = true;
    for (std::size_t i = 1; i < data.size(); ++i) {
        more_colons = more_colons || gap_between(data[i - 1], data[i]).find(':') != std::string_view::npos;
        is_regular = is_regular && data[i - 1].digits.size() == width;
    }
    const bool has_colon = gap.find(':') != std::string_view::npos && !more_colons;
    if (has_colon && (gap != ":" || data.size() > 1)) return true;
    if (data.size() > 2 && is_regular && is_set_off(groups)) return true;
    // Modbus tools number their rows as 400001.
    if (label.size() == 6 && width == 4 && is_regular &&
        (label.starts_with("400") || label.starts_with("300")))
        return true;
    if (gap == " - " && data.size() > 2 && is_regular && gap_between(data[0], data[1]) == " " &&
        label[0] == '0')
        return true;

    // A row's last group may be short, so two groups show nothing unless the second is the longer.
    if (!is_regular || label[0] != '0' || label.size() == width || (data.size() == 1 && width < label.size()))
        return false;
    const bool is_marked_apart = groups[0].word.size() - label.size() != data[0].word.size() - width;
    const bool is_set_apart = is_wide(gap) && (data.size() == 1 || gap != gap_between(data[0], data[1]));
    if (has_colon || is_marked_apart || is_set_apart) return true;
    const auto offset = value_in_base(label, 16);
    const std::size_t bytes = data.size() * width / 2;
    return label.size() > width && data.size() > 2 && offset &&
           (offset == 0U || (bytes >= 8 && *offset % bytes == 0));
}

/// The line may go on with a text column's '#', which has been taken for a comment.
bool ends_with_text_column(std::string_view line, std::span<const HexGroup> groups) {
    constexpr std::size_t longest_row = 64;
    Bytes bytes;
    for (std::size_t i = 1; i < groups.size() && bytes.size() < longest_row; ++i) {
        for (const std::uint8_t byte : bytes_in(groups.subspan(i - 1, 1))) bytes.push_back(byte);
        const std::string_view rest =
            line.substr(static_cast<std::size_t>(groups[i].word.data() - line.data()));
        const std::string_view gap = gap_between(groups[i - 1], groups[i]);
        // "30 30 00" is plain hex, although 30 30 reads as 00.
        if (bytes.size() < 4 && !is_wide(gap)) continue;
        if (trim(rest) == trim(as_text_column(bytes))) return true;
    }
    return false;
}

/// How unlikely it is that data counts like this by chance, in bits. A few rows may be missing or doubled.
std::size_t evidence_of_counting(std::span<const Cell> column, int base, std::size_t bytes_per_count) {
    const bool counts_from_start = value_in_base(column[0].digits, base).value_or(2) <= 1;
    // Text has few values for a byte, so single bytes that start elsewhere say less.
    std::size_t step_bits = counts_from_start ? 8 : 6;
    if (column[0].digits.size() > 2) step_bits = 16;
    std::size_t bits = counts_from_start ? step_bits - 1 : 0;
    std::size_t steps = 0;
    for (std::size_t i = 1; i < column.size(); ++i) {
        const auto from = value_in_base(column[i - 1].digits, base);
        const auto to = value_in_base(column[i].digits, base);
        const std::size_t row = column[i - 1].other_bytes;
        if (bytes_per_count != 0 && (row % bytes_per_count != 0 || (row % 2 != 0 && !counts_from_start)))
            continue;
        const std::size_t step = bytes_per_count == 0 ? 1 : row / bytes_per_count;
        if (!from || !to || *to <= *from || (*to - *from) % step != 0 || *to - *from > 3 * step) continue;
        bits += step_bits - (*to - *from == step ? 0 : 3);
        ++steps;
    }
    return steps > 0 && 2 * steps >= column.size() - 1 ? bits : 0;
}

bool counts_up(std::span<const Cell> column) {
    const std::size_t enough_bits = column.size() == 3 && column[0].other_bytes >= 4 ? 12 : 15;
    // Two short rows are as likely a table of data.
    if (column.size() < 2 ||
        (column.size() == 2 && column[0].other_bytes < 4 && column[0].digits.size() == 2))
        return false;
    for (const int base : {16, 10, 8}) {
        // Rows, bytes, words and blocks.
        for (const std::size_t bytes_per_count : {0U, 1U, 2U, 4U}) {
            if (evidence_of_counting(column, base, bytes_per_count) >= enough_bits) return true;
            // The first row may number the columns.
            if (column.size() > 2 &&
                evidence_of_counting(column.subspan(1), base, bytes_per_count) >= enough_bits)
                return true;
        }
    }
    return false;
}

std::vector<std::string> words_of_heading(std::string_view line) {
    std::string text = lower_case(line);
    std::ranges::replace_if(
        text, [](char each) { return std::string_view("#,:;=()[]").find(each) != std::string_view::npos; },
        ' ');
    std::vector<std::string> terms;
    for (std::string_view word : split_words(text)) {
        if (word.ends_with('.')) word.remove_suffix(1);
        const std::size_t digits = word.find_first_not_of("0123456789");
        const std::string_view unit =
            digits == 0 || digits == std::string_view::npos ? "" : word.substr(digits);
        if (unit == "b" || unit == "-byte" || unit == "bytes") {
            terms.insert(terms.end(), {std::string(word.substr(0, digits)), "bytes"});
        } else {
            terms.emplace_back(word == "octets" ? "bytes" : word);
        }
    }
    return terms;
}

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> choices) {
    return std::ranges::find(choices, word) != choices.end();
}

/// The lengths that a heading states for what follows, in bytes.
std::vector<std::size_t> lengths_in(const std::vector<std::string>& terms) {
    const auto word = [&](std::size_t index) {
        return index < terms.size() ? std::string_view(terms[index]) : "";
    };
    const auto number = [](std::string_view term) {
        return term.starts_with("0x") ? value_in_base(term.substr(2), 16) : value_in_base(term, 10);
    };
    std::vector<std::size_t> lengths;
    for (std::size_t i = 0; i < terms.size(); ++i) {
        const auto count = number(word(i));
        const bool is_length =
            is_one_of(word(i + 1), {"byte", "bytes", "words"}) ||
            (is_one_of(word(i - 1), {"length", "len", "size"}) && word(i - 2) != "block") ||
            (word(i - 1) == "bytes" && !number(word(i - 2)));
        const auto ends = split(word(i), '-');
        if (word(i - 1) == "bytes" && ends.size() == 2 && number(ends[0]) &&
            number(ends[1]) > number(ends[0]))
            lengths.push_back(as_size(*number(ends[1]) - *number(ends[0]) + 1));
        if (count && is_one_of(word(i + 1), {"blocks", "pages"}) && word(i + 2) == "of" &&
            word(i + 4) == "bytes" && number(word(i + 3)))
            lengths.push_back(as_size(*count * *number(word(i + 3))));
        const bool is_of_a_part =
            is_one_of(word(i - 1), {"first", "last", "next", "max", "most", "to", "has", "at"}) ||
            is_one_of(word(i + 2), {"per", "each", "a", "max", "wide"}) ||
            (word(i - 1) == "of" && is_one_of(word(i - 2), {"blocks", "rows", "lines", "pages", "tags"})) ||
            word(i - 1) == "x";
        if (count && is_length && !is_of_a_part)
            lengths.push_back(as_size(*count * (word(i + 1) == "words" ? 2 : 1)));
    }
    return lengths;
}

}  // namespace

void PlainRows::add(std::string_view line, std::span<const HexGroup> groups) {
    if (starts_with_time(groups))
        fail(Failure::bad_input, "the line starts with a date or a time; delete that");
    if (starts_with_label(groups)) refuse_column("first");
    if (ruler_ && !groups.empty() && value_in_base(groups[0].digits, 16) != ruler_) {
        fail(Failure::bad_input,
             "the line before looks like the numbers of a listing's columns; delete it, or if it is data, "
             "write it as one run of digits");
    }
    ruler_ = !last_value_ && is_ruler(groups) ? std::optional(groups.size()) : std::nullopt;
    if (ends_with_text_column(line, groups))
        fail(Failure::bad_input, "the last column shows the bytes before it as text; delete it");
    std::size_t bytes = 0;
    for (const HexGroup& group : groups) {
        bytes += group.digits.size() / 2;
        note_base(group);
        const auto value = value_in_base(group.digits, 16);
        all_groups_count_up_ = all_groups_count_up_ && value && (!last_value_ || *value == *last_value_ + 1);
        last_value_ = value;
    }
    if (groups.size() < 2) return;
    // A label may have two parts, as a range or a segment and an offset do.
    const std::size_t first = groups[0].digits.size() / 2;
    const bool is_split =
        groups.size() > 2 && (gap_between(groups[1], groups[2]) != gap_between(groups[0], groups[1]) ||
                              groups[2].word.size() != groups[1].word.size());
    const std::size_t second = groups[1].digits.size() / 2;
    first_column_.push_back({groups[0].digits, bytes - first});
    if (is_split) {
        split_first_column_.push_back({groups[0].digits, bytes - first - second});
        split_second_column_.push_back({groups[1].digits, bytes - first - second});
    }
    const std::string_view last = groups.back().digits;
    const std::string_view last_gap = gap_between(groups[groups.size() - 2], groups.back());
    if (last.size() != groups[0].digits.size() || last_gap != gap_between(groups[0], groups[1]))
        last_column_.push_back({last, bytes - last.size() / 2});
    if (groups.back().word.size() == 2 && groups[0].word.size() >= 8 && ++rows_with_odd_end_ == 2)
        fail(Failure::bad_input,
             "the last column looks like a listing's lock bytes or sums; delete it, or if it is data, write "
             "each line as one run of digits");
}

void PlainRows::note_base(const HexGroup& group) {
    std::string_view digits = group.word;
    if (digits.starts_with("0b") && (digits.size() == 10 || digits.size() == 18) &&
        value_in_base(digits.substr(2), 2))
        fail(Failure::bad_input, "{} looks like a binary number; write it in hex, or as 0x{}", quote(digits),
             digits);
    may_be_binary_ =
        may_be_binary_ && (digits.size() == 8 || digits.size() == 16) && value_in_base(digits, 2);
    may_be_octal_ =
        may_be_octal_ && digits.size() == 6 && value_in_base(digits, 8).value_or(SIZE_MAX) <= 0xFFFF;
    // As hex, such words are flags in their low digits.
    for (; may_be_binary_ && !digits.empty(); digits.remove_prefix(2))
        has_high_binary_digit_ = has_high_binary_digit_ || digits[0] == '1';
    if (first_values_.size() < 4) first_values_.insert(group.word);
}

void PlainRows::finish() const {
    if (!all_groups_count_up_ && counts_up(first_column_)) refuse_column("first");
    if (counts_up(split_first_column_) || counts_up(split_second_column_)) refuse_column("first");
    if (first_column_.size() > 2 && counts_up(std::vector(first_column_.rbegin(), first_column_.rend())))
        refuse_column("first");
    if (counts_up(last_column_)) refuse_column("last");
    const bool binary = may_be_binary_ && has_high_binary_digit_ && first_values_.size() >= 2;
    if (binary || (may_be_octal_ && first_values_.size() >= 4)) {
        fail(Failure::bad_input, "these look like {} numbers; give hex, or if they are, put 0x before each",
             binary ? "binary" : "octal");
    }
}

bool Headings::is_ours(std::string_view line) {
    return line.starts_with("# ") && line.ends_with(" bytes") &&
           (line.find(": tag ") != std::string_view::npos ||
            line.find(": an unidentified tag, ") != std::string_view::npos);
}

void Headings::add(std::string_view line, std::size_t position) {
    const bool ours = is_ours(line);
    if (!ours && position > 0) {
        note_first_part(position);
        for (const std::size_t length : lengths_in(words_of_heading(line))) last_note_ = {position, length};
        return;
    }
    const std::vector<std::string> terms = words_of_heading(ours ? line.substr(line.rfind(',') + 1) : line);
    for (std::size_t i = 0; i < terms.size(); ++i) {
        const bool names_base = i > 0 && terms[i - 1] == "base" && is_one_of(terms[i], {"2", "8", "10"});
        const bool names_hex = std::ranges::any_of(terms, [](auto& each) { return each.starts_with("hex"); });
        if (!names_hex && (names_base || is_one_of(terms[i], {"decimal", "octal"})))
            fail(Failure::bad_input,
                 "the heading says that the numbers are not hex; give hex, or delete the heading");
    }
    if (ours) {
        if (is_ours_ || position > 0) finish(position);
        lengths_.clear();
        start_ = position;
    } else if (is_ours_) {
        return;
    }
    is_ours_ = ours;
    std::ranges::copy(lengths_in(terms), std::back_inserter(lengths_));
}

void Headings::note_first_part(std::size_t length) {
    if (!is_ours_ && std::ranges::count(lengths_, length) > 0) lengths_.clear();
}

bool Headings::is_complete(std::size_t position) const {
    return is_ours_ && std::ranges::count(lengths_, position - start_) > 0;
}

void Headings::finish(std::size_t position) {
    if (!is_ours_ && last_note_.position == position && last_note_.length > position)
        fail(Failure::bad_input,
             "the last line speaks of {} bytes, but there are {}, so the input may be cut; if that is meant, "
             "delete the line",
             last_note_.length, position);
    const std::size_t found = position - start_;
    std::size_t sum = 0;
    for (const std::size_t length : lengths_) sum += length;
    if (lengths_.empty() || sum == found || std::ranges::count(lengths_, found) > 0) return;
    fail(Failure::bad_input,
         "the heading says {} bytes, but {} follow{}; if that is meant, delete the heading", lengths_.back(),
         found, found < lengths_.back() ? ", so the input may be cut" : "");
}

}  // namespace rfid
