#pragma once

#include <deque>

#include "bus/unitelway/frame.hpp"
#include "link/rs485.hpp"
#include "link/shared_link.hpp"
#include "link/tracer.hpp"

namespace rfid::unitelway {

/// The wire, as its master sees it: frames without an adapter's echo, and a stop when another master polls.
class Port {
public:
    /// Listens for another master first, if the guard must.
    Port(const Device& device, const Options& options, const Handover& handover, MasterGuard& guard,
         LinkCounts& counts);

    /// An ACK is left out if we had to listen for another master first. The slave then offers its message
    /// again.
    void send(const Frame& frame);
    /// What has just come may be part of another master's exchange, so send() listens before the next frame.
    void doubt() { in_doubt_ = true; }
    /// A slave's next frame. One that has begun by the deadline is waited for.
    std::optional<Frame> receive(Deadline deadline);
    /// Drops what has come unasked, and what follows it without a pause of `quiet`.
    void flush(Duration quiet = {});
    /// Takes in what the adapter has yet to hand back, which the next tool would not know for an echo.
    void await_echoes();

    [[nodiscard]] Duration time_for(std::size_t bytes) const { return settings_.time_for(bytes); }
    /// Whether anything unreadable has ever come.
    [[nodiscard]] bool has_heard_noise() const { return heard_noise_; }
    [[nodiscard]] bool broken() const { return guard_.has_yielded() || stream_.broken(); }

private:
    bool hears_noise(Duration time);
    bool listens_if_in_doubt();
    std::optional<Frame> next_frame(Deadline deadline);
    bool is_echo(const Frame& frame);
    void heard_poll(Node node);
    void heard_reply();

    LineSettings settings_;
    Turnaround turnaround_;
    Stream stream_;
    Tracer tracer_;
    LinkCounts& counts_;
    MasterGuard& guard_;

    Bytes received_;
    Clock::time_point last_heard_;
    std::deque<Frame> unechoed_;
    Deadline echoes_overdue_{};
    unsigned replies_without_echo_ = 0;
    bool echoes_ = false;         ///< The adapter hands our frames back.
    bool heard_echo_ = false;     ///< Since our last frame.
    std::optional<Node> polled_;  ///< Until its reply has come.
    unsigned doubtful_polls_ = 0;
    bool in_doubt_ = false;
    bool heard_noise_ = false;
    std::size_t noise_ = 0;  ///< Bytes that were no part of a good frame.
};

}  // namespace rfid::unitelway
