#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>

#include "link/stream.hpp"
#include "rfid/device.hpp"

namespace rfid {

enum class Baud : std::uint32_t {};
enum class Parity : std::uint8_t { none, even, odd };

/// Every link here has eight data bits and one stop bit.
struct LineSettings {
    Baud baud{};
    Parity parity = Parity::none;

    [[nodiscard]] constexpr Duration time_for_bits(std::size_t bits) const {
        const auto rate = static_cast<std::uint64_t>(baud);
        return Duration((std::uint64_t{bits} * 1'000'000 + rate - 1) / rate);
    }
    [[nodiscard]] constexpr Duration time_for(std::size_t bytes) const {
        return time_for_bits(bytes * (parity == Parity::none ? 10 : 11));
    }
};

/// Between two Modbus RTU frames: 3.5 characters, which the standard fixes at 1.75 ms above 19200 baud.
constexpr Duration rtu_silence(LineSettings line) { return std::max<Duration>(line.time_for(7) / 2, 1750us); }

/// A USB adapter or a serial server may hand over one frame in pieces this far apart.
inline constexpr Duration longest_burst_gap = 60ms;
/// An adapter that hands our own frames back has done so by then.
inline constexpr Duration longest_echo_delay = 200ms;

/// Opens a local port raw at exactly these settings, or connects to a serial server's HOST:PORT.
/// Anything but a serial port or pty is refused before it is opened. A busy port's message names its holder.
Stream open_serial(const std::string& where, LineSettings settings, std::optional<Duration> timeout);

/// Sleeps while so many bytes of a frame cross the wire, since a local port would wake its reader for every
/// few.
void sleep_through(const Stream& port, LineSettings settings, std::size_t bytes, Clock::time_point from,
                   Deadline deadline);

/// To be added to any advice about lost or damaged answers; empty for a local port.
std::string_view server_advice(const Stream& port);

/// Gives an open local port other settings, and drops what it has received. Throws if it cannot make them.
void set_line(const Stream& port, const std::string& path, LineSettings settings);

/// The speed that a terminal is set to.
Baud baud_of(const Descriptor& terminal);

Key parity_key();
Baud baud_of(const Device& device);
Parity parity_of(const Device& device);

}  // namespace rfid
