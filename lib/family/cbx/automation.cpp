#include <algorithm>
#include <set>

#include "core/fail.hpp"
#include "core/stop.hpp"
#include "core/wire.hpp"
#include "family/cbx/protocol/id_and_data.hpp"
#include "family/cbx/reader.hpp"

namespace rfid::cbx {
namespace {

/// A continuous read has one range, so it covers all the steps'.
ByteRange span_of(std::span<const Step> steps) {
    std::size_t first = SIZE_MAX;
    std::size_t end = 0;
    for (const Step& step : steps) {
        first = std::min(first, step.range.address);
        end = std::max(end, step.range.end());
    }
    return {first, end - first};
}

void stop_reading(const Client& client, Opcode opcode) {
    const Uninterruptible shield;
    const Response response = client.ask({.opcode = opcode, .node = client.node()});
    // A controller that lacks this kind of continuous read runs none.
    if (opcode == Opcode::continuous_read_id_and_data && is_rejection(response)) return;
    data_from(response);
}

class ContinuousRead final : public Armed {
public:
    ContinuousRead(const Client& client, std::span<const Step> steps, std::chrono::seconds hold_time)
        : client_(client), steps_(steps.begin(), steps.end()), range_(span_of(steps)) {
        Command start = client_.tag_command(opcode_, range_, {});
        start.timeout = decltype(start.timeout){hold_time.count()};
        try {
            Response response = client_.ask(start);
            if (with_id() && is_rejection(response)) {
                start.opcode = opcode_ = Opcode::continuous_read;
                response = client_.ask(start);
            }
            data_from(response);
        } catch (const Error& error) {
            if (!error.code()) disarm_quietly();  // Only the confirmation may have been lost.
            throw;
        }
    }

    ~ContinuousRead() override { disarm_quietly(); }

    std::optional<Pass> next(Deadline deadline) override {
        while (const auto packet = results_.next(deadline)) {
            if (packet->kind == Kind::notification || packet->is(ErrorCode::no_tag)) continue;
            if (is_node_trouble(*packet)) throw error_from(*packet);
            Pass pass = pass_of(*packet);
            pass.missed = results_.take_missed();
            return pass;
        }
        return std::nullopt;
    }

    void disarm() override {
        if (std::exchange(armed_, false)) stop_reading(client_, opcode_);
    }

private:
    [[nodiscard]] bool with_id() const { return opcode_ == Opcode::continuous_read_id_and_data; }

    void disarm_quietly() {
        try {
            disarm();
        } catch (const Error&) {
            // The gateway cannot be reached, and a continuous read changes no tag.
        }
    }

    /// Nothing if the result is not what was asked for, or the place of its UID is in doubt.
    std::optional<IdAndData> with_uid(ByteView result) {
        auto likely = split_id_and_data(result, range_.length, uid_place_.value_or(UidPlace::first));
        if (!likely || (uid_place_ && likely->uid.is_iso_15693())) return likely;
        const bool doubtful = is_doubtful(result, likely->uid);
        if (!doubtful && uid_sizes_.contains(likely->uid.bytes.size())) return likely;

        // Each look for a tag that has gone holds up the results behind it.
        constexpr unsigned most_looks = 4;
        if (doubtful || looks_++ < most_looks) {
            const Response seen = client_.look();
            if (seen.kind != Kind::error && !std::ranges::search(result, seen.data).empty())
                return around(Uid{seen.data}, result);
        }
        if (doubtful) return std::nullopt;
        if (!likely->uid.is_iso_15693()) warn_once();
        return likely;
    }

    [[nodiscard]] bool is_doubtful(ByteView result, const Uid& uid) const {
        if (uid.is_iso_15693()) return false;
        const auto last = split_id_and_data(result, range_.length, UidPlace::last);
        const bool may_be_last = !uid_place_ && last && last->uid.is_iso_15693();
        // A result that was cut short, or is another read's, leaves the wrong number of bytes for the UID.
        const bool may_be_cut = result[0] == iso15693_mark;
        // NXP's UIDs of 7 bytes start with 04, and look like 8 if the count takes in the padding.
        const bool may_be_padded = uid.bytes.size() == 8 && uid.bytes[0] == 0x04 && result.back() == 0;
        return may_be_last || may_be_cut || may_be_padded;
    }

    /// Takes a result apart whose UID is known, and learns from that.
    std::optional<IdAndData> around(const Uid& uid, ByteView result) {
        const std::size_t size = uid.bytes.size() + range_.length;
        if (result.size() != size && result.size() != size + size % 2) return std::nullopt;
        const bool first = std::ranges::equal(result.first(uid.bytes.size()), uid.bytes);
        const bool last = std::ranges::equal(result.subspan(range_.length, uid.bytes.size()), uid.bytes);
        if (!first && !last) return std::nullopt;
        if (first != last) {
            uid_place_ = first ? UidPlace::first : UidPlace::last;
            uid_sizes_.insert(uid.bytes.size());
        }
        const std::size_t start = uid_place_ == UidPlace::last ? 0 : uid.bytes.size();
        return IdAndData{uid, copy_of(result.subspan(start, range_.length))};
    }

