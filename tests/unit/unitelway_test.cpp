#include <fcntl.h>

#include <random>

#include "bus/unitelway/master.hpp"
#include "core/wire.hpp"
#include "rfid-sim/simulator.hpp"
#include "rfid/tag.hpp"
#include "unit/support.hpp"

using namespace rfid;
using namespace rfid::test;
using namespace rfid::unitelway;
using Kind = Frame::Kind;

namespace {

Bytes wire_of(const Request& request, std::optional<Route> route = local_master) {
    return encode({Kind::message, Node{1}, pack({route, request.body})});
}

Bytes answer_in(std::string_view wire) { return unpack(decode(hex(wire)).value().frame.data).value().body; }

sim::Scene bus_scene(const std::map<std::string, std::string>& options) {
    sim::Scene scene = sim::default_scene(std::vector<std::string>{"xg+utw"});
    scene.readers[0].options = options;
    scene.readers[0].nodes[Node{7}];
    for (std::size_t i = 0; i < 256; ++i) scene.tags[0].memory[i] = low_byte(i);
    return scene;
}

/// Two simulated stations, and a master that does not listen first.
struct Bus {
    explicit Bus(const std::map<std::string, std::string>& options = {},
                 const Options& ours = {.timeout = 2s})
        : simulator(bus_scene(options)),
          guard(simulator.device("xg-utw").with("listen", "0"), ours),
          master(simulator.device("xg-utw"), ours, {}, guard, counts) {}

    Bytes ask(const Request& request, Duration work = {}) { return master.exchange(Node{1}, request, work); }

    sim::Simulator simulator;
    LinkCounts counts;
    MasterGuard guard;
    Master master;
};

Request read_from(std::uint16_t first, Answering answering = Answering::immediate) {
    return read_objects(Segment::internal_words, answering, Register{first}, 2);
}

}  // namespace

// From Schneider's Uni-Telway manual (35000789) and captures of a NUM 1060, as Pahegi/pyunitelway gives them.
TEST_CASE("Uni-Telway frames of other implementations decode, byte by byte too, and encode alike") {
    const std::vector<std::pair<const char*, Packet>> frames = {
        {"10 02 01 05 00 FA 01 10 10 04 37", {{}, hex("FA 01 10 04")}},
        {"10 02 01 04 00 FB 10 10 04 36", {{}, hex("FB 10 04")}},
        {"10 02 01 03 00 FB 05 16", {{}, hex("FB 05")}},
        {"10 02 01 10 10 20 00 FE 00 00 00 37 00 B4 00 00 00 01 00 07 00 44",
         {local_master, hex("37 00 B4 00 00 00 01 00 07 00")}},
        {"10 02 01 07 20 00 FE 00 00 00 FE 36", {local_master, hex("FE")}},
        {"10 02 01 0F 20 00 FE 00 00 00 D2 00 00 00 00 00 00 00 00 12",
         {local_master, hex("D2 0000 0000 0000 0000")}},
    };
    for (const auto& [text, packet] : frames) {
        const Bytes wire = hex(text);
        CHECK(encode({Kind::message, Node{1}, pack(packet)}) == wire);
        for (std::size_t size = 0; size < wire.size(); ++size) {
            CHECK_FALSE(decode(ByteView(wire).first(size)));
            CHECK(bytes_missing(ByteView(wire).first(size)) <= wire.size() - size);
        }
        CHECK(bytes_missing(ByteView(wire).first(4)) == pack(packet).size() + 1);
        CHECK(decode(wire).value().size == wire.size());
        CHECK(unpack(decode(wire).value().frame.data) == packet);
    }
}

TEST_CASE("UNI-TE requests and answers have the manual's bytes") {
    CHECK(encode({Kind::poll, Node{1}}) == hex("10 05 01"));
    CHECK(wire_of(read_from(0)) == hex("10 02 01 0E 20 00 FE 00 00 00 36 00 68 06 00 00 02 00 E5"));
    CHECK(wire_of(read_from(0), {}) == hex("10 02 01 09 00 36 00 68 06 00 00 02 00 C2"));
    CHECK(wire_of(read_word(Register{0x8000})) == hex("10 02 01 0A 20 00 FE 00 00 00 04 00 00 80 BF"));
    CHECK(words_in(answer_in("10 02 01 0C 20 00 FE 00 00 00 66 06 34 12 10 10 00 0F"), 2) ==
          hex("1234 0010"));
    CHECK(is_refusal(answer_in("10 02 01 07 20 00 FE 00 00 00 FD 35")));
    CHECK(protocol_version().body == hex("30 00 20 00 01 10"));
    CHECK(status().body == hex("31 00 00"));
    CHECK(init().body == hex("33 00"));
    CHECK(product_in(hex("3F 24 01 38 0B 58 47 43 2D 53 2D 56 33 2E 38")).name == "XGC-S-V3.8");
    CHECK(protocol_in(hex("60 80 00 01 10 00 00")).largest_message == 128);

    // The manual's SEND_REQ example: the words 0001h, 0100h and 000Ah, then ten of data; 26 bytes in all.
    const Bytes body =
        write_objects(Segment::common, Answering::deferred, Register{0x100}, Bytes(20, 0x55)).body;
    CHECK(copy_of(ByteView(body).first(8)) == hex("37 00 01 00 00 01 0A 00"));
    CHECK(body.size() == 2 + 26);
}

