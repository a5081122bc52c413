#pragma once

#include <deque>
#include <map>

#include "family/cbx/channel.hpp"
#include "rfid/cbx.hpp"

namespace rfid::cbx {

/// Which pages hold a packet. Bit 0 is node 1, and bit 31 the gateway.
struct PageMasks {
    std::uint32_t commands = 0;
    std::uint32_t responses = 0;
    /// A request was lost since the last masks, so the gateway may have restarted and emptied its pages.
    bool after_loss = false;
};

/// A command page and a response page for each node, however a bus reaches them. Packets are whole, with
/// their length word and high byte first. Each call is one try, and throws Cause::unanswered if that is lost.
class Pages {
public:
    virtual ~Pages() = default;

    virtual PageMasks masks() = 0;
    /// Writes a command, its length word last.
    virtual void put(Node node, ByteView packet) = 0;
    /// The response that waits, which stays; empty if there is none.
    virtual Bytes peek(Node node) = 0;
    /// Sets the response's length word to 0.
    virtual void clear(Node node) = 0;
};

/// The page procedure. Pages have no owner, so it also watches for a PLC and leaves its responses alone.
/// The LinkType needs listen_key().
class PageChannel : public PacketChannel {
public:
    PageChannel(std::unique_ptr<Pages> pages, const Device& device, const Options& options,
                const Handover& handover);

    /// After a failure other than a lost request.
    [[nodiscard]] bool broken() const override { return broken_; }
    std::optional<std::string> farewell() override;

    [[nodiscard]] std::size_t largest_command() const override { return longest_packet; }
    [[nodiscard]] std::size_t largest_response() const override { return longest_packet; }
    [[nodiscard]] Duration transfer_time(std::size_t /*bytes*/) const override { return 20ms; }
    void send(ByteView packet) override;
    std::optional<Bytes> receive(Deadline deadline) override;
    void listen_to(Node node) override { ours_[node]; }
    [[nodiscard]] std::uint64_t damaged() const override { return damaged_; }

protected:
    [[nodiscard]] Pages& pages() const { return *pages_; }
    /// Throws if a PLC shows itself within `listen=`, unless one of our tools has just listened.
    void listen_first();

private:
    /// A node whose responses we collect.
    struct Page {
        std::deque<Opcode> unanswered = {};
        bool command_waiting = false;
        bool continuous = false;       ///< Continuous reads on it are not a PLC's.
        bool had_answer = false;       ///< So nothing from before our time is left.
        bool found_no_tag = false;     ///< Our last command's answer said so.
        bool searching_again = false;  ///< The command in hand will most likely run until its timeout.
        Bytes last_taken = {};
    };
    enum class Claim : std::uint8_t { ours, nobodys, unknown };

    template <class Step>
    auto repeating(const Step& step);
    void sending_once(const std::function<void()>& step);
    void look();
    [[nodiscard]] bool only_searching() const;
    [[nodiscard]] Duration pause_between_looks() const;
    /// Whether it has cleared the page.
    bool collect(Node node, Page& page);
    static Claim claim(Page& page, const Response& response);
    void yield(Node node, std::string_view sign);

    std::unique_ptr<Pages> pages_;
    Duration listen_;
    unsigned retries_;
    bool take_over_;
    bool listened_;
    bool broken_ = false;
    bool heard_master_ = false;
    std::uint64_t damaged_ = 0;

    std::map<Node, Page> ours_;
    std::map<Node, Clock::time_point> waiting_since_;
    std::deque<Bytes> received_;
    Clock::time_point last_activity_;
    Deadline next_look_;
};

}  // namespace rfid::cbx
