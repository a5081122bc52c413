#pragma once

// What each family's manual tells a PLC programmer to do.

#include "rfid-sim/cbx/gateway.hpp"
#include "rfid-sim/plc/image_masters.hpp"
#include "rfid-sim/plc/register_masters.hpp"
#include "rfid/toggle.hpp"

namespace rfid::sim {

/// "poll" reads the status and each new tag, and "uid" the UID too; "wait" asks for a tag that is yet to
/// come. "block" and "cyclic" load an instruction block, and fetch its results when the tag counter moves.
std::unique_ptr<PlcProgram> station_program(Plc& plc, std::unique_ptr<RegisterMaster> master);

/// "poll" reads a tag that is there, "events" has the head read each arrival, and "outputs" also holds the
/// bytes at `outputs` high.
std::unique_ptr<PlcProgram> head_program(Plc& plc, std::unique_ptr<ImageMaster> master,
                                         std::size_t command_size, std::size_t image_size,
                                         std::vector<std::size_t> outputs);

/// A PLC's way to a gateway, for CBx packets.
class GatewayHost {
public:
    virtual ~GatewayHost() = default;

    [[nodiscard]] virtual bool is_ready() const { return true; }
    /// Whether it can take a command now.
    [[nodiscard]] virtual bool is_free() const { return is_ready(); }
    virtual void send(Bytes packet) = 0;
    virtual void cycle() {}
    virtual void stop() {}

    std::function<void(ByteView)> deliver;
    bool is_overheard = false;  ///< Another master would hear its answers.
};

std::unique_ptr<GatewayHost> stream_host(std::unique_ptr<Cable> cable, bool shared);
std::unique_ptr<GatewayHost> page_host(Plc& plc, std::unique_ptr<RegisterMaster> master);
/// One that the gateway calls for its node, on a connection that is not simulated.
std::unique_ptr<GatewayHost> ondemand_host(Plc& plc, Gateway& gateway);
std::unique_ptr<GatewayHost> counter_host(std::unique_ptr<ImageMaster> master, std::size_t output_size,
                                          bool node_word = false);
std::unique_ptr<GatewayHost> toggle_host(std::unique_ptr<ImageMaster> master, toggle::Sizes sizes);

/// "poll" asks for the UID, "wait" reads with 700 ms for a tag to come, "continuous" starts a continuous
/// read, and "notifications" only collects those. Any other polls.
std::unique_ptr<PlcProgram> gateway_program(Plc& plc, std::unique_ptr<GatewayHost> host);

}  // namespace rfid::sim
