#include "rfid-sniff/source/packets.hpp"

#include <fmt/format.h>

#include "core/wire.hpp"
#include "rfid-sniff/limits.hpp"

namespace rfid::sniff {
namespace {

enum class LinkLayer : unsigned {
    bsd_loopback = 0,
    ethernet = 1,
    raw_ip = 101,
    openbsd_loopback = 108,
    cooked = 113,
    socket_can = 227,
    ipv4 = 228,
    ipv6 = 229,
    named_dissector = 252,
    cooked_2 = 276,
};

constexpr std::uint16_t can_ethertype = 0x000C;
constexpr std::uint16_t outgoing_packet = 4;

std::optional<std::string_view> link_of_serial_frame(ByteView frame) {
    if (frame.empty()) return std::nullopt;
    if (profibus_frame_size(frame) == frame.size()) return "cbx+dp";
    if (unitelway_frame_size(frame) == frame.size()) return "xg+utw";
    if (rtu_frame_size(frame) == frame.size()) return "xg+rtu";
    return sender_of_cbx(frame) ? std::optional("cbx+serial") : std::nullopt;
}

}  // namespace

void PacketDecoder::take(const CapturedPacket& packet) {
    plant_.advance(packet.time);
    try {
        take_link(packet);
    } catch (const Error&) {
        // It is cut short or malformed. If it was part of a conversation, that will notice the gap.
    }
}

void PacketDecoder::take_link(const CapturedPacket& packet) {
    Cursor fields(packet.bytes);
    const auto take_cooked = [&](std::uint16_t type, unsigned direction, unsigned interface) {
        if (type != can_ethertype) return take_ethertype(type, fields.rest());
        // A frame that this host sends shows twice, and has its identifier in the host's byte order.
        const std::uint32_t id = fields.le32();
        if (direction != outgoing_packet) take_can(interface, id, fields.rest());
    };
    switch (LinkLayer{packet.link_type}) {
        case LinkLayer::bsd_loopback:
        case LinkLayer::openbsd_loopback: return take_ip(fields.skip(4).rest());
        case LinkLayer::raw_ip:
        case LinkLayer::ipv4:
        case LinkLayer::ipv6: return take_ip(packet.bytes);
        case LinkLayer::ethernet:
            fields.skip(14);
            return take_ethertype(be16_at(packet.bytes, 12), fields.rest());
        case LinkLayer::cooked:
            fields.skip(16);
            return take_cooked(be16_at(packet.bytes, 14), be16_at(packet.bytes, 0), packet.interface);
        case LinkLayer::cooked_2:
            fields.skip(20);
            return take_cooked(be16_at(packet.bytes, 0), packet.bytes[10], be16_at(packet.bytes, 6));
        case LinkLayer::socket_can:
            fields.skip(4);
            return take_can(packet.interface, Cursor(packet.bytes).be32(), fields.rest());
        case LinkLayer::named_dissector: return take_serial(packet.bytes);
    }
    plant_.notice_once(fmt::format(
        "packets of link type {} are left out; capture on Ethernet, 'any' or SocketCAN", packet.link_type));
}

void PacketDecoder::take_ethertype(std::uint16_t type, ByteView bytes) {
    Cursor fields(bytes);
    while (type == 0x8100 || type == 0x88A8 || type == 0x9100) type = fields.skip(2).be16();  // VLAN tags.
    if (type == 0x0800 || type == 0x86DD) take_ip(fields.rest());
}

void PacketDecoder::take_ip(ByteView bytes) {
    const auto segment = segment_in(bytes);
    if (!segment) return;
    if (segment->payload.size() < segment->length)
        plant_.notice_once(
            "the capture keeps only the start of some packets, which count as gaps; capture with tcpdump -s "
            "0");
    connections_.take(*segment);
}

std::string PacketDecoder::next_place(std::string_view link, std::string_view stand_in) {
    std::vector<std::string> places;
    for (const Device& device : plant_.given()) {
        if (device.type().name != link) continue;
        const auto endpoint = endpoint_of(device);
        const std::string place = endpoint ? place_of(*endpoint, link) : device.where();
        if (std::ranges::count(places, place) == 0) places.push_back(place);
    }
    const std::size_t index = places_taken_[std::string(link)]++;
    if (index < places.size()) return places[index];
    return index == 0 ? std::string(stand_in) : fmt::format("{}-{}", stand_in, index + 1);
}

void PacketDecoder::take_can(unsigned interface, std::uint32_t id, ByteView rest) {
    Cursor fields(rest);
    const std::size_t size = fields.u8();
    if (id > CanFrame::last_id || size > CanFrame::capacity) return;
    auto bus = buses_.find(interface);
    if (bus == buses_.end() && buses_.size() >= limits::connections) return;
    if (bus == buses_.end())
        bus = buses_.try_emplace(interface, plant_, Line{next_place("cbx+dnet", "unknown")}).first;
    bus->second.take({static_cast<std::uint16_t>(id), copy_of(fields.skip(3).bytes(size))});
}

/// As our own captures have it: options with a port for each side, then one frame.
void PacketDecoder::take_serial(ByteView bytes) {
    constexpr std::uint16_t source_option = 25;
    constexpr std::uint16_t destination_option = 26;
    Cursor fields(bytes);
    std::uint32_t source = 0;
    std::uint32_t destination = 0;
    for (std::uint16_t option = 1; option != 0;) {
        option = fields.be16();
        Cursor value(fields.bytes(fields.be16()));
        if (option == source_option) source = value.be32();
        if (option == destination_option) destination = value.be32();
    }
    auto line = lines_.find(std::max(source, destination));
    if (line == lines_.end()) {
        const auto link = link_of_serial_frame(fields.rest());
        if (!link || lines_.size() >= limits::connections) return;
        line = lines_
                   .emplace(std::max(source, destination),
                            line_conversation(plant_, *link, {next_place(*link, "/dev/unknown")}))
                   .first;
    }
    const From from = source > destination ? From::client : From::server;
    line->second->hear(source == destination ? From::anyone : from, fields.rest());
    line->second->fall_silent();
}

void PacketDecoder::finish() {
    try {
        connections_.finish();
    } catch (const Error&) {
        // As in take().
    }
    plant_.finish();
}

}  // namespace rfid::sniff
