#pragma once

#include "bus/enip/encapsulation.hpp"
#include "rfid-sim/rig.hpp"

namespace rfid::sim {

enum class PlcType : std::uint8_t { logix, slc, plc5 };

/// An area in the PLC: a tag's name for a ControlLogix, else the start of an integer file.
struct PlcArea {
    std::string tag;
    std::uint8_t file = 0;
};

/// One of the gateway's TCP connections to its PLC, with one request open at a time. The manual does not say
/// which requests the real one sends; these are the usual ones for each type of PLC. The faults lose, cut and
/// drop end the connection, as they would in the end on TCP.
class PlcClient : public Conversation {
public:
    PlcClient(Rig& rig, Port& port, PlcType type, bool connected);
    void receive(ByteView bytes) final;

protected:
    /// Runs once the session is up, and after each read or write. `words` is what a read brought, and is
    /// missing after a refusal.
    virtual void proceed(std::optional<Bytes> words) = 0;

    void read(const PlcArea& area, std::size_t words);
    void write(const PlcArea& area, ByteView words);
    [[nodiscard]] bool busy() const { return deadline_ != nullptr; }
    [[nodiscard]] Rig& rig() const { return rig_; }

private:
    void request(const Bytes& message);
    void request_pccc(const Bytes& function);
    void transmit(enip::Command command, Bytes data);
    void take(const enip::Frame& frame);
    [[nodiscard]] std::optional<Bytes> words_in(ByteView reply) const;

    Rig& rig_;
    Port& port_;
    PlcType type_;
    bool connected_;
    Bytes received_;
    std::uint32_t session_ = 0;
    std::optional<std::uint32_t> connection_;
    std::uint16_t sequence_ = 0;
    std::size_t words_asked_ = 0;
    EventLoop::Subscription deadline_;
};

}  // namespace rfid::sim
