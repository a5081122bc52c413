#pragma once

#include "rfid-sim/simulator.hpp"

namespace rfid::sim {

/// Makes a running scene known to child processes: $RFID_DEVICES names its readers, and $RFID_SIM a socket
/// that takes its commands. Both are in a private folder that goes with this object.
class Control {
public:
    explicit Control(Simulator& simulator);
    ~Control();

    /// The device file's text.
    [[nodiscard]] std::string device_lines() const;

private:
    void serve_one();

    Simulator& simulator_;
    std::string folder_;
    Descriptor listener_;
    EventLoop loop_;
    EventLoop::Subscription subscription_;
};

/// What a command prints, or "error: " and why it cannot be done.
std::string reply_to(Simulator& simulator, std::string_view line);

/// Gives one command to the simulator at $RFID_SIM and waits until it is carried out.
std::string send_command(std::string_view line);

}  // namespace rfid::sim
