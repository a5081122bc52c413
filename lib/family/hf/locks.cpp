#include <algorithm>
#include <bit>
#include <ranges>

#include "core/fail.hpp"
#include "core/size.hpp"
#include "family/hf/reader.hpp"
#include "family/hf/tag_end.hpp"
#include "rfid/catalogue.hpp"

namespace rfid::hf {
namespace {

constexpr std::size_t most_blocks_per_lock = 255;
constexpr std::size_t largest_block_size = 128;

/// False for a tag that lacks the command.
bool reports_locks(Head& head, const Uid& uid) {
    try {
        on_tag(head, &uid, [&] { lock_states(head, 0, 1); });
        return true;
    } catch (const Error& error) {
        if (error.cause() == Cause::past_end) return false;
        throw;
    }
}

class HeadLocks final : public Locks {
public:
    HeadLocks(Link& link, std::optional<std::size_t> tag_size) : link_(link), tag_size_(tag_size) {}

    std::size_t block_count() override {
        if (tag_size_ && link_.device.has("block-size")) {
            return std::min(addressable_blocks, *tag_size_ / as_size(link_.device.number("block-size")));
        }
        return link_.with_reconnect(
            [&](Head& head) { return count_blocks(head, require_tag(head, nullptr)); });
    }

    LockState locked_blocks() override {
        const Hold turn = link_.hold();
        const std::size_t count = block_count();
        if (count == 0)
            fail(Failure::refused, Cause::not_offered, "this tag does not tell which blocks are locked");
        return link_.with_reconnect([&](Head& head) {
            LockState state{block_size(head, count), {}};
            const std::size_t at_once = locks_per_answer(head);
            for (std::size_t first = 0; first < count; first += at_once) {
                const Bytes states = on_tag(head, nullptr, [&] {
                    return lock_states(head, first, std::min(at_once, count - first));
                });
                for (std::size_t index = 0; index < states.size(); ++index) {
                    if (states[index] != 0) state.blocks.push_back(first + index);
                }
            }
            return state;
        });
    }

    void lock_blocks(std::size_t first, std::size_t count) override {
        if (count > addressable_blocks || first > addressable_blocks - count) {
            fail(Failure::refused, "the head can name only blocks 0 to {}", addressable_blocks - 1);
        }
        for (std::size_t done = 0; done < count; done += most_blocks_per_lock) {
            const std::size_t part = std::min(most_blocks_per_lock, count - done);
            const Answer answer =
                lock(*link_.head(), get_set_command(Operation::lock_blocks, {first + done, part}),
                     "the blocks", part);
            if (value_in(answer.payload) != 1) {
                fail(Failure::refused, "the head says that it failed to lock the blocks{}{}",
                     answer.faults.empty() ? "" : ": ", describe(answer.faults));
            }
        }
    }

    void lock_afi() override { lock_identifier(Operation::lock_afi, "the AFI"); }
    void lock_dsfid() override { lock_identifier(Operation::lock_dsfid, "the DSFID"); }

private:
    [[nodiscard]] std::size_t likely_block_size(const Uid& uid) const {
        if (link_.device.has("block-size")) return as_size(link_.device.number("block-size"));
        return likely_memory(uid).value_or(ChipMemory()).block_size;
    }

    std::size_t count_blocks(Head& head, const Uid& uid) const {
        if (!reports_locks(head, uid)) return 0;
        std::optional<Code> next_block;
        const auto exists = [&](std::size_t block) {
            const auto refusal = refusal_of_block(head, uid, block);
            if (refusal) next_block = refusal;
            return !refusal;
        };
        const std::size_t count =
            *std::ranges::partition_point(std::views::iota(std::size_t{1}, addressable_blocks), exists);
        // Another code may mean the head's own limit. So may beyond_tag at the limit of lock_states().
        if (!next_block || (next_block == Code::beyond_tag && count != 2 * locks_per_answer(head)))
            return count;
        const std::size_t size = count * likely_block_size(uid);
        if (tag_size_ == size || ends_at(head, uid, size)) return count;
        throw Error(
            Failure::refused,
            fmt::format("the head tells the locks of {} blocks, which need not be all: {}; give size= and "
                        "block-size=, or use a larger module= or more configured blocks",
                        count, describe(*next_block)),
            Cause::other, static_cast<std::uint32_t>(*next_block));
    }

    /// Not repeated after a failure, since another tag may be there by then.
    static Answer lock(Head& head, const Command& command, std::string_view what, std::size_t blocks) {
        const std::string unknown =
            fmt::format("the lock of {} may or may not have taken, so its state is unknown", what);
        try {
            return on_tag(head, nullptr, [&] {
                return head.ask(command, fmt::format("lock {}", what),
                                slowest_write(usual_block_size * blocks));
            });
        } catch (const Error& error) {
            // Only a plain refusal shows that nothing happened. Otherwise just the answer may be lost.
            const bool refused = error.failure() == Failure::refused && error.cause() != Cause::radio &&
                                 !head.is_background_fault(code_of(error));
            throw refused ? error : error.adding(unknown);
        }
    }

    /// These locks cannot be read, and the answer to a failed one looks like that to a good one.
    void lock_identifier(Operation operation, std::string_view what) {
        const auto head = link_.head();
        const Uid uid = require_tag(*head, nullptr);
        const std::vector<Code> faults = lock(*head, get_set_command(operation), what, 1).faults;
        if (faults.empty()) return;
        try {
            // A tag refuses to lock what is locked.
            require_tag(*head, &uid);
            lock(*head, get_set_command(operation), what, 1);
        } catch (const Error& error) {
            if (code_of(error) == Code::locked) return;
        }
        throw Error(
            Failure::check_failed,
            fmt::format("it is unknown whether {} is locked, since the head took the command but reports {}; "
                        "remove that fault and run this again",
                        what, describe(faults)),
            Cause::other, static_cast<std::uint32_t>(faults.front()));
    }

    /// No command tells it, so this doubles the size while the tag has that many bytes for each block.
    std::size_t block_size(Head& head, std::size_t count) const {
        if (link_.device.has("block-size")) return as_size(link_.device.number("block-size"));
        const Uid uid = require_tag(head, nullptr);
        // The tag may have more blocks than can be counted, so its bytes do not tell their size.
        if (count == addressable_blocks) return likely_block_size(uid);
        std::size_t size = usual_block_size;
        // size= may name only a part of the tag, so the blocks may be larger than it suggests.
        if (tag_size_ && *tag_size_ % count == 0) size = std::max(size, std::bit_floor(*tag_size_ / count));
        for (; size < largest_block_size; size *= 2) {
            const auto refusal = refusal_of_byte(head, uid, 2 * size * count - 1);
            if (refusal) return refusal == Code::beyond_tag ? size : std::max(size, likely_block_size(uid));
        }
        return size;
    }

    Link& link_;
    std::optional<std::size_t> tag_size_;
};

}  // namespace

std::unique_ptr<Locks> make_locks(Link& link, std::optional<std::size_t> tag_size) {
    return std::make_unique<HeadLocks>(link, tag_size);
}

}  // namespace rfid::hf
