#include "common/terminal.hpp"

#include <unistd.h>

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>

#include "rfid/text.hpp"

namespace rfid::cli {
namespace {

bool colour_wanted() {
    const char* refusal = std::getenv("NO_COLOR");
    const char* terminal = std::getenv("TERM");
    return ::isatty(STDOUT_FILENO) != 0 && (refusal == nullptr || *refusal == 0) &&
           (terminal == nullptr || std::string_view(terminal) != "dumb");
}

/// Columns taken, leaving out paint()'s escapes and UTF-8's continuation bytes.
std::size_t width_of(std::string_view text) {
    std::size_t width = 0;
    bool escape = false;
    for (const char each : text) {
        if (each == '\x1B') escape = true;
        if (!escape && (each & 0xC0) != 0x80) ++width;
        if (each == 'm') escape = false;
    }
    return width;
}

}  // namespace

std::string paint(Colour colour, std::string_view text) {
    static const bool wanted = colour_wanted();
    return wanted ? fmt::format("\x1B[{}m{}\x1B[0m", static_cast<int>(colour), text) : std::string(text);
}

std::string table(std::span<const std::vector<std::string>> rows) {
    std::vector<std::size_t> widths;
    for (const auto& row : rows) {
        widths.resize(std::max(widths.size(), row.size()));
        for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], width_of(row[i]));
    }
    std::string text;
    for (const auto& row : rows) {
        for (std::size_t i = 0; i < row.size(); ++i) {
            text += row[i] + std::string(widths[i] + 2 - width_of(row[i]), ' ');
        }
        while (text.ends_with(' ')) text.pop_back();
        text += '\n';
    }
    return text;
}

std::string wrap(std::string_view text, std::size_t indent) {
    std::string wrapped;
    std::size_t column = indent;
    for (const std::string_view word : split_words(text)) {
        if (column > indent && column + 1 + width_of(word) > 79) {
            wrapped += '\n' + std::string(indent, ' ');
            column = indent;
        } else if (column > indent) {
            wrapped += ' ';
            ++column;
        }
        wrapped += word;
        column += width_of(word);
    }
    return wrapped;
}

std::string hex_dump(std::size_t address, ByteView data) {
    std::string text;
    for (std::size_t offset = 0; offset < data.size(); offset += 16) {
        const ByteView row = data.subspan(offset, std::min<std::size_t>(16, data.size() - offset));
        const std::size_t half = std::min<std::size_t>(8, row.size());
        std::string letters;
        for (const std::uint8_t byte : row)
            letters += byte >= ' ' && byte <= '~' ? static_cast<char>(byte) : '.';
        text += fmt::format("{:08X}  {:23}  {:23}  |{}|\n", address + offset, to_hex(row.first(half), " "),
                            to_hex(row.subspan(half), " "), letters);
    }
    return text;
}

std::string timestamp(std::chrono::sys_time<Duration> time) {
    const auto midnight = std::chrono::floor<std::chrono::days>(time);
    const std::chrono::year_month_day date(midnight);
    const Duration of_day = time - midnight;
    return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}Z", static_cast<int>(date.year()),
                       static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()), of_day / 1h,
                       of_day / 1min % 60, of_day / 1s % 60, of_day / 1ms % 1000);
}

std::string timestamp(Clock::time_point moment) {
    return timestamp(std::chrono::floor<Duration>(std::chrono::system_clock::now()) - since(moment));
}

std::string bar(double share, std::size_t width) {
    const auto filled = static_cast<std::size_t>(std::clamp(share, 0.0, 1.0) * static_cast<double>(width));
    return fmt::format("[{:{}}]", std::string(filled, '#'), width);
}

std::string rough(Duration time) {
    const auto seconds = std::chrono::ceil<std::chrono::seconds>(time).count();
    if (seconds < 60) return fmt::format("{}s", seconds);
    if (seconds < 3600) return fmt::format("{}m {}s", seconds / 60, seconds % 60);
    return fmt::format("{}h {}m", seconds / 3600, seconds / 60 % 60);
}

}  // namespace rfid::cli
