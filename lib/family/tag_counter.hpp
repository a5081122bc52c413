#pragma once

#include <cstdint>

namespace rfid {

/// By a reader's 16-bit count of tags. One that has fallen was reset, by a restart or a PLC, unless it has
/// only just wrapped.
constexpr unsigned arrivals_between(std::uint16_t before, std::uint16_t now) {
    constexpr int most_across_a_wrap = 1000;
    const int counted = static_cast<std::int16_t>(now - before);
    return counted < 0 || (now < before && counted > most_across_a_wrap) ? 0 : static_cast<unsigned>(counted);
}

}  // namespace rfid
