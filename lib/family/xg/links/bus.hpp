#pragma once

#include "family/xg/protocol/registers.hpp"
#include "link/master_guard.hpp"

namespace rfid::xg {

/// A connection to stations. Their registers are the same on every link; a subclass supplies the rest.
class Bus : public Connection {
public:
    explicit Bus(Options options) : options_(std::move(options)) {}
    std::unique_ptr<Reader> reader(const Device& device) final;
    std::vector<Sighting> sweep(std::span<const Node> nodes, const Progress& progress) final;

    [[nodiscard]] virtual Hold hold() = 0;
    /// Touches no device.
    virtual std::unique_ptr<Registers> registers(Node node) = 0;
    /// Those of `nodes` that answer.
    virtual std::vector<Node> answering(std::span<const Node> nodes, const Progress& progress) = 0;
    /// Only Uni-Telway has polls, to which a station replies even while it takes no request.
    virtual bool replies_to_poll(Node /*node*/) { return false; }
    /// Waits for late answers, so that counts() shows two stations answering at once.
    virtual void settle() {}
    virtual LinkCounts counts() = 0;
    /// Before a change: fails if this bus shows that another master has a connection to the station.
    virtual void yield_to_owner(MasterGuard& /*guard*/) {}

    /// False for a serial station, even if an Ethernet splitter is in front of it.
    virtual bool is_ethernet_station(Node /*node*/) { return false; }
    virtual Identity identity(Node node) = 0;
    virtual void ping(Node node) = 0;
    /// Adds the bus's own identity, counters and checks to a diagnosis.
    virtual void inspect(Node node, Report& report) = 0;
    virtual void clear_counters(Node node) = 0;
    /// The station's IP address, where this bus reaches it; null where the address is register 8018h.
    virtual Addressing* addressing() { return nullptr; }

protected:
    const Options options_;
};

/// Adds the abilities and keys that every station link has to its row of the table of links; not `node`.
LinkType station_link(LinkType row, decltype(LinkType::connect) connect);

/// Where a search for the line's speed looks for a station.
inline std::vector<Node> nodes_to_probe(const Device& device) {
    return device.has("node") ? device.nodes() : device.type().swept;
}

}  // namespace rfid::xg
