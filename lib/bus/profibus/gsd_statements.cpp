#include "bus/profibus/gsd_statements.hpp"

#include <algorithm>
#include <utility>

#include "core/fail.hpp"
#include "core/wire.hpp"
#include "rfid/text.hpp"

namespace rfid::profibus {
namespace {

constexpr auto nowhere = std::string_view::npos;
/// DOS editors end a file with Ctrl-Z.
constexpr char end_of_file = '\x1A';

/// `quoted` carries over to a continued line.
std::string_view without_comment(std::string_view line, bool& quoted) {
    for (std::size_t at = 0; at < line.size(); ++at) {
        if (line[at] == '"') quoted = !quoted;
        if (line[at] == ';' && !quoted) return trim(line.substr(0, at));
    }
    return trim(line);
}

GsdStatement statement_of(std::string_view text, std::size_t line) {
    const std::size_t keyword_end = std::min(text.find_first_of("(= \t\""), text.size());
    GsdStatement statement{line, lower_case(trim(text.substr(0, keyword_end))), "", ""};
    std::string_view rest = trim(text.substr(keyword_end));
    if (rest.starts_with('(')) {
        const std::size_t close = rest.find(')');
        if (close == nowhere)
            fail(Failure::bad_input, "line {}: the bracket in {} is not closed", line, quote(text));
        statement.index = trim(rest.substr(1, close - 1));
        rest = trim(rest.substr(close + 1));
    }
    statement.value = trim(rest.starts_with('=') ? rest.substr(1) : rest);
    return statement;
}

}  // namespace

std::vector<GsdStatement> gsd_statements(std::string_view text) {
    std::vector<GsdStatement> statements;
    std::string pending;
    std::size_t number = 0;
    std::size_t first_line = 0;
    bool begun = false;
    bool quoted = false;
    for (const std::string_view stored : split(text.substr(0, text.find(end_of_file)), '\n')) {
        ++number;
        if (pending.empty()) first_line = number;
        const std::string_view line = without_comment(stored, quoted);
        if (line.empty() && !pending.empty()) continue;
        const bool continued = begun && line.ends_with('\\');
        pending += line.substr(0, line.size() - (continued ? 1 : 0));
        if (continued) continue;
        quoted = false;
        const std::string whole = std::exchange(pending, {});
        if (!begun) {
            begun = lower_case(whole) == "#profibus_dp";
        } else if (!whole.empty()) {
            statements.push_back(statement_of(whole, first_line));
        }
    }
    if (!pending.empty())
        fail(Failure::bad_input, "line {}: the file ends inside this continued line", first_line);
    if (!begun) {
        fail(Failure::bad_input, "line 1: there is no line '#Profibus_DP', so this is no GSD file{}",
             trim(text).starts_with('<') ? "; a GSDML file is for Profinet" : "");
    }
    return statements;
}

Bytes gsd_bytes(std::string_view list) {
    Bytes bytes;
    for (const std::string_view item : split(list, ',')) {
        if (trim(item).empty()) fail(Failure::bad_input, "a byte is missing in {}", quote(list));
        bytes.push_back(low_byte(parse_number(trim(item), 0, 255)));
    }
    return bytes;
}

std::string take_gsd_string(std::string_view& value) {
    const std::size_t close = value.find('"', 1);
    if (!value.starts_with('"') || close == nowhere) {
        fail(Failure::bad_input, "{} must be a name between two straight quotes", quote(value));
    }
    std::string text(trim(value.substr(1, close - 1)));
    value = trim(value.substr(close + 1));
    return text;
}

}  // namespace rfid::profibus
