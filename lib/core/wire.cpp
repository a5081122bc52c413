#include "core/wire.hpp"

#include "core/fail.hpp"

namespace rfid {

void append(Bytes& to, ByteView more) { to.insert(to.end(), more.begin(), more.end()); }

void consume(Bytes& from, std::size_t count) {
    from.erase(from.begin(), from.begin() + static_cast<std::ptrdiff_t>(std::min(count, from.size())));
}

Bytes swap_pairs(ByteView bytes) {
    Bytes swapped = copy_of(bytes);
    for (std::size_t i = 0; i + 1 < swapped.size(); i += 2) std::swap(swapped[i], swapped[i + 1]);
    return swapped;
}

Builder& Builder::u8(std::uint64_t value) {
    bytes_.push_back(low_byte(value));
    return *this;
}

Builder& Builder::bytes(ByteView more) {
    append(bytes_, more);
    return *this;
}

Builder& Builder::zeros(std::size_t count) {
    bytes_.resize(bytes_.size() + count);
    return *this;
}

ByteView Cursor::bytes(std::size_t count) {
    if (count > rest_.size()) {
        fail(Failure::link, Cause::unanswered, "a frame ends {} bytes too early", count - rest_.size());
    }
    const ByteView taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
}

Cursor& Cursor::skip(std::size_t count) {
    bytes(count);
    return *this;
}

std::uint16_t Cursor::be16() {
    const ByteView pair = bytes(2);
    return static_cast<std::uint16_t>(pair[0] << 8 | pair[1]);
}

std::uint32_t Cursor::be32() {
    const std::uint32_t high = be16();
    return high << 16 | be16();
}

std::uint16_t Cursor::le16() {
    const ByteView pair = bytes(2);
    return static_cast<std::uint16_t>(pair[1] << 8 | pair[0]);
}

std::uint32_t Cursor::le32() {
    const std::uint32_t low = le16();
    return low | std::uint32_t{le16()} << 16;
}

}  // namespace rfid
