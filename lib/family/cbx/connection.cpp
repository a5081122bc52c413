#include <algorithm>

#include "core/fail.hpp"
#include "core/keys.hpp"
#include "family/cbx/reader.hpp"
#include "rfid/cbx_live.hpp"

namespace rfid::cbx {
namespace {

/// As far as it is published; else 0.
std::size_t response_data_size(const Command& command) {
    switch (command.opcode) {
        case Opcode::get_node_status: return number(last_node);
        case Opcode::read_id:
        case Opcode::inventory: return uid_size;
        case Opcode::read:
        case Opcode::read_all:
        case Opcode::continuous_read: return command.length;
        case Opcode::read_id_and_data:
        case Opcode::read_id_and_data_all:
        case Opcode::continuous_read_id_and_data: return command.length == 0 ? 0 : uid_size + command.length;
        default: return 0;
    }
}

class GatewayListener final : public Listener {
public:
    GatewayListener(const Client& gateway, std::span<const Node> nodes)
        : subscription_({gateway, Client(gateway.dispatcher(), gateway.device(), nodes.front())},
                        {nodes.begin(), nodes.end()}, true) {
        subscription_.probe();
    }

    std::optional<Response> next(Deadline deadline) override { return subscription_.next(deadline); }
    unsigned take_missed() override { return subscription_.take_missed(); }

private:
    Subscription subscription_;
};

class GatewayConnection final : public Connection, public Messenger {
public:
    GatewayConnection(const Device& device, const Options& options, const OpenChannel& open)
        : dispatcher_(device, options, open), gateway_(dispatcher_, device, gateway_node) {}

    std::unique_ptr<Reader> reader(const Device& device) override {
        return make_reader({dispatcher_, device});
    }

    std::vector<Sighting> sweep(std::span<const Node> nodes, const Progress& progress) override {
        const Hold held = dispatcher_.hold();
        dispatcher_.yield_to_plc(nodes, Intent::ask);
        const auto statuses = gateway_.node_statuses();
        std::vector<Sighting> found;
        std::size_t done = 0;
        for (const Node node : nodes) {
            throw_if_stopped();
            const bool is_listed = statuses && node >= Node{1} && node <= last_node;
            const auto sighting = is_listed ? listed(node, statuses->at(number(node) - 1)) : probed(node);
            if (sighting) found.push_back(*sighting);
            if (progress) progress(++done, nodes.size());
        }
        return found;
    }

    std::vector<Node> glance(Node node) override {
        const Hold held = dispatcher_.hold();
        const auto statuses = gateway_.node_statuses();
        if (!statuses) return Connection::glance(node);
        std::vector<Node> healthy = nodes_from(Node{1}, last_node);
        std::erase_if(healthy,
                      [&](Node each) { return statuses->at(number(each) - 1) != NodeStatus::healthy; });
        return healthy;
    }

    Messenger* messenger() override { return this; }

    std::vector<Response> send(const Command& command) override {
        const std::size_t room = dispatcher_.facts().largest_response;
        if (header_size + response_data_size(command) > room) {
            fail(Failure::refused, "the response would not fit this link's {} bytes; enlarge its input area",
                 room);
        }
        return dispatcher_.exchange(command);
    }

    std::unique_ptr<Listener> listen(std::span<const Node> nodes) override {
        const Hold held = dispatcher_.hold();
        if (nodes.empty()) fail(Failure::bad_input, "there is no node to listen to");
        dispatcher_.yield_to_plc(nodes, Intent::ask);
        return std::make_unique<GatewayListener>(gateway_, nodes);
    }

private:
    static std::optional<Sighting> listed(Node node, NodeStatus status) {
        if (status == NodeStatus::inactive) return std::nullopt;
        if (status == NodeStatus::healthy) return Sighting{node};
        return Sighting{
            node,
            Error(Failure::link, fmt::format("the gateway lists node {} as \"{}\"; check its power and cable",
                                             number(node), to_string(status)))};
    }

    std::optional<Sighting> probed(Node node) {
        try {
            const Client client(dispatcher_, gateway_.device(), node);
            if (node == gateway_node) {
                client.ping();
                return Sighting{node};
            }
            const Response response = client.ask(client.tag_command(Opcode::read_id, {}, 1ms));
            if (is_node_absent(response)) return std::nullopt;
            return Sighting{node,
                            is_node_trouble(response) ? std::optional(error_from(response)) : std::nullopt};
        } catch (const Error& error) {
            if (error.code() && error.failure() == Failure::link) return Sighting{node, error};
            if (error.cause() != Cause::not_offered) throw;
            return std::nullopt;
        }
    }

    Dispatcher dispatcher_;
    Client gateway_;
};

}  // namespace

std::span<const Node> all_nodes() {
    static const std::vector<Node> nodes = [] {
        std::vector<Node> all = nodes_from(Node{1}, last_node);
        all.push_back(gateway_node);
        return all;
    }();
    return nodes;
}

Messenger& messenger_of(Connection& connection) {
    auto* const gateway = connection.messenger();
    if (gateway == nullptr)
        fail(Failure::refused, Cause::not_offered, "only a gateway on a cbx link speaks CBx");
    return *gateway;
}

LinkType gateway_link(LinkType row, OpenChannel open) {
    row.keys.insert(row.keys.begin(),
                    node_key(last_node, gateway_node, "The subnet node; 32 is the gateway itself."));
    for (Key key : {
             assuming("Error 32h is an address past the tag's end.", size_key()),
             assuming("A controller finds a tag within 50 ms, or else within 250 ms, and needs at most 1 s "
                      "more than the catalogue's slowest tag.",
                      duration_key("search", "50ms",
                                   "How long a controller looks for a tag; a read or write gets that much "
                                   "extra time.")),
             assuming("A set command's value starts in word 4, with no address or count.",
                      choice_key("set-value", "word4", {"word4", "word7"},
                                 "Where a setting's new value goes; in word 7 it follows a count.")),
             assuming("Notifications number their events from 1.",
                      choice_key("first-event", "1", {"0", "1"},
                                 "The number of the event node-healthy, for naming notifications.")),
             assuming("A controller knows opcodes 0Eh and 0Fh, which bring the data with the UID of that "
                      "same tag, or refuses them.",
                      switch_key("id-read", "yes", "Read the UID together with each part of the data.")),
             switch_key("confirm", "",
                        "Trust only two answers that agree; by default, where there is no checksum."),
             assuming("A controller takes 100 bytes in one write.",
                      number_key("write-size", "100", 1, largest_transfer,
                                 "The most bytes in one write; old controllers take 100.")),
         }) {
        row.keys.push_back(per_reader(std::move(key)));
    }
    row.keys.push_back(turn_key());
    row.swept = nodes_from(Node{1}, last_node);
    row.abilities = {Ability::addressing, Ability::settings, Ability::automation};
    for (std::string& name : setting_names()) {
        if (std::ranges::count(row.setting_names, name) == 0) row.setting_names.push_back(std::move(name));
    }
    row.parallel_nodes = true;
    row.connect = [open = std::move(open)](const Device& device, const Options& options) {
        return std::make_unique<GatewayConnection>(device, options, open);
    };
    return row;
}

}  // namespace rfid::cbx
