#pragma once

// Flags and records that the tools which work on tags share.

#include <algorithm>

#include "common/jobs.hpp"
#include "core/size.hpp"
#include "rfid/tag.hpp"

namespace rfid::cli {

Flag address_flag();
Flag length_flag(std::string help);
Flag words_flag();
Flag uid_flag();

/// The largest address or length that the tools take; no reader reaches that far. Sums of them must not wrap
/// where a size has 32 bits.
inline constexpr std::size_t largest_position = std::min(as_size(std::uint64_t{1} << 32), SIZE_MAX / 8);

/// The bytes in one step of an address or length: 2 with --words.
inline std::size_t unit_of(const Arguments& args) { return args.has("words") ? 2 : 1; }
std::optional<std::size_t> address_of(const Arguments& args);
std::optional<std::size_t> length_of(const Arguments& args);
/// `2`, `2-3` or a list of both, sorted.
std::vector<std::size_t> parse_numbers(std::string_view text, std::size_t least, std::size_t most);
/// What a fill repeats: a byte, or a 16-bit word as four hex digits.
Bytes parse_fill(std::string_view text);

Approach approach_for(Run& run, const Target& target, std::string activity);

/// Sets `uid`, and `family`, `chip`, `uid_raw` and `rssi` where they are known.
void describe_tag(Record& record, const std::optional<Tag>& tag);

Record data_record(const Target& target, const std::optional<Uid>& uid, std::size_t address, ByteView data);
Record written_record(const Target& target, const std::optional<Uid>& uid, ByteRange range,
                      std::optional<std::size_t> changed, bool verified);

std::string data_text(const Record& record);
std::string written_text(const Record& record);

}  // namespace rfid::cli