    void warn_once() {
        if (std::exchange(has_warned_, true)) return;
        client_.dispatcher().options().notice(
            fmt::format("no tag has stayed at node {} long enough to confirm which bytes of a result are its "
                        "UID; id-read=no reads without it",
                        number(client_.node())));
    }

    Pass pass_of(const Response& result) {
        if (result.kind == Kind::error) return {.failure = error_from(result)};
        const std::size_t size = result.data.size();
        std::optional<IdAndData> found;
        if (result.opcode == opcode_ && with_id()) {
            found = with_uid(result.data);
        } else if (result.opcode == opcode_ &&
                   (size == range_.length || size == (range_.length + 1) / 2 * 2)) {
            found = {{}, result.data};
        }
        if (!found) {
            return {.failure = Error(
                        Failure::refused,
                        "a continuous read's result is not what was asked for; the tag may be too small, "
                        "another host may have replaced the read, or the controller needs id-read=no")};
        }
        Pass pass;
        if (with_id()) pass.uid = found->uid;
        for (const Step& step : steps_) {
            const std::size_t offset = step.range.address - range_.address;
            pass.done.push_back({copy_of(ByteView(found->data).subspan(offset, step.range.length))});
        }
        return pass;
    }

    const Client& client_;
    std::vector<Step> steps_;
    ByteRange range_;
    Opcode opcode_ =
        client_.device().is_on("id-read") ? Opcode::continuous_read_id_and_data : Opcode::continuous_read;
    Subscription results_{{client_}, {client_.node()}, false};
    bool armed_ = true;
    // What the controller has confirmed while a tag stayed.
    std::optional<UidPlace> uid_place_;
    std::set<std::size_t> uid_sizes_;
    std::uint64_t looks_ = 0;
    bool has_warned_ = false;
};

class NodeAutomation final : public Automation {
public:
    explicit NodeAutomation(const Client& client) : client_(client) {}

    std::optional<std::string> obstacle(std::span<const Step> steps) override {
        if (std::ranges::any_of(steps, [](const Step& step) { return step.kind != Step::Kind::read; })) {
            return "a gateway can only read by itself";
        }
        if (client_.confirms())
            return "this link has no checksum, so each read must be confirmed by a second";
        if (may_be_a_plcs()) {
            return "a continuous read would replace a PLC's, which cannot be seen on this link (a take-over "
                   "allows that)";
        }
        const std::size_t room = data_room(client_.dispatcher().facts().largest_response);
        const std::size_t largest = room - std::min(room, client_.device().is_on("id-read") ? uid_size : 0);
        if (span_of(steps).length <= largest) return std::nullopt;
        return fmt::format("a continuous read on this link spans at most {} bytes", largest);
    }

    std::unique_ptr<Armed> arm(std::span<const Step> steps, const ArmOptions& options) override {
        const auto hold_time = std::chrono::ceil<std::chrono::seconds>(options.hold_time.value_or(1s));
        if (hold_time > 255s) fail(Failure::refused, "a gateway holds a tag back for at most 255s");
        const Hold held = client_.dispatcher().hold();
        if (const auto reason = obstacle(steps)) fail(Failure::refused, "{}", *reason);
        if (steps.empty() || client_.node() == gateway_node)
            fail(Failure::refused, "there is nothing to read");
        (void)client_.look();  // The results of somebody else's continuous read come before its answer.
        if (!armed_before_) refuse_if_armed();
        armed_before_ = true;
        return std::make_unique<ContinuousRead>(client_, steps, hold_time);
    }

    /// Whether one stop ends both kinds of continuous read is not published, so both are sent.
    void disarm() override {
        Dispatcher& dispatcher = client_.dispatcher();
        const Hold held = dispatcher.hold();
        if (!dispatcher.is_armed_by_us(client_.node())) {
            (void)client_.look();
            refuse_if_armed();
            if (may_be_a_plcs()) {
                return dispatcher.options().notice(fmt::format(
                    "our tools have left node {} no continuous read; a take-over also ends a PLC's",
                    number(client_.node())));
            }
        }
        stop_reading(client_, Opcode::continuous_read);
        if (client_.device().is_on("id-read")) stop_reading(client_, Opcode::continuous_read_id_and_data);
    }

private:
    /// No command tells whether a node reads continuously.
    [[nodiscard]] bool may_be_a_plcs() const {
        return allows_plc(client_.dispatcher().facts().plc_access) &&
               !client_.dispatcher().guard().takes_over();
    }

    void refuse_if_armed() const {
        Dispatcher& dispatcher = client_.dispatcher();
        if (!dispatcher.is_armed(client_.node()) || dispatcher.guard().takes_over()) return;
        const std::string sign =
            fmt::format("node {} is reading continuously already", number(client_.node()));
        if (!dispatcher.is_armed_by_us(client_.node()))
            dispatcher.guard().yield(sign + ", for another master such as a PLC");
        fail(Failure::refused, Cause::other_master,
             "{}; end that by disarming the reader, or allow a take-over", sign);
    }

    const Client& client_;
    /// After a lost connection, what still runs on the node is our own.
    bool armed_before_ = false;
};

}  // namespace

std::unique_ptr<Automation> make_automation(const Client& client) {
    return std::make_unique<NodeAutomation>(client);
}

}  // namespace rfid::cbx
