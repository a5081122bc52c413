#include "bus/enip/connection_manager.hpp"
#include "bus/enip/encapsulation.hpp"
#include "bus/enip/ip_settings.hpp"
#include "unit/support.hpp"

using namespace rfid;
using namespace rfid::enip;
using test::hex;
using test::mentions;

namespace {

/// The frames of the recorded exchange with OpENer whose lines start like this.
std::vector<Bytes> recorded(std::string_view start) {
    const std::string text = test::data_file("opener.trace");
    std::vector<Bytes> frames;
    for (const std::string_view line : split(text, '\n')) {
        if (line.starts_with(start)) frames.push_back(hex(line.substr(start.size())));
    }
    return frames;
}

Items items_of(Bytes frame) { return decode_send_data(take_frame(frame).value().data); }

Reply opener_reply(std::size_t index) {
    return decode_reply(required_item(items_of(recorded("< tcp").at(index)), ItemType::unconnected_data));
}

const Triad our_triad{1, 0xFFFF, 0x4A058B43};
const IoPath sample_path{Assembly{151}, Assembly{150}, Assembly{100}, Bytes(10, 7)};

}  // namespace

TEST_CASE("enip: the Forward_Open and Forward_Close that OpENer accepted") {
    const ForwardOpen open{our_triad,          6, {0, 10ms, 38}, {0x02C9B03D, 10ms, 34}, cyclic_class_1,
                           encode(sample_path)};
    Items items = unconnected(encode(encode(open)));
    items.push_back({ItemType::input_socket, encode_socket_address({.port = 0xA8A3})});
    CHECK(encode(Frame{Command::send_rr_data, 1, {}, 5 << 16, encode_send_data(items)}) ==
          recorded("> tcp").at(4));

    const Request close =
        forward_close(our_triad, encode(IoPath{Assembly{151}, Assembly{150}, Assembly{100}}));
    CHECK(
        encode(Frame{Command::send_rr_data, 1, {}, 3 << 16, encode_send_data(unconnected(encode(close)))}) ==
        recorded("> tcp").at(2));
    CHECK(encode(closure(close, decode_forward_close(close))) == encode(opener_reply(2)));

    const ForwardOpen granted = decode_acceptance(opener_reply(4), open);
    CHECK(granted.output.id == 0x7D740016);
    CHECK(granted.input.rpi == 10ms);
    CHECK(encode(acceptance(encode(open), granted)) == encode(opener_reply(4)));
    const Items answered = items_of(recorded("< tcp").at(4));
    CHECK(decode_socket_address(required_item(answered, ItemType::output_socket)).port == io_port);
}

TEST_CASE("enip: OpENer's refusals read as cause and remedy") {
    const Request open = encode(ForwardOpen{});
    CHECK(rejection_of(opener_reply(1)) == Rejection::duplicate);
    CHECK(encode(rejection(open, our_triad, Rejection::bad_output_size, 38)) == encode(opener_reply(3)));
    CHECK(mentions(error_of(open, opener_reply(3)), "output size is wrong (it wants 38 bytes"));
    const Error owned = error_of(open, opener_reply(5));
    CHECK(owned.failure() == Failure::link);
    CHECK(owned.cause() == Cause::other_master);
    CHECK(owned.code() == 0x0106);
    const Request get = request_to({Class::ethernet_link, 1, 5}, Service::get);
    const Error lacking = error_of(get, opener_reply(recorded("< tcp").size() - 1));
    CHECK(lacking.cause() == Cause::not_offered);
    CHECK(mentions(lacking, "get class F6h instance 1 attribute 5 with status 14h"));
    CHECK(mentions(error_of(open, refusal(open, Status::connection_failure, {0x0999})), "0999h"));
}

TEST_CASE("enip: the cyclic data that OpENer mirrored") {
    const Bytes running = Builder().le32(1).bytes(Bytes(32, 1)).take();
    CHECK(encode(IoPacket{0x7D740016, 2, 2, running}) == recorded("> udp").at(1));
    const IoPacket input = decode_io_packet(recorded("< udp").at(0));
    CHECK(input.connection == 0x02C9B03D);
    CHECK(input.sequence == 1);
    CHECK(input.data == Bytes(32, 1));
    CHECK(is_newer(0, 0xFFFFFFFF));
    CHECK_FALSE(is_newer(0xFFFFFFFF, 0));
    CHECK_FALSE(is_newer(7, 7));
}

TEST_CASE("enip: OpENer's stream taken byte by byte") {
    const std::vector<Bytes> sent = recorded("< tcp");
    std::vector<Bytes> taken;
    Bytes stream;
    DeviceIdentity identity;
    for (const Bytes& frame : sent) {
        for (const std::uint8_t byte : frame) {
            stream.push_back(byte);
            const auto whole = take_frame(stream);
            if (whole) taken.push_back(encode(*whole));
            if (whole && whole->command == Command::list_identity)
                identity = decode_announcement(whole->data).identity;
        }
    }
    CHECK(taken == sent);
    CHECK(identity.name == "OpENer PC");
    CHECK(identity.serial == 123456789);
    CHECK(identity.product_code == 65001);
}

TEST_CASE("enip: every cut message is refused") {
    const auto refuses_cuts = [](const Bytes& whole, const auto& decode) {
        for (std::size_t size = 0; size < whole.size(); ++size)
            CHECK_THROWS_AS(decode(ByteView(whole).first(size)), Error);
    };
    refuses_cuts(recorded("< udp").at(0), decode_io_packet);
    refuses_cuts(encode(Announcement{}), decode_announcement);
    refuses_cuts(encode(encode(ForwardOpen{.path = encode(sample_path)})),
                 [](ByteView bytes) { return decode_forward_open(decode_request(bytes)); });
}

TEST_CASE("enip: wide segments, keys, odd configuration data and large sizes") {
    CHECK(encode(Path{Class{0x300}, 0x1234, 7}) == hex("21000003 25003412 3007"));
    CHECK(decode_path(hex("21000003 25003412 3007")) == Path{Class{0x300}, 0x1234, 7});
    CHECK_FALSE(decode_path(hex("9102 4142")));

    const IoPath path{Assembly{1}, Assembly{300}, Assembly{2}, hex("AABBCC"),
                      ElectronicKey{50, 12, 6102, 1, 25}};
    const Bytes bytes = hex("3404 3200 0C00 D617 0119 2004 2401 2D002C01 2C02 8002 AABBCC00");
    CHECK(encode(path) == bytes);
    CHECK(encode(decode_io_path(bytes).value()) == bytes);
    CHECK_FALSE(decode_io_path(ByteView(bytes).first(bytes.size() - 2)));

    const Request large = encode(ForwardOpen{.output = {0, 1ms, 600}, .input = {0, 1ms, 2}});
    CHECK(large.service == Service::large_forward_open);
    CHECK(to_hex(ByteView(large.data).subspan(26, 4)) == "58020048");
    CHECK(decode_forward_open(large).output.size == 600);
}
