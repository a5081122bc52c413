#pragma once

#include <deque>

#include "bus/unitelway/frame.hpp"
#include "link/serial.hpp"
#include "link/shared_link.hpp"
#include "link/tracer.hpp"

namespace rfid::unitelway {

/// The wire, as its master sees it: frames without an adapter's echo, and a stop when another master polls.
class Line {
public:
    /// Listens for another master first, unless our own tools have just had the line.
    Line(const Device& device, const Options& options, const Handover& handover, LinkCounts& counts);

    void send(const Frame& frame);
    /// A slave's next frame. One that has begun by the deadline is waited for.
    std::optional<Frame> receive(Deadline deadline);
    /// Drops what has come unasked, and what follows it without a pause of `quiet`.
    void flush(Duration quiet = {});

    [[nodiscard]] Duration time_for(std::size_t bytes) const { return settings_.time_for(bytes); }
    [[nodiscard]] bool broken() const { return contested_ || stream_.broken(); }

private:
    void listen(Duration time);
    std::optional<Frame> next_frame(Deadline deadline);
    bool is_echo(const Frame& frame);
    void heard_poll(Node node);
    [[noreturn]] void give_way();

    LineSettings settings_;
    Stream stream_;
    Tracer tracer_;
    LinkCounts& counts_;
    bool take_over_;

    Bytes received_;
    Clock::time_point last_heard_;
    std::deque<Frame> unechoed_;
    bool echoes_ = false;
    unsigned frames_heard_ = 0;
    Node polled_{};
    unsigned doubtful_polls_ = 0;
    bool contested_ = false;
};

}  // namespace rfid::unitelway
