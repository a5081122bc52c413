#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "core/endpoint.hpp"
#include "link/serial.hpp"

namespace rfid::sim {

/// A device's end of a pty or of one TCP connection. A paced serial port keeps the wire's speed both ways.
class Port : public std::enable_shared_from_this<Port> {
public:
    virtual ~Port() = default;

    /// Sends a frame once the device has done `work`, which counts only when paced, and subject to the faults
    /// that can befall an answer. Frames leave in order, late ones apart.
    virtual void answer(Bytes frame, Duration work = {}) = 0;
    /// Likewise, with no fault.
    virtual void send(Bytes frame, Duration work = {}) = 0;
    /// Ends a TCP connection after what was sent so far; a pty stays.
    virtual void close() = 0;

    /// The speed that the client has set on a pty; nothing on TCP.
    [[nodiscard]] virtual std::optional<Baud> client_baud() const = 0;
    /// The client's address on TCP.
    [[nodiscard]] virtual Endpoint peer() const = 0;
};

/// The protocol on one port. It is destroyed when a TCP connection ends.
class Conversation {
public:
    virtual ~Conversation() = default;
    /// The next bytes from the client, in whatever pieces they came. An Error closes the connection.
    virtual void receive(ByteView bytes) = 0;
};

/// Starts a conversation; returning null turns the client away. The port outlives the conversation.
using Accept = std::function<std::unique_ptr<Conversation>(Port& port)>;

}  // namespace rfid::sim
