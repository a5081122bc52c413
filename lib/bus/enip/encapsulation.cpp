#include "bus/enip/encapsulation.hpp"

#include <algorithm>
#include <array>

#include "bus/enip/cip.hpp"
#include "core/fail.hpp"
#include "core/wire.hpp"

namespace rfid::enip {
namespace {

constexpr std::size_t header_size = 24;
constexpr std::uint16_t protocol_version = 1;
constexpr std::uint16_t internet_family = 2;
constexpr std::size_t socket_address_size = 16;
constexpr std::uint8_t state_operational = 3;

std::string name_of(Command command) {
    switch (command) {
        case Command::nop: return "NOP";
        case Command::list_services: return "ListServices";
        case Command::list_identity: return "ListIdentity";
        case Command::list_interfaces: return "ListInterfaces";
        case Command::register_session: return "RegisterSession";
        case Command::unregister_session: return "UnRegisterSession";
        case Command::send_rr_data: return "SendRRData";
        case Command::send_unit_data: return "SendUnitData";
    }
    return fmt::format("command {:04X}h", static_cast<unsigned>(command));
}

std::string describe_send_data(ByteView data) {
    const Items items = decode_send_data(data);
    if (const Bytes* connected = find_item(items, ItemType::connected_data)) {
        return describe_message(Cursor(*connected).skip(2).rest());
    }
    return describe_message(required_item(items, ItemType::unconnected_data));
}

}  // namespace

Bytes encode(const Frame& frame) {
    Builder bytes;
    bytes.le16(static_cast<std::uint16_t>(frame.command)).le16(frame.data.size()).le32(frame.session);
    bytes.le32(static_cast<std::uint32_t>(frame.status))
        .le32(frame.context)
        .le32(frame.context >> 32)
        .le32(0);
    return bytes.bytes(frame.data).take();
}

std::optional<Frame> take_frame(Bytes& stream) {
    if (stream.size() < header_size) return std::nullopt;
    const std::size_t length = le16_at(stream, 2);
    if (stream.size() < header_size + length) return std::nullopt;
    Cursor bytes(stream);
    Frame frame{.command = Command{bytes.le16()}};
    frame.session = bytes.skip(2).le32();
    frame.status = FrameStatus{bytes.le32()};
    frame.context = bytes.le32();
    frame.context |= std::uint64_t{bytes.le32()} << 32;
    frame.data = copy_of(bytes.skip(4).bytes(length));
    consume(stream, header_size + length);
    return frame;
}

std::string describe(const Frame& frame) {
    const std::string name = name_of(frame.command);
    if (frame.status != FrameStatus::success) {
        return fmt::format("{} refused with {:02X}h", name, static_cast<std::uint32_t>(frame.status));
    }
    if (frame.command != Command::send_rr_data && frame.command != Command::send_unit_data) return name;
    try {
        return describe_send_data(frame.data);
    } catch (const Error&) {
        return "malformed " + name;
    }
}

Bytes encode_items(const Items& items) {
    Builder bytes;
    bytes.le16(items.size());
    for (const Item& item : items) {
        bytes.le16(static_cast<std::uint16_t>(item.type)).le16(item.data.size()).bytes(item.data);
    }
    return bytes.take();
}

Items decode_items(ByteView bytes) {
    Cursor list(bytes);
    Items items;
    for (unsigned count = list.le16(); count > 0; --count) {
        const ItemType type{list.le16()};
        items.push_back({type, copy_of(list.bytes(list.le16()))});
    }
    return items;
}

Bytes encode_send_data(const Items& items) { return Builder().zeros(6).bytes(encode_items(items)).take(); }

Items decode_send_data(ByteView bytes) { return decode_items(Cursor(bytes).skip(6).rest()); }

Items unconnected(Bytes message) {
    return {{ItemType::null_address}, {ItemType::unconnected_data, std::move(message)}};
}

const Bytes* find_item(const Items& items, ItemType type) {
    const auto found = std::ranges::find(items, type, &Item::type);
    return found == items.end() ? nullptr : &found->data;
}

const Bytes& required_item(const Items& items, ItemType type) {
    if (const Bytes* data = find_item(items, type)) return *data;
    fail(Failure::link, Cause::unanswered, "a frame lacks its item {:04X}h", static_cast<unsigned>(type));
}

Bytes encode_socket_address(UdpAddress address) {
    Builder bytes;
    bytes.be16(internet_family).be16(address.port).be32(static_cast<std::uint32_t>(address.host));
    return bytes.pad_to(socket_address_size).take();
}

UdpAddress decode_socket_address(ByteView bytes) {
    Cursor fields(bytes);
    const std::uint16_t port = fields.skip(2).be16();
    return {Ipv4{fields.be32()}, port};
}

Bytes encode(const IoPacket& packet) {
    return encode_items(
        {{ItemType::sequenced_address, Builder().le32(packet.connection).le32(packet.sequence).take()},
         {ItemType::connected_data, Builder().le16(packet.count).bytes(packet.data).take()}});
}

IoPacket decode_io_packet(ByteView datagram) {
    const Items items = decode_items(datagram);
    Cursor address(required_item(items, ItemType::sequenced_address));
    Cursor data(required_item(items, ItemType::connected_data));
    return {address.le32(), address.le32(), data.le16(), copy_of(data.rest())};
}

Bytes encode(const DeviceIdentity& identity) {
    Builder bytes;
    bytes.le16(identity.vendor).le16(identity.device_type).le16(identity.product_code);
    bytes.u8(identity.major).u8(identity.minor).le16(identity.status).le32(identity.serial);
    return bytes.u8(identity.name.size()).text(identity.name).take();
}

DeviceIdentity decode_identity(ByteView bytes) {
    Cursor fields(bytes);
    return {fields.le16(), fields.le16(), fields.le16(), fields.u8(),
            fields.u8(),   fields.le16(), fields.le32(), text_of(fields.bytes(fields.u8()))};
}

std::optional<Bytes> encode_attribute(const DeviceIdentity& identity, std::size_t attribute) {
    const Bytes all = encode(identity);
    const std::array<std::size_t, 8> ends{0, 2, 4, 6, 8, 10, 14, all.size()};
    if (attribute == 0 || attribute >= ends.size()) return std::nullopt;
    return copy_of(ByteView(all).first(ends.at(attribute)).subspan(ends.at(attribute - 1)));
}

Bytes encode(const Announcement& announcement) {
    Builder item;
    item.le16(protocol_version).bytes(encode_socket_address(announcement.address));
    item.bytes(encode(announcement.identity)).u8(state_operational);
    return encode_items({{ItemType::identity, item.take()}});
}

Announcement decode_announcement(ByteView bytes) {
    const Items items = decode_items(bytes);
    Cursor item(required_item(items, ItemType::identity));
    return {decode_socket_address(item.skip(2).bytes(socket_address_size)), decode_identity(item.rest())};
}

Frame answer_plainly(const Frame& request) {
    if (request.command == Command::list_interfaces) return request.answered(encode_items({}));
    if (request.command != Command::list_services) return request.refused(FrameStatus::bad_command);
    constexpr std::uint16_t cip_on_tcp_and_udp = 0x0120;
    Builder service;
    service.le16(protocol_version).le16(cip_on_tcp_and_udp).text("Communications").zeros(2);
    return request.answered(encode_items({{ItemType::services, service.take()}}));
}

}  // namespace rfid::enip
