#include "bus/enip/eds_values.hpp"

#include <algorithm>
#include <bit>
#include <charconv>

#include "core/fail.hpp"
#include "core/wire.hpp"
#include "rfid/text.hpp"

namespace rfid::enip::eds {
namespace {

/// CIP's data types.
struct DataType {
    std::int64_t first;
    std::int64_t last;
    Kind kind;
    std::size_t count_size = 0;  ///< Of the number of characters, which precedes a text.
    std::size_t character_size = 0;
};

constexpr DataType data_types[] = {
    {0xC1, 0xC1, Kind::unsigned_integer},  // BOOL
    {0xC2, 0xC5, Kind::signed_integer},    // SINT to LINT
    {0xC6, 0xC9, Kind::unsigned_integer},  // USINT to ULINT
    {0xCA, 0xCB, Kind::real},              // REAL, LREAL
    {0xD0, 0xD0, Kind::text, 2, 1},        // STRING
    {0xD1, 0xD4, Kind::bits},              // BYTE to LWORD
    {0xD5, 0xD5, Kind::text, 2, 2},        // STRING2
    {0xD6, 0xD8, Kind::signed_integer},    // FTIME, LTIME, ITIME
    {0xDA, 0xDA, Kind::text, 1, 1},        // SHORT_STRING
    {0xDB, 0xDB, Kind::signed_integer},    // TIME
    {0xDC, 0xDC, Kind::path},              // EPATH
    {0xDD, 0xDD, Kind::unsigned_integer},  // ENGUNIT
};

DataType type_of(const Entry& parameter) {
    const auto code = parameter.at(param::type).integer("the data type", 0, 0xFF);
    for (const DataType& type : data_types) {
        if (code >= type.first && code <= type.last) return type;
    }
    return {code, code, Kind::other};
}

template <class Real, class Bits>
Bytes real_bytes(const Field& usual) {
    std::string_view digits = usual.text;
    if (digits.starts_with('+')) digits.remove_prefix(1);
    Real value = 0;
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
    if (error != std::errc() || end != digits.data() + digits.size())
        usual.reject("the default is no number");
    return integer_bytes(static_cast<std::int64_t>(std::bit_cast<Bits>(value)), sizeof value);
}

Bytes text_bytes(const Field& usual, const DataType& type) {
    // The file has been turned into UTF-8, so the device's own encoding of other letters is lost.
    if (std::ranges::any_of(usual.text, [](unsigned char letter) { return letter >= 0x80; }))
        usual.reject("a text in the configuration must be ASCII");
    Bytes bytes = integer_bytes(std::ssize(usual.text), type.count_size);
    for (const char letter : usual.text) append(bytes, integer_bytes(letter, type.character_size));
    return bytes;
}

Bytes stored_form(const Field& usual, const DataType& type, std::size_t declared_size) {
    switch (type.kind) {
        case Kind::text: return text_bytes(usual, type);
        case Kind::real:
            return declared_size == sizeof(double) ? real_bytes<double, std::uint64_t>(usual)
                                                   : real_bytes<float, std::uint32_t>(usual);
        case Kind::path:
            return in_context(fmt::format("line {}", usual.line), [&] { return parse_hex(usual.text); });
        default:
            if (usual.as_integer() == 0) return {};
            usual.reject(fmt::format("it is not known how the data type {:02X}h is stored", type.first));
    }
}

}  // namespace

Kind kind_of(const Entry& parameter) { return type_of(parameter).kind; }

std::int64_t integer_or(const Field& field, std::string_view what, std::int64_t fallback) {
    return field.empty() ? fallback : field.integer(what, INT64_MIN, INT64_MAX);
}

std::size_t bytes_of_parameter(const Entry& parameter) {
    const DataType type = type_of(parameter);
    const auto amount = [&](std::size_t index, std::string_view what) {
        return static_cast<std::size_t>(parameter.at(index).integer(what, 0, largest_assembly));
    };
    if (type.kind != Kind::text) return amount(param::size, "the data size");
    return type.count_size + type.character_size * amount(param::most, "the text's greatest length");
}

Bytes integer_bytes(std::int64_t value, std::size_t room) {
    Bytes bytes(room);
    for (std::uint8_t& byte : bytes) {
        byte = low_byte(static_cast<std::uint64_t>(value));
        value >>= 8;
    }
    return bytes;
}

Bytes default_of(const Entry& parameter, std::size_t room) {
    const Field usual = parameter.at(param::usual);
    if (usual.empty()) return Bytes(room);
    const DataType type = type_of(parameter);
    if (is_integer(type.kind)) return integer_bytes(integer_or(usual, "the default", 0), room);
    Bytes bytes = stored_form(usual, type, type.kind == Kind::real ? bytes_of_parameter(parameter) : room);
    if (bytes.size() > room) usual.reject(fmt::format("the default does not fit its {} bytes", room));
    bytes.resize(room);
    return bytes;
}

}  // namespace rfid::enip::eds
