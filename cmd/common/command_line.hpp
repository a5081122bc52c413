#pragma once

#include "common/tool.hpp"

namespace rfid::cli {

/// Fills `into` as far as the words make sense, so that even a usage error can honour -o.
void parse_command_line(const Tool& tool, std::span<const std::string> words, Arguments& into);

std::string help_text(const Tool& tool);
/// The flags as scdoc, for the manual page.
std::string manual_flags(const Tool& tool);
/// What the last of `words` could become, a line each. The line ":files" asks the shell for file names.
std::string completions(const Tool& tool, std::span<const std::string> words);

}  // namespace rfid::cli
