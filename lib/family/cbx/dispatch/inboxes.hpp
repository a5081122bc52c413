#pragma once

#include <deque>
#include <list>
#include <map>

#include "link/handover.hpp"
#include "rfid/cbx.hpp"

namespace rfid::cbx {

/// Collects the packets of some nodes that answer none of our commands.
struct Inbox {
    static constexpr std::size_t limit = 4096;

    std::vector<Node> nodes;
    bool takes_strays = false;  ///< Late, doubled and foreign responses too.
    std::deque<Response> packets = {};
    unsigned missed = 0;
    std::optional<Error> loss = {};
};

/// Hands such packets to whoever listens, and keeps what they tell of each node. No I/O and no clock.
class Inboxes {
public:
    /// It fills for as long as it exists.
    void add(const std::shared_ptr<Inbox>& inbox) { inboxes_.push_back(inbox); }
    bool has_listener(Node node);

    /// `overflow` if the link has cut the packet short.
    void deliver(const Response& packet, bool is_stray, const std::optional<Error>& overflow = {});
    void note_missed(Node node, unsigned count);
    /// The gateway was lost or has restarted, so nothing is known to run any more.
    void fail_all(const Error& error);

    /// How many tags have come, as far as notifications have told.
    std::uint64_t arrivals(Node node) { return arrivals_[node]; }
    /// Whether a continuous read is known to run, from its results or from another of our tools.
    [[nodiscard]] bool is_armed(Node node) const { return dropped_results_.contains(node); }
    void note_armed(Node node, bool armed);

    /// So that a tool that has had its turn tells the listener how many results it took away.
    void save(Notes& notes) const;
    void restore(const Handover& handover);

private:
    bool for_each(Node node, const std::function<void(Inbox&)>& visit);

    std::list<std::weak_ptr<Inbox>> inboxes_;
    std::map<Node, std::uint64_t> arrivals_;
    /// Of each node that is armed: those that nobody listened to.
    std::map<Node, unsigned> dropped_results_;
};

}  // namespace rfid::cbx
