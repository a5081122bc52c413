#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "core/descriptor.hpp"
#include "family/settings.hpp"
#include "link/shared_link.hpp"
#include "rfid/cbx.hpp"

namespace rfid::cbx {

/// How a PLC may be at work on the gateway while we have the link.
enum class PlcAccess : std::uint8_t {
    none,              ///< The link has one master, and it is we.
    unlikely,          ///< The gateway is taken to serve one connection, but may serve more.
    shares_responses,  ///< We both hear all responses.
    shares_pages,      ///< Whoever looks first may take a response.
    loses_responses,   ///< Its responses would come to us instead.
};

constexpr bool allows_plc(PlcAccess access) { return access > PlcAccess::unlikely; }

/// What is about to be done to a gateway.
enum class Intent : std::uint8_t {
    ask,        ///< A command that changes nothing.
    configure,  ///< A change that concerns only the nodes that are named.
    change,     ///< Any other, to a tag or a setting.
};

/// What is known of a channel once it is open. Sizes are bytes.
struct ChannelFacts {
    std::size_t largest_command = longest_packet;
    std::size_t largest_response = longest_packet;
    /// What the link needs for the shortest packet, and for each further 1024 bytes.
    Duration packet_time = {};
    Duration kilobyte_time = {};
    /// False where damage would go unnoticed, so that data counts only when two reads agree.
    bool has_checksum = true;
    /// Responses come in pieces of this size, which take the same time however full; 0 if not so.
    std::size_t fragment_size = 0;
    /// True where Options::timeout is the wait for each of a packet's many frames, and the times above allow
    /// for that.
    bool times_own_frames = false;
    PlcAccess plc_access = PlcAccess::none;
    /// What to try when the gateway says nothing.
    std::string advice = "check the gateway's power and cable";

    /// Whether answers of unpublished length, such as names and the node status list, are sure to fit.
    [[nodiscard]] bool is_roomy() const { return largest_response >= header_size + 64; }
};

/// What only some channels can do. Each default does nothing.
struct ChannelAbilities {
    /// Looks for a PLC that the work on those nodes would disturb.
    std::function<void(std::span<const Node>, Intent)> yield_to_plc = [](std::span<const Node>, Intent) {};
    /// Asks for a node's unasked packets too, on links that must poll each node for them.
    std::function<void(Node)> listen_to = [](Node) {};
    /// Readable whenever receive() has work to do, on links that need no polling. One thread then waits on it
    /// while others send.
    const Descriptor* arrivals = nullptr;
    /// Adds the bus's own identity, counters and checks to a diagnosis.
    std::function<void(Report&)> inspect = [](Report&) {};
    /// The gateway's address on this bus, if it can be shown or set here.
    Addressing* addressing = nullptr;
    /// The node's settings that only this bus reaches.
    std::function<std::vector<Setting>(Node)> settings = [](Node) { return std::vector<Setting>(); };
};

struct ChannelCounts {
    std::uint64_t damaged = 0;  ///< Broken frames that the link itself has passed over.
    Duration held_up = {};      ///< How long in all our answers have waited behind what is not ours.
};

/// Carries whole CBx packets to and from a gateway: words high byte first, starting with the length word,
/// with no node prefix. One thread at a time uses it. Its constructor fills in the facts and abilities.
class PacketChannel : public Session {
public:
    /// Hands a command over exactly once, or throws. It may return before the gateway has taken it.
    virtual void send(ByteView packet) = 0;
    /// The next packet, or nothing by the deadline. Even with a deadline that has passed it does one round of
    /// the link's work, so that queued commands move on. A link that cannot fragment gives what fits its area
    /// of a longer packet.
    virtual std::optional<Bytes> receive(Deadline deadline) = 0;
    [[nodiscard]] virtual ChannelCounts counts() const { return {}; }

    ChannelFacts facts;
    ChannelAbilities abilities;
};

/// Nodes 1 to 16, and the gateway's own.
std::span<const Node> all_nodes();

using OpenChannel = std::function<std::unique_ptr<PacketChannel>(const Device&, const Options&,
                                                                 const Handover&, MasterGuard&)>;

/// Completes a row of the table of links: adds the keys, nodes and abilities that every gateway link has, and
/// connects through `open`. A channel that is broken() is closed and opened anew, with its own notes as the
/// handover.
LinkType gateway_link(LinkType row, OpenChannel open);

}  // namespace rfid::cbx
