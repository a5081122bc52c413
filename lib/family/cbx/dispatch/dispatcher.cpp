#include "family/cbx/dispatch/dispatcher.hpp"

#include "core/fail.hpp"
#include "core/keys.hpp"
#include "core/wire.hpp"

namespace rfid::cbx {
namespace {

constexpr const char* late_answers_tag = "cbx.late-answers-until";

/// 0 if the packet is damaged. Only a link that cannot fragment may bring less than that.
std::size_t announced_size(ByteView packet, const ChannelFacts& facts) {
    if (packet.size() < header_size || packet[0] == 0xFF) return 0;
    const std::size_t size = examine(packet, Sender::gateway).size;
    return size == packet.size() || (size > packet.size() && facts.fragment_size == 0) ? size : 0;
}

Error too_long(std::size_t size, std::size_t room) {
    return {
        Failure::refused,
        fmt::format("the response has {} bytes, but the gateway passed on {}; enlarge its input area, or on "
                    "cbx+ondemand set words= to its Write Size",
                    size, room)};
}

}  // namespace

/// One turn on the link. The channel may be opened several times in it.
class Dispatcher::TurnSession final : public Session {
public:
    TurnSession(Dispatcher& dispatcher, const Handover& handover) : dispatcher_(dispatcher) {
        dispatcher_.begin_turn(handover);
    }

