#include <algorithm>

#include "core/fail.hpp"
#include "tag/visit.hpp"

namespace rfid {

TagLocks lock_tag(Reader& reader, const LockRequest& request, const Approach& approach) {
    Locks& locks = locks_of(reader);
    Visit visit(reader, approach);
    LockState state = locks.locked_blocks();
    const auto is_locked = [&](std::size_t block) { return std::ranges::count(state.blocks, block) > 0; };
    if (!request.blocks.empty()) {
        const std::size_t count = locks.block_count();
        const std::size_t last = *std::ranges::max_element(request.blocks);
        if (last >= count)
            fail(Failure::refused, Cause::past_end, "the tag has blocks 0-{}, not {}", count - 1, last);
    }
    // A lock cannot be undone, so the tag is looked at again before each.
    const auto lock = [&](const auto& step) {
        throw_if_stopped();
        visit.confirm();
        step();
    };
    for (const std::size_t block : request.blocks) {
        if (!is_locked(block)) lock([&] { locks.lock_blocks(block, 1); });
    }
    if (request.afi) lock([&] { locks.lock_afi(); });
    if (request.dsfid) lock([&] { locks.lock_dsfid(); });
    if (!request.blocks.empty()) state = locks.locked_blocks();
    visit.confirm();
    for (const std::size_t block : request.blocks) {
        if (!is_locked(block)) fail(Failure::check_failed, "block {} does not read back as locked", block);
    }
    return {visit.tag(), std::move(state)};
}

}  // namespace rfid
