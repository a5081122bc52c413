#include "bus/modbus/pdu.hpp"
#include "core/fail.hpp"
#include "core/keys.hpp"
#include "family/xg/station.hpp"
#include "rfid/text.hpp"

namespace rfid::xg {
namespace {

/// Without this in its high byte, a write to the address register does nothing.
constexpr std::uint8_t address_key = 0x1F;

class NodeAddressing final : public Addressing {
public:
    explicit NodeAddressing(Station& station) : station_(station) {}

    Address address() override {
        const Hold hold = station_.bus.hold();
        if (station_.node == point_to_point) station_.check_alone();
        return address_at(current_node());
    }

    Address change_address(const AddressChange& change) override {
        if (!change.mask.empty() || !change.router.empty() || !change.bitrate.empty() ||
            change.address.find('.') != std::string::npos) {
            fail(Failure::refused, Cause::not_offered,
                 "over this link a station has only a node number; an Ethernet station's IP settings are on "
                 "xg+eip");
        }
        std::optional<Node> wanted;
        if (change.address != "next")
            wanted = static_cast<Node>(parse_number(change.address, 1, number(last_node)));

        const Hold hold = station_.bus.hold();
        const Node old = current_node();
        station_.check_alone();
        if (wanted == old) return address_at(old);
        if (wanted && is_taken(*wanted)) {
            fail(Failure::refused, "node {} is in use; choose another, or 'next'", number(*wanted));
        }
        const Node node = wanted ? *wanted : lowest_free();
        station_.yield_to_plc();
        move(old, node);
        return address_at(node);
    }

private:
    [[nodiscard]] Address address_at(Node node) const {
        return {station_.device.at(node), {{"node", std::int64_t{number(node)}}}};
    }

    Node current_node() {
        const std::uint8_t own = address_register();
        // Some other device may have a register there too, and must not get our write.
        if (own == 0 || own > number(last_node) ||
            (station_.node != point_to_point && own != number(station_.node))) {
            fail(Failure::refused, "register 8018h holds {}, not this node, so this is no serial XG station",
                 own);
        }
        return Node{own};
    }

    std::uint8_t address_register() {
        try {
            return low_byte(station_.word(registers::address));
        } catch (const Error& error) {
            if (error.failure() != Failure::refused) throw;
            throw Error(Failure::refused, "this station's node is fixed; its IP address is set over xg+eip",
                        Cause::not_offered, error.code());
        }
    }

    /// What the station at `node` says its address is; nothing if all stays silent.
    std::optional<Node> ask_at(Node node) {
        const std::uint64_t damaged_before = station_.bus.counts().damaged;
        try {
            return Node{low_byte(be16_at(station_.bus.registers(node)->read(registers::address, 1, {}), 0))};
        } catch (const Error& error) {
            // A refusal, "busy" or a garbled answer also shows that the node is taken.
            if (error.failure() == Failure::refused || error.code() == modbus::busy_exception ||
                station_.bus.counts().damaged != damaged_before)
                return Node{};
            if (error.cause() != Cause::unanswered) throw;
            return std::nullopt;
        }
    }

    bool is_taken(Node node) { return ask_at(node).has_value() || station_.bus.replies_to_poll(node); }

    Node lowest_free() {
        for (const Node node : nodes_from(Node{2}, last_node)) {
            throw_if_stopped();
            if (!is_taken(node)) return node;
        }
        fail(Failure::refused, "nodes 2 to 15 are all in use");
    }

    void move(Node old, Node node) {
        throw_if_stopped();
        const Bytes value{address_key, low_byte(number(node))};
        for (unsigned tries = 0; tries <= station_.options.retries; ++tries) {
            try {
                station_.io->write(registers::address, value, {});
            } catch (const Error& error) {
                // The manual does not say whether the old or the new address answers.
                if (error.cause() != Cause::unanswered) throw;
            }
            if (ask_at(node) == node) return;
            if (ask_at(old) != old) {
                // It may have been finding the baud rate again.
                if (ask_at(node) == node) return;
                fail(Failure::link,
                     "the station answers neither at node {} nor at node {}; find it with a sweep",
                     number(old), number(node));
            }
        }
        fail(Failure::check_failed, "the station stays at node {}; try its configuration badge", number(old));
    }

    Station& station_;
};

}  // namespace

std::unique_ptr<Addressing> make_addressing(Station& station) {
    return std::make_unique<NodeAddressing>(station);
}

}  // namespace rfid::xg
