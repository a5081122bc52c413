#include "core/endpoint.hpp"

#include <arpa/inet.h>

#include <algorithm>

#include "core/fail.hpp"
#include "rfid/text.hpp"

namespace rfid {

std::string Endpoint::text() const {
    return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port)
                                               : fmt::format("[{}]:{}", host, port);
}

Endpoint parse_endpoint(std::string_view text, std::uint16_t default_port) {
    std::string_view host = text;
    std::uint16_t port = default_port;
    const std::size_t colon = text.rfind(':');
    if (colon != std::string_view::npos && !text.ends_with(']')) {
        host = text.substr(0, colon);
        port = static_cast<std::uint16_t>(
            in_context("port", [&] { return parse_number(text.substr(colon + 1), 1, 65535); }));
    }
    const bool bracketed = host.starts_with('[') && host.ends_with(']');
    if (bracketed) host = host.substr(1, host.size() - 2);
    const auto allowed = [&](unsigned char each) {
        return std::isalnum(each) != 0 || each == '.' || each == '-' || each == '_' ||
               (bracketed && (each == ':' || each == '%'));
    };
    if (host.empty() || !std::ranges::all_of(host, allowed)) {
        fail(Failure::bad_input, "{} is not a host name or address", quote(host));
    }
    // The resolver would read 10.0.0.010 as octal and 10.7 as 10.0.0.7, and so reach another device.
    if (host.find_first_not_of("0123456789.") == std::string_view::npos) parse_ipv4(host);
    if (port == 0) fail(Failure::bad_input, "{} lacks a port; write HOST:PORT", quote(text));
    return {std::string(host), port};
}

Ipv4 parse_ipv4(std::string_view text) {
    in_addr address{};
    if (::inet_pton(AF_INET, std::string(text).c_str(), &address) != 1) {
        fail(Failure::bad_input,
             "{} is not an IP address; write four numbers up to 255, with no leading zeros", quote(text));
    }
    return Ipv4{ntohl(address.s_addr)};
}

std::string to_string(Ipv4 address) {
    const auto bits = static_cast<std::uint32_t>(address);
    return fmt::format("{}.{}.{}.{}", bits >> 24, bits >> 16 & 0xFF, bits >> 8 & 0xFF, bits & 0xFF);
}

}  // namespace rfid
