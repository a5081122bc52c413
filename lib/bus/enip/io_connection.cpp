#include "bus/enip/io_connection.hpp"

#include <sys/random.h>
#include <sys/stat.h>

#include <array>

#include "bus/enip/beat.hpp"
#include "core/fail.hpp"
#include "core/keys.hpp"
#include "core/wire.hpp"
#include "rfid/text.hpp"

namespace rfid::enip {
namespace {

constexpr std::uint16_t no_vendor = 0xFFFF;
/// A general-purpose computer can stall for much longer than a PLC's four intervals.
constexpr Duration watchdog_time = 2s;
constexpr unsigned least_intervals = 4;
constexpr std::size_t longest_path = 510;

std::uint32_t random_id() {
    auto id = static_cast<std::uint32_t>(Clock::now().time_since_epoch().count());
    [[maybe_unused]] const ssize_t count = ::getrandom(&id, sizeof id, GRND_NONBLOCK);
    return id | 1;
}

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

constexpr std::size_t overhead(bool header) { return sequence_count_size + (header ? run_idle_size : 0); }

Bytes with_header(const IoSpec& spec, ByteView output) {
    Builder data;
    if (spec.output_header) data.le32(spec.run ? 1 : 0);
    Bytes bytes = data.bytes(output).take();
    bytes.resize(spec.output_size + overhead(spec.output_header) - sequence_count_size);
    return bytes;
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
    granted_.multiplier = multiplier_for(spec_.rpi);
    const Wire wire{Medium::udp, client_.endpoint().host, io_port};
    // A target on this very address needs the usual port itself.
    const UdpAddress ours{ends.ours, ends.ours == ends.theirs ? std::uint16_t{0} : io_port};
    beat_ = std::make_unique<Beat>(ours, Tracer(client_.options().trace, wire));
    try {
        open(ends);
    } catch (const Error& error) {
        if (error.cause() == Cause::unanswered) close();
        throw;
    }
}

IoConnection::~IoConnection() { close(); }

void IoConnection::open(Client::Ends ends) {
    // Enough for a stale connection, and for each answer that is lost.
    for (unsigned tries = 2 + client_.options().retries;; --tries) {
        granted_.output = {0, spec_.rpi, spec_.output_size + overhead(spec_.output_header)};
        granted_.input = {random_id(), spec_.rpi, spec_.input_size + overhead(spec_.input_header)};
        Items items;
        if (beat_->port() != io_port) {
            items.push_back({ItemType::input_socket, encode_socket_address({.port = beat_->port()})});
        }
        const Request request = encode(granted_);
        const Reply reply = client_.ask(request, items);
        if (!reply.ok()) {
            if (tries > 1 && make_way(reply)) continue;
            throw error_of(request, reply);
        }
        granted_ = decode_acceptance(reply, granted_);
        // Only the port is taken from the reply, so that a device cannot direct our outputs at another host.
        const Bytes* socket = find_item(items, ItemType::output_socket);
        const UdpAddress target{ends.theirs,
                                socket != nullptr ? decode_socket_address(*socket).port : io_port};
        const Duration patience = std::max(client_.options().timeout.value_or(watchdog_time),
                                           std::min(granted_.input.rpi, 4 * spec_.rpi) * least_intervals);
        return beat_->start(granted_, target, with_header(spec_, spec_.first_output), patience);
    }
}

/// Whether another Forward_Open may now succeed. Forward_Close names only our own connection, never a PLC's.
bool IoConnection::make_way(const Reply& refusal) {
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
    beat_->set_output(with_header(spec_, output));
    return await_input();
}

Bytes IoConnection::fresh_input() {
    beat_->catch_up();
    return await_input();
}

Bytes IoConnection::await_input() {
    const Duration silence = std::max<Duration>(spec_.rpi * least_intervals, 100ms);
    for (;;) {
        if (auto input = beat_->next_input(silence)) {
            consume(*input, spec_.input_header ? run_idle_size : 0);
            return std::move(*input);
        }
        // Either sign alone is harmless, but together they spare the wait for the watchdog.
        if (client_.hung_up()) beat_->lose("the device dropped the connection; it may have restarted");
    }
}

bool IoConnection::broken() const { return beat_->lost(); }

void IoConnection::keep_changes() { beat_->keep_changes(); }

bool IoConnection::has_backlog() const { return beat_->has_backlog(); }

LinkCounts IoConnection::counts() const { return beat_->counts(); }

void IoConnection::inspect(Report& report) const {
    const LinkCounts inputs = counts();
    report.identity.emplace_back("rpi_ms", in_milliseconds(cycle_time()));
    report.identity.emplace_back("io_port", std::int64_t{beat_->port()});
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
        "Only the outputs have a run/idle header.",
        choice_key("headers", "out", {"out", "both", "none"}, "Which cyclic data has a run/idle header."));
}

IoSpec with_io_keys(IoSpec spec, const Device& device) {
    spec.rpi = device.duration("rpi");
    spec.output_header = device.value("headers") != "none";
    spec.input_header = device.value("headers") == "both";
    return spec;
}

}  // namespace rfid::enip