TEST_CASE("no flipped bit turns a Uni-Telway answer into another that passes") {
    std::mt19937 random(1);
    for (int round = 0; round < 1000; ++round) {
        Bytes body = hex("66 06");
        while (body.size() < 6) body.push_back(random() % 3 == 0 ? 0x10 : low_byte(random()));
        const Frame frame{Kind::message, Node{1}, pack({local_master, body})};
        const Bytes wire = encode(frame);
        REQUIRE(decode(wire).value().frame == frame);
        for (std::size_t bit = 0; bit < 8 * wire.size(); ++bit) {
            Bytes damaged = wire;
            damaged[bit / 8] ^= low_byte(1U << bit % 8);
            const auto decoded = decode(damaged);
            const auto packet = decoded ? unpack(decoded->frame.data) : std::nullopt;
            if (!packet || !read_from(0).fits(packet->body)) continue;
            REQUIRE(ends_ambiguously(decoded->frame));
            REQUIRE(decoded->size < damaged.size());
        }
    }
}

TEST_CASE("a Uni-Telway answer that may be a late copy must come once more than it can have been delayed") {
    const Frame old{Kind::message, Node{1}, hex("00 34 11 11")};
    const Clock::time_point now{1h};
    LateCopies first_tool;
    first_tool.poll_unanswered(Node{1});
    first_tool.poll_unanswered(Node{1});
    CHECK(first_tool.believes(old, now));
    first_tool.acknowledged(old, now);

    LateCopies next_tool(first_tool.note());
    CHECK(next_tool.believes({Kind::message, Node{1}, hex("00 34 22 22")}, now));
    CHECK_FALSE(next_tool.believes(old, now));
    CHECK_FALSE(next_tool.believes(old, now));
    CHECK(next_tool.believes(old, now));
    CHECK(first_tool.believes(old, now + 6s));
}

TEST_CASE("the Uni-Telway master gets every request's answer, through an adapter's echo too") {
    for (const char* echo : {"off", "on"}) {
        Bus bus;
        bus.simulator.command(std::string("fault xg-utw echo ") + echo);
        CHECK(words_in(bus.ask(read_from(7)), 2) == hex("0E0F 1011"));
        CHECK(bus.ask(write_objects(Segment::common, Answering::immediate, {}, hex("1010 0605"))) ==
              hex("FE"));
        CHECK(bus.ask(write_word(Register{2}, hex("ABCD"))) == hex("FE"));
        CHECK(bus.simulator.tag("xg-utw").load({0, 6}) == hex("1010 0605 ABCD"));
        CHECK(bus.ask(read_word(Register{2})) == hex("34 CD AB"));
        CHECK(is_refusal(bus.ask(read_from(127))));
        CHECK(bus.ask(mirror(hex("10 04"))) == hex("FB 10 04"));
        CHECK(product_in(bus.ask(identification())).version == "V3.8");
        CHECK(protocol_in(bus.ask(protocol_version())).version == "V1.0");
        CHECK(status_in(bus.ask(status())) == 0);
        CHECK(counters_in(bus.ask(read_counters())).sent_unacknowledged == 0);
        CHECK(bus.ask(init()) == hex("63"));
        CHECK(bus.counts.lost + bus.counts.damaged + bus.counts.stray == 0);
    }
}

TEST_CASE("a lost Uni-Telway reply never makes a write run twice") {
    for (const char* occasion : {"1", "2", "3"}) {
        Bus bus({}, {.timeout = 300ms});
        bus.simulator.command(std::string("fault xg-utw lose at ") + occasion);
        CHECK(bus.ask(write_word(Register{0}, hex("ABCD"))) == hex("FE"));
        CHECK(bus.simulator.tag("xg-utw").bytes_written == 2);
    }
}

