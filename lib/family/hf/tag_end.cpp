#include "family/hf/tag_end.hpp"

#include <algorithm>
#include <functional>
#include <ranges>

#include "core/fail.hpp"
#include "core/wire.hpp"
#include "rfid/catalogue.hpp"

namespace rfid::hf {
namespace {

std::optional<Code> refusal_of(Head& head, const Uid& uid, const std::function<void()>& work) {
    constexpr unsigned radio_tries = 4;
    for (unsigned tries = 1;; ++tries) {
        throw_if_stopped();
        try {
            on_tag(head, &uid, work);
            return std::nullopt;
        } catch (const Error& error) {
            if (error.failure() != Failure::refused) throw;
            if (error.cause() != Cause::radio || tries == radio_tries) return code_of(error);
        }
    }
}

}  // namespace

std::size_t locks_per_answer(const Head& head) { return head.layout().modules.command - header_size - 2; }

Bytes lock_states(Head& head, std::size_t first, std::size_t count) {
    // The manual can be read as limiting the first block's number too, so start within that where it helps.
    const std::size_t most = locks_per_answer(head);
    const std::size_t lead = first > most && first + count <= 2 * most ? first - most : 0;
    Bytes states =
        list_in(head.get_set(Operation::get_locks, {first - lead, lead + count}, "read the blocks' locks",
                             slowest_read(usual_block_size * (lead + count))));
    if (states.size() != lead + count)
        fail(Failure::link, "the head told of {} blocks when asked for {}", states.size(), lead + count);
    consume(states, lead);
    return states;
}

std::optional<Code> refusal_of_byte(Head& head, const Uid& uid, std::size_t address) {
    return refusal_of(head, uid, [&] { head.read({address, 1}); });
}

std::optional<Code> refusal_of_block(Head& head, const Uid& uid, std::size_t block) {
    return refusal_of(head, uid, [&] { lock_states(head, block, 1); });
}

bool tag_is_known_to_have(Head& head, const Uid& uid, std::size_t address) {
    const auto chip = likely_memory(uid);
    if (!chip || address >= std::min(chip->blocks, addressable_blocks) * chip->block_size) return false;
    // A head that answers for every block proves nothing, so it must refuse the last.
    return !refusal_of_block(head, uid, address / chip->block_size) &&
           refusal_of_block(head, uid, addressable_blocks - 1);
}

bool ends_at(Head& head, const Uid& uid, std::size_t size) {
    if (size == 0 || size >= Geometry().address_limit) return false;
    const auto next_byte = refusal_of_byte(head, uid, size);
    if (!next_byte || refusal_of_byte(head, uid, size - 1)) return false;
    if (next_byte == Code::beyond_tag) return true;

    // That may be only the head's limit, so the UID and the tag's blocks must both confirm it. A UID is a
    // hint: the tag may be larger than it says, but must then match some other chip with the same block size.
    const auto chip = likely_memory(uid);
    if (!chip || size < chip->size() || size % chip->block_size != 0) return false;
    const std::size_t blocks = size / chip->block_size;
    if (!some_chip_has({blocks, chip->block_size})) return false;
    if (blocks >= addressable_blocks || refusal_of_block(head, uid, blocks - 1)) return false;
    const auto next_block = refusal_of_block(head, uid, blocks);
    if (next_block == Code::beyond_tag) return true;
    return next_block && size == chip->size() && next_byte != Code::beyond_configured_blocks &&
           next_block != Code::beyond_configured_blocks;
}

std::optional<std::size_t> find_tag_end(Head& head, const Uid& uid, ByteRange refused, Cause why) {
    const auto is_readable = [&](std::size_t address) { return !refusal_of_byte(head, uid, address); };
    // Most radio errors are just that, so then only the size that the UID suggests is worth a look.
    const std::size_t readable =
        why == Cause::radio
            ? likely_size(uid).value_or(0)
            : *std::ranges::partition_point(std::views::iota(std::size_t{0}, refused.end()), is_readable);
    if (readable >= refused.end() || !ends_at(head, uid, readable)) return std::nullopt;
    require_tag(head, &uid);
    return readable;
}

}  // namespace rfid::hf
