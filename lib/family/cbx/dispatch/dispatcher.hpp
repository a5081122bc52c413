#pragma once

#include "family/cbx/dispatch/answer_time.hpp"
#include "family/cbx/dispatch/foreign_packets.hpp"
#include "family/cbx/dispatch/inboxes.hpp"
#include "family/cbx/dispatch/shared_channel.hpp"
#include "family/cbx/protocol/matcher.hpp"
#include "family/cbx/protocol/numbering.hpp"
#include "family/cbx/search_time.hpp"

namespace rfid::cbx {

/// Sends the commands of all of a gateway's nodes, and gives each packet to whoever waits for it. Safe to use
/// from many threads.
class Dispatcher {
public:
    Dispatcher(const Device& device, const Options& options, const OpenChannel& open);
    ~Dispatcher();

    [[nodiscard]] const Options& options() const { return options_; }
    [[nodiscard]] Hold hold() { return link_.hold(); }
    [[nodiscard]] MasterGuard& guard() const { return link_.guard(); }
    SearchTime& search_time() { return search_time_; }
    ChannelFacts facts();
    LinkCounts counts();
    /// Runs `work` as the channel's only user.
    void with_channel(const std::function<void(PacketChannel&)>& work);

    /// Looks for a PLC that the work on those nodes would disturb. exchange() does so by itself.
    void yield_to_plc(std::span<const Node> nodes, Intent intent);

    /// Sends a command once, and returns its response, or all of them if it is for all tags. An error
    /// response is one of them. Throws Cause::unanswered if none can be trusted.
    std::vector<Response> exchange(const Command& command);

    /// The inbox fills for as long as it exists.
    std::shared_ptr<Inbox> subscribe(std::vector<Node> nodes, bool with_strays);
    /// The inbox's next packet, or nothing by the deadline. Other tools get their turns meanwhile.
    /// Throws once the connection was lost or the gateway has restarted.
    std::optional<Response> next(Inbox& inbox, Deadline deadline);
    unsigned take_missed(Inbox& inbox);

    /// See Inboxes.
    std::uint64_t arrivals(Node node);
    bool is_armed(Node node);
    /// Whether the node may be running a continuous read that one of our tools has started.
    bool is_armed_by_us(Node node);

private:
    class TurnSession;
    using Lock = SharedChannel::Lock;
    using AtScopeEnd = SharedChannel::AtScopeEnd;

    static constexpr Duration longest_lateness = 10s;

    struct NodeState {
        Matcher matcher;
        bool in_use = false;
        bool has_answered = false;   ///< On this channel, so that nothing older is still to come.
        bool doubts_errors = false;  ///< The connection's first fence is open.
        Clock::time_point last_fence;
        std::uint64_t responses = 0;  ///< To anybody's commands.
        // Of the command in hand:
        std::vector<Response> answers;
        std::optional<Matcher::Verdict> outcome;
        std::optional<Error> overflow;  ///< An answer was longer than the link's area.
    };

    // dispatcher.cpp: our turn on the link, and the packets that come in.
    void begin_turn(const Handover& handover);
    CloseResult end_turn();
    void on_opened(PacketChannel& channel, const Handover& handover);
    void on_packet(ByteView packet);
    void note_signs_of_plc(const Response& response, const Matcher::Finding& finding);
    [[nodiscard]] bool is_foreign(const Response& response) const;
    [[nodiscard]] bool has_any_answer() const;
    [[nodiscard]] OwnerMark continuous_read_mark(Node node) const;

    // exchange.cpp: a command's way out.
    void yield_to_plc(Lock& lock, std::span<const Node> nodes, Intent intent);
    std::vector<Response> send_and_wait(Lock& lock, const Command& command, bool is_fence);
    std::vector<Response> switch_continuous_read(Lock& lock, const Command& command);
    std::optional<Response> pass_fence(Lock& lock, const Command& fence);
    void await_quiet(Lock& lock, Node node);

    const Options options_;
    std::string place_;
    SharedChannel channel_;  ///< Its mutex guards the members below.
    AnswerTime answer_time_{channel_.facts(), options_.timeout};
    Inboxes inboxes_;
    Numbering numbering_;
    ForeignPackets foreign_;
    SearchTime search_time_;
    std::map<Node, NodeState> nodes_;
    Deadline late_answers_until_;
    std::size_t unasked_bytes_ = 0;
    LinkCounts counts_;
    SharedLink link_;  // Last, since closing it comes back to the members above.
};

}  // namespace rfid::cbx
