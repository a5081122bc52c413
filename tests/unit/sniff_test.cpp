#include <fmt/format.h>

#include <random>

#include "bus/enip/encapsulation.hpp"
#include "bus/modbus/rtu_scanner.hpp"
#include "core/wire.hpp"
#include "rfid-sniff/report/facts.hpp"
#include "rfid-sniff/report/records.hpp"
#include "rfid-sniff/source/packets.hpp"
#include "unit/support.hpp"

using namespace rfid;
using namespace rfid::sniff;
using namespace rfid::test;

namespace {

/// A PLC's traffic, fed as Ethernet frames with a VLAN tag, and the records as "type uid address data".
class Recording {
public:
    /// `lost` segments take their sequence numbers, and are not captured.
    Bytes segment(From from, ByteView payload, bool lost = false) {
        const std::size_t side = from == From::client ? 0 : 1;
        const std::array<std::uint32_t, 2> hosts{0xC000020A, 0xC0000214};
        const std::array<std::uint16_t, 2> ports{client_port, server_port};
        auto& next =
            sequences_.try_emplace(client_port, std::array<std::uint32_t, 2>{0xFFFFFFE0, 77}).first->second;
        Builder frame;
        frame.zeros(12)
            .be16(0x8100)
            .be16(7)
            .be16(0x0800)
            .be16(0x4500)
            .be16(40 + payload.size())
            .be32(0)
            .be16(0x4006)
            .be16(0);
        frame.be32(hosts[side]).be32(hosts[1 - side]).be16(ports[side]).be16(ports[1 - side]);
        frame.be32(next[side]).be32(next[1 - side]).be16(0x5018).be16(0).be32(0).bytes(payload).pad_to(64);
        next[side] += static_cast<std::uint32_t>(payload.size());
        Bytes bytes = frame.take();
        if (!lost) capture(bytes);
        return bytes;
    }

    void capture(ByteView frame) { packets_.take({time += 1ms, 1, 0, frame}); }

    void modbus(From from, std::string_view pdu, unsigned id = 0, bool lost = false) {
        segment(from, Builder().be16(id).be16(0).be16(hex(pdu).size() + 1).u8(1).bytes(hex(pdu)).take(),
                lost);
    }

    void exchange(std::string_view request, std::string_view answer) {
        modbus(From::client, request, ++id_);
        modbus(From::server, answer, id_);
    }

    /// Tag N has the UID E00401000000000N, and brings the counter to N.
    void status(unsigned tag, bool present = true) {
        exchange("03 8000 000A", fmt::format("03 14 {} {:04X} {:02X}00 0000 0001 04E0 0000000000000000",
                                             present ? "0101" : "0000", tag, tag));
    }

    std::string story() {
        packets_.finish();
        return join(lines_, "; ");
    }

    cli::Record summary() {
        packets_.finish();
        return summary_record(**std::ranges::find_if(plant.readers(), &SeenReader::is_recognised));
    }

    Plant plant{{},
                [this](const SeenReader& reader, const Event& event) { note(reader, event); },
                [](const std::string&) {}};
    Time time;
    std::uint16_t client_port = 50000;
    std::uint16_t server_port = 502;
    std::string last_seen;

private:
    void note(const SeenReader& reader, const Event& event) {
        const cli::Record record = event_record(reader, event);
        std::string line = record[record.has("fault") ? "fault" : "type"].text();
        if (record.has("uid")) line += event.uid ? fmt::format(" {}", event.uid->bytes.back()) : " ?";
        if (record.has("data"))
            line += fmt::format(" {} {}", record["address"].text(), record["data"].text());
        lines_.push_back(line);
        last_seen = reader.name;
    }

    PacketDecoder packets_{plant};
    std::map<std::uint16_t, std::array<std::uint32_t, 2>> sequences_;
    std::vector<std::string> lines_;
    unsigned id_ = 100;
};

Bytes rr_data(std::string_view message) {
    return encode(enip::Frame{
        enip::Command::send_rr_data, 1, {}, 0, encode_send_data(enip::unconnected(hex(message)))});
}

}  // namespace

TEST_CASE("sniff: data has a UID only between two looks at the same tag") {
    Recording line;
    line.status(1);
    line.exchange("03 0002 0001", "03 02 AAAA");
    line.status(1);
    line.exchange("03 0002 0001", "03 02 BBBB");
    line.status(2);
    line.exchange("06 0003 CCCC", "06 0003 CCCC");
    line.status(2, false);
    line.exchange("03 0002 0001", "83 04");
    line.status(4);
    line.exchange("17 0000 0001 0001 0001 02 DDDD", "17 02 EEEE");
    CHECK(line.story() ==
          "arrive 1; data 1 4 AAAA; data ? 4 BBBB; leave 1; arrive 2; written 2 6 CCCC; leave 2; arrive 4; "
          "written ? 2 DDDD; data ? 0 EEEE");
    CHECK(line.summary()["missed"].number() == 1);
}

