#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "rfid/bytes.hpp"
#include "rfid/time.hpp"

namespace RFID_API rfid {

/// A tag's time for one request: a fixed part, and a part for each 16-bit word.
struct AccessTime {
    Duration fixed;
    Duration per_word;

    [[nodiscard]] constexpr Duration for_bytes(std::size_t length) const {
        return fixed + per_word * static_cast<Duration::rep>((length + 1) / 2);
    }
};

enum class Memory : std::uint8_t { eeprom, feram };
enum class Standard : std::uint8_t { iso15693, iso14443 };
enum class Millimetres : std::uint16_t {};

/// How a tag behaves before one size of station.
struct Reach {
    Millimetres range;
    std::optional<Millimetres> range_in_metal = {};
    /// The least distances between two tags, in the manual's two arrangements.
    std::optional<std::array<Millimetres, 2>> tag_spacing = {};
    /// The least distances between two stations, in the manual's three arrangements.
    std::optional<std::array<Millimetres, 3>> station_spacing = {};
};

/// The fastest that a tag may pass, in metres a second, when the station does the work by itself.
struct PassingSpeeds {
    double uid;
    double one_word;
    double ten_words;
};

struct TagModel {
    std::string_view name;
    std::size_t size;
    Memory memory;
    Standard standard;
    AccessTime read;
    AccessTime write;
    Reach large_station;                      ///< The 80 mm stations.
    std::optional<Reach> small_station = {};  ///< The 40 mm station.
    std::optional<PassingSpeeds> speeds = {};

    [[nodiscard]] constexpr std::uint64_t write_cycles() const {
        return memory == Memory::eeprom ? 100'000 : 10'000'000'000;
    }
};

/// The tags of the XG manuals, smallest first.
std::span<const TagModel> tag_models();
/// Ignores case and spaces. Throws Failure::bad_input.
const TagModel& tag_model(std::string_view name);

/// What the slowest tag needs, since no reader tells which one it has.
Duration slowest_read(std::size_t length);
Duration slowest_write(std::size_t length);

/// What an ISO 15693 UID suggests. A hint for people: it never decides a transfer.
struct Chip {
    std::string_view maker;
    std::string_view name;  ///< Empty if only the maker is known.
};
std::optional<Chip> likely_chip(const Uid& uid);

}  // namespace rfid
