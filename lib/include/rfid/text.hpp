#pragma once

// Text as people and their editors produce it. Every parser here throws Failure::bad_input.

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "rfid/bytes.hpp"
#include "rfid/time.hpp"

namespace RFID_API rfid {

/// The most that a line, a record or a file may hold.
inline constexpr std::size_t input_limit = std::size_t{1} << 20;

/// Decimal, `0x8000` or `8000h`; a leading zero is never octal.
std::uint64_t parse_number(std::string_view text, std::uint64_t least, std::uint64_t most);
/// A decimal fraction such as `0.366`.
double parse_decimal(std::string_view text, double least, double most);
/// `250ms`, `2s`, `1m` or bare seconds, up to a day.
Duration parse_duration(std::string_view text);
/// on, yes, true, 1 and their opposites.
bool parse_switch(std::string_view text);
/// Two hex digits, with or without `0x`.
std::uint8_t parse_byte(std::string_view text);
Uid parse_uid(std::string_view text);

/// Turns lines of hex into bytes: plain or separated digits, `0x`, `16#` and `h` forms, comments, and the
/// dumps of xxd, `hexdump -C` and rfid-read. A dump's offsets must follow on, so one instance reads one
/// input.
class HexLines {
public:
    /// The bytes of the next line; none for a comment or an empty one.
    Bytes parse(std::string_view line);
    /// Throws if the input ended inside a dump's run of repeated lines.
    void finish() const;
    /// The first offset, if the input is a dump.
    [[nodiscard]] std::optional<std::size_t> dump_start() const { return dump_start_; }

private:
    Bytes follow_dump(std::size_t offset, Bytes row);

    std::optional<std::size_t> dump_start_;
    std::size_t next_offset_ = 0;
    Bytes last_row_;
    bool repeating_ = false;
    bool saw_plain_ = false;
};

struct HexInput {
    Bytes bytes;
    std::optional<std::size_t> dump_start;
};
/// A whole text in any form that HexLines takes. Errors name the line if there are several.
HexInput parse_hex_input(std::string_view text);
inline Bytes parse_hex(std::string_view text) { return parse_hex_input(text).bytes; }

/// Reads lines from a source of bytes. It drops byte-order marks and carriage returns, decodes UTF-16, and
/// refuses NUL bytes and lines longer than input_limit.
class LineReader {
public:
    /// Fills some of the buffer and returns how much; 0 is the end.
    using Source = std::function<std::size_t(std::span<char>)>;

    explicit LineReader(Source source) : source_(std::move(source)) {}

    /// Valid until the next call.
    std::optional<std::string_view> next();
    /// Whether next() can answer without asking the source.
    [[nodiscard]] bool has_line() const;
    /// The number of the line that next() gave last, from 1.
    [[nodiscard]] std::size_t line_number() const { return line_number_; }

private:
    enum class Encoding : std::uint8_t { unknown, utf8, utf16_little, utf16_big };
    void fill();
    void decode();

    Source source_;
    Encoding encoding_ = Encoding::unknown;
    std::string undecoded_;
    std::string text_;
    std::size_t start_ = 0;
    std::size_t line_number_ = 0;
    bool ended_ = false;
    bool skip_line_feed_ = false;
};

/// Stored bytes as LineReader sees them: UTF-8, each line ended by a line feed.
std::string decode_text(std::string_view stored);
/// The bytes of a file of at most input_limit.
std::string read_file(const std::string& path);
inline std::string read_text_file(const std::string& path) { return decode_text(read_file(path)); }

/// Without leading and trailing white space, no-break spaces included.
std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);
std::vector<std::string_view> split(std::string_view text, char separator);
std::vector<std::string_view> split_words(std::string_view text);
std::string join(std::span<const std::string> parts, std::string_view separator);

/// One line that is safe on a terminal: controls and invalid UTF-8 become `\xNN`.
std::string printable(std::string_view text);
/// Printable, in quotes and cut short: a user's input inside a message.
std::string quote(std::string_view text);
/// "; did you mean 'x'?" if a known word is close to the typed one, else nothing.
std::string did_you_mean(std::string_view typed, std::span<const std::string> known);

}  // namespace rfid
