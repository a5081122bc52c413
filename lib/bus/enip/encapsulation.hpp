#pragma once

// EtherNet/IP's frames on TCP and UDP, for both sides. Decoders throw Failure::link on malformed bytes.

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "link/udp.hpp"
#include "rfid/bytes.hpp"

namespace rfid::enip {

inline constexpr std::uint16_t explicit_port = 44818;
inline constexpr std::uint16_t io_port = 2222;

enum class Command : std::uint16_t {
    nop = 0x00,
    list_services = 0x04,
    list_identity = 0x63,
    list_interfaces = 0x64,
    register_session = 0x65,
    unregister_session = 0x66,
    send_rr_data = 0x6F,
    send_unit_data = 0x70,
};

enum class FrameStatus : std::uint32_t {
    success = 0x00,
    bad_command = 0x01,
    no_memory = 0x02,
    bad_data = 0x03,
    bad_session = 0x64,
    bad_length = 0x65,
    bad_version = 0x69,
};

struct Frame {
    Command command = Command::nop;
    std::uint32_t session = 0;
    FrameStatus status = FrameStatus::success;
    std::uint64_t context = 0;  ///< The answer repeats it.
    Bytes data = {};

    [[nodiscard]] Frame answered(Bytes answer) const {
        return {command, session, {}, context, std::move(answer)};
    }
    [[nodiscard]] Frame refused(FrameStatus why) const { return {command, session, why, context}; }
};

Bytes encode(const Frame& frame);
/// Removes the first frame from the bytes of a stream; nothing while it is incomplete.
std::optional<Frame> take_frame(Bytes& stream);
/// For traces. Never throws.
std::string describe(const Frame& frame);

enum class ItemType : std::uint16_t {
    null_address = 0x0000,
    identity = 0x000C,
    connected_address = 0x00A1,
    connected_data = 0x00B1,
    unconnected_data = 0x00B2,
    services = 0x0100,
    output_socket = 0x8000,  ///< Where the target wants the outputs.
    input_socket = 0x8001,   ///< Where the originator wants the inputs.
    sequenced_address = 0x8002,
};

struct Item {
    ItemType type{};
    Bytes data = {};
};
using Items = std::vector<Item>;

/// A count and its items.
Bytes encode_items(const Items& items);
Items decode_items(ByteView bytes);
/// The data of SendRRData and SendUnitData: an interface, a time-out and items.
Bytes encode_send_data(const Items& items);
Items decode_send_data(ByteView bytes);
/// The two items that carry an unconnected CIP message.
Items unconnected(Bytes message);

/// Null if there is none.
const Bytes* find_item(const Items& items, ItemType type);
const Bytes& required_item(const Items& items, ItemType type);

Bytes encode_socket_address(UdpAddress address);
UdpAddress decode_socket_address(ByteView bytes);

/// One class 1 datagram.
struct IoPacket {
    std::uint32_t connection = 0;
    std::uint32_t sequence = 0;  ///< Rises with each datagram.
    std::uint16_t count = 0;     ///< Changes with the data.
    Bytes data = {};             ///< With the run/idle header, if the connection has one.
};

Bytes encode(const IoPacket& packet);
IoPacket decode_io_packet(ByteView datagram);
constexpr bool is_newer(std::uint32_t sequence, std::uint32_t than) {
    return static_cast<std::int32_t>(sequence - than) > 0;
}

/// The identity object's attributes 1 to 7.
struct DeviceIdentity {
    std::uint16_t vendor = 0;
    std::uint16_t device_type = 0;
    std::uint16_t product_code = 0;
    std::uint8_t major = 1;
    std::uint8_t minor = 1;
    std::uint16_t status = 0;
    std::uint32_t serial = 0;
    std::string name = {};
};

Bytes encode(const DeviceIdentity& identity);
DeviceIdentity decode_identity(ByteView bytes);
/// Nothing unless it is one of 1 to 7.
std::optional<Bytes> encode_attribute(const DeviceIdentity& identity, std::size_t attribute);

/// The data of an answer to ListIdentity.
struct Announcement {
    UdpAddress address;
    DeviceIdentity identity;
};

Bytes encode(const Announcement& announcement);
Announcement decode_announcement(ByteView bytes);

/// The answer to ListServices, ListInterfaces or an unknown command, which every server gives alike.
Frame answer_plainly(const Frame& request);

}  // namespace rfid::enip
