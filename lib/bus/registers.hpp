#pragma once

#include <cstdint>

#include "rfid/reader.hpp"

namespace rfid {

/// A 16-bit register's protocol address, from 0.
enum class Register : std::uint16_t {};
constexpr std::uint16_t number(Register address) { return static_cast<std::uint16_t>(address); }
constexpr Register operator+(Register first, std::size_t words) {
    return static_cast<Register>(number(first) + words);
}

/// A device's 16-bit words, whatever bus carries them. Data is always high byte first.
///
/// A device's refusal is Failure::refused with its code: Cause::past_end for a bad address, Cause::radio for
/// a failed execution or where the bus does not say which, Cause::not_offered for an unknown function. `work`
/// is the time that the device may need beyond the link's own, for the default time-out.
class Registers {
public:
    virtual ~Registers() = default;

    [[nodiscard]] virtual std::size_t largest_read() const = 0;
    [[nodiscard]] virtual std::size_t largest_write() const = 0;

    /// Repeats the request after a lost or damaged answer.
    virtual Bytes read(Register first, std::size_t words, Duration work) = 0;
    /// Sends the request once: Cause::unanswered means that it may have run.
    virtual void write(Register first, ByteView data, Duration work) = 0;
};

}  // namespace rfid