TEST_CASE("sniff: a UID that is read apart from the counter may be the next tag's") {
    Recording line;
    line.exchange("03 8000 0002", "03 04 0101 0001");
    line.exchange("03 0000 0001", "03 02 AAAA");
    line.exchange("03 8000 0002", "03 04 0101 0001");
    line.exchange("03 8002 0004", "03 08 0200 0000 0001 04E0");
    line.exchange("03 8000 0002", "03 04 0101 0002");
    CHECK(line.story() == "arrive ?; data ? 0 AAAA; leave ?; arrive ?");
}

TEST_CASE("sniff: a counter ties data to a UID only within an unbroken stretch") {
    Recording line;
    const auto count = [&] { line.exchange("03 8000 0002", "03 04 0101 0001"); };
    std::string uid = "?";
    line.status(1);
    SUBCASE("unbroken") { uid = "1"; }
    SUBCASE("a new connection") { ++line.client_port; }
    SUBCASE("a long silence") { line.time += 40s; }
    count();
    line.exchange("03 0000 0001", "03 02 BBBB");
    count();
    CHECK(line.story() == "arrive 1; data " + uid + " 0 BBBB");
}

TEST_CASE("sniff: another UID under the same count unties the data before it") {
    Recording line;
    line.status(1);
    line.exchange("03 0000 0001", "03 02 BBBB");
    line.exchange("03 8000 0002", "03 04 0101 0001");
    line.exchange("03 8000 0006", "03 0C 0101 0001 0200 0000 0001 04E0");
    CHECK(line.story() == "arrive 1; data ? 0 BBBB; leave 1; arrive 2");
}

TEST_CASE("sniff: a write that fails is always a fault, and the verdict claims no more than is known") {
    Recording line;
    const auto write = [&] { line.exchange("06 0000 1234", "86 04"); };
    line.status(0, false);
    SUBCASE("before any tag") {
        write();
        line.status(1);
        CHECK(line.story() == "refused; arrive 1");
    }
    SUBCASE("after the tag") {
        line.status(1);
        line.status(1, false);
        write();
        CHECK(line.story() == "arrive 1; leave 1; tag-left");
        CHECK(line.summary()["verdict"].string() == "1 write came after the tag had left.");
    }
    SUBCASE("with no look at the field after it") {
        line.status(1);
        write();
        CHECK(line.summary()["verdict"].string() ==
              "1 transfer failed because the tag had left, or could not be reached.");
    }
    SUBCASE("with the tag still there") {
        line.status(1);
        write();
        line.status(1);
        CHECK(line.summary()["verdict"].string().starts_with("1 transfer failed on the radio"));
    }
}

TEST_CASE("sniff: on a tap, the repeat of a write is not its answer") {
    Recording line;
    const auto tap = rtu_conversation(line.plant, {"/dev/tap", Coverage::complete});
    const auto hear = [&](Duration pause, std::string_view pdu, std::uint8_t damage = 0) {
        Bytes frame = modbus::rtu_frame(Node{1}, hex(pdu));
        frame.back() ^= damage;
        line.plant.advance(line.time += pause);
        tap->hear(From::anyone, frame);
        tap->fall_silent();
    };
    const auto story_after = [&](Duration pause) {
        hear(pause, "03 8000 0002");
        return line.story();
    };
    const std::string_view write = "06 0009 0007";
    hear(5ms, "03 8000 0006");
    hear(5ms, "03 0C 0101 0001 0100 0000 0001 04E0");
    hear(5ms, write);
    SUBCASE("after a timeout") {
        hear(1s, write);
        CHECK(story_after(1s) == "arrive 1; no-answer; no-answer");
    }
    SUBCASE("when a slow station could have answered") {
        hear(300ms, write);
        CHECK(story_after(300ms) == "arrive 1; doubtful");
    }
    SUBCASE("after a damaged answer") {
        hear(5ms, write, 1);
        hear(5ms, write);
        CHECK(story_after(1s) == "arrive 1; damaged");
    }
    SUBCASE("but the repeat's own answer counts") {
        hear(1s, write);
        hear(20ms, write);
        CHECK(story_after(5ms) == "arrive 1; no-answer; written ? 18 0007");
    }
}

