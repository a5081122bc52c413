#pragma once

// The memory that we show while we stand in for a PLC: arrays of 16-bit integers, low byte first. No I/O.

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "rfid/bytes.hpp"

namespace rfid::enip {

/// A ControlLogix tag, or a word in an integer file of an SLC or PLC-5.
struct PlcAddress {
    std::string tag = {};  ///< Empty for a file.
    std::uint16_t file = 0;
    std::size_t element = 0;

    [[nodiscard]] std::string text() const;
};

/// `EMS_READ1` or `N7:0`. Throws Failure::bad_input.
PlcAddress parse_plc_address(std::string_view text);

/// Tells the clients' TCP connections apart.
enum class Caller : std::uint64_t {};

struct Area {
    PlcAddress start;
    std::size_t words = 0;
    /// Gives the whole area, of which the caller is about to get the words up to `end`.
    std::function<Bytes(Caller caller, std::size_t end)> read = {};
    /// Takes bytes from an offset in bytes. An area without it cannot be written.
    std::function<void(std::size_t offset, ByteView data)> write = {};
};

/// Why an access was refused.
enum class Denial : std::uint8_t { unknown, past_end, read_only };

/// Nothing but its areas exists, and an access must lie within one of them.
class DataTable {
public:
    struct Outcome {
        std::optional<Denial> denial = {};
        Bytes data = {};
    };

    /// Throws Failure::bad_input if it overlaps another.
    void add(Area area);

    Outcome read(const PlcAddress& address, std::size_t words, Caller caller);
    Outcome write(const PlcAddress& address, ByteView data);

    /// How many accesses were served.
    [[nodiscard]] std::uint64_t served() const { return served_; }
    /// Notes a request that could not be served, to show the user what the client wants.
    void note_refusal(std::string what) { last_refusal_ = std::move(what); }
    [[nodiscard]] const std::string& last_refusal() const { return last_refusal_; }

private:
    [[nodiscard]] const Area* area_at(const PlcAddress& address) const;
    Outcome admit(const Area* area, const PlcAddress& address, std::size_t words, bool writing);

    std::vector<Area> areas_;
    std::uint64_t served_ = 0;
    std::string last_refusal_;
};

}  // namespace rfid::enip