    [[nodiscard]] bool broken() const override { return dispatcher_.guard().has_yielded(); }
    CloseResult prepare_to_close() override { return dispatcher_.end_turn(); }

private:
    Dispatcher& dispatcher_;
};

Dispatcher::Dispatcher(const Device& device, const Options& options, const OpenChannel& open)
    : options_(options),
      channel_([=, this](const Handover& handover) { return open(device, options_, handover, guard()); },
               {.opened = std::bind_front(&Dispatcher::on_opened, this),
                .received = std::bind_front(&Dispatcher::on_packet, this),
                .lost =
                    [this](const Error& error) {
                        late_answers_until_ = after(longest_lateness);
                        inboxes_.fail_all(error);
                    }}),
      link_(device, options, [this](const Handover& handover, MasterGuard&) {
          return std::make_unique<TurnSession>(*this, handover);
      }) {
    for (const Node node : nodes_from(Node{0}, gateway_node)) nodes_[node];
}

Dispatcher::~Dispatcher() = default;

void Dispatcher::begin_turn(const Handover& handover) {
    const Lock lock = channel_.lock();
    place_ = handover.place;
    const Clock::duration until(std::strtoll(handover.note(late_answers_tag).c_str(), nullptr, 10));
    late_answers_until_ =
        handover.abandoned ? after(longest_lateness) : std::max(late_answers_until_, Deadline(until));
    inboxes_.restore(handover);
    channel_.open(handover, guard());
}

CloseResult Dispatcher::end_turn() {
    const Lock lock = channel_.lock();
    CloseResult result = channel_.close();
    result.notes[late_answers_tag] = std::to_string(late_answers_until_.time_since_epoch().count());
    inboxes_.save(result.notes);
    return result;
}

void Dispatcher::on_opened(PacketChannel& channel, const Handover& handover) {
    const ChannelFacts& facts = channel.facts;
    numbering_.reconnect();
    // A first fence is not needed if our own tools have just left the link in order. Nor is one sent where
    // the input area is too small for its answer, as DeviceNet's and OnDemand's may be: their handshake drops
    // an earlier host's responses itself. On the pages, a PLC's command may be running whoever had the link
    // last.
    const bool needs_no_fence = facts.has_checksum && facts.plc_access != PlcAccess::shares_pages &&
                                (handover.recent || !facts.is_roomy()) && has_passed(late_answers_until_);
    for (auto& [node, state] : nodes_) {
        state.has_answered = false;
        if (facts.plc_access == PlcAccess::loses_responses) state.last_fence = Clock::now();
        state.matcher.reconnect(needs_no_fence);
        if (inboxes_.has_listener(node)) channel.abilities.listen_to(node);
    }
}

void Dispatcher::on_packet(ByteView packet) {
    using enum Matcher::Verdict;
    const std::size_t size = announced_size(packet, channel_.facts());
    if (size == 0) {
        ++counts_.damaged;
        return;
    }
    const auto overflow = size > packet.size() ? std::optional(too_long(size, packet.size())) : std::nullopt;
    // The header of one that was cut still tells whose it is, which is all that a fence needs.
    Response response = decode_response(Builder().bytes(packet).zeros(size - packet.size()).take());
    const Node node = response.node;
    NodeState& state = nodes_.at(node);
    const Matcher::Finding finding = state.matcher.judge(response, numbering_.spare_numbers(response));
    const Matcher::Verdict verdict = finding.verdict;
    note_signs_of_plc(response, finding);
    if (!comes_unasked(response)) ++state.responses;
    if (verdict == answer && (!state.doubts_errors || response.kind != Kind::error))
        state.has_answered = true;
    if (finding.restarted) {
        for (auto& [other, its] : nodes_) {
            if (other != node) its.matcher.reconnect(false);
        }
        inboxes_.fail_all(Error(Failure::link, "the gateway seems to have restarted"));
    } else {
        inboxes_.note_missed(node, finding.missed);
    }

    if (verdict != unasked && verdict != stray && answer_time_.is_awaited(node) && !state.outcome) {
        if (verdict != part) state.outcome = verdict;
        if (overflow) state.overflow = overflow;
        if (state.answers.size() < Inbox::limit) state.answers.push_back(std::move(response));
        return;
    }
    unasked_bytes_ += packet.size();
    if (finding.late) answer_time_.note_late_answer();
    if (verdict != unasked) ++counts_.stray;
    inboxes_.deliver(response, verdict != unasked, overflow);
}

void Dispatcher::note_signs_of_plc(const Response& response, const Matcher::Finding& finding) {
    const bool plc_loses_it = channel_.facts().plc_access == PlcAccess::loses_responses;
    if (finding.foreign && is_foreign(response)) foreign_.note(response.node, plc_loses_it);
    // A PLC's answer may look like ours. But the handshake loses nothing, so a gap in the count is another's.
    if (finding.verdict == Matcher::Verdict::doubtful && plc_loses_it)
        foreign_.note(response.node, finding.missed > 0 && !finding.restarted);
}

/// Of a new response that none of our commands could have brought.
bool Dispatcher::is_foreign(const Response& response) const {
    const PlcAccess access = channel_.facts().plc_access;
    if (access == PlcAccess::none || access == PlcAccess::shares_pages) return false;
    if (is_continuous_result(response) || (response.kind == Kind::error && inboxes_.is_armed(response.node)))
        return allows_plc(access) && !continuous_read_mark(response.node).is_set();
    // Only a connection has a queue that may hold the answers to an earlier host.
    if (access == PlcAccess::shares_responses) return true;
    return nodes_.at(response.node).has_answered || (has_passed(late_answers_until_) && has_any_answer());
}

bool Dispatcher::has_any_answer() const {
    return std::ranges::any_of(nodes_, [](const auto& each) { return each.second.has_answered; });
}

void Dispatcher::with_channel(const std::function<void(PacketChannel&)>& work) {
    const Hold held = hold();
    Lock lock = channel_.lock();
    channel_.claim(lock);
    channel_.use(lock, work);
}

ChannelFacts Dispatcher::facts() {
    const Hold held = hold();
    const Lock lock = channel_.lock();
    return channel_.facts();
}

LinkCounts Dispatcher::counts() {
    const Lock lock = channel_.lock();
    LinkCounts counts = counts_;
    counts.damaged += channel_.counts().damaged;
    return counts;
}

std::shared_ptr<Inbox> Dispatcher::subscribe(std::vector<Node> nodes, bool with_strays) {
    auto inbox = std::make_shared<Inbox>(Inbox{std::move(nodes), with_strays});
    with_channel([&](PacketChannel& channel) {
        for (const Node node : inbox->nodes) channel.abilities.listen_to(node);
        const Lock lock = channel_.lock();
        inboxes_.add(inbox);
    });
    return inbox;
}

std::optional<Response> Dispatcher::next(Inbox& inbox, Deadline deadline) {
    for (bool looked = false;; looked = true) {
        {
            const Lock lock = channel_.lock();
            if (!inbox.packets.empty()) {
                Response packet = std::move(inbox.packets.front());
                inbox.packets.pop_front();
                return packet;
            }
            if (inbox.loss) throw Error(*inbox.loss);
        }
        throw_if_stopped();
        if (looked && has_passed(deadline)) return std::nullopt;
        const Hold held = hold();
        Lock lock = channel_.lock();
        channel_.reopen_if_broken(lock);
        if (inbox.packets.empty()) channel_.wait_for_news(lock, deadline);
        foreign_.check(guard());
    }
}

unsigned Dispatcher::take_missed(Inbox& inbox) {
    const Lock lock = channel_.lock();
    return std::exchange(inbox.missed, 0);
}

std::uint64_t Dispatcher::arrivals(Node node) {
    const Lock lock = channel_.lock();
    return inboxes_.arrivals(node);
}

bool Dispatcher::is_armed(Node node) {
    const Lock lock = channel_.lock();
    return inboxes_.is_armed(node);
}

OwnerMark Dispatcher::continuous_read_mark(Node node) const {
    return {place_, fmt::format("continuous-read-{}", number(node))};
}

bool Dispatcher::is_armed_by_us(Node node) {
    const Hold held = hold();
    const Lock lock = channel_.lock();
    return continuous_read_mark(node).is_set();
}

}  // namespace rfid::cbx
