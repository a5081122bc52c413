#include "rfid/cbx.hpp"

#include <random>
#include <thread>

#include "core/wire.hpp"
#include "family/cbx/protocol/matcher.hpp"
#include "rfid-sim/simulator.hpp"
#include "rfid/cbx_live.hpp"
#include "rfid/rfid.hpp"
#include "rfid/tag.hpp"
#include "support.hpp"

using namespace rfid;
using namespace rfid::cbx;
using namespace rfid::test;

namespace {

using Verdict = Matcher::Verdict;

const Bytes id_response = hex("000A AA07 0101 0101 0117 5808 E004 0100 0E20 DDAF");
const Bytes no_tag_error = hex("0007 FFFF 0001 0101 0013 2201 0700");

std::vector<Bytes> frames_in(ByteView stream, std::size_t piece) {
    Splitter splitter(Sender::gateway);
    std::vector<Bytes> frames;
    for (std::size_t i = 0; i < stream.size(); i += piece) {
        splitter.feed(stream.subspan(i, std::min(piece, stream.size() - i)));
        while (auto frame = splitter.next()) frames.push_back(*frame);
    }
    return frames;
}

const Command read_two{.opcode = Opcode::read, .length = 2};

Response answer(Opcode opcode, unsigned instance, Bytes data = {1, 2}) {
    return {.opcode = opcode, .instance = low_byte(instance), .data = std::move(data)};
}

Verdict verdict(Matcher& matcher, const Response& response) { return matcher.judge(response).verdict; }

/// A matcher that has seen the answer with that instance counter.
Matcher settled_at(unsigned instance) {
    Matcher matcher;
    matcher.sent(read_two, false);
    REQUIRE(verdict(matcher, answer(Opcode::read, instance)) == Verdict::answer);
    return matcher;
}

Opcode send_fence(Matcher& matcher) {
    const auto fence = matcher.fence_before(read_two);
    REQUIRE(fence);
    matcher.sent(*fence, true);
    return fence->opcode;
}

/// Random data on a tag before each of so many nodes.
sim::Scene gateway_scene(const std::string& link, unsigned nodes,
                         std::map<std::string, std::string> options = {}) {
    sim::Scene scene;
    scene.readers.push_back({.name = "gw", .link = link, .options = std::move(options)});
    std::mt19937 random(1);
    for (unsigned node = 1; node <= nodes; ++node) {
        const std::string name = "tag" + std::to_string(node);
        sim::Tag& tag = scene.tags.emplace_back(sim::make_tag(name, tag_model("XGHB440245"), node));
        for (std::uint8_t& byte : tag.memory) byte = low_byte(random());
        scene.readers[0].nodes[static_cast<Node>(node)] = {name};
    }
    return scene;
}

}  // namespace

TEST_CASE("cbx: the manual's commands, byte for byte") {
    const Command read_node_3{Opcode::read, Node{3}, 1000ms, 0x20, 4};
    CHECK(encode(read_node_3) == hex("0006 AA05 0003 03E8 0020 0004"));
    CHECK(with_prefix(encode(Command{Opcode::read, Node{1}, 50ms, 1, 6})) ==
          hex("FF01 0006 AA05 0001 0032 0001 0006"));
    CHECK(encode(Command{Opcode::read_id, Node{1}, 2000ms}) == hex("0006 AA07 0001 07D0 0000 0000"));
    CHECK(with_prefix(encode(Command{Opcode::get_controller_name, Node{2}})) ==
          hex("FF02 0006 AA30 0002 0000 0000 0000"));
    CHECK(describe(hex("0006 AA05 0003 03E8 0020 0004"), Sender::host) ==
          "node 3 command read, timeout 1000 ms, address 32, length 4");
}

TEST_CASE("cbx: the manual's responses") {
    const Response read = decode_response(hex("FF01 0009 AA05 0701 0313 080E 0006 6162 6364 6566"));
    CHECK(read.data == bytes_of("abcdef"));
    CHECK(describe(read) ==
          "node 1 response read, instance 7, at 03-19 08:14:00, data 616263646566 \"abcdef\"");
    CHECK(decode_response(no_tag_error).is(ErrorCode::no_tag));
    CHECK(encode(decode_response(no_tag_error)) == no_tag_error);
    CHECK(to_string(decode_response(id_response).stamp) == "01-01 01:23:88");
    CHECK(decode_response(hex("0006 AA06 0101 0101 0001 2000")).data.empty());
    CHECK(is_continuous_result(decode_response(hex("0009 AA0D 0101 0101 0212 3406 1122 3344 5566"))));
}

