#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace rfid {

struct Endpoint {
    std::string host;
    std::uint16_t port = 0;

    [[nodiscard]] std::string text() const;
    bool operator==(const Endpoint&) const = default;
};

/// `HOST`, `HOST:PORT` or `[IPV6]:PORT`. With a `default_port` of 0 the port must be given.
Endpoint parse_endpoint(std::string_view text, std::uint16_t default_port);

/// Whether a serial link's place is a local port rather than a serial server.
inline bool is_path(std::string_view where) { return where.starts_with('/') || where.starts_with('.'); }

/// An IPv4 address or mask, as the number whose high byte is written first.
enum class Ipv4 : std::uint32_t {};
Ipv4 parse_ipv4(std::string_view text);
std::string to_string(Ipv4 address);

}  // namespace rfid
