#pragma once

// Uni-Telway's link layer and network header.

#include <array>
#include <cstdint>
#include <optional>
#include <string>

#include "rfid/bytes.hpp"
#include "rfid/device.hpp"

namespace rfid::unitelway {

struct Frame {
    enum class Kind : std::uint8_t {
        poll,
        message,
        ack,
        nak,
        eot,      ///< A polled slave has nothing to say.
        damaged,  ///< A message with a wrong checksum or a lone DLE.
        noise,    ///< Bytes that begin no frame.
    };

    Kind kind = Kind::noise;
    Node node{};      ///< Of a poll or a message: always the slave, whichever side sends.
    Bytes data = {};  ///< Of a message: at most 255 bytes, the network header first.

    bool operator==(const Frame&) const = default;
};

Bytes encode(const Frame& frame);

struct Decoded {
    Frame frame;
    std::size_t size = 0;  ///< The bytes that it took on the wire.
};
/// The frame that `bytes` begin with; nothing while it is incomplete.
std::optional<Decoded> decode(ByteView bytes);
/// The least that an incomplete frame still lacks; 0 if that is not known yet.
std::size_t bytes_missing(ByteView begun);

/// Damage to a doubled DLE near a message's end can make the last DLE pass for the checksum. Such a message
/// is good only if nothing follows it.
bool ends_ambiguously(const Frame& message);

/// Network, station, gate, module and channel.
using Route = std::array<std::uint8_t, 5>;
/// The system gate of the local master.
inline constexpr Route local_master{0x00, 0xFE, 0x00, 0x00, 0x00};

/// A message's data.
struct Packet {
    std::optional<Route> route = {};  ///< The short header has none.
    Bytes body = {};                  ///< A UNI-TE request or answer.
    bool undeliverable = false;

    bool operator==(const Packet&) const = default;
};

Bytes pack(const Packet& packet);
/// Nothing if the header is unknown or cut short.
std::optional<Packet> unpack(ByteView data);

/// For a trace.
std::string describe(const Frame& frame);

}  // namespace rfid::unitelway
