#include "bus/enip/eds_syntax.hpp"

#include <algorithm>
#include <charconv>

#include "core/fail.hpp"
#include "rfid/text.hpp"

namespace rfid::enip::eds {
namespace {

class Scanner {
public:
    explicit Scanner(std::string_view text) : rest_(text) {}

    /// Passes white space and comments; false at the end of the file.
    bool more() {
        while (!rest_.empty()) {
            if (rest_.front() == '$') {
                until("\n");
            } else if (rest_.starts_with(no_break_space)) {
                rest_.remove_prefix(no_break_space.size());
            } else if (static_cast<unsigned char>(rest_.front()) <= ' ') {
                take();
            } else {
                return true;
            }
        }
        return false;
    }

    bool accept(char wanted) {
        if (!rest_.starts_with(wanted)) return false;
        take();
        return true;
    }

    std::string section_name() {
        const Field name = word("]\n");
        if (!accept(']')) name.reject("the section's name lacks its ']'");
        return lower_case(name.text);
    }

    Entry entry() {
        Entry entry{word("=;,\"$\n")};
        if (entry.keyword.empty() || !more() || !accept('=')) {
            entry.keyword.reject(
                fmt::format("expected 'Keyword = ...;' or '[Section]' at {}",
                            quote(entry.keyword.empty() ? until("\n") : entry.keyword.text)));
        }
        do {
            entry.fields.push_back(field(entry.keyword));
        } while (accept(','));
        take();
        return entry;
    }

private:
    static constexpr std::string_view no_break_space = "\xC2\xA0";

    char take() {
        const char first = rest_.front();
        rest_.remove_prefix(1);
        if (first == '\n') ++line_;
        return first;
    }

    /// `stops` must hold a line feed, so that lines are counted.
    std::string_view until(std::string_view stops) {
        const std::string_view passed = rest_.substr(0, rest_.find_first_of(stops));
        rest_.remove_prefix(passed.size());
        return passed;
    }

    Field word(std::string_view stops) { return {std::string(trim(until(stops))), line_}; }

    /// Reads up to the next ',' or ';'. Adjoining strings are one, and braces keep their commas.
    Field field(const Field& keyword) {
        Field value{.line = line_};
        std::size_t depth = 0;
        for (bool first = true; more() && !rest_.starts_with('=') && !rest_.starts_with('['); first = false) {
            if (rest_.front() == ';' || (depth == 0 && rest_.front() == ',')) return value;
            if (first) value.line = line_;
            if (rest_.starts_with("L\"")) take();
            if (accept('"')) {
                value.text += string();
            } else if (accept('{')) {
                ++depth;
            } else if (accept('}')) {
                if (depth-- == 0) Field{.line = line_}.reject("a '}' closes nothing");
            } else if (!accept(',')) {
                // The space keeps two numbers with no comma between them from reading as one.
                value.text += (value.empty() ? "" : " ") + word(",;=\"{}$\n").text;
            }
        }
        keyword.reject(fmt::format("the entry {} lacks its closing ';'", quote(keyword.text)));
    }

    std::string string() {
        std::string text;
        while (true) {
            text += until("\"\\\n");
            if (accept('"')) return text;
            if (!accept('\\') || rest_.empty() || rest_.front() == '\n') {
                Field{.line = line_}.reject("a string lacks its closing '\"'");
            }
            const char escaped = take();
            text += std::string_view("nrt").find(escaped) == std::string_view::npos ? escaped : ' ';
        }
    }

    std::string_view rest_;
    std::size_t line_ = 1;
};

}  // namespace

std::optional<std::int64_t> Field::as_integer() const {
    const std::string lower = lower_case(text);
    std::string_view digits = lower;
    const bool negative = digits.starts_with('-');
    if (negative || digits.starts_with('+')) digits.remove_prefix(1);
    int base = 10;
    if (digits.starts_with("0x") || digits.starts_with("0b")) {
        base = digits[1] == 'x' ? 16 : 2;
        digits.remove_prefix(2);
    }
    std::uint64_t value = 0;
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value, base);
    if (error != std::errc() || end != digits.data() + digits.size()) return std::nullopt;
    return static_cast<std::int64_t>(negative ? 0 - value : value);
}

std::int64_t Field::integer(std::string_view what, std::int64_t least, std::int64_t most) const {
    const auto value = as_integer();
    if (empty()) reject(fmt::format("{} is missing", what));
    if (!value) reject(fmt::format("{} is {}, which is not a whole number", what, quote(text)));
    if (*value < least || *value > most) {
        reject(fmt::format("{} is {}, outside {} to {}", what, *value, least, most));
    }
    return *value;
}

void Field::reject(std::string_view cause) const { fail(Failure::bad_input, "line {}: {}", line, cause); }

Field Entry::at(std::size_t index) const {
    return index < fields.size() ? fields[index] : Field{.line = keyword.line};
}

Document::Document(std::string_view text) {
    Scanner scanner(text);
    std::optional<std::string> section;
    while (scanner.more()) {
        if (scanner.accept('[')) {
            section = scanner.section_name().substr(0, 64);
        } else if (!scanner.accept(';')) {
            Entry entry = scanner.entry();
            if (!section) entry.keyword.reject("an entry stands before the first [Section]");
            std::pair name(*section, lower_case(entry.keyword.text));
            entries_.emplace(std::move(name), std::move(entry));
        }
    }
}

const Entry* Document::find(std::string_view section, std::string_view keyword) const {
    const auto [first, end] = entries_.equal_range({lower_case(section), lower_case(keyword)});
    if (first == end) return nullptr;
    if (const auto second = std::next(first); second != end) {
        second->second.keyword.reject(
            fmt::format("{} stands on line {} already", quote(keyword), first->second.keyword.line));
    }
    return &first->second;
}

std::vector<const Entry*> Document::numbered(std::string_view section, std::string_view stem) const {
    const std::string wanted = lower_case(section);
    std::vector<const Entry*> found;
    for (const auto& [name, entry] : entries_) {
        if (name.first == wanted && is_numbered(name.second, stem))
            found.push_back(find(section, name.second));
    }
    std::ranges::sort(found, {}, [](const Entry* entry) { return entry->keyword.line; });
    return found;
}

bool is_numbered(std::string_view word, std::string_view stem) {
    return word.size() > stem.size() && lower_case(word.substr(0, stem.size())) == lower_case(stem) &&
           word.find_first_not_of("0123456789", stem.size()) == std::string_view::npos;
}

}  // namespace rfid::enip::eds
