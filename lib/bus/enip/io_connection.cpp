#include "bus/enip/io_connection.hpp"

#include <sys/stat.h>

#include <array>
#include <random>

#include "bus/enip/terms.hpp"
#include "core/fail.hpp"
#include "core/keys.hpp"
#include "core/wire.hpp"
#include "rfid/text.hpp"
#include "rfid/waiting.hpp"

namespace rfid::enip {
namespace {

/// A general-purpose computer can stall for much longer than a PLC's four intervals.
constexpr Duration watchdog_time = 2s;
/// The standard gives a new connection's first datagram this long, in either direction.
constexpr Duration first_input_time = 10s;
constexpr Duration stop_poll = 100ms;
constexpr unsigned least_intervals = 4;
constexpr std::size_t longest_path = 510;

std::uint32_t random_id() { return std::random_device()() | 1; }

/// The same for all tools that take turns with each other: those in one network namespace of one host.
std::uint32_t host_serial(Ipv4 ours) {
    std::array<char, 256> name{};
    ::gethostname(name.data(), name.size() - 1);
    struct stat network {};
    ::stat("/proc/self/ns/net", &network);
    const std::string host = fmt::format("{} {} {}", name.data(), network.st_ino, to_string(ours));
    return static_cast<std::uint32_t>(std::hash<std::string>()(host));
}

std::uint8_t multiplier_for(Duration rpi) {
    constexpr std::uint8_t most = 7;
    std::uint8_t multiplier = 0;
    while (multiplier < most && rpi * (least_intervals << multiplier) < watchdog_time) ++multiplier;
    return multiplier;
}

CyclicIo::Watchdog watchdog_for(const Options& options, Duration rpi) {
    const Duration later = std::max(options.timeout.value_or(watchdog_time), rpi * least_intervals);
    // Connecting anew would not bring the first input sooner, so one wait stands for all the tries.
    const Duration all_tries = later * (std::min(options.retries, 1000U) + 1);
    return {std::max(later, options.timeout ? std::min(all_tries, first_input_time) : first_input_time),
            later};
}

Bytes with_header(const IoSpec& spec, ByteView output) {
    Builder data;
    if (spec.output_header) data.le32(spec.run ? 1 : 0);
    Bytes bytes = data.bytes(output).take();
    bytes.resize(spec.output_size + overhead(spec.output_header) - sequence_count_size);
    return bytes;
}

Bytes without_header(const IoSpec& spec, Bytes input) {
    consume(input, spec.input_header ? run_idle_size : 0);
    return input;
}

}  // namespace

IoConnection::IoConnection(Client& client, IoSpec spec) : client_(client), spec_(std::move(spec)) {
    granted_.path = encode(spec_.path);
    if (granted_.path.size() > longest_path) {
        fail(Failure::bad_input, "{} bytes of configuration data do not fit a Forward_Open",
             spec_.path.config_data.size());
    }
    const Client::Ends ends = client_.ends();
    granted_.triad = {1, no_vendor, spec_.has_turn ? host_serial(ends.ours) : random_id()};
    const Wire wire{Medium::udp, client_.endpoint().host, io_port};
    // A target on this very address needs the usual port itself.
    const UdpAddress ours{ends.ours, ends.ours == ends.theirs ? std::uint16_t{0} : io_port};
    io_ = std::make_unique<CyclicIo>(ours, ends.theirs, Tracer(client_.options().trace, wire));
    try {
        open(ends);
        if (spec_.run) await_first_input();
    } catch (const Error& error) {
        if (accepted_ || error.cause() == Cause::unanswered) close();
        throw;
    }
}

void IoConnection::open(Client::Ends ends) {
    const Items items = negotiate();
    const Bytes* input_socket = find_item(items, ItemType::input_socket);
    const UdpAddress group = input_socket != nullptr ? decode_socket_address(*input_socket) : UdpAddress();
    if (is_multicast(group.host)) {
        io_->join({group.host, group.port != 0 ? group.port : io_port});
    } else if (spec_.multicast) {
        fail(Failure::link,
             "the device accepted multicast inputs, but named no group for them; a trace shows the frames");
    }
    // Only the port is taken from the reply, so that a device cannot direct our outputs at another host.
    const Bytes* output_socket = find_item(items, ItemType::output_socket);
    const UdpAddress target{ends.theirs,
                            output_socket != nullptr ? decode_socket_address(*output_socket).port : io_port};
    io_->start(granted_, target, with_header(spec_, spec_.first_output),
               watchdog_for(client_.options(), std::min(granted_.input.rpi, 4 * spec_.rpi)));
    client_.overlook_hang_ups();
}

/// Offers one set of terms after another, and returns the items of the reply that accepts.
Items IoConnection::negotiate() {
    Terms terms(spec_);
    std::optional<Error> refusal;
    while (true) {
        Items items;
        const Reply reply = offer(items);
        if (reply.ok()) {
            accepted_ = true;
            granted_ = decode_acceptance(reply, granted_);
            return items;
        }
        if (!refusal || !terms.only_refuses_change(reply)) refusal = error_of(encode(granted_), reply);
        if (!terms.adjust_to(reply)) throw Error(*refusal);
    }
}

Reply IoConnection::offer(Items& items) {
    granted_.multiplier = multiplier_for(spec_.rpi);
    // One more try for closing a killed tool's connection, and one for each lost answer.
    for (unsigned tries = 2 + client_.options().retries;; --tries) {
        granted_.output = {0, spec_.rpi, spec_.output_size + overhead(spec_.output_header)};
        // The device chooses the id and the address of a multicast.
        granted_.input = {spec_.multicast ? 0 : random_id(), spec_.rpi,
                          spec_.input_size + overhead(spec_.input_header), !spec_.multicast};
        items.clear();
        if (!spec_.multicast && io_->port() != io_port) {
            items.push_back({ItemType::input_socket, encode_socket_address({.port = io_->port()})});
        }
        Reply reply = client_.ask(encode(granted_), forward_open_time, &items);
        if (reply.ok() || tries == 1 || !close_stale_connection(reply)) return reply;
    }
}

/// Waits here, so that a device's slow start does not use up the time-out of the first command.
void IoConnection::await_first_input() {
    const Waiting waiting("the first cyclic input from " + client_.endpoint().host);
    while (!io_->last_input() && !io_->next_input(stop_poll)) throw_if_stopped();
    first_input_fresh_ = after(cycle_time() / 2);
}

/// Whether another Forward_Open may now succeed. Forward_Close names only our own connection, never a PLC's.
bool IoConnection::close_stale_connection(const Reply& refusal) {
    const auto why = rejection_of(refusal);
    if (why != Rejection::duplicate && why != Rejection::owned) return false;
    return client_.ask(closing_request()).ok() || why == Rejection::duplicate;
}

Request IoConnection::closing_request() const {
    IoPath path = spec_.path;
    path.config_data.clear();
    return forward_close(granted_.triad, encode(path));
}

void IoConnection::close() noexcept {
    try {
        client_.send(closing_request());
    } catch (const Error&) {
        // The device's watchdog ends the connection instead.
    }
}

Bytes IoConnection::exchange(ByteView output) {
    const Bytes data = with_header(spec_, output);
    const bool is_first = !has_passed(std::exchange(first_input_fresh_, {}));
    if (is_first && data == with_header(spec_, spec_.first_output) && !io_->has_backlog())
        return without_header(spec_, io_->last_input().value_or(Bytes()));
    io_->set_output(data);
    return await_input();
}

Bytes IoConnection::fresh_input() {
    io_->catch_up();
    return await_input();
}

bool IoConnection::keeps_showing(ByteView start, Duration time) {
    return io_->keeps_showing(spec_.input_header ? run_idle_size : 0, start, time);
}

Bytes IoConnection::await_input() {
    try {
        while (true) {
            if (auto input = io_->next_input(stop_poll)) return without_header(spec_, std::move(*input));
            if (!io_->last_input()) throw_if_stopped();
        }
    } catch (const Error& error) {
        // A closed session alone would not show a restart: devices close idle ones and go on with cyclic
        // data.
        if (error.cause() != Cause::unanswered || !client_.hung_up()) throw;
        throw error.adding("it has closed its session too, so it may have restarted");
    }
}

void IoConnection::inspect(Report& report) const {
    const LinkCounts inputs = counts();
    report.identity.emplace_back("rpi_ms", in_milliseconds(cycle_time()));
    const auto& group = io_->group();
    report.identity.emplace_back("io_port", std::int64_t{group ? group->port : io_->port()});
    if (group) report.identity.emplace_back("multicast_group", to_string(group->host));
    report.counters.emplace_back("cyclic_inputs", inputs.requests);
    report.counters.emplace_back("cyclic_lost", inputs.lost);
    report.counters.emplace_back("cyclic_ignored", inputs.damaged + inputs.stray);
}

Key rpi_key(std::string fallback) {
    Key key = duration_key("rpi", std::move(fallback), "The interval of cyclic I/O, from 1ms to 10s.");
    key.check = [](std::string_view value) {
        const Duration rpi = parse_duration(value);
        if (rpi < 1ms || rpi > 10s) fail(Failure::bad_input, "{} is not from 1ms to 10s", quote(value));
    };
    return key;
}

Key headers_key() {
    return assuming(
        "Only the outputs have a run/idle header, unless the device refuses that size.",
        choice_key("headers", "out", {"out", "both", "none"}, "Which cyclic data has a run/idle header."));
}

IoSpec with_io_keys(IoSpec spec, const Device& device) {
    spec.rpi = device.duration("rpi");
    spec.output_header = device.value("headers") != "none";
    spec.input_header = device.value("headers") == "both";
    spec.may_change_headers = !device.has("headers");
    spec.may_lengthen_rpi = !device.has("rpi");
    return spec;
}

}  // namespace rfid::enip
