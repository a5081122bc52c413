#pragma once

// A listing of memory is often valid plain hex too, whose row numbers or text would be taken for data. These
// recognise one by its structure, whichever program printed it, and throw Failure::bad_input.

#include <optional>
#include <set>

#include "core/hex_rows.hpp"

namespace rfid {

/// Looks at the rows of what seems to be plain hex. They must outlive it.
class PlainRows {
public:
    void add(std::string_view line, std::span<const HexGroup> groups);
    void finish() const;

    /// A column that may number the rows.
    struct Cell {
        std::string_view digits;
        std::size_t other_bytes;  ///< In its row.
    };

private:
    void note_base(const HexGroup& group);

    std::vector<Cell> first_column_;
    std::vector<Cell> split_first_column_;
    std::vector<Cell> split_second_column_;
    std::vector<Cell> last_column_;
    std::optional<std::uint64_t> last_value_;
    std::optional<std::uint64_t> ruler_;  ///< The columns of the last row, if that may have numbered them.
    unsigned rows_with_odd_end_ = 0;
    bool all_groups_count_up_ = true;
    bool may_be_binary_ = true;
    bool may_be_octal_ = true;
    bool has_high_binary_digit_ = false;
    std::set<std::string_view> first_values_;
};

/// Holds the data to the length that a heading gives.
class Headings {
public:
    /// Any line without data, after `position` bytes.
    void add(std::string_view line, std::size_t position);
    /// The data's first part has this length, and somebody's note may speak of that alone.
    void note_first_part(std::size_t length);
    void finish(std::size_t position);
    /// Whether a heading of rfid-read has had all its bytes.
    [[nodiscard]] bool is_complete(std::size_t position) const;

    static bool is_ours(std::string_view line);

private:
    std::vector<std::size_t> lengths_;
    struct {
        std::size_t position = 0;
        std::size_t length = 0;
    } last_note_;  ///< The last length that a comment below some data has given.
    std::size_t start_ = 0;
    bool is_ours_ = false;
};

}  // namespace rfid
