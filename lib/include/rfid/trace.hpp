#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "rfid/bytes.hpp"

namespace RFID_API rfid {

enum class Direction : std::uint8_t { sent, received };
enum class Medium : std::uint8_t { serial, tcp, udp, can };

/// One conversation with a device, as a capture needs to know it.
struct Wire {
    Medium medium = Medium::serial;
    std::string place;           ///< The port's path, or the host.
    std::uint16_t port = 0;      ///< The protocol's usual port, by which Wireshark knows it.
    std::string dissector = {};  ///< Wireshark's name for a serial protocol, if it has one.
    bool we_serve = false;       ///< The device called us, so `port` is on our side.
    std::uint32_t id = 0;        ///< Tells conversations apart.
};

/// Receives every frame, from any thread. A CAN frame is its identifier (4 bytes, high first), its length,
/// three zeros and its data.
class Trace {
public:
    virtual ~Trace() = default;
    virtual void frame(const Wire& wire, Direction direction, ByteView bytes, std::string_view meaning) = 0;
};

/// A trace that writes a pcapng file.
class Capture : public Trace {
public:
    /// Throws if any frame could not be stored. frame() never throws, so that it cannot cut a write short.
    virtual void check() const = 0;
};
std::unique_ptr<Capture> open_capture(const std::string& path);

}  // namespace rfid
