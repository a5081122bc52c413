#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "rfid/api.hpp"

namespace RFID_API rfid {

using Bytes = std::vector<std::uint8_t>;
using ByteView = std::span<const std::uint8_t>;

/// A stretch of tag memory, in bytes from 0.
struct ByteRange {
    std::size_t address = 0;
    std::size_t length = 0;

    [[nodiscard]] constexpr std::size_t end() const { return address + length; }
    bool operator==(const ByteRange&) const = default;
};

/// "8" for one byte, "8-23" for several.
std::string to_string(ByteRange range);

/// Upper-case hex, with `separator` between the bytes.
std::string to_hex(ByteView bytes, std::string_view separator = "");

/// A tag's serial number, most significant byte first.
struct Uid {
    Bytes bytes;

    [[nodiscard]] std::string text() const { return to_hex(bytes); }
    bool operator==(const Uid&) const = default;
};

}  // namespace rfid
