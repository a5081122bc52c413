#include "family/xg/protocol/registers.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "family/tag_counter.hpp"
#include "rfid/catalogue.hpp"

namespace rfid::xg {
namespace {

constexpr std::array<std::string_view, 5> families{"ISO 15693", "ICODE", "ISO 14443A", "ISO 14443B",
                                                   "Inside"};
constexpr std::array<std::string_view, 4> orders{"reversed", "direct", "swapped", "reversed-words"};

Bytes in_order(ByteView raw, std::string_view order) {
    Bytes bytes = order == "swapped" || order == "reversed-words" ? swap_pairs(raw) : copy_of(raw);
    if (order.starts_with("reversed")) std::ranges::reverse(bytes);
    return bytes;
}

Bytes iso_15693_uid(ByteView raw, std::string_view order) {
    const ByteView eight = is_all_zeros(raw.first(8)) ? raw.last(8) : raw.first(8);
    if (order != "auto") return in_order(eight, order);
    // The serial number may hold an E0 too, so a maker's code after it counts for more.
    for (const bool needs_maker : {true, false}) {
        for (const std::string_view each : orders) {
            Uid uid{in_order(eight, each)};
            if (needs_maker ? likely_chip(uid).has_value() : uid.bytes[0] == 0xE0)
                return std::move(uid.bytes);
        }
    }
    return in_order(eight, orders[0]);
}

/// The family bits do not always tell: they clear when the tag leaves, and Inside chips may have such a UID.
bool looks_like_iso_15693(ByteView raw) {
    if (is_all_zeros(raw.first(8))) return !is_all_zeros(raw);
    // A shorter UID may hold an E0 too.
    const bool fills_eight = raw[7] != 0 || (raw[0] == 0xE0 && !is_all_zeros(raw.subspan(4)));
    return is_all_zeros(raw.last(8)) && fills_eight && iso_15693_uid(raw, "auto")[0] == 0xE0;
}

Bytes other_uid(ByteView raw, std::string_view order) {
    Bytes uid = order == "swapped" || order == "reversed-words" ? swap_pairs(raw) : copy_of(raw);
    for (const std::size_t length : {10U, 7U, 4U}) {
        if (is_all_zeros(ByteView(uid).subspan(length))) uid.resize(length);
    }
    if (order.starts_with("reversed")) std::ranges::reverse(uid);
    return uid;
}

}  // namespace

Tag decode_tag(std::uint16_t status_word, ByteView raw_uid, std::string_view order) {
    Tag tag{.uid = {}, .uid_raw = copy_of(raw_uid)};
    const unsigned family_bits = high_byte(status_word) & 0x1FU;
    if (family_bits != 0) tag.family = families.at(static_cast<std::size_t>(std::countr_zero(family_bits)));
    const bool is_iso_15693 =
        (family_bits & 0x03) != 0 || ((family_bits & 0x0C) == 0 && looks_like_iso_15693(raw_uid));
    tag.uid.bytes = is_iso_15693 ? iso_15693_uid(raw_uid, order) : other_uid(raw_uid, order);
    return tag;
}

unsigned arrivals_missed(std::uint16_t before, std::uint16_t now) {
    return std::max(arrivals_between(before, now), 1U) - 1;
}

}  // namespace rfid::xg
