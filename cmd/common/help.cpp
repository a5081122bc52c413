#include "common/command_line.hpp"
#include "common/terminal.hpp"

namespace rfid::cli {
namespace {

std::string spelling(const Flag& flag) {
    const std::string letter = flag.letter != 0 ? fmt::format("-{}, ", flag.letter) : "    ";
    return fmt::format("{}--{}{}{}", letter, flag.name, flag.value.empty() ? "" : " ", flag.value);
}

std::string without_markup(std::string_view text) {
    std::string escaped;
    for (const char each : text) {
        if (each == '*' || each == '_' || each == '\\' || (each == '-' && escaped.empty())) escaped += '\\';
        escaped += each;
    }
    return escaped;
}

}  // namespace

std::string help_text(const Tool& tool) {
    constexpr std::size_t help_column = 28;
    std::string text = wrap(tool.summary, 0) + "\n\nUsage:\n";
    for (const std::string& form : tool.usage) {
        text += fmt::format("  {} {}\n", tool.name, wrap(form, tool.name.size() + 3));
    }
    text += "\nOptions:\n";
    for (const Flag& flag : all_flags(tool)) {
        std::string left = "  " + spelling(flag);
        if (left.size() + 2 > help_column) text += std::exchange(left, "") + '\n';
        text += fmt::format("{:{}}{}\n", left, help_column, wrap(flag.help, help_column));
    }
    text += "\nExamples:\n";
    for (const std::string& line : tool.examples) text += fmt::format("  {}\n", line);
    return text + fmt::format("\nMore in {}(1), rfid-devices(5) and rfid-utils(7).\n", tool.name);
}

std::string manual_flags(const Tool& tool) {
    std::string text;
    for (const Flag& flag : all_flags(tool)) {
        if (flag.letter != 0) text += fmt::format("*-{}*, ", flag.letter);
        text += fmt::format("*--{}*", flag.name);
        if (!flag.value.empty()) text += fmt::format(" _{}_", without_markup(flag.value));
        text += fmt::format("\n\t{}\n\n", without_markup(flag.help));
    }
    return text;
}

}  // namespace rfid::cli