TEST_CASE("sniff: requests in flight") {
    Recording line;
    line.status(1);
    SUBCASE("go by their ids, in any order") {
        line.modbus(From::client, "03 0000 0001", 1);
        line.modbus(From::client, "03 0001 0001", 2);
        line.modbus(From::server, "03 02 BBBB", 2);
        line.modbus(From::server, "03 02 AAAA", 1);
        line.status(1);
        CHECK(line.story() == "arrive 1; data 1 2 BBBB; data 1 0 AAAA");
    }
    SUBCASE("under one id go by their order, once each has its answer") {
        line.modbus(From::client, "03 0000 0001");
        line.modbus(From::client, "03 0001 0001");
        line.modbus(From::server, "03 02 AAAA");
        line.modbus(From::server, "03 02 BBBB");
        CHECK(line.story() == "arrive 1; data ? 0 AAAA; data ? 2 BBBB");
    }
    SUBCASE("under one id give no data if one answer never comes") {
        line.modbus(From::client, "03 0000 0001");
        line.modbus(From::client, "03 0001 0001");
        line.modbus(From::server, "03 02 BBBB");
        line.time += 6s;
        line.status(1);
        CHECK(line.story() == "arrive 1; doubtful; no-answer");
    }
    SUBCASE("prove nothing by a status that another master asked for before the data came") {
        line.modbus(From::client, "03 8001 0001", 1);
        line.client_port = 50001;
        line.exchange("03 0000 0001", "03 02 AAAA");
        line.client_port = 50000;
        line.modbus(From::server, "03 02 0001", 1);
        line.status(2);
        CHECK(line.story() == "arrive 1; data ? 0 AAAA; leave 1; arrive 2");
    }
}

TEST_CASE("sniff: TCP segments that are cut, swapped, repeated and lost") {
    Recording line;
    line.status(1);
    const Bytes request = hex("0009 0000 0006 01 03 0000 0001");
    const Bytes start = line.segment(From::client, ByteView(request).first(3), true);
    line.segment(From::client, ByteView(request).subspan(3));
    SUBCASE("a late one fills its place") {
        line.capture(start);
        line.capture(start);
        line.modbus(From::server, "03 02 AAAA", 9);
        line.status(1);
        CHECK(line.story() == "arrive 1; data 1 0 AAAA");
    }
    SUBCASE("one that was acknowledged is a gap, and the rest goes on") {
        line.modbus(From::server, "03 02 AAAA", 9);
        line.status(2);
        CHECK(line.story() == "arrive 1; gap; leave 1; arrive 2");
    }
}

TEST_CASE("sniff: the verdict says how long the tags stay and how long the write needs") {
    Recording line;
    line.status(0, false);
    for (unsigned tag = 1; tag <= 40; ++tag) {
        const bool is_fast = tag % 10 == 0;
        line.status(tag);
        line.time += is_fast ? 176ms : 208ms;
        line.exchange("06 0000 1234", is_fast ? "86 04" : "06 0000 1234");
        line.time += is_fast ? 0ms : 100ms;
        line.status(tag, false);
    }
    const cli::Record summary = line.summary();
    CHECK(summary["verdict"].string() ==
          "4 of 40 tags left during a write; they stay 180 ms and the write needs 210.");
    CHECK(summary["faults"].dump() == R"({"tag-left":4})");
    CHECK(summary["master"].string() == "192.0.2.10");
    const std::string text = record_text(summary);
    CHECK(text.find("180-200 ms |##### 4\n") != std::string::npos);
    CHECK(text.find("..1....") != std::string::npos);
}

TEST_CASE("sniff: an instruction block's results count once, and not those from before it was armed") {
    Recording line;
    const auto table = [&](std::string_view words) {
        line.exchange("03 8110 0003", fmt::format("03 06 {}", words));
    };
    line.exchange("10 80B0 0011 22 C1010002 000000000000000000000000 C0010004 000000000000000000000000 0000",
                  "10 80B0 0011");
    line.exchange("06 8190 BEEF", "06 8190 BEEF");
    line.exchange("06 801B 0202", "06 801B 0202");
    table("0000 2007 DEAD");
    table("0101 2008 CAFE");
    table("0101 2008 CAFE");
    table("0000 1409 F00D");
    CHECK(line.story() == "arrive ?; data ? 4 CAFE; written ? 8 BEEF; leave ?; data ? 4 F00D; tag-left");
}

TEST_CASE("sniff: routed and bundled CIP messages reach the station behind a bridge") {
    Recording line;
    line.server_port = 44818;
    const auto routed = [&](std::string_view inner, std::string_view reply) {
        const std::string route = "07 00 0102 120A" + to_hex(bytes_of("192.0.2.33"));
        line.segment(From::client, rr_data(fmt::format("52 02 2006 2401 0A0E {:02X}00 {} {}",
                                                       hex(inner).size(), inner, route)));
        line.segment(From::server, rr_data(reply));
    };
    const auto status = [&] {
        routed("4E 02 2044 2401 0080 0600", "CE000000 0101 0100 0001 0000 0100 E004");
    };
    status();
    routed("0A 02 2002 2401 0200 0600 1000 4E02 2044 2401 0100 0100 5002 2044 2401 0200 0100 FECA",
           "8A000000 0200 0600 0C00 CE000000 3412 D0000000 0200 0100");
    status();
    CHECK(line.story() == "arrive 1; data 1 2 1234; written 1 4 CAFE");
    CHECK(line.last_seen == "xg+eip:192.0.2.33,node=1");
}