TEST_CASE(
    "cbx: odd data is padded, a page's number is its node's, and long data survives its one-byte count") {
    const Bytes write = encode(Command{Opcode::write, Node{2}, 1ms, 0, 3, {1, 2, 3}});
    CHECK(write == hex("0008 AA06 0002 0001 0000 0003 0102 0300"));
    CHECK(decode_command(write).data == hex("010203"));
    CHECK(decode_response(hex("0006 AA06 0124 0101 0001 2000")).node == Node{4});
    CHECK(decode_response(hex("0006 AA21 0140 0101 0001 2000")).node == gateway_node);
    CHECK(decode_response(encode(answer(Opcode::read, 0, Bytes(301, 7)))).data == Bytes(301, 7));
}

TEST_CASE("cbx: a malformed packet is refused with its offset") {
    const auto refusal = [](std::string_view text) { return error_of([&] { decode_response(hex(text)); }); };
    CHECK(mentions(refusal("0007 FFFF 0001"), "offset 6: the packet ends inside"));
    CHECK(mentions(refusal("0007 FFFF 0001 0101 0013 2201 07"), "offset 13: the length word calls for 14"));
    CHECK(mentions(refusal("0005 AA06 0101 0101 0001"), "offset 0"));
    CHECK(mentions(refusal("FF01 0006 AB06 0101 0101 0001 2000"), "offset 4"));
    CHECK(mentions(refusal("0006 AA05 0101 0101 0001 2004"), "offset 11"));
    CHECK(mentions(refusal("0006 FFFF 0101 0101 0001 2000"), "lacks its code"));
    CHECK(mentions(refusal("FF02 0006 AA06 0101 0101 0001 2000"), "prefix names node 2"));
    CHECK(
        mentions(error_of([] { decode_command(hex("0007 AA06 0001 03E8 0000 0004 0102")); }), "byte count"));
}

TEST_CASE("cbx: every opcode goes by its name and its number") {
    for (const OpcodeInfo& info : opcodes()) CHECK(parse_opcode(to_string(info.opcode)) == info.opcode);
    CHECK(to_string(parse_opcode("51h")) == "0x51");
    CHECK(mentions(error_of([] { parse_opcode("readid"); }), "read-id"));
}

TEST_CASE("cbx: frames are found however the stream is cut, and after noise") {
    const std::vector<Bytes> frames{id_response, with_prefix(no_tag_error), no_tag_error};
    for (const Bytes& noise : {Bytes(), hex("00"), hex("FF"), hex("0007 55 FFFF 1337")}) {
        Bytes stream;
        for (const Bytes& frame : frames) append(stream, Builder().bytes(noise).bytes(frame).take());
        for (std::size_t piece = 1; piece <= stream.size(); ++piece)
            CHECK(frames_in(stream, piece) == frames);
    }
}

TEST_CASE("cbx: a frame that was cut short is not filled up with the next") {
    const Bytes next = with_prefix(
        encode(Response{.opcode = Opcode::read, .node = Node{2}, .stamp = {1, 1, 1}, .data = Bytes(20, 9)}));
    for (std::size_t kept = 1; kept < id_response.size(); ++kept) {
        const Bytes stream = Builder().bytes(ByteView(id_response).first(kept)).bytes(next).take();
        CHECK(frames_in(stream, stream.size()) == std::vector<Bytes>{next});
    }
}

TEST_CASE("cbx: a doubled answer is not the next command's, across the counter's wrap too") {
    Matcher matcher = settled_at(255);
    CHECK(!matcher.fence_before(read_two));
    matcher.sent(read_two, false);
    CHECK(verdict(matcher, answer(Opcode::read, 255)) == Verdict::stray);
    CHECK(verdict(matcher, answer(Opcode::read, 0)) == Verdict::answer);
}

TEST_CASE("cbx: an answer after a missed instance count is not taken") {
    Matcher matcher = settled_at(10);
    matcher.sent(read_two, false);
    const auto finding = matcher.judge(answer(Opcode::read, 13));
    CHECK(finding.verdict == Verdict::doubtful);
    CHECK(finding.missed == 2);
    CHECK(matcher.fence_before(read_two));
}

TEST_CASE("cbx: notifications disturb no command, whether or not they are counted") {
    for (const unsigned count : {1U, 200U, 300U}) {
        for (const bool counted : {false, true}) {
            Matcher matcher = settled_at(10);
            matcher.sent(read_two, false);
            for (unsigned i = 0; i < count; ++i) matcher.judge({.kind = Kind::notification});
            CHECK(verdict(matcher, answer(Opcode::read, 11 + (counted ? count : 0))) == Verdict::answer);
        }
    }
}

TEST_CASE("cbx: a late answer is not taken for a later command's, before the fence or after it") {
    for (const bool overtaken : {false, true}) {
        Matcher matcher = settled_at(10);
        matcher.sent(read_two, false);
        const Opcode fence = send_fence(matcher);
        if (!overtaken) CHECK(verdict(matcher, answer(Opcode::read, 11)) == Verdict::stray);
        CHECK(verdict(matcher, answer(fence, 12)) == Verdict::answer);
        CHECK(!matcher.fence_before(read_two));
        matcher.sent(read_two, false);
        if (overtaken) CHECK(verdict(matcher, answer(Opcode::read, 11)) == Verdict::stray);
        CHECK(verdict(matcher, answer(Opcode::read, 13)) == Verdict::answer);
    }
}

