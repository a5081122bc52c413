#include "bus/enip/cyclic_io.hpp"

#include <algorithm>
#include <map>
#include <tuple>

#include "core/fail.hpp"

namespace rfid::enip {

/// A socket that a process's connections share. Only the loop's thread makes, changes and drops it.
class IoSocket {
public:
    IoSocket(EventLoop& loop, UdpSocket bound)
        : socket(std::move(bound)), reading_(loop.on_readable(socket.descriptor(), [this] { dispatch(); })) {}

    /// The socket that receives at `address`, which is ours or a multicast group's. Some devices send to port
    /// 2222 whatever they are told, so on that port each `device` gets a socket of its own, and other
    /// processes can do the same for other devices.
    static std::shared_ptr<IoSocket> of(EventLoop& loop, UdpAddress address, Ipv4 ours, Ipv4 device = {}) {
        static std::map<std::tuple<Ipv4, std::uint16_t, Ipv4, Ipv4>, std::weak_ptr<IoSocket>> sockets;
        auto& known = sockets[{address.host, address.port, ours, device}];
        if (auto shared = known.lock()) return shared;
        std::optional<UdpSocket> bound;
        if (address.host != ours) {
            bound = UdpSocket::join(address, ours);
        } else {
            bound = address.port == 0 ? UdpSocket::bind(address) : UdpSocket::try_bind_for(address, device);
        }
        if (!bound) return of(loop, {ours, 0}, ours);
        auto made = std::make_shared<IoSocket>(loop, std::move(*bound));
        known = made;
        return made;
    }

    void dispatch() {
        constexpr unsigned batch = 64;  // Then the timers get their turn.
        socket.for_each_waiting(batch, [this](const Datagram& datagram) {
            try {
                const IoPacket packet = decode_io_packet(datagram.bytes);
                for (auto [each, end] = connections.equal_range(packet.connection); each != end; ++each) {
                    each->second->receive(datagram, packet);
                }
            } catch (const Error&) {
                // A malformed datagram names no connection. The one that it was meant for will count a lost
                // input.
            }
        });
    }

