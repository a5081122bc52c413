#pragma once

// The grammar of an electronic data sheet: `[Section]`, then `Keyword = field, field;`, with `$` comments.

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rfid::enip::eds {

struct Field {
    std::string text = {};  ///< Without quotes and escapes; empty if the field was left out.
    std::size_t line = 0;

    [[nodiscard]] bool empty() const { return text.empty(); }
    /// Decimal, 0x or 0b, with a sign.
    [[nodiscard]] std::optional<std::int64_t> as_integer() const;
    /// Throws unless it is a number in that range. `what` names the field.
    [[nodiscard]] std::int64_t integer(std::string_view what, std::int64_t least, std::int64_t most) const;
    /// Throws Failure::bad_input with the field's line.
    [[noreturn]] void reject(std::string_view cause) const;
};

struct Entry {
    Field keyword;
    std::vector<Field> fields = {};

    /// An empty field for those left off the end.
    [[nodiscard]] Field at(std::size_t index) const;
};

/// Sections and keywords are looked up without regard to case.
class Document {
public:
    /// Throws Failure::bad_input with the line and the cause.
    explicit Document(std::string_view text);

    /// Null if there is none. Throws if there are two, since either might be meant.
    [[nodiscard]] const Entry* find(std::string_view section, std::string_view keyword) const;
    /// The entries whose keyword is `stem` and a number, in the file's order.
    [[nodiscard]] std::vector<const Entry*> numbered(std::string_view section, std::string_view stem) const;

private:
    std::multimap<std::pair<std::string, std::string>, Entry> entries_;
};

/// Whether `word` is `stem` and a number, such as "Param12".
bool is_numbered(std::string_view word, std::string_view stem);

}  // namespace rfid::enip::eds
