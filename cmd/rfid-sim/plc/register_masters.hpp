#pragma once

// A PLC's reads and writes of 16-bit registers, one at a time, on each bus that carries them.

#include "bus/registers.hpp"
#include "rfid-sim/plc/cable.hpp"

namespace rfid::sim {

class RegisterMaster {
public:
    /// Gets the words that were read, high byte first; nothing after a refusal. A lost answer never
    /// comes here, and the next request takes the place of its own.
    using Done = std::function<void(std::optional<Bytes>)>;

    virtual ~RegisterMaster() = default;
    [[nodiscard]] virtual bool is_ready() const { return true; }
    virtual void read(Node node, Register first, std::size_t words, Done done) = 0;
    virtual void write(Node node, Register first, ByteView data, Done done) = 0;
    /// What the bus needs in each cycle, whatever the program does.
    virtual void cycle() {}
    virtual void stop() {}
};

/// How long a PLC waits for an answer that needs no tag.
inline constexpr Duration plc_timeout = 1500ms;

enum class ModbusFraming : std::uint8_t { rtu, tcp };
std::unique_ptr<RegisterMaster> modbus_master(std::unique_ptr<Cable> cable, ModbusFraming framing);
/// With the program "wait", its reads of a tag are deferred until one comes.
std::unique_ptr<RegisterMaster> unitelway_master(Plc& plc, std::unique_ptr<Cable> cable);
/// An XG station's Modbus object. With the program "cyclic" it also owns the station's assemblies.
std::unique_ptr<RegisterMaster> modbus_object_master(Plc& plc, const Endpoint& station);
/// A gateway's objects 64h and 65h, under the units and registers that its pages have on Modbus TCP.
std::unique_ptr<RegisterMaster> page_object_master(Plc& plc, const Endpoint& gateway);

}  // namespace rfid::sim