TEST_CASE("sniff: a gateway's response is not given to a command that it may not belong to") {
    Recording line;
    line.server_port = 2101;
    const auto read = [&](unsigned address) {
        line.segment(From::client, hex(fmt::format("FF01 0006 AA05 0001 0064 {:04X} 0002", address)));
    };
    const auto respond = [&](unsigned instance, std::string_view data) {
        line.segment(From::server, hex(fmt::format("0007 AA05 {:02X}01 0101 0000 0002 {}", instance, data)));
    };
    read(0);
    respond(1, "AAAA");
    read(2);
    SUBCASE("the count of responses jumps") {
        read(4);
        respond(3, "CCCC");
        CHECK(line.story() == "arrive ?; data ? 0 AAAA; no-answer");
    }
    SUBCASE("the command before has timed out, and may be answered late") {
        line.time += 2s;
        read(4);
        respond(2, "BBBB");
        CHECK(line.story() == "arrive ?; data ? 0 AAAA; no-answer; doubtful");
    }
}

TEST_CASE("sniff: an RTU line reads the same however an adapter cuts it") {
    const auto frame = [](std::string_view pdu) { return modbus::rtu_frame(Node{3}, hex(pdu)); };
    const std::string forged = to_hex(frame("06 0000 6666"));
    Bytes damaged = frame("03 08" + forged);
    damaged.back() ^= 1;
    const Bytes asked = frame("03 8000 0006");
    const Bytes shown = frame("03 0C 0101 0001 0100 0000 0001 04E0");
    Builder wire;
    for (const Bytes& each :
         {hex("0100 0001"), asked, shown, frame("06 0001 0203"), frame("06 0001 0203"), asked, shown,
          frame("03 0000 0004"), damaged, frame("03 0004 0004"), frame("03 08" + forged), asked, shown})
        wire.bytes(each);
    const Bytes all = wire.take();
    std::mt19937 random(1);
    for (const std::size_t longest : {1, 7, 1000}) {
        Recording line;
        const auto tap = rtu_conversation(line.plant, {"/dev/tap", Coverage::complete});
        for (Cursor rest(all); !rest.at_end();)
            tap->hear(From::anyone,
                      rest.bytes(std::min<std::size_t>(1 + random() % longest, rest.rest().size())));
        tap->fall_silent();
        CHECK(line.story() == "arrive 1; written 1 2 0203; damaged; data 1 8 " + forged);
    }
}

TEST_CASE(
    "sniff: on a bus, an answer whose request is missing is not given to an earlier one that had none") {
    Recording line;
    const auto bus = rtu_conversation(line.plant, {"/dev/tap"});
    for (const char* pdu : {"03 0000 0001", "03 8000 0002", "03 04 0101 0001", "03 02 BBBB"})
        bus->hear(From::anyone, modbus::rtu_frame(Node{1}, hex(pdu)));
    CHECK(line.story() == "gap; arrive ?; doubtful");
}

TEST_CASE("sniff: more connections than the limit cost only the quietest") {
    Recording line;
    for (line.client_port = 1; line.client_port <= 1100; ++line.client_port) line.status(1);
    line.exchange("03 0000 0001", "03 02 AAAA");
    CHECK(line.story().ends_with("data ? 0 AAAA"));
    CHECK(line.summary()["requests"].number() == 1101);
}

TEST_CASE("sniff: a fragment at the far end of a PLC's tag is passed over") {
    Recording line;
    line.server_port = 44818;
    line.segment(From::client, rr_data("53 03 9104 54414731 C300 0100 FEFFFFFF 3412"));
    line.segment(From::server, rr_data("D3000000"));
    CHECK(line.story() == "");
}

TEST_CASE("sniff: the charts take a clock that jumps by 2 to the power of 32 steps") {
    constexpr std::int64_t steps = std::int64_t{1} << 32;
    Timeline timeline;
    timeline.add(Time());
    timeline.add(Time() + steps * timeline.step());
    CHECK(timeline.counts().front() == 1);
    CHECK(timeline.counts().back() == 1);

    Spread dwells;
    dwells.add(0ms);
    dwells.add(steps * 1ms);
    CHECK(dwells.histogram(12).size() == 9);
}

TEST_CASE("sniff: each fact that it can check is one that the manual lists") {
    for (const std::string_view phrase : fact::phrases) {
        std::set<std::string> matches;
        for (const LinkType& link : link_types()) {
            for (const AssumedFact& each : assumed_facts(link)) {
                if (each.goes_by(phrase)) matches.insert(each.text);
            }
        }
        CHECK_MESSAGE(matches.size() == 1, std::string(phrase));
    }
}
