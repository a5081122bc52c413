#include "family/hf/reader.hpp"

#include "bus/enip/objects.hpp"
#include "core/fail.hpp"
#include "core/keys.hpp"
#include "family/hf/tag_end.hpp"

namespace rfid::hf {
namespace {

class HeadReader final : public Reader {
public:
    HeadReader(Link& link, const Device& device)
        : link_(link),
          tag_size_(given_tag_size(device)),
          addressing_(link.client, device, link.guard(), [this] { return hold(); }),
          settings_(make_settings(link)),
          locks_(make_locks(link, tag_size_)),
          automation_(make_automation(link)) {}

    Hold hold() override { return link_.take_turn(); }
    Identity identity() override { return enip::to_identity(link_.client.identity()); }
    Presence presence() override {
        return {link_.with_reconnect([&](Head& head) {
            auto tag = head.tag();
            const bool off = head.input().has(bit::antenna_off);
            if (!std::exchange(seen_off_, off) && off) {
                link_.options.notice(
                    "the head's antenna is off, so it sees no tag; see power among the head's settings");
            }
            return tag;
        })};
    }

    Presence watch_presence() override {
        const std::uint64_t stalls = link_.persistent.stalls;
        const bool is_empty =
            !has_passed(next_command_) && link_.with_reconnect([&](Head& head) { return stays_empty(head); });
        const Presence now = is_empty ? Presence() : ask_for_tag();
        link_.persistent.counts.lost += link_.persistent.stalls - stalls;
        return now;
    }

    Geometry geometry() override {
        confirmed_end_.reset();  // A new piece of work begins.
        return {.largest_write = link_.head()->layout().safe_command_size - header_size,
                .tag_size = tag_size_};
    }

    Bytes read_part(ByteRange wanted, const Uid& expected) override {
        bool repeated = false;
        return link_.with_reconnect([&](Head& head) {
            // Nobody watched the field while the connection was down.
            if (std::exchange(repeated, true)) require_tag(head, &expected);
            const std::size_t parts = parts_per_read * (head.layout().modules.command - header_size);
            const ByteRange range{wanted.address, std::min(wanted.length, parts)};
            try {
                return on_tag(head, &expected, [&] { return head.read(range); });
            } catch (const Error& error) {
                if (tag_size_ || error.failure() != Failure::refused) throw;
                if (error.cause() != Cause::past_end) throw as_end_if_confirmed(head, expected, range, error);
                if (!tag_is_known_to_have(head, expected, range.end() - 1)) throw;
                throw Error(Failure::refused,
                            fmt::format("{}; the tag goes on there, so configure more blocks with "
                                        "config-data=, or give a length to read",
                                        error.what()),
                            Cause::other, error.code());
            }
        });
    }

    void write_part(std::size_t address, ByteView data, const Uid& expected) override {
        const auto head = link_.head();
        on_tag(*head, &expected,
               [&] { head->write(address, data, link_.device.value("head-verify") == "yes"); });
    }

    void ping() override { link_.head()->get_set(Operation::get_mac, {}, "tell its MAC address"); }
    LinkCounts link_counts() override { return link_.persistent.counts; }

    void inspect(Report& report) override { inspect_head(link_, report); }

    void clear_counters() override {
        link_.head()->drain_old_codes();
        link_.persistent.old_codes.clear();
    }

    Addressing* addressing() override { return &addressing_; }
    Settings* settings() override { return settings_.get(); }
    Locks* locks() override { return locks_.get(); }
    Automation* automation() override { return automation_.get(); }

private:
    struct TagEnd {
        Uid uid;
        std::size_t size;
    };

    /// Each call costs an idle cycle, and a radio error loses all of its parts. This keeps both small.
    static constexpr std::size_t parts_per_read = 16;

    bool stays_empty(Head& head) {
        const auto sign = head.sign_of_empty_field();
        return sign && link_.hold()->connection().keeps_showing(*sign, 50ms);
    }

    /// Inputs alone do not show that the head still works, so a watch asks every 25 cycles. On a slow
    /// connection it always asks, since changing modes would take too long.
    Presence ask_for_tag() {
        next_command_ = {};
        const Hold turn = hold();
        Presence now = presence();
        const Duration cycle = link_.head()->cycle_time();
        if (!now.tag && cycle <= 100ms) next_command_ = after(25 * std::max<Duration>(cycle, 10ms));
        return now;
    }

    /// The refusal with Cause::past_end if the tag is confirmed to end within `range`, and else as it was.
    Error as_end_if_confirmed(Head& head, const Uid& uid, ByteRange range, const Error& refusal) {
        if (!confirmed_end_ || confirmed_end_->uid != uid) {
            const auto size = find_tag_end(head, uid, range, refusal.cause());
            if (!size) {
                const bool advised = code_of(refusal) == Code::beyond_configured_blocks;
                return advised ? refusal
                               : refusal.adding("if the tag just ends there, give a length to read or size=");
            }
            confirmed_end_ = {uid, *size};
        }
        if (range.end() <= confirmed_end_->size) return refusal;
        return {Failure::refused, refusal.what(), Cause::past_end, refusal.code()};
    }

    Link& link_;
    std::optional<std::size_t> tag_size_;
    enip::TcpIpAddressing addressing_;
    std::unique_ptr<Settings> settings_;
    std::unique_ptr<Locks> locks_;
    std::unique_ptr<Automation> automation_;
    std::optional<TagEnd> confirmed_end_;
    bool seen_off_ = false;
    Deadline next_command_{};
};

}  // namespace

std::unique_ptr<Reader> make_reader(Link& link, const Device& device) {
    return std::make_unique<HeadReader>(link, device);
}

}  // namespace rfid::hf
