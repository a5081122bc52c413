#pragma once

// The TCP/IP object's attributes, for both sides.

#include "bus/enip/cip.hpp"
#include "core/wire.hpp"
#include "link/ip_change.hpp"

namespace rfid::enip::tcp_ip {

inline constexpr Path status{Class::tcp_ip, 1, 1};
inline constexpr Path capability{Class::tcp_ip, 1, 2};
inline constexpr Path control{Class::tcp_ip, 1, 3};
inline constexpr Path settings{Class::tcp_ip, 1, 5};
inline constexpr Path host_name{Class::tcp_ip, 1, 6};

inline constexpr std::uint32_t status_pending = 1U << 5;
inline constexpr std::uint32_t status_conflict = 1U << 6;
inline constexpr std::uint32_t can_set = 1U << 4;
inline constexpr std::uint32_t needs_restart = 1U << 6;
/// In `control`: 0 is stored settings, 1 BOOTP and 2 DHCP.
inline constexpr std::uint32_t method_bits = 0x0F;

struct Settings : IpSettings {
    Bytes naming = Bytes(10);  ///< Two name servers and the domain, which we only pass on.

    bool operator==(const Settings&) const = default;
};

inline Bytes encode(const Settings& given) {
    Builder bytes;
    for (const Ipv4 each : {given.address, given.mask, given.router})
        bytes.le32(static_cast<std::uint32_t>(each));
    return bytes.bytes(given.naming).take();
}

inline Settings decode_settings(ByteView bytes) {
    Cursor fields(bytes);
    return {{Ipv4{fields.le32()}, Ipv4{fields.le32()}, Ipv4{fields.le32()}}, copy_of(fields.rest())};
}

}  // namespace rfid::enip::tcp_ip
