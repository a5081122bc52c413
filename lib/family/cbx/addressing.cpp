#include <algorithm>

#include "core/fail.hpp"
#include "family/cbx/reader.hpp"

namespace rfid::cbx {
namespace {

class NodeAddressing final : public Addressing {
public:
    explicit NodeAddressing(const Client& client) : client_(client) {}

    Address address() override {
        std::optional<Address> found;
        client_.dispatcher().with_channel([&](PacketChannel& channel) {
            if (Addressing* bus = channel.abilities.addressing) found = bus->address();
        });
        if (found) return at_our_node(*found);
        client_.ping();
        return {client_.device(), {{"node", std::int64_t{number(client_.node())}}}};
    }

    Address change_address(const AddressChange& change) override {
        // On Profibus and DeviceNet a bare number is the gateway's own address on that bus.
        const Place place = client_.device().type().place;
        const bool names_node = !change.address.empty() && change.address.find('.') == std::string::npos;
        const bool has_ip = place == Place::host || place == Place::local_address;
        std::optional<Address> changed;
        client_.dispatcher().with_channel([&](PacketChannel& channel) {
            Addressing* bus = channel.abilities.addressing;
            if (bus != nullptr && !(names_node && has_ip)) changed = bus->change_address(change);
        });
        if (changed) return at_our_node(*changed);
        if (names_node) explain_node_numbers();
        fail(Failure::refused, Cause::not_offered,
             "this link cannot change the gateway's address; use cbx+modbus or the gateway's web page");
    }

private:
    /// The channel knows the device that opened it, which may name another node.
    [[nodiscard]] Address at_our_node(Address address) const {
        if (client_.device().has("node")) address.device = address.device.at(client_.node());
        return address;
    }

    [[noreturn]] void explain_node_numbers() const {
        std::string outcome = "the number of a node that has gone missing, else the lowest free one";
        if (const auto statuses = client_.node_statuses()) {
            auto next = std::ranges::find(*statuses, NodeStatus::stopped);
            if (next == statuses->end()) next = std::ranges::find(*statuses, NodeStatus::inactive);
            outcome = next == statuses->end() ? "no number, since all 16 are taken"
                                              : fmt::format("node {}", next - statuses->begin() + 1);
        }
        fail(Failure::refused, Cause::not_offered,
             "no command sets a node's number: power the controller up with its configuration tag in the "
             "field to reset it to 0, then show it that tag again on the running subnet; the gateway would "
             "hand out {}",
             outcome);
    }

    const Client& client_;
};

}  // namespace

std::unique_ptr<Addressing> make_addressing(const Client& client) {
    return std::make_unique<NodeAddressing>(client);
}

}  // namespace rfid::cbx
