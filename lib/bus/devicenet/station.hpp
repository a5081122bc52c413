#pragma once

#include <deque>

#include "bus/devicenet/codec.hpp"
#include "link/tracer.hpp"
#include "rfid/reader.hpp"

namespace rfid::devicenet {

/// Our own node on the bus. It defends its MAC ID, and whenever it hears another master it throws
/// Cause::other_master and sends nothing more. One thread at a time uses it.
class Station {
public:
    struct Setup {
        std::string place;  ///< For traces.
        Mac mac{};
        Duration listen{};
        /// How long a node has to object to each of the two duplicate checks.
        Duration check_wait{};
    };

    Station(std::unique_ptr<CanPort> port, const Setup& setup, const Options& options);

    /// Listens for a master, then makes sure that our MAC ID is free.
    void join();
    /// Whether a node objects to a duplicate check of that MAC ID.
    bool is_taken(Mac mac);

    void send(std::span<const CanFrame> frames);
    void send(const CanFrame& frame) { send(std::span(&frame, 1)); }
    /// The next frame from a slave, or nothing by the deadline.
    std::optional<CanFrame> receive(Deadline deadline, OnStop on_stop = OnStop::keep_waiting);

    [[nodiscard]] Mac mac() const { return setup_.mac; }
    [[nodiscard]] const CanPort& port() const { return *port_; }
    [[nodiscard]] bool heard_master() const { return rival_.has_value(); }

private:
    bool is_echo(const CanFrame& frame);
    [[noreturn]] void yield_to(const std::string& message);

    std::unique_ptr<CanPort> port_;
    Setup setup_;
    bool take_over_;
    Tracer tracer_;
    Claimant claimant_;
    bool joining_ = false;
    std::deque<CanFrame> recently_sent_;
    std::optional<Error> rival_;
};

}  // namespace rfid::devicenet
