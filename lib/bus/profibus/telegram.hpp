#pragma once

// Profibus telegrams (the FDL layer), with no I/O.

#include <cstdint>
#include <optional>
#include <string>

#include "bus/more_bytes.hpp"
#include "rfid/bytes.hpp"

namespace rfid::profibus {

enum class StationAddress : std::uint8_t {};
constexpr unsigned number(StationAddress station) { return static_cast<unsigned>(station); }
inline constexpr StationAddress last_station{126};

/// Service access points. Data_Exchange has none.
enum class Sap : std::uint8_t {
    set_address = 0x37,
    read_inputs = 0x38,
    read_outputs = 0x39,
    global_control = 0x3A,
    get_config = 0x3B,
    diagnosis = 0x3C,
    set_parameters = 0x3D,
    check_config = 0x3E,
    master = 0x3E,
};

/// The bits of a request's control byte.
namespace request {
inline constexpr std::uint8_t flag = 0x40;
inline constexpr std::uint8_t count_bit = 0x20;
inline constexpr std::uint8_t count_valid = 0x10;
inline constexpr std::uint8_t status = 0x09;
inline constexpr std::uint8_t send_and_ask_low = 0x0C;
inline constexpr std::uint8_t send_and_ask = 0x0D;
}  // namespace request

/// The low half of a reply's control byte.
enum class Outcome : std::uint8_t {
    ok = 0x0,
    user_error = 0x1,
    no_resource = 0x2,
    not_active = 0x3,
    data = 0x8,
    data_and_diagnosis = 0xA,
};

struct Telegram {
    enum class Kind : std::uint8_t { addressed, token, short_acknowledgement };

    StationAddress to{};
    StationAddress from{};
    std::uint8_t control = 0;
    std::optional<Sap> to_sap = {};
    std::optional<Sap> from_sap = {};
    Bytes data = {};
    Kind kind = Kind::addressed;

    [[nodiscard]] bool is_request() const {
        return kind == Kind::addressed && (control & request::flag) != 0;
    }
    [[nodiscard]] std::uint8_t function() const { return control & 0x0F; }
    [[nodiscard]] Outcome outcome() const { return Outcome{function()}; }
    bool operator==(const Telegram&) const = default;
};

inline constexpr std::size_t largest_data = 244;
/// What a telegram with both SAPs adds to its data.
inline constexpr std::size_t telegram_overhead = 11;

Bytes encode(const Telegram& telegram);
std::string describe(const Telegram& telegram);

/// What stands at the start of some received bytes.
struct Scan {
    enum class Kind : std::uint8_t { incomplete, telegram, damaged, noise };
    Kind kind = Kind::incomplete;
    std::size_t length = 0;  ///< Of what was found; 0 if it is incomplete.
    Telegram telegram = {};
};

/// Never `incomplete` for some bytes on a silent line.
Scan scan(ByteView bytes, MoreBytes more);

}  // namespace rfid::profibus
