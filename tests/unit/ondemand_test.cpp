#include <random>

#include "bus/enip/plc/responder.hpp"
#include "core/wire.hpp"
#include "family/cbx/links/ondemand/node.hpp"
#include "unit/support.hpp"

using namespace rfid;
using namespace rfid::enip;
using namespace rfid::test;
using cbx::OnDemandNode;

namespace {

/// A server with one read area and one write area of each kind.
struct Plc {
    explicit Plc(Caller caller = {}) : responder(table, caller) {
        for (const auto* name : {"EMS_READ1", "N7:0"}) {
            table.add({parse_plc_address(name), 103, [this](auto, auto) { return commands; }});
        }
        for (const auto* name : {"EMS_WRITE1", "N7:200"}) {
            table.add({parse_plc_address(name), 103, [this](auto, auto) { return responses; },
                       [this](std::size_t offset, ByteView data) {
                           std::ranges::copy(data, std::span(responses).subspan(offset, data.size()).begin());
                       }});
        }
    }

    Bytes ask(const Bytes& message) {
        if (session == 0) {
            session =
                responder.answer({.command = Command::register_session, .data = hex("0100 0000")})->session;
        }
        const auto answer =
            responder.answer({Command::send_rr_data, session, {}, 0, encode_send_data(unconnected(message))});
        if (answer.value().status != FrameStatus::success) return {};
        return required_item(decode_send_data(answer->data), ItemType::unconnected_data);
    }

    /// A PCCC command and its reply, without what wraps them.
    Bytes pccc(std::string_view command) {
        const Bytes reply = ask(hex("4B 02 20 67 24 01 07 09 10 3D E5 D5 49 " + std::string(command)));
        Cursor fields(reply);
        CHECK(copy_of(fields.bytes(11)) == hex("CB 00 00 00 07 09 10 3D E5 D5 49"));
        return copy_of(fields.rest());
    }

    Bytes commands = Bytes(206);
    Bytes responses = Bytes(206);
    DataTable table;
    Responder responder;
    std::uint32_t session = 0;
};

Bytes area(std::string_view start) {
    Bytes bytes = hex(start);
    bytes.resize(26);
    return bytes;
}

const std::string read_tag = "06 91 09 45 4D 53 5F 52 45 41 44 31 00 ";
const std::string write_tag = "07 91 0A 45 4D 53 5F 57 52 49 54 45 31 28 00 ";
const Bytes read_id = hex("0006 AA07 0001 07D0 0000 0000");
constexpr Caller first{1};

}  // namespace

TEST_CASE("ondemand: pycomm3 and libplctag get the answers that they accepted") {
    std::unique_ptr<Plc> plc;
    std::optional<Frame> answer;
    unsigned clients = 0;
    const std::string trace = data_file("ondemand.trace");
    for (const std::string_view line : split(trace, '\n')) {
        INFO(std::string(line));
        if (line.starts_with('#')) plc.reset();
        if (line.starts_with('<')) CHECK(encode(answer.value()) == hex(line.substr(1)));
        if (!line.starts_with('>')) continue;
        if (!plc) {
            plc = std::make_unique<Plc>(first);
            ++clients;
        }
        Bytes bytes = hex(line.substr(1));
        answer = plc->responder.answer(take_frame(bytes).value());
    }
    CHECK(clients == 6);
}

TEST_CASE("ondemand: tags are read and written as pylogix does it") {
    Plc plc;
    CHECK(plc.ask(hex("4D " + write_tag + "C3 00 03 00 05 00 01 00 00 00")) == hex("CD 00 00 00"));
    CHECK(plc.ask(hex("4C " + write_tag + "03 00")) == hex("CC 00 00 00 C3 00 05 00 01 00 00 00"));
    plc.commands = plc.responses;
    CHECK(plc.ask(hex("52 02 20 06 24 01 0A 0E 10 00 4C " + read_tag + "03 00 01 00 01 00")) ==
          hex("CC 00 00 00 C3 00 05 00 01 00 00 00"));
    CHECK(plc.ask(hex("53 " + write_tag + "C3 00 03 00 04 00 00 00 09 00")) == hex("D3 00 00 00"));
    CHECK(plc.ask(hex("52 " + write_tag + "03 00 02 00 00 00")) == hex("D2 00 00 00 C3 00 01 00 09 00"));
    CHECK(plc.ask(hex("4C 08 91 09 65 6D 73 5F 72 65 61 64 31 00 29 00 01 00 01 00")) ==
          hex("CC 00 00 00 C3 00 01 00"));
}

TEST_CASE("ondemand: nothing but the configured areas is served") {
    Plc plc;
    CHECK(plc.ask(hex("4C " + read_tag + "68 00")) == hex("CC 00 FF 01 05 21"));
    CHECK(plc.ask(hex("4D " + write_tag + "C4 00 01 00 01 00 00 00")) == hex("CD 00 FF 01 07 21"));
    CHECK(plc.ask(hex("4D " + write_tag + "C3 00 02 00 01 00")) == hex("CD 00 13 00"));
    CHECK(plc.ask(hex("4D " + read_tag + "C3 00 01 00 01 00")) == hex("CD 00 0F 00"));
    CHECK(plc.ask(hex("4C 02 91 01 58 00 01 00")) == hex("CC 00 04 00"));
    CHECK(plc.table.last_refusal() == "read 1 words at X");
    CHECK(plc.pccc("0F 00 01 00 A2 02 08 89 00 00") == hex("4F F0 01 00 06"));
    CHECK(plc.pccc("0F 00 01 00 A2 02 07 89 67 00") == hex("4F F0 01 00 06"));
    CHECK(plc.pccc("0F 00 01 00 A2 04 07 89 66 00") == hex("4F F0 01 00 07"));
    CHECK(plc.pccc("0F 00 01 00 AA 02 07 89 00 00 01 00") == hex("4F F0 01 00 06"));
    CHECK(plc.pccc("06 00 01 00 03") == hex("46 10 01 00"));
    CHECK(plc.responses == Bytes(206));
    CHECK(mentions(error_of([&] { plc.table.add({parse_plc_address("n7:102"), 1}); }), "overlap"));
    CHECK(error_of([] { parse_plc_address("B3:0"); }).failure() == Failure::bad_input);
}

