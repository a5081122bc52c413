#include "rfid-fields/layout/table.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "core/size.hpp"
#include "rfid-fields/layout/built_in.hpp"
#include "rfid-fields/refuse.hpp"

namespace rfid::fields {
namespace {

bool is_layout_column(std::string_view cell) {
    const std::string name = lower_case(cell.substr(0, 8));
    return name == "name" || name == "address" || name == "type" || name == "order";
}

std::optional<std::size_t> column_named(const Sheet& sheet, std::string_view name) {
    std::optional<std::size_t> found;
    for (std::size_t column = 0; column < sheet.heading.cells.size(); ++column) {
        if (lower_case(sheet.heading.cells[column]) != name) continue;
        if (found) refuse("{}: a second column named {}", sheet.place(sheet.heading, column), name);
        found = column;
    }
    return found;
}

std::size_t required_column(const Sheet& sheet, std::string_view name) {
    const auto column = column_named(sheet, name);
    if (!column) refuse("row {}: the heading has no column named {}", sheet.heading.number, quote(name));
    return *column;
}

/// Whether a heading such as "Bit no." or "ByteOrder" speaks of where or how a value lies.
bool speaks_of_layout(std::string_view heading) {
    std::string words = lower_case(heading);
    std::ranges::replace_if(
        words, [](char each) { return static_cast<unsigned char>(each) < 'a'; }, ' ');
    const auto is_telling = [](std::string_view word) {
        const auto parts = split_words("byteorder wordorder endian swap length size offset mask encoding");
        const auto wholes = split_words(
            "order count bytecount wordcount bit bits bitno bitnr bitnum bitnumber bitpos bitposition "
            "bitindex byte bytes word words registers len width dim dimension dimensions array elements "
            "quantity qty signed unsigned charset scale scaling factor");
        return std::ranges::count(wholes, word) > 0 || std::ranges::any_of(parts, [&](std::string_view part) {
                   return word.find(part) != std::string_view::npos;
               });
    };
    return std::ranges::any_of(split_words(words), is_telling);
}

void check_other_columns(const Sheet& sheet) {
    for (std::size_t column = 0; column < sheet.heading.cells.size(); ++column) {
        const std::string& heading = sheet.heading.cells[column];
        if (is_layout_column(heading) || heading.starts_with('#') || !speaks_of_layout(heading)) continue;
        if (std::ranges::all_of(sheet.rows, [&](const SheetRow& row) { return row.cell(column).empty(); }))
            continue;
        refuse(
            "{}: {} seems to affect the layout, which only address (12.3), type (CHAR[8]) and order "
            "give; move it there, or start its heading with # if it is a remark",
            sheet.place(sheet.heading, column), quote(heading));
    }
}

Format sized_format(const std::string& word, std::string_view count) {
    const auto up_to = [&](std::size_t most) { return parse_size(count, 1, most); };
    const auto text = [&](std::string_view name, Kind kind, std::size_t capacity) {
        return text_format(fmt::format("{}[{}]", name, capacity), kind, capacity);
    };
    if (word == "char") return text("CHAR", Kind::padded_text, up_to(65535));
    if (word == "s7string") return text("S7STRING", Kind::s7_string, up_to(254));
    if (word == "logixstring") return text("LOGIXSTRING", Kind::logix_string, up_to(65535));
    if (word == "bcd") return {fmt::format("BCD[{}]", up_to(9)), Kind::bcd, up_to(9)};
    return {fmt::format("HEX[{}]", up_to(65535)), Kind::hex, up_to(65535)};
}

Format table_format(std::string_view cell) {
    const std::size_t bracket = std::min(cell.find_first_of("[("), cell.size());
    const std::string word = lower_case(trim(cell.substr(0, bracket)));
    if (word == "string")
        refuse("PLCs store a STRING in different ways; write CHAR[n], S7STRING[n] or LOGIXSTRING[n]");
    const bool is_sized =
        word == "char" || word == "s7string" || word == "logixstring" || word == "bcd" || word == "hex";
    if (is_sized && bracket < cell.size() && (cell.ends_with(']') || cell.ends_with(')')))
        return sized_format(word, cell.substr(bracket + 1, cell.size() - bracket - 2));
    if (bracket == cell.size()) {
        if (word == "char") return sized_format(word, "1");
        if (word == "bool") return {"BOOL", Kind::bit};
        if (const auto number = number_format(word)) return *number;
    }
    if (is_sized) refuse("{} lacks its length, as in {}[4]", quote(cell), cell.substr(0, word.size()));
    refuse(
        "{} is no type of a table; those are BOOL, the IEC numbers such as INT, DWORD and REAL, CHAR[n], "
        "S7STRING[n], LOGIXSTRING[n], BCD[n] and HEX[n]",
        quote(cell));
}

/// A spreadsheet takes `12.0` for a number, and may save it as `12` or `12,0`.
void set_address(Field& field, std::string_view cell) {
    const std::size_t mark = std::min(cell.find_first_of(".,"), cell.size());
    const std::string_view bit = mark == cell.size() ? "0" : cell.substr(mark + 1);
    const bool is_digit = bit.size() == 1 && bit[0] >= '0' && bit[0] <= '7';
    if (!is_digit && bit != "00")
        refuse("{} is no address; write a byte such as 12, or a byte and its bit from 12.0 to 12.7",
               quote(cell));
    field.address = parse_size(cell.substr(0, mark), 0, size_limit - 1);
    field.bit = static_cast<std::uint8_t>(bit[0] - '0');
    if (field.bit != 0 && field.format->kind != Kind::bit)
        refuse("{} is a bit, but this {} starts on a whole byte", quote(cell), field.format->name);
}

/// Only a bit, or anything that a HEX shows a second time, may lie in another field. Any other overlap is a
/// slip.
void check_overlaps(const std::vector<Field>& fields, const Sheet& sheet) {
    std::vector<std::size_t> sorted(fields.size());
    std::iota(sorted.begin(), sorted.end(), 0);
    std::ranges::sort(sorted, {},
                      [&](std::size_t i) { return std::tuple(fields[i].address, fields[i].bit, i); });
    std::optional<std::size_t> last_value;
    std::optional<std::size_t> last_bit;
    for (const std::size_t i : sorted) {
        const Kind kind = fields[i].format->kind;
        if (kind == Kind::hex) continue;
        for (const auto earlier : {last_value, last_bit}) {
            if (!earlier || !fields[*earlier].overlaps(fields[i])) continue;
            const Kind other = fields[*earlier].format->kind;
            if (std::min(kind, other) == Kind::bit && std::max(kind, other) == Kind::integer) continue;
            refuse("row {}: {} overlaps {} of row {}; addresses count bytes", sheet.rows[i].number,
                   quote(fields[i].name), quote(fields[*earlier].name), sheet.rows[*earlier].number);
        }
        (kind == Kind::bit ? last_bit : last_value) = i;
    }
}

void check_order(const Field& field) {
    const bool has_words = field.order == ByteOrder::cdab || field.order == ByteOrder::badc;
    const Format& format = *field.format;
    if (has_words && format.kind == Kind::bcd && format.length > 1 && format.length % 2 != 0)
        refuse("{} has no whole words to exchange; give its row the order big or little", format.name);
}

}  // namespace

std::optional<Sheet> as_layout_table(std::string_view text) {
    auto sheet = parse_sheet(text, is_layout_column);
    if (sheet && std::ranges::count_if(sheet->heading.cells, is_layout_column) < 2) return std::nullopt;
    return sheet;
}

Layout table_layout(const Sheet& sheet, const std::string& file, const LayoutOptions& options) {
    const std::size_t name = required_column(sheet, "name");
    const std::size_t address = required_column(sheet, "address");
    const std::size_t type = required_column(sheet, "type");
    const auto order = column_named(sheet, "order");
    check_other_columns(sheet);

    std::vector<Field> fields;
    std::size_t end = options.address;
    for (const SheetRow& row : sheet.rows) {
        Field field{.name = {}, .format = {}, .order = options.order};
        const auto read = [&](std::size_t column, const std::function<void(std::string_view)>& use) {
            in_context(sheet.place(row, column), [&] {
                if (row.cell(column).empty()) refuse("the cell is empty");
                use(row.cell(column));
            });
        };
        // An unquoted decimal comma makes a bit's number a cell of its own.
        if (row.cells.size() > sheet.heading.cells.size())
            refuse("{}: the cell has no heading", sheet.place(row, row.cells.size() - 1));
        read(name, [&](std::string_view cell) {
            if (cell.size() > name_limit) refuse("the name is longer than {} bytes", name_limit);
            field.name = cell;
        });
        if (order && !row.cell(*order).empty())
            read(*order, [&](std::string_view cell) { field.order = parse_order(cell); });
        read(type, [&](std::string_view cell) {
            Format format = table_format(cell);
            format.encoding = options.encoding;
            if (format.kind == Kind::logix_string && !field.order) field.order = ByteOrder::little;
            field.format = std::make_shared<Format>(std::move(format));
            check_order(field);
        });
        read(address, [&](std::string_view cell) { set_address(field, cell); });
        field.address += options.address;
        end = std::max(end, field.range().end());
        fields.push_back(std::move(field));
    }
    check_overlaps(fields, sheet);
    return {file.substr(file.rfind('/') + 1), std::move(fields), {options.address, end - options.address}};
}

}  // namespace rfid::fields
