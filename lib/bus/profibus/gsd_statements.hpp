#pragma once

// The syntax of a GSD file: comments, continued lines and `Keyword(index) = value`.

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "rfid/bytes.hpp"

namespace rfid::profibus {

struct GsdStatement {
    std::size_t line = 0;
    std::string keyword;  ///< In lower case.
    std::string index;    ///< What stands in brackets after it.
    std::string value;
};

/// Those after the line `#Profibus_DP`. Everything here throws Failure::bad_input.
std::vector<GsdStatement> gsd_statements(std::string_view text);

/// Numbers from 0 to 255 between commas.
Bytes gsd_bytes(std::string_view list);
/// Takes the text in quotes from the start of `value`.
std::string take_gsd_string(std::string_view& value);

}  // namespace rfid::profibus
