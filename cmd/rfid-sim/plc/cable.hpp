#pragma once

#include "rfid-sim/plc/plc.hpp"
#include "rfid-sim/port.hpp"

namespace rfid::sim {

/// A PLC's way to its device, for bytes.
class Cable {
public:
    using Hear = std::function<void(ByteView)>;

    virtual ~Cable() = default;
    virtual void send(ByteView frame) = 0;
    /// Whether the device's answer is on the wire and has yet to end.
    [[nodiscard]] virtual bool is_receiving() const { return false; }

    Hear hear;
};

/// A real TCP connection to the device. Throws if there is none, and later tells the PLC when it has ended.
std::unique_ptr<Cable> connect_plc(Plc& plc, const Endpoint& device);

/// A serial line with a PLC on it, beside whoever has the pty or the serial server. It is the device's port.
class SharedLine final : public Port {
public:
    /// On RS-485 all hear all, and frames collide. On RS-232 both masters hear only the device.
    enum class Wiring : std::uint8_t { rs485, rs232 };

    SharedLine(Plc& plc, LineSettings line, Wiring wiring) : plc_(plc), line_(line), wiring_(wiring) {}

    /// Connects the device, and returns what lets the other master join.
    Accept start(const Accept& device);
    /// Connects the PLC, for as long as the result lives.
    std::unique_ptr<Cable> plug();

    void answer(Bytes frame, Duration work) override;
    void send(Bytes frame, Duration work) override;
    void close() override {}
    [[nodiscard]] std::optional<Baud> client_baud() const override;
    [[nodiscard]] Endpoint peer() const override { return {}; }

private:
    class Plug;
    class Guest;

    void from_plc(ByteView frame);
    void from_guest(ByteView bytes);
    /// What the other master hears of a frame.
    [[nodiscard]] Bytes as_heard(Bytes frame) const;
    [[nodiscard]] Duration time_for(std::size_t bytes) const;

    Plc& plc_;
    LineSettings line_;
    Wiring wiring_;
    std::unique_ptr<Conversation> device_;
    /// Shared, since either end may outlive this.
    std::shared_ptr<Port*> guest_ = std::make_shared<Port*>();
    Cable* plug_ = nullptr;
    bool plc_has_line_ = false;
    Deadline busy_until_{};
    std::uint64_t collisions_ = 0;
    unsigned answers_under_way_ = 0;  ///< To the PLC.
};

}  // namespace rfid::sim
