#pragma once

// The objects that every EtherNet/IP device has: identity, TCP/IP and Ethernet link.

#include "bus/enip/client.hpp"
#include "bus/enip/ip_settings.hpp"
#include "link/master_guard.hpp"
#include "rfid/abilities.hpp"

namespace rfid::enip {

/// Vendor, model and firmware in words.
Identity to_identity(const DeviceIdentity& identity);

/// Whether the identity object says that somebody has a cyclic connection.
constexpr bool is_owned(const DeviceIdentity& identity) { return (identity.status & 1) != 0; }

/// Whether another master has a cyclic connection. The caller has the turn on the device, so it can be ours
/// only if a tool was killed: with `abandoned`, this waits for such a connection to time out.
bool has_other_owner(Client& client, bool abandoned);
/// Tells the guard if has_other_owner().
void yield_to_owner(Client& client, MasterGuard& guard, bool abandoned, std::string_view remedy = "stop it");

/// An attribute that is a number of up to four bytes; nothing if the device lacks it.
std::optional<std::uint32_t> number_at(Client& client, const Path& path);

/// `ip`, `mask`, `router` and `ip_from`, as far as the TCP/IP object tells.
Facts ip_facts(Client& client);

/// One round trip to the identity object, sent once.
void ping(Client& client);

/// Adds what the three objects tell to a diagnosis. What a device lacks is left out.
void inspect(Client& client, Report& report);

/// Zeroes the Ethernet link's counters, if the device allows.
void clear_counters(Client& client);

/// Restarts the device through its identity object.
void restart(Client& client);

/// The IP settings, through the TCP/IP object. The client must outlive it.
class TcpIpAddressing final : public IpAddressing {
public:
    /// `before_change` may refuse a change, once it is known to be one, and may hold the link for it. With
    /// `owner`, the cyclic connection is our own, and so no sign of a PLC.
    TcpIpAddressing(Client& client, Device device, MasterGuard& guard, std::function<Hold()> before_change,
                    bool owner = false)
        : IpAddressing(std::move(device), client.options()),
          client_(client),
          guard_(guard),
          before_change_(std::move(before_change)),
          owner_(owner) {}

    Address address() override;

private:
    IpStatus status() override;
    IpStatus status_at(const Device& device, const Options& options) override;
    void store(const IpSettings& wanted) override;

    Client& client_;

    MasterGuard& guard_;
    std::function<Hold()> before_change_;
    bool owner_;
};

}  // namespace rfid::enip
