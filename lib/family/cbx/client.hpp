#pragma once

#include "family/cbx/dispatch/dispatcher.hpp"
#include "rfid/cbx_live.hpp"

namespace rfid::cbx {

inline constexpr std::size_t uid_size = 8;
/// The most tag data that the manual allows in one command.
inline constexpr std::size_t largest_transfer = 200;

/// The data of a response, or error_from() thrown.
Bytes data_from(Response response);
/// How many bytes of data a packet of at most this size holds.
std::size_t data_room(std::size_t packet_size);

/// Commands to one node, on a Dispatcher.
class Client {
public:
    Client(Dispatcher& dispatcher, const Device& device) : Client(dispatcher, device, device.node()) {}
    Client(Dispatcher& dispatcher, Device device, Node node)
        : dispatcher_(dispatcher), device_(std::move(device)), node_(node) {}

    [[nodiscard]] Dispatcher& dispatcher() const { return dispatcher_; }
    [[nodiscard]] const Device& device() const { return device_; }
    [[nodiscard]] Node node() const { return node_; }
    [[nodiscard]] Client gateway() const { return {dispatcher_, device_, gateway_node}; }

    /// A command that gives the tag `time`, within what the user allows for an answer.
    [[nodiscard]] Command tag_command(Opcode opcode, ByteRange range, Duration time) const;
    /// For a command that may run twice: repeats it after a lost answer and, where damage would go unnoticed,
    /// until two answers agree. An error response is an answer.
    [[nodiscard]] Response ask(const Command& command) const;
    [[nodiscard]] Bytes query(Opcode opcode) const {
        return data_from(ask({.opcode = opcode, .node = node_}));
    }
    /// `search=`, or longer for controllers that have shown that they need it.
    [[nodiscard]] Duration search_time() const;
    /// The response to read-id.
    [[nodiscard]] Response look() const;
    /// The shortest command that shows the node to be alive, sent once.
    void ping() const;
    [[nodiscard]] bool confirms() const;
    /// Each node's status, node 1 first; nothing if this link cannot bring the list.
    [[nodiscard]] std::optional<std::vector<NodeStatus>> node_statuses() const;

private:
    Dispatcher& dispatcher_;
    Device device_;
    Node node_;
};

/// Packets that answer nothing, from a gateway that is asked now and then whether it is still there.
class Subscription {
public:
    /// It asks the first of the `probed_nodes` that the link reaches, and nobody on a link that can only
    /// listen.
    Subscription(std::vector<Client> probed_nodes, std::vector<Node> nodes, bool with_strays)
        : dispatcher_(probed_nodes.at(0).dispatcher()),
          probed_nodes_(probed_nodes.begin(), probed_nodes.end()),
          inbox_(dispatcher_.subscribe(std::move(nodes), with_strays)) {}

    /// Throws unless one of them answers.
    void probe();
    std::optional<Response> next(Deadline deadline);
    unsigned take_missed() { return dispatcher_.take_missed(*inbox_); }

private:
    static constexpr Duration silence = 1s;

    Dispatcher& dispatcher_;
    std::list<Client> probed_nodes_;
    std::shared_ptr<Inbox> inbox_;
    Deadline next_probe_ = after(silence);
};

}  // namespace rfid::cbx
