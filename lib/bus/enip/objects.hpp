#pragma once

// The objects that every EtherNet/IP device has: identity, TCP/IP and Ethernet link.

#include "bus/enip/client.hpp"
#include "rfid/abilities.hpp"

namespace rfid::enip {

/// Vendor, model and firmware in words.
Identity to_identity(const DeviceIdentity& identity);

/// Whether the identity object says that somebody has a cyclic connection.
constexpr bool is_owned(const DeviceIdentity& identity) { return (identity.status & 1) != 0; }

/// One round trip to the identity object, sent once.
void ping(Client& client);

/// Adds what the three objects tell to a diagnosis. What a device lacks is left out.
void inspect(Client& client, Report& report);

/// Restarts the device through its identity object.
void restart(Client& client);

/// The IP settings, through the TCP/IP object. The client must outlive it.
class IpAddressing final : public Addressing {
public:
    IpAddressing(Client& client, Device device) : client_(client), device_(std::move(device)) {}

    Address address() override;
    Address change_address(const AddressChange& change) override;

private:
    Client& client_;
    Device device_;
};

}  // namespace rfid::enip
