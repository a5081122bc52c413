// From the 64-bit numbers that users and devices give to sizes, which have 32 bits on some machines.
#pragma once

#include <algorithm>

#include "rfid/text.hpp"

namespace rfid {

/// A number that does not fit stays too large, instead of wrapping round to a valid size.
constexpr std::size_t as_size(std::uint64_t number) {
    return static_cast<std::size_t>(std::min<std::uint64_t>(number, SIZE_MAX));
}

inline std::size_t parse_size(std::string_view text, std::size_t least, std::size_t most) {
    return as_size(parse_number(text, least, most));
}

}  // namespace rfid