TEST_CASE("ondemand: the highest element number does not wrap into an area") {
    Plc plc;
    const PlcAddress highest{.tag = "EMS_WRITE1", .element = SIZE_MAX};
    REQUIRE((plc.table.read(highest, 2, first).denial == Denial::past_end));
    CHECK((plc.table.write(highest, hex("0100 0200")).denial == Denial::past_end));
    CHECK(!plc.table.write({.tag = "EMS_WRITE1", .element = 101}, hex("0100 0200")).denial);
    CHECK((plc.table.write({.tag = "EMS_WRITE1", .element = 102}, hex("0100 0200")).denial ==
           Denial::past_end));
}

TEST_CASE("ondemand: integer files in the forms of the DF1 manual") {
    Plc plc;
    CHECK(plc.pccc("0F 00 01 00 AA 06 07 89 C8 00 05 00 01 00 00 00") == hex("4F 00 01 00"));
    CHECK(plc.pccc("0F 00 02 00 68 00 00 03 00 07 00 07 C8 03 00") ==
          hex("4F 00 02 00 97 09 42 05 00 01 00 00 00"));
    CHECK(plc.pccc("0F 00 03 00 67 00 00 02 00 06 07 FF 2C 01 9A 09 05 00 42 FF FF 08 00 00") ==
          hex("4F 00 03 00"));
    CHECK(plc.pccc("0F 00 04 00 AB 02 07 89 FF 2C 01 00 0F 00 01 00") == hex("4F 00 04 00"));
    CHECK(plc.pccc("0F 00 05 00 01 00 00 02 00 00 24 4E 37 3A 33 30 30 00 04") ==
          hex("4F 00 05 00 F1 FF 08 00"));
    CHECK(plc.pccc("0F 00 06 00 67 00 00 01 00 06 07 C8 94 08 00 00 00 00") == hex("4F F0 06 00 0E"));
    CHECK(copy_of(ByteView(plc.pccc("0F 00 07 00 68 00 00 67 00 06 07 00 67 00")).subspan(4, 4)) ==
          hex("99 09 CF 42"));
}

TEST_CASE("ondemand: every cut or damaged request gets an answer") {
    Plc plc;
    std::mt19937 random(4);
    for (const std::string& text :
         {"53 " + write_tag + "C3 00 03 00 04 00 00 00 09 00",
          "52 02 20 06 24 01 0A 0E 10 00 4C " + read_tag + "03 00",
          std::string(
              "4B 02 20 67 24 01 01 0F 00 03 00 67 00 00 02 00 06 07 FF 2C 01 9A 09 05 00 42 FF FF 08 00")}) {
        for (int round = 0; round < 500; ++round) {
            Bytes message = hex(text);
            message[random() % message.size()] = low_byte(random());
            if (round % 2 == 0) message.resize(random() % message.size());
            CHECK_NOTHROW(plc.ask(message));
        }
    }
    CHECK(plc.responder.answer({Command::send_rr_data, plc.session + 1})->status == FrameStatus::bad_session);
}

TEST_CASE("ondemand: a command follows the counters that the gateway has written") {
    OnDemandNode node({Node{1}, 10});
    node.queue(read_id);
    node.store(0, area("0400 0500"));
    CHECK(node.show(first) == area("0500 0500 0600 07AA 0100 D007"));
    SUBCASE("and is never shown to a second connection") {
        CHECK(error_of([&] { node.show(Caller{2}); }).cause() == Cause::unanswered);
    }
    SUBCASE("and its response may be written in parts") {
        node.store(0, hex("0500"));
        node.store(4, hex("0600 08AA 0106 0402 0900 0034"));
        CHECK_FALSE(node.collect());
        node.store(2, hex("0600"));
        CHECK(node.collect() == hex("0006 AA08 0601 0204 0009 3400"));
        CHECK(node.has_unseen_output());
        CHECK(node.show(Caller{2}) == area("0600 0500"));
        CHECK_FALSE(node.has_unseen_output());
    }
}

TEST_CASE("ondemand: a silent gateway is queried, and its old responses are dropped") {
    OnDemandNode node({.node = Node{1}, .words = 10, .blind_counter = 0x1234});
    node.queue(read_id);
    CHECK(node.show(first) == area("00"));
    CHECK(node.show(first) == area("0000 3412 0600 38AA 0100"));
    for (const auto* old : {"3412 0800 0600 06AA 0106", "3412 0900 0700 FFFF 0107 0000 0000 0100 0007"}) {
        node.store(0, area(old));
        CHECK_FALSE(node.collect());
        CHECK(be16_at(node.show(first), 6) == 0x38AA);
    }
    node.store(0, area("3412 0A00 0600 38AA 0108"));
    CHECK_FALSE(node.collect());
    CHECK(node.show(first) == area("0A00 3512 0600 07AA 0100 D007"));
}
