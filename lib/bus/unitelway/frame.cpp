#include "bus/unitelway/frame.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <numeric>

#include "bus/unitelway/unite.hpp"
#include "core/wire.hpp"

namespace rfid::unitelway {
namespace {

using Kind = Frame::Kind;

constexpr std::uint8_t stx = 0x02, eot = 0x04, enq = 0x05, ack = 0x06, dle = 0x10, nak = 0x15;
constexpr std::uint8_t short_header = 0x00, standard_header = 0x20, undeliverable_header = 0x22;
/// DLE, STX or ENQ, and the slave's address.
constexpr std::size_t opening = 3;

/// Counts every byte on the wire, the opening and the doubled ones too.
std::uint8_t checksum(ByteView wire) { return low_byte(std::accumulate(wire.begin(), wire.end(), 0U)); }

Bytes encode_message(const Frame& frame) {
    Bytes wire{dle, stx, low_byte(number(frame.node))};
    for (const std::uint8_t byte : Builder().u8(frame.data.size()).bytes(frame.data).take()) {
        wire.insert(wire.end(), byte == dle ? 2 : 1, byte);
    }
    wire.push_back(checksum(wire));
    return wire;
}

std::optional<Decoded> decode_message(ByteView wire) {
    Bytes counted;  // The length, then the data.
    std::size_t at = opening;
    while (counted.empty() || counted.size() <= counted.front()) {
        if (at + 1 >= wire.size()) return std::nullopt;
        if (wire[at] == dle && wire[at + 1] != dle) return Decoded{{Kind::damaged}, at};
        counted.push_back(wire[at]);
        at += wire[at] == dle ? 2U : 1U;
    }
    if (at == wire.size()) return std::nullopt;
    if (wire[at] != checksum(wire.first(at))) return Decoded{{Kind::damaged}, at + 1};
    return Decoded{{Kind::message, Node{wire[2]}, copy_of(ByteView(counted).subspan(1))}, at + 1};
}

}  // namespace

Bytes encode(const Frame& frame) {
    switch (frame.kind) {
        case Kind::poll: return {dle, enq, low_byte(number(frame.node))};
        case Kind::message: return encode_message(frame);
        case Kind::ack: return {ack};
        case Kind::nak: return {nak};
        case Kind::eot: return {eot};
        default: return {};
    }
}

std::optional<Decoded> decode(ByteView bytes) {
    if (bytes.empty()) return std::nullopt;
    if (bytes[0] == ack) return Decoded{{Kind::ack}, 1};
    if (bytes[0] == nak) return Decoded{{Kind::nak}, 1};
    if (bytes[0] == eot) return Decoded{{Kind::eot}, 1};
    if (bytes[0] != dle) return Decoded{{Kind::noise}, 1};
    if (bytes.size() < 2) return std::nullopt;
    // A doubled DLE is data from a message whose start was lost; what follows it is no poll.
    if (bytes[1] != enq && bytes[1] != stx) return Decoded{{Kind::noise}, bytes[1] == dle ? 2U : 1U};
    if (bytes.size() < opening) return std::nullopt;
    return bytes[1] == enq ? Decoded{{Kind::poll, Node{bytes[2]}}, opening} : decode_message(bytes);
}

std::size_t bytes_missing(ByteView begun) {
    if (begun.size() <= opening) return 0;
    const std::size_t least = opening + 1 + begun[opening] + 1;
    return least - std::min(least, begun.size());
}

bool ends_ambiguously(const Frame& message) {
    if (message.data.empty() || std::popcount(low_byte(message.data.back() ^ dle)) > 1) return false;
    return encode(message).back() == dle;
}

Bytes pack(const Packet& packet) {
    if (!packet.route) return Builder().u8(short_header).bytes(packet.body).take();
    const std::uint8_t header = packet.undeliverable ? undeliverable_header : standard_header;
    return Builder().u8(header).bytes(*packet.route).bytes(packet.body).take();
}

std::optional<Packet> unpack(ByteView data) {
    if (data.empty()) return std::nullopt;
    if (data[0] == short_header) return Packet{.body = copy_of(data.subspan(1))};
    Route route{};
    if ((data[0] != standard_header && data[0] != undeliverable_header) || data.size() <= route.size()) {
        return std::nullopt;
    }
    std::ranges::copy(data.subspan(1, route.size()), route.begin());
    return Packet{route, copy_of(data.subspan(1 + route.size())), data[0] == undeliverable_header};
}

std::string describe(const Frame& frame) {
    switch (frame.kind) {
        case Kind::poll: return fmt::format("poll node {}", number(frame.node));
        case Kind::ack: return "ACK";
        case Kind::nak: return "NAK";
        case Kind::eot: return "EOT";
        case Kind::damaged: return "damaged message";
        case Kind::noise: return "noise";
        case Kind::message: break;
    }
    const auto packet = unpack(frame.data);
    std::string meaning = "unknown message";
    if (packet && !packet->body.empty()) meaning = meaning_of(packet->body[0]);
    if (packet && packet->undeliverable) meaning = "undeliverable";
    return fmt::format("node {}: {}", number(frame.node), meaning);
}

}  // namespace rfid::unitelway
