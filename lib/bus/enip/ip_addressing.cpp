#include "bus/enip/objects.hpp"

namespace rfid::enip {
namespace {

bool has_bits(Client& client, const Path& path, std::uint32_t bits) {
    return (number_at(client, path).value_or(0) & bits) != 0;
}

IpStatus ip_status(Client& client) {
    const std::uint32_t capability = number_at(client, tcp_ip::capability).value_or(0);
    const tcp_ip::Settings settings = tcp_ip::decode_settings(client.get(tcp_ip::settings));
    return {.stored = {settings.address, settings.mask, settings.router},
            .in_use = client.ends().theirs,
            .serial = std::to_string(client.identity().serial),
            .facts = ip_facts(client),
            .leased = has_bits(client, tcp_ip::control, tcp_ip::method_bits),
            .read_only = (capability & tcp_ip::can_set) == 0,
            .changes_only_at_restart = (capability & tcp_ip::needs_restart) != 0,
            .restart_pending = has_bits(client, tcp_ip::status, tcp_ip::status_pending)};
}

}  // namespace

Address TcpIpAddressing::address() {
    Address shown{device_, ip_facts(client_)};
    if (shown.facts.empty() || shown.facts.front().first != "ip") {
        shown.facts.emplace(shown.facts.begin(), "ip", to_string(client_.ends().theirs));
    }
    if (has_bits(client_, tcp_ip::status, tcp_ip::status_pending))
        shown.note = "the device must restart before it uses these settings";
    return shown;
}

IpStatus TcpIpAddressing::status() { return ip_status(client_); }

IpStatus TcpIpAddressing::status_at(const Device& device, const Options& options) {
    Client client(device, options);
    return ip_status(client);
}

void TcpIpAddressing::store(const IpSettings& wanted) {
    const Hold turn = before_change_();
    if (is_owned(client_.identity()) && !owner_)
        guard_.yield(
            "another master, such as a PLC, has a cyclic connection to this device and would lose it");
    const tcp_ip::Settings settings{wanted, tcp_ip::decode_settings(client_.get(tcp_ip::settings)).naming};
    const std::uint32_t control = number_at(client_, tcp_ip::control).value_or(0);
    const bool was_leased = (control & tcp_ip::method_bits) != 0;
    if (was_leased) client_.set(tcp_ip::control, Builder().le32(control & ~tcp_ip::method_bits).take());
    const Request request = request_to(tcp_ip::settings, Service::set, encode(settings));
    try {
        if (const Reply reply = client_.send(request); !reply.ok()) throw error_of(request, reply);
    } catch (const Error& error) {
        if (error.cause() != Cause::unanswered)
            throw was_leased ? error.adding("DHCP and BOOTP have been turned off, and stay so") : error;
    }
    client_.close();
}

}  // namespace rfid::enip
