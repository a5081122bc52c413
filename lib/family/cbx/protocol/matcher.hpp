#pragma once

#include <deque>
#include <optional>

#include "rfid/cbx.hpp"

namespace rfid::cbx {

/// Decides which command each of one node's responses belongs to.
///
/// A response does not name its command. But a node works in order and numbers its responses, so a response
/// is given to the oldest unanswered command that it could belong to. Once one has gone unanswered, a fence
/// comes first: a harmless query whose answer looks like no other, and proves all before it to be over.
class Matcher {
public:
    enum class Verdict : std::uint8_t {
        answer,    ///< To the command sent last.
        part,      ///< Likewise, and more follow.
        doubtful,  ///< It fits the command sent last, but its instance counter does not.
        unasked,   ///< A notification, or something from a continuous read.
        stray,     ///< Late, doubled or somebody else's.
    };
    struct Finding {
        Verdict verdict = Verdict::stray;
        unsigned missed = 0;     ///< Responses before this one that never came.
        bool restarted = false;  ///< The counter may have begun anew.
        bool foreign = false;    ///< It is new, and no command of ours could have brought it.
        bool late = false;       ///< It answers a command that we have stopped waiting for.
    };

    /// For a new connection. Unless `settled`, answers to an earlier one may still come.
    void reconnect(bool settled);
    void demand_fence() { must_fence_ = true; }
    /// The fence that must be answered before `next` is sent, if one must.
    [[nodiscard]] std::optional<Command> fence_before(const Command& next) const;
    void sent(const Command& command, bool is_fence);
    /// Takes back a command that the link refused.
    void unsent();
    /// `spare_numbers` is what Numbering allows.
    Finding judge(const Response& response, unsigned spare_numbers = 0);
    [[nodiscard]] bool settled() const { return open_.empty(); }

private:
    struct Open {
        Opcode opcode;
        std::size_t length;
        bool is_fence;

        [[nodiscard]] bool could_bring(const Response& response) const;
    };

    Finding judge_old(const Response& response);
    Verdict assign(const Response& response, bool after_gap);

    std::deque<Open> open_;
    bool must_fence_ = false;
    std::optional<std::uint8_t> last_instance_;
    /// Since that response. Whether they use up instance numbers is not published, so both are allowed.
    unsigned notifications_ = 0;
    std::uint8_t last_notification_ = 0;
    std::optional<std::uint8_t> last_old_instance_;
};

/// Whether a command with that opcode and byte count could bring the response.
bool could_answer(Opcode opcode, std::size_t length, const Response& response);
/// Whether it is a notification or a continuous read's result, which come with no master at work.
bool comes_unasked(const Response& response);
/// Whether the gateway says that it cannot reach the node.
bool is_node_trouble(const Response& response);
/// Whether it says that there is no controller with that number.
bool is_node_absent(const Response& response);
/// Whether the command itself was not understood. The codes for that are uncertain, so any of them counts.
bool is_rejection(const Response& response);

}  // namespace rfid::cbx