TEST_CASE("an answer whose ACK was lost never passes for the next Uni-Telway read's") {
    for (const char* queue : {"no", "yes"}) {
        Bus bus({{"miss-ack", "2"}, {"queue", queue}});
        std::uint16_t first = 0;
        for (const std::size_t words : {2U, 3U, 2U, 2U, 2U, 3U, 2U, 3U, 3U, 2U}) {
            const auto request =
                read_objects(Segment::common, Answering::immediate, Register{++first}, words);
            CHECK(words_in(bus.ask(request), words).front() == 2 * first);
        }
    }
}

TEST_CASE("a Uni-Telway station counts an answer that went unacknowledged, until its counters are cleared") {
    Bus bus;
    bus.simulator.command("fault xg-utw cut at 3");
    bus.ask(read_from(0));
    CHECK(counters_in(bus.ask(read_counters())).sent_unacknowledged == 1);
    bus.ask(clear_counters());
    CHECK(counters_in(bus.ask(read_counters())).sent_unacknowledged == 0);
}

TEST_CASE("a deferred Uni-Telway request waits for its tag, and INIT withdraws it") {
    Bus bus({}, {.timeout = 300ms});
    bus.simulator.command("take xg-utw");
    CHECK(is_refusal(bus.ask(read_from(0))));

    const Request write = write_objects(Segment::common, Answering::deferred, {}, hex("FFFF"));
    CHECK(error_of([&] { bus.ask(write); }).failure() == Failure::no_tag);
    bus.simulator.command("put xg-utw xg-utw");
    CHECK(words_in(bus.ask(read_from(0)), 2) == hex("0001 0203"));

    bus.simulator.command("pass xg-utw 1 1m 100ms");
    CHECK(words_in(bus.ask(read_from(0, Answering::deferred), 1min), 2).front() == 0xE0);
}

TEST_CASE("a Uni-Telway station that a killed tool left waiting is freed") {
    Bus bus;
    bus.simulator.command("take xg-utw");
    bus.ask(status());
    {
        const Descriptor port(::open(bus.simulator.device("xg-utw").where().c_str(), O_WRONLY | O_NOCTTY));
        const Bytes request = wire_of(read_from(0, Answering::deferred));
        REQUIRE(::write(port.get(), request.data(), request.size()) == std::ssize(request));
    }
    CHECK(mentions(error_of([&] { bus.ask(status()); }), "busy"));
    CHECK(bus.ask(status()) == hex("61 00 00"));
}

TEST_CASE("the Uni-Telway sweep finds stations that are still finding the speed") {
    Bus bus({{"finding-baud", "3"}}, {.timeout = 200ms});
    CHECK(bus.master.sweep(std::vector{Node{1}, Node{2}, Node{7}}, {}) == std::vector{Node{1}, Node{7}});
}

TEST_CASE("the Uni-Telway master stops at another master's poll") {
    Bus bus;
    bus.ask(status());
    bus.simulator.command("fault xg-utw master once");
    CHECK(error_of([&] { bus.ask(write_word({}, hex("FFFF"))); }).cause() == Cause::other_master);
    CHECK(bus.simulator.tag("xg-utw").bytes_written == 0);
    CHECK_FALSE(bus.master.prepare_to_close().link_was_ours);
}

TEST_CASE("a tag's end shows on Uni-Telway, whose refusals give no reason") {
    sim::Simulator simulator(bus_scene({}));
    for (const char* keys :
         {"listen=0", "listen=0,header=short,segment=0x01,single-words=no,words=63,defer=1s"}) {
        const Device device = simulator.device("xg-utw").with_keys(keys);
        const auto connection = connect(device);
        CHECK(read_tag(*connection->reader(device), 0, {}).data == simulator.tag("xg-utw").memory);
    }
}

TEST_CASE("the late echo of an earlier tool's ACK does not make our own poll look like another master's") {
    Stream adapter(Descriptor(::posix_openpt(O_RDWR | O_NOCTTY)), Stream::Kind::terminal);
    REQUIRE(::unlockpt(adapter.descriptor().get()) == 0);
    const Device device =
        Device::parse(std::string("xg+utw:") + ::ptsname(adapter.descriptor().get())).with("listen", "0");
    LinkCounts counts;
    MasterGuard guard(device, {});
    Port port(device, {}, {}, guard, counts);
    port.send({Kind::poll, Node{1}});
    adapter.write(hex("06 100501 04"));
    CHECK(port.receive(after(1min)).value().kind == Kind::ack);
    CHECK(port.receive(after(1min)).value().kind == Kind::eot);
    CHECK_FALSE(guard.has_yielded());
}
