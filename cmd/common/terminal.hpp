#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "rfid/bytes.hpp"
#include "rfid/time.hpp"

namespace rfid::cli {

enum class Colour : std::uint8_t { bold = 1, faint = 2, red = 31, green = 32 };

/// In colour if standard output is a terminal and NO_COLOR is not set.
std::string paint(Colour colour, std::string_view text);

/// Rows as aligned columns, a line each.
std::string table(std::span<const std::vector<std::string>> rows);

/// Breaks text at spaces to fit 80 columns. It starts at column `indent`, and so do the lines after the
/// first.
std::string wrap(std::string_view text, std::size_t indent);

/// Lines of offset, hex and text in the layout of `hexdump -C`, which the tools also read.
std::string hex_dump(std::size_t address, ByteView data);

/// As RFC 3339 in UTC with milliseconds.
std::string timestamp(std::chrono::sys_time<Duration> time);
std::string timestamp(Clock::time_point moment = Clock::now());

/// A bar of `width` columns between brackets, filled by `share` from 0 to 1.
std::string bar(double share, std::size_t width);

/// In whole seconds, rounded up: "1h 5m", "2m 30s".
std::string rough(Duration time);

}  // namespace rfid::cli