TEST_CASE("cbx: a restart is recognised by the counter alone") {
    Matcher matcher = settled_at(40);
    matcher.sent(read_two, false);
    CHECK(verdict(matcher, answer(Opcode::read, 0)) == Verdict::stray);
    const auto finding = matcher.judge(answer(send_fence(matcher), 1));
    CHECK(finding.verdict == Verdict::answer);
    CHECK(finding.restarted);
    matcher.sent(read_two, false);
    CHECK(verdict(matcher, answer(Opcode::read, 2)) == Verdict::answer);
}

TEST_CASE("cbx: a restart is recognised behind notifications, and the counter's wrap is not taken for one") {
    for (const unsigned before : {3U, 255U}) {
        Matcher matcher = settled_at(before);
        for (std::uint8_t i = 0; i < 10; ++i) matcher.judge({.kind = Kind::notification, .instance = i});
        CHECK(matcher.judge(answer(Opcode::read, 10)).restarted == (before == 3));
    }
}

TEST_CASE("cbx: a tag that is swapped and swapped back in mid-read gives no mixed data") {
    for (const char* keys : {"id-read=yes", "id-read=no"}) {
        sim::Simulator simulator(gateway_scene("cbx+tcp", 1));
        const Device device = simulator.device("gw").with_keys(keys);
        const auto connection = connect(device);
        const auto reader = connection->reader(device);
        const Uid uid = reader->presence().tag->uid;
        // Every request swaps, so the read meets the spare tag and the look after it the first tag again.
        simulator.command("fault gw swap on");
        CHECK(error_of([&] { reader->read_part({0, 16}, uid); }).failure() == Failure::wrong_tag);
        CHECK(mentions(error_of([&] { reader->write_part(0, hex("01"), uid); }), "another tag may have got"));
    }
}

TEST_CASE("cbx: a read in several parts needs no looks, and fails if the tag is swapped between them") {
    sim::Scene scene = gateway_scene("cbx+tcp", 2);
    scene.readers[0].nodes.erase(Node{2});
    sim::Simulator simulator(scene);
    const auto reader = open(simulator.device("gw"));
    reader->ping();
    const std::uint64_t before = reader->link_counts().requests;
    CHECK(read_tag(*reader, 0, 256).data == scene.tags[0].load({0, 256}));
    CHECK(reader->link_counts().requests - before == 2);

    for (const char* moment : {"2", "3"}) {
        simulator.command("swap gw tag1");
        simulator.command("spare gw tag2");
        simulator.command(std::string("fault gw swap at ") + moment);
        CHECK(error_of([&] { read_tag(*reader, 0, 400); }).failure() == Failure::wrong_tag);
    }
}

TEST_CASE("cbx: many nodes on one faulty connection each get their own data") {
    constexpr unsigned nodes = 6;
    for (const char* link : {"cbx+tcp", "cbx+serial", "cbx+modbus"}) {
        INFO(std::string(link));
        const sim::Scene scene = gateway_scene(link, nodes, {{"lateness", "120ms"}});
        sim::Simulator simulator(scene);
        for (const std::string fault :
             {"lose", "late", "twice", "cut", "damage", "stray", "foreign", "drop"}) {
            simulator.command("fault gw " + fault + " 0.005");
        }
        const Device device = simulator.device("gw").with("id-read", "no");
        const auto connection = connect(device, {.timeout = 60ms, .retries = 20});
        std::atomic<unsigned> right = 0;
        std::atomic<unsigned> wrong = 0;
        const auto read_often = [&](unsigned node) {
            const auto reader = connection->reader(device.at(static_cast<Node>(node)));
            for (std::size_t address = 0; address < 160; address += 16) {
                try {
                    const bool same =
                        read_tag(*reader, address, 16).data == scene.tags[node - 1].load({address, 16});
                    ++(same ? right : wrong);
                } catch (const Error&) {
                    // A failure is allowed; the count of successes says how often.
                }
            }
        };
        {
            std::vector<std::jthread> threads;
            for (unsigned node = 1; node <= nodes; ++node) threads.emplace_back(read_often, node);
        }
        CHECK(wrong == 0);
        CHECK(right >= nodes * 8);
    }
}

TEST_CASE("cbx: a node that no gateway has is bad input or absent, and throws nothing but an Error") {
    sim::Simulator simulator(gateway_scene("cbx+tcp", 1));
    const auto connection = connect(simulator.device("gw"));
    const cbx::Command beyond{.opcode = cbx::Opcode::read_id, .node = Node{33}, .timeout = 1ms};
    CHECK(error_of([&] { cbx::messenger_of(*connection).send(beyond); }).failure() == Failure::bad_input);
    const Node unnumbered{0};
    CHECK(connection->sweep({&unnumbered, 1}, {}).empty());
}
