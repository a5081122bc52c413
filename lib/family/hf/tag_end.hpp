#pragma once

// Where a tag ends, if the head does not say so plainly: it may refuse an address for lying beyond its
// configured blocks, or with a code that has other meanings too.

#include "family/chips.hpp"
#include "family/hf/head.hpp"

namespace rfid::hf {

/// Commands give a block's number, and a count of blocks, in one byte each.
inline constexpr std::size_t addressable_blocks = 256;

/// How many blocks' locks fit one answer.
std::size_t locks_per_answer(const Head& head);
/// A byte for each block, which is 0 unless it is locked.
Bytes lock_states(Head& head, std::size_t first, std::size_t count);

/// The code with which the head refuses to read that byte of that tag; nothing if it reads it. A radio error
/// counts only if it comes again and again.
std::optional<Code> refusal_of_byte(Head& head, const Uid& uid, std::size_t address);
/// Likewise for a block's lock.
std::optional<Code> refusal_of_block(Head& head, const Uid& uid, std::size_t block);

/// Whether the tag's UID and its blocks both show that it has a byte which the head says it lacks.
bool tag_is_known_to_have(Head& head, const Uid& uid, std::size_t address);
/// Whether the tag is confirmed to have exactly that many bytes.
bool ends_at(Head& head, const Uid& uid, std::size_t size);
/// The tag's size, if it is confirmed to be less than `refused.end()`. `why` is the cause of that refusal.
std::optional<std::size_t> find_tag_end(Head& head, const Uid& uid, ByteRange refused, Cause why);

}  // namespace rfid::hf
