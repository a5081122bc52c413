#pragma once

// A parameter's entry in an electronic data sheet: its type, its size, and its default as bytes.

#include "bus/enip/eds_syntax.hpp"
#include "rfid/bytes.hpp"

namespace rfid::enip::eds {

/// The places of the entry's fields.
namespace param {
inline constexpr std::size_t type = 4, size = 5, name = 6, unit = 7, help = 8, least = 9, most = 10,
                             usual = 11;
}

inline constexpr std::int64_t largest_assembly = 65535;

enum class Kind : std::uint8_t { unsigned_integer, signed_integer, bits, real, text, path, other };

constexpr bool is_integer(Kind kind) {
    return kind == Kind::unsigned_integer || kind == Kind::signed_integer || kind == Kind::bits;
}

// These throw Failure::bad_input with the line and the cause.

Kind kind_of(const Entry& parameter);
/// In bytes. A text takes the room of its longest value.
std::size_t bytes_of_parameter(const Entry& parameter);
/// The default as it lies in an assembly's member of that many bytes.
Bytes default_of(const Entry& parameter, std::size_t room);
/// Low byte first, with the sign carried through all the room.
Bytes integer_bytes(std::int64_t value, std::size_t room);
std::int64_t integer_or(const Field& field, std::string_view what, std::int64_t fallback);

}  // namespace rfid::enip::eds
