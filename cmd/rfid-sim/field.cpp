#include "rfid-sim/field.hpp"

#include <algorithm>

#include "core/wire.hpp"

namespace rfid::sim {

bool Tag::is_locked(ByteRange range) const {
    const auto first = locked_blocks.lower_bound(range.address / block_size);
    return range.length > 0 && first != locked_blocks.end() && *first * block_size < range.end();
}

Bytes Tag::load(ByteRange range) const {
    return copy_of(ByteView(memory).subspan(range.address, range.length));
}

void Tag::store(std::size_t address, ByteView data) {
    for (std::size_t i = 0; i < data.size(); ++i) {
        if (!worn.contains(address + i)) memory.at(address + i) = data[i];
    }
    bytes_written += data.size();
}

void Field::put(const TagPointer& tag) {
    if (std::ranges::find(tags_, tag) != tags_.end()) return;
    tags_.push_back(tag);
    for (const Observer& observer : observers_) observer(tag, true);
}

void Field::take(const TagPointer& tag) {
    if (std::erase(tags_, tag) == 0) return;
    for (const Observer& observer : observers_) observer(tag, false);
}

void Field::clear() {
    while (const TagPointer first = tag()) take(first);
}

}  // namespace rfid::sim
