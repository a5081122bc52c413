#include "core/fail.hpp"
#include "family/hf/abilities.hpp"
#include "rfid/catalogue.hpp"

namespace rfid::hf {
namespace {

/// Commands give a block's number, and a count of blocks, in one byte each.
constexpr std::size_t nameable_blocks = 256;
constexpr std::size_t most_at_once = 255;
constexpr std::size_t usual_block_size = 4;
constexpr std::size_t largest_block_size = 128;

/// False if `work` fails for lying beyond the tag.
template <class Work>
bool is_on_tag(Head& head, const Work& work) {
    try {
        on_tag(head, nullptr, work);
        return true;
    } catch (const Error& error) {
        if (error.cause() == Cause::past_end) return false;
        throw;
    }
}

Bytes lock_states(Head& head, std::size_t first, std::size_t count) {
    Bytes states = list_in(head.get_set(Operation::get_locks, {first, count}, "read the blocks' locks",
                                        slowest_read(usual_block_size * count)));
    if (states.size() != count) {
        fail(Failure::link, "the head told of {} blocks when asked for {}", states.size(), count);
    }
    return states;
}

class HeadLocks final : public Locks {
public:
    HeadLocks(Link& link, std::optional<std::size_t> tag_size) : link_(link), tag_size_(tag_size) {}

    std::size_t block_count() override {
        if (tag_size_ && link_.device.has("block-size")) {
            return std::min(nameable_blocks, *tag_size_ / link_.device.number("block-size"));
        }
        return link_.repeating([](Head& head) {
            std::size_t least = 0;
            for (std::size_t most = nameable_blocks; least < most;) {
                const std::size_t middle = (least + most) / 2;
                if (is_on_tag(head, [&] { lock_states(head, middle, 1); })) {
                    least = middle + 1;
                } else {
                    most = middle;
                }
            }
            return least;
        });
    }

    LockState locked_blocks() override {
        const Hold turn = link_.hold();
        const std::size_t count = block_count();
        if (count == 0)
            fail(Failure::refused, Cause::not_offered, "this tag does not tell which blocks are locked");
        return link_.repeating([&](Head& head) {
            LockState state{block_size(head, count), {}};
            const std::size_t at_once = head.layout().modules.command - header_size - 2;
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
        if (first + count > nameable_blocks) {
            fail(Failure::refused, "the head can name only blocks 0 to {}", nameable_blocks - 1);
        }
        for (std::size_t done = 0; done < count; done += most_at_once) {
            const std::size_t part = std::min(most_at_once, count - done);
            const Bytes answer = lock(Operation::lock_blocks, {first + done, part}, "lock the blocks", part);
            if (value_in(answer) != 1)
                fail(Failure::refused, "the head says that it failed to lock the blocks");
        }
    }

    void lock_afi() override { lock(Operation::lock_afi, {}, "lock the AFI", 1); }
    void lock_dsfid() override { lock(Operation::lock_dsfid, {}, "lock the DSFID", 1); }

private:
    /// Sent once, since after a lost connection another tag may be there.
    Bytes lock(Operation operation, std::initializer_list<std::size_t> parameters, std::string_view action,
               std::size_t blocks) {
        const auto head = link_.head();
        return on_tag(*head, nullptr, [&] {
            return head->get_set(operation, parameters, action, slowest_write(usual_block_size * blocks));
        });
    }

    /// No command tells it, but the last byte of the last block can be read only up to the true size.
    std::size_t block_size(Head& head, std::size_t count) const {
        if (link_.device.has("block-size")) return link_.device.number("block-size");
        if (count == nameable_blocks) return usual_block_size;
        if (tag_size_ && *tag_size_ % count == 0) return *tag_size_ / count;
        std::size_t size = usual_block_size;
        try {
            while (size < largest_block_size && is_on_tag(head, [&] {
                       head.read({2 * size * count - 1, 1});
                   })) {
                size *= 2;
            }
        } catch (const Error& error) {
            if (error.code() != static_cast<std::uint32_t>(Code::beyond_configured_blocks)) throw;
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
