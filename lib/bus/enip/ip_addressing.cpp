#include <netinet/in.h>
#include <sys/socket.h>

#include <bit>

#include "bus/enip/ip_settings.hpp"
#include "bus/enip/objects.hpp"
#include "core/fail.hpp"

namespace rfid::enip {
namespace {

constexpr Duration probe_time = 1s;
/// For a device that restarts by itself to take its new address, in probes.
constexpr unsigned probes_while_moving = 15;

constexpr std::uint32_t bits(Ipv4 address) { return static_cast<std::uint32_t>(address); }
constexpr bool is_loopback(Ipv4 address) { return bits(address) >> 24 == 127; }

void check_plausible(const tcp_ip::Settings& wanted, Ipv4 present) {
    const std::uint32_t host_bits = ~bits(wanted.mask);
    if (!std::has_single_bit(host_bits + 1) || host_bits < 3) {
        fail(Failure::bad_input, "{} is not a network mask, such as 255.255.255.0", to_string(wanted.mask));
    }
    const auto is_host = [&](Ipv4 address) {
        const std::uint32_t first = bits(address) >> 24;
        const std::uint32_t host = bits(address) & host_bits;
        return first != 0 && first < 224 && host != 0 && host != host_bits &&
               is_loopback(address) == is_loopback(present);
    };
    if (!is_host(wanted.address)) {
        fail(Failure::bad_input, "{} with mask {} is not an address that a device can have",
             to_string(wanted.address), to_string(wanted.mask));
    }
    const bool beside = (bits(wanted.router) ^ bits(wanted.address)) <= host_bits;
    if (wanted.router != Ipv4{} && (!beside || !is_host(wanted.router) || wanted.router == wanted.address)) {
        fail(Failure::bad_input, "the router {} is not another host in the network of {}; give --router, 0.0.0.0 for none",
             to_string(wanted.router), to_string(wanted.address));
    }
}

/// The errno of a TCP connection to there, or 0.
int knock(Ipv4 host, std::uint16_t port, Duration patience) {
    const Descriptor socket(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
    const sockaddr_in address{AF_INET, htons(port), {htonl(bits(host))}, {}};
    if (::connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0) return 0;
    if (errno != EINPROGRESS) return errno;
    int error = ETIMEDOUT;
    socklen_t length = sizeof error;
    if (wait_for(socket, Readiness::writable, after(patience))) {
        ::getsockopt(socket.get(), SOL_SOCKET, SO_ERROR, &error, &length);
    }
    return error;
}

void check_free(Ipv4 address, std::uint16_t port, Duration patience) {
    const int error = knock(address, port, patience);
    // A refusal comes from a host too, except on loopback, where this machine refuses for every address.
    if (error == 0 || (error == ECONNREFUSED && !is_loopback(address))) {
        fail(Failure::refused, "{} is in use; choose another address", to_string(address));
    }
    if (error != ECONNREFUSED && error != ETIMEDOUT && error != EHOSTUNREACH) {
        fail(Failure::link, "cannot tell whether {} is free ({}); give this machine an address in that network too",
             to_string(address), system_message(error));
    }
}

tcp_ip::Settings changed(tcp_ip::Settings settings, const AddressChange& change) {
    if (!change.bitrate.empty()) fail(Failure::refused, Cause::not_offered, "an Ethernet device has no bit rate to set");
    if (change.address == "next") {
        fail(Failure::bad_input, "'next' is for bus addresses; name the IP address that the device shall have");
    }
    if (!change.address.empty()) settings.address = parse_ipv4(change.address);
    if (!change.mask.empty()) settings.mask = parse_ipv4(change.mask);
    if (!change.router.empty()) settings.router = parse_ipv4(change.router);
    return settings;
}

void store(Client& client, const tcp_ip::Settings& wanted) {
    if (const auto control = number_at(client, tcp_ip::control); control && (*control & tcp_ip::method_bits) != 0) {
        client.set(tcp_ip::control, Builder().le32(*control & ~tcp_ip::method_bits).take());
    }
    const Request request = request_to(tcp_ip::settings, Service::set, encode(wanted));
    try {
        if (const Reply reply = client.send(request); !reply.ok()) throw error_of(request, reply);
    } catch (const Error& error) {
        // A device may move before it has answered.
        if (error.cause() != Cause::unanswered) throw;
    }
    client.close();
}

/// What one look at an address shows of the device with that serial number.
struct Finding {
    Facts facts;
    bool stored = false;
    bool pending = false;
};

std::optional<Finding> look(Client& client, std::uint32_t serial, const tcp_ip::Settings& wanted) {
    try {
        if (client.identity().serial != serial) {
            fail(Failure::check_failed, "another device answers at {}; unplug one of the two", client.endpoint().host);
        }
        const tcp_ip::Settings found = tcp_ip::decode_settings(client.get(tcp_ip::settings));
        return Finding{ip_facts(client),
                       found.address == wanted.address && found.mask == wanted.mask && found.router == wanted.router,
                       (number_at(client, tcp_ip::status).value_or(0) & tcp_ip::status_pending) != 0};
    } catch (const Error& error) {
        if (error.failure() != Failure::link) throw;
        return std::nullopt;
    }
}

}  // namespace

Address IpAddressing::address() {
    Address shown{device_, ip_facts(client_)};
    if (shown.facts.empty() || shown.facts.front().first != "ip") {
        shown.facts.emplace(shown.facts.begin(), "ip", to_string(client_.ends().theirs));
    }
    if ((number_at(client_, tcp_ip::status).value_or(0) & tcp_ip::status_pending) != 0) {
        shown.note = "the device must restart before it uses these settings";
    }
    return shown;
}

Address IpAddressing::change_address(const AddressChange& change) {
    const Ipv4 present = client_.ends().theirs;
    const tcp_ip::Settings before = tcp_ip::decode_settings(client_.get(tcp_ip::settings));
    const tcp_ip::Settings wanted = changed(before, change);
    check_plausible(wanted, present);
    const bool leased = (number_at(client_, tcp_ip::control).value_or(0) & tcp_ip::method_bits) != 0;
    if (wanted == before && !leased) return address();

    const std::uint32_t capability = number_at(client_, tcp_ip::capability).value_or(0);
    if ((capability & tcp_ip::can_set) == 0) {
        fail(Failure::refused, Cause::not_offered,
             "this device's IP settings are read-only over EtherNet/IP; set them on its web page");
    }
    const DeviceIdentity identity = client_.identity();
    if (is_owned(identity) && !owner_ && !client_.options().take_over) {
        fail(Failure::link, Cause::other_master,
             "a PLC has a cyclic connection to this device and would lose it; stop that first, or use --take-over");
    }
    if (wanted.address != present) {
        check_free(wanted.address, client_.endpoint().port, client_.options().timeout.value_or(probe_time));
    }
    store(client_, wanted);
    return confirm(wanted, identity.serial, (capability & tcp_ip::needs_restart) != 0);
}

Address IpAddressing::confirm(const tcp_ip::Settings& wanted, std::uint32_t serial, bool needs_restart) {
    Options brief = client_.options();
    brief.timeout = brief.timeout.value_or(probe_time);
    const Endpoint there{to_string(wanted.address), client_.endpoint().port};
    const Device moved = device_.moved_to(there.port == explicit_port ? there.host : there.text());
    const std::string restart_note = fmt::format("restart the device to apply the settings; it is then {}", moved.text());
    Client at_old(client_.endpoint(), brief);
    Client at_new(there, brief);
    std::optional<Finding> stayed;
    for (const Deadline deadline = after(*brief.timeout * probes_while_moving); !has_passed(deadline);) {
        if (const auto found = look(at_new, serial, wanted); found && found->stored) {
            return {moved, found->facts, found->pending ? restart_note : ""};
        }
        stayed = look(at_old, serial, wanted);
        if (stayed && stayed->stored && (stayed->pending || needs_restart)) break;
        pause_until(after(100ms));
    }
    if (!stayed) {
        fail(Failure::link, "the settings were sent, but the device now answers neither at {} nor at {}; "
             "restart it, and look for it with rfid-scan --discover", there.host, client_.endpoint().host);
    }
    if (!stayed->stored) {
        fail(Failure::check_failed, "the device still shows its old settings; restart it and look again, or use its web page");
    }
    return {device_, stayed->facts, restart_note};
}

}  // namespace rfid::enip
