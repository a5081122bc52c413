#include "bus/modbus/rtu_scanner.hpp"

#include <modbus.h>

#include <algorithm>

#include "bus/modbus/pdu.hpp"
#include "core/wire.hpp"

namespace rfid::modbus {
namespace {

constexpr std::size_t framing = 3;
constexpr std::size_t longest_frame = MODBUS_RTU_MAX_ADU_LENGTH;

/// The length of the frame with a good CRC that starts here, if its unit has this length.
std::optional<std::size_t> checked(ByteView rest, std::optional<std::size_t> pdu_length) {
    if (!pdu_length || *pdu_length + framing > rest.size()) return std::nullopt;
    return crc16(rest.first(*pdu_length + framing)) == 0 ? std::optional(*pdu_length + framing)
                                                         : std::nullopt;
}

bool begins_any_answer(std::span<const Bytes> asked, ByteView rest) {
    return std::ranges::any_of(asked, [&](const Bytes& request) {
        return rest[0] == request[0] && begins_answer(pdu_of(request), rest.subspan(1));
    });
}

bool begins_any_echo(std::span<const Bytes> asked, ByteView rest) {
    return std::ranges::any_of(asked, [&](const Bytes& request) {
        return rest.size() < request.size() && std::equal(rest.begin(), rest.end(), request.begin());
    });
}

std::optional<std::size_t> whole_echo(std::span<const Bytes> asked, ByteView rest) {
    for (const Bytes& request : asked) {
        if (rest.size() >= request.size() && std::equal(request.begin(), request.end(), rest.begin())) {
            return request.size();
        }
    }
    return std::nullopt;
}

}  // namespace

std::uint16_t crc16(ByteView bytes) {
    unsigned crc = 0xFFFF;
    for (const std::uint8_t byte : bytes) {
        crc ^= byte;
        for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1) ^ ((crc & 1) != 0 ? 0xA001U : 0U);
    }
    return static_cast<std::uint16_t>(crc);
}

Bytes rtu_frame(Node node, ByteView pdu) {
    const Bytes body = Builder().u8(number(node)).bytes(pdu).take();
    return Builder().bytes(body).le16(crc16(body)).take();
}

RtuScanner::Piece RtuScanner::take(std::size_t offset, std::size_t length, Kind kind) {
    // What stands before it comes out first; the next call then finds the same thing at the start.
    Piece piece{offset > 0 ? Kind::noise : kind,
                copy_of(ByteView(input).first(offset > 0 ? offset : length))};
    consume(input, piece.bytes.size());
    return piece;
}

std::optional<RtuScanner::Piece> RtuScanner::next(std::span<const Bytes> asked, MoreBytes more) {
    missing = 0;
    for (std::size_t offset = 0; offset < input.size(); ++offset) {
        const ByteView rest = ByteView(input).subspan(offset);
        if (const auto echo = whole_echo(asked, rest)) return take(offset, *echo, Kind::frame);
        if (more == MoreBytes::possible && begins_any_echo(asked, rest)) return std::nullopt;

        const auto as_answer = answer_length(rest.subspan(1));
        if (const auto length = checked(rest, as_answer)) return take(offset, *length, Kind::frame);
        const bool awaited = begins_any_answer(asked, rest) && as_answer;
        const bool incomplete = awaited && *as_answer + framing > rest.size();
        if (incomplete && more == MoreBytes::possible && rest.size() < longest_frame) {
            if (*as_answer != length_unknown) missing = *as_answer + framing - rest.size();
            return std::nullopt;
        }
        if (const auto length = checked(rest, request_length(rest.subspan(1)))) {
            return take(offset, *length, Kind::frame);
        }
        if (awaited && !incomplete) return take(offset, *as_answer + framing, Kind::damaged);
    }
    if (input.size() > 2 * longest_frame) return take(0, input.size() - longest_frame, Kind::noise);
    if (more == MoreBytes::none && !input.empty()) return take(0, input.size(), Kind::noise);
    return std::nullopt;
}

}  // namespace rfid::modbus