    const UdpSocket socket;
    /// By input id, which two devices may have in common if they choose it themselves.
    std::multimap<std::uint32_t, CyclicIo*> connections;

private:
    EventLoop::Subscription reading_;
};

CyclicIo::CyclicIo(UdpAddress ours, Ipv4 device, Tracer tracer)
    : ours_(ours.host), tracer_(std::move(tracer)) {
    loop_->call([&] {
        input_socket_ = socket_ = IoSocket::of(*loop_, ours, ours_, ours.port == 0 ? Ipv4{} : device);
        port_ = socket_->socket.port();
    });
}

CyclicIo::~CyclicIo() {
    loop_->call([&] {
        timer_.reset();
        std::erase_if(input_socket_->connections, [&](const auto& entry) { return entry.second == this; });
        input_socket_.reset();
        socket_.reset();
    });
}

void CyclicIo::join(UdpAddress group) {
    loop_->call([&] { input_socket_ = IoSocket::of(*loop_, group, ours_); });
    group_ = group;
}

void CyclicIo::start(const ForwardOpen& granted, UdpAddress target, Bytes output, Watchdog watchdog) {
    loop_->call([&] {
        granted_ = granted;
        target_ = target;
        watchdog_ = watchdog;
        output_ = {.connection = granted.output.id, .data = std::move(output)};
        last_heard_ = Clock::now();
        last_sent_ = last_heard_ - granted.output.rpi;
        input_socket_->connections.emplace(granted.input.id, this);
        timer_.emplace([this] { return send_if_due(); }, loop_);
    });
}

std::optional<Deadline> CyclicIo::send_if_due() {
    const std::lock_guard lock(mutex_);
    check_watchdog();
    if (loss_) return std::nullopt;
    if (has_passed(last_sent_ + granted_.output.rpi)) send();
    return timer_due_ = last_sent_ + granted_.output.rpi;
}

void CyclicIo::send() {
    ++output_.sequence;
    ++output_.count;
    const Bytes bytes = encode(output_);
    // One that cannot leave is like one that is lost on the way: the watchdogs decide.
    socket_->socket.send(target_, bytes);
    last_sent_ = Clock::now();
    tracer_.sent(bytes, [&] { return fmt::format("output {}", output_.sequence); });
}

void CyclicIo::check_watchdog() {
    if (loss_ || !has_passed(last_heard_ + (input_ ? watchdog_.later : watchdog_.first))) return;
    loss_ = input_ ? fmt::format("cyclic input stopped for {}; check the cable and the device's power",
                                 to_string(watchdog_.later))
                   : why_nothing_came();
}

std::string CyclicIo::why_nothing_came() const {
    if (counts_.damaged > 0)
        return "the cyclic input has another size than was agreed; check the sizes and run/idle headers";
    if (group_) {
        return fmt::format(
            "the device accepted the connection, but no input came to the multicast group {} within {}; let "
            "UDP port {} and IGMP through the firewall, and see that no router lies between",
            to_string(group_->host), to_string(watchdog_.first), group_->port);
    }
    return fmt::format(
        "the device accepted the connection, but no input came to UDP port {} within {}; "
        "let that port through the firewall{}",
        port_, to_string(watchdog_.first),
        port_ == io_port ? "" : ", or end the program that has port 2222, as some devices use no other");
}

void CyclicIo::set_output(Bytes output) {
    const std::lock_guard lock(mutex_);
    check_watchdog();
    if (loss_ || output == output_.data) return;
    output_.data = std::move(output);
    // Waiting for the timer could miss the device's cycle. The next interval counts from here.
    send();
}

std::string_view CyclicIo::flaw_of(const Datagram& datagram, const IoPacket& packet) {
    if (datagram.from.host != target_.host) {
        ++counts_.stray;
        return "from another sender";
    }
    if (packet.data.size() + sequence_count_size != granted_.input.size) {
        ++counts_.damaged;
        return "of the wrong size";
    }
    if (input_ && !is_newer(packet.sequence, input_->sequence)) {
        ++counts_.stray;
        return "repeated or overtaken";
    }
    return {};
}

void CyclicIo::receive(const Datagram& datagram, IoPacket packet) {
    constexpr std::size_t most_changes = 8192;
    std::unique_lock lock(mutex_);
    const std::string_view flaw = flaw_of(datagram, packet);
    tracer_.received(datagram.bytes, [&] {
        return fmt::format("input {}{}{}", packet.sequence, flaw.empty() ? "" : ", ignored as ", flaw);
    });
    check_watchdog();
    if (!flaw.empty() || loss_) return;
    const std::uint32_t due = input_ ? packet.sequence - input_->sequence : 1;
    counts_.requests += due;
    counts_.lost += due - 1;
    repeats_ = input_ && input_->data == packet.data ? repeats_ + 1 : 0;
    if (changes_ && repeats_ <= 1) {
        changes_->push_back(packet.data);
        if (changes_->size() > most_changes)
            loss_ = "inputs came faster than they were taken; read the output sooner";
    }
    input_ = std::move(packet);
    last_heard_ = Clock::now();
    ++inputs_;
    send_with_input();
    const bool has_changed = repeats_ == 0;
    lock.unlock();
    arrived_.notify_all();
    if (has_changed) changed_.notify_all();
}

/// Sends the output when an input arrives, and leaves the timer for when none does. That halves the host's
/// wake-ups.
void CyclicIo::send_with_input() {
    const Duration rpi = granted_.output.rpi;
    if (rpi != granted_.input.rpi || !has_passed(last_sent_ + rpi / 2)) return;
    send();
    // Moving a timer costs as much as the sending, so it is moved well ahead, and seldom.
    const Deadline next_input_overdue = last_sent_ + rpi * 3 / 2;
    if (timer_due_ < next_input_overdue)
        timer_->call_at(timer_due_ = std::max(next_input_overdue, last_sent_ + 60ms));
}

std::optional<Bytes> CyclicIo::next_input(Duration wait) {
    std::unique_lock lock(mutex_);
    const std::uint64_t seen = inputs_;
    const auto has_change = [&] { return changes_ && !changes_->empty(); };
    arrived_.wait_for(lock, wait, [&] { return loss_ || inputs_ != seen || has_change(); });
    if (has_change()) {
        Bytes change = std::move(changes_->front());
        changes_->pop_front();
        return change;
    }
    check_watchdog();
    if (loss_) throw Error(Failure::link, *loss_, Cause::unanswered);
    return inputs_ != seen ? std::optional(input_->data) : std::nullopt;
}

bool CyclicIo::keeps_showing(std::size_t offset, ByteView bytes, Duration time) {
    std::unique_lock lock(mutex_);
    const auto differs = [&] {
        return !input_ || input_->data.size() < offset + bytes.size() ||
               !std::ranges::equal(bytes, ByteView(input_->data).subspan(offset, bytes.size()));
    };
    return !changed_.wait_for(lock, time, differs) && !loss_ && since(last_heard_) < 2 * granted_.input.rpi;
}

std::optional<Bytes> CyclicIo::last_input() const {
    const std::lock_guard lock(mutex_);
    return input_ ? std::optional(input_->data) : std::nullopt;
}

void CyclicIo::catch_up() {
    loop_->call([&] { input_socket_->dispatch(); });
}

void CyclicIo::keep_changes() {
    const std::lock_guard lock(mutex_);
    if (!changes_) changes_.emplace();
}

bool CyclicIo::has_backlog() const {
    const std::lock_guard lock(mutex_);
    return changes_ && !changes_->empty();
}

bool CyclicIo::lost() {
    const std::lock_guard lock(mutex_);
    check_watchdog();
    return loss_.has_value();
}

LinkCounts CyclicIo::counts() const {
    const std::lock_guard lock(mutex_);
    return counts_;
}

}  // namespace rfid::enip
