#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>

#include "bus/enip/connection_manager.hpp"
#include "bus/enip/encapsulation.hpp"
#include "link/event_loop.hpp"
#include "link/tracer.hpp"
#include "rfid/reader.hpp"

namespace rfid::enip {

class IoSocket;

/// The datagrams of one class 1 connection: it repeats the output on the shared loop, collects the inputs and
/// runs the watchdog. Data here includes any run/idle header.
class CyclicIo {
public:
    /// Takes another port if that one is taken.
    CyclicIo(UdpAddress ours, Ipv4 device, Tracer tracer);
    CyclicIo(const CyclicIo&) = delete;
    CyclicIo& operator=(const CyclicIo&) = delete;
    ~CyclicIo();

    [[nodiscard]] std::uint16_t port() const { return port_; }

    /// How long the inputs may stay away.
    struct Watchdog {
        Duration first;
        Duration later;
    };

    /// Has the inputs come from a multicast group instead of to port(). Before start().
    void join(UdpAddress group);
    [[nodiscard]] const std::optional<UdpAddress>& group() const { return group_; }

    void start(const ForwardOpen& granted, UdpAddress target, Bytes output, Watchdog watchdog);
    void set_output(Bytes output);
    /// The next input, or nothing after `wait`. Throws once the connection is lost.
    std::optional<Bytes> next_input(Duration wait);
    /// Whether inputs go on coming for this long, and all have these bytes at `offset`.
    bool keeps_showing(std::size_t offset, ByteView bytes, Duration time);
    /// The input that came last, if any has.
    [[nodiscard]] std::optional<Bytes> last_input() const;
    /// Takes in what waits in the socket, so that next_input() is none of that.
    void catch_up();
    void keep_changes();
    [[nodiscard]] bool has_backlog() const;
    [[nodiscard]] bool lost();
    [[nodiscard]] LinkCounts counts() const;

    /// From the socket, on the loop's thread.
    void receive(const Datagram& datagram, IoPacket packet);

private:
    std::optional<Deadline> send_if_due();
    void send_with_input();
    void send();
    void check_watchdog();
    [[nodiscard]] std::string why_nothing_came() const;
    std::string_view flaw_of(const Datagram& datagram, const IoPacket& packet);

    std::shared_ptr<EventLoop> loop_ = EventLoop::shared();
    std::shared_ptr<IoSocket> socket_;
    std::shared_ptr<IoSocket> input_socket_;  ///< The same, unless the inputs are multicast.
    Ipv4 ours_;
    std::optional<UdpAddress> group_;
    std::optional<CycleTimer> timer_;
    std::uint16_t port_ = 0;
    Tracer tracer_;

    mutable std::mutex mutex_;
    std::condition_variable arrived_;
    std::condition_variable changed_;  ///< Not told of an input that repeats the last.
    ForwardOpen granted_;
    UdpAddress target_;
    Watchdog watchdog_{};
    IoPacket output_;
    Clock::time_point last_sent_;
    Deadline timer_due_;
    std::optional<IoPacket> input_;
    Clock::time_point last_heard_;
    std::uint64_t inputs_ = 0;
    std::uint64_t repeats_ = 0;  ///< Of the present input's data.
    std::optional<std::deque<Bytes>> changes_;
    std::optional<std::string> loss_;
    LinkCounts counts_;
};

}  // namespace rfid::enip
