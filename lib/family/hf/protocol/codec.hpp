#pragma once

// The command module's images. The manual counts their bytes from 1; offsets here count from 0.

#include <optional>
#include <vector>

#include "family/hf/protocol/codes.hpp"
#include "rfid/hf.hpp"
#include "rfid/reader.hpp"

namespace rfid::hf {

/// The bits of the first byte. The head repeats the modes in its own first byte.
namespace bit {
inline constexpr std::uint8_t tag_present = 0x01;
inline constexpr std::uint8_t antenna_off = 0x02;
inline constexpr std::uint8_t write = 0x04;
inline constexpr std::uint8_t read = 0x08;
inline constexpr std::uint8_t user_data = 0x10;
inline constexpr std::uint8_t on_event = 0x20;
inline constexpr std::uint8_t diagnostics = 0x40;
inline constexpr std::uint8_t codes_queued = 0x80;
inline constexpr std::uint8_t modes = write | read | user_data | on_event | diagnostics;
}  // namespace bit

inline constexpr std::size_t codes_per_read = 4;

/// The get and set commands.
enum class Operation : std::uint16_t {
    get_diagnosis = 0x62C8,
    get_mac = 0x62C9,
    get_uid = 0x62CD,
    get_power_levels = 0x62CE,
    get_power = 0x62CF,
    get_bargraph = 0x62D0,
    get_locks = 0x62D1,
    get_dsfid = 0x62D2,
    get_afi = 0x62D3,
    set_power = 0x65D6,
    set_bargraph = 0x65D7,
    lock_blocks = 0x65D8,
    reset = 0x65D9,
    set_dsfid = 0x65DA,
    set_afi = 0x65DB,
    lock_dsfid = 0x65DC,
    lock_afi = 0x65DD,
};

/// What an output image asks for, apart from the toggle. The default is the mode that shows the UID.
struct Command {
    std::uint8_t modes = 0;
    bool get_set = false;
    std::uint16_t length = 0;
    std::uint16_t subject = 0;  ///< The address or the operation.
    Bytes data = {};

    [[nodiscard]] bool is_uid_mode() const { return modes == 0 && !get_set; }
};

Command read_command(ByteRange range);
Command write_command(std::size_t address, ByteView data, bool verified);
/// Has the head repeat a read or write for every tag that arrives.
Command on_event(Command command);
Command diagnostics_command();
Command get_set_command(Operation operation, std::initializer_list<std::size_t> parameters = {});

Bytes encode(const Command& command, bool toggle, std::size_t module_size);

/// The command module's part of an input image.
class Input {
public:
    /// Throws Failure::link if it is shorter than the smallest module.
    explicit Input(Bytes image);

    [[nodiscard]] bool has(std::uint8_t bits) const { return (image_[0] & bits) != 0; }
    [[nodiscard]] bool toggle() const;
    [[nodiscard]] bool shows_mode_of(const Command& command) const;
    [[nodiscard]] std::size_t length() const;
    /// Whether the length and the address or code are those of a successful `command`.
    [[nodiscard]] bool answers(const Command& command) const;
    /// Whether a transfer has moved some of its bytes, but not all.
    [[nodiscard]] bool answers_in_part(const Command& command) const;
    /// What follows the header, as far as the mode and the length make it meaningful.
    [[nodiscard]] ByteView payload() const;
    /// Compares the length, the address and the payload, but not the two bytes of status bits.
    [[nodiscard]] bool same_result(const Input& other) const;
    /// Whether its last meaningful byte cannot be left over from `earlier` or from a cleared image.
    [[nodiscard]] bool has_fresh_last_byte(const Input& earlier) const;

private:
    [[nodiscard]] std::size_t used_size() const;

    Bytes image_;
};

// These take a payload, and throw Failure::link if it is malformed.

/// Of a diagnostic read.
std::vector<Code> codes_in(ByteView payload);
/// Of get_uid; nothing with no tag.
std::optional<Tag> tag_in(ByteView payload);
/// A count and that many bytes, as get_power_levels and get_locks give.
Bytes list_in(ByteView payload);
/// The one value of most get and set commands.
std::uint8_t value_in(ByteView payload);

}  // namespace rfid::hf
