#include "bus/modbus/pdu.hpp"
#include "core/wire.hpp"
#include "family/chips.hpp"
#include "family/xg/command_zone.hpp"
#include "family/xg/protocol/program.hpp"
#include "family/xg/protocol/registers.hpp"
#include "rfid-sim/simulator.hpp"
#include "rfid/catalogue.hpp"
#include "rfid/rfid.hpp"
#include "unit/support.hpp"

using namespace rfid;
using namespace rfid::test;
using Kind = Step::Kind;

namespace {

std::string uid_of(std::uint16_t status, std::string_view words, std::string_view order = "auto") {
    return xg::decode_tag(status, Builder().bytes(hex(words)).pad_to(16).take(), order).uid.text();
}

// The Ethernet manual's worked example.
const std::vector<Step> example{
    {Kind::read, {2, 6}}, {Kind::write, {0x20, 4}, hex("FEFE0A0B")}, {Kind::read, {0x40, 8}}};

}  // namespace

TEST_CASE("an ISO 15693 UID starts with E0 in whatever order the station has it") {
    for (const char* words :
         {"4433 2211 0001 04E0", "E004 0100 1122 3344", "04E0 0001 2211 4433", "3344 1122 0100 E004"}) {
        CHECK(uid_of(0x0101, words) == "E004010011223344");
    }
    CHECK(uid_of(0x0101, "E033 2211 0001 04E0") == "E0040100112233E0");
    CHECK(uid_of(0x0101, "4433 2211 0001 04E0", "direct") == "44332211000104E0");
    CHECK(uid_of(0x0101, "E004 0100 1122 33E0") == "E0040100112233E0");
    CHECK(uid_of(0, "4433 2211 0001 04E0") == "E004010011223344");
}

TEST_CASE("other UIDs lose their padding") {
    CHECK(uid_of(0x0401, "A1B2 C300") == "A1B2C300");
    CHECK(uid_of(0x0401, "04E0 2233 4400 0000") == "04E02233440000");
    CHECK(uid_of(0x0801, "0102 0304 0506 0708") == "01020304050607080000");
    CHECK(uid_of(0x1001, "1122 3344 55FF 12E0") == uid_of(0, "1122 3344 55FF 12E0"));
    CHECK(uid_of(0, "0102 0304 0506 0708") == "01020304050607080000");
    CHECK(uid_of(0, "04E0 2233 4455 6600") == "04E02233445566");
}

TEST_CASE("a tag counter that wraps shows missed tags, and one that is reset shows none") {
    CHECK(xg::arrivals_missed(7, 10) == 2);
    CHECK(xg::arrivals_missed(65534, 1) == 2);
    CHECK(xg::arrivals_missed(300, 1) == 0);
    CHECK(xg::arrivals_missed(40000, 1) == 0);
}

TEST_CASE("a UID hints at its chip") {
    CHECK(likely_chip(parse_uid("E004010811223344"))->name == "ICODE SLIX2");
    CHECK(likely_chip(parse_uid("E004012011223344"))->name == "ICODE 3");
    CHECK(likely_chip(parse_uid("E02B000011223344"))->maker == "Maxim");
    CHECK_FALSE(likely_chip(parse_uid("04112233445566")));
    CHECK(likely_size(parse_uid("E004010811223344")) == 316U);
    CHECK(likely_memory(parse_uid("E008050011223344")) == ChipMemory{256, 32});
    CHECK_FALSE(likely_size(parse_uid("E002080011223344")));  // Two chips of different sizes share this code.
}

TEST_CASE("the manual's example becomes its instruction block, followed by a copy of the UID") {
    const xg::Program program(example, false);
    Builder block;
    for (const char* instruction : {"C103 0001", "C002 0010", "C104 0020", "C10A 8000"})
        block.bytes(hex(instruction)).pad_to(16);
    CHECK(program.block() == block.pad_to(160).take());
    CHECK(program.write_table() == hex("FEFE 0A0B"));

    const Bytes table =
        hex("0101 4001 0001 0002 0003 0020 0021 0022 0023 0101 0001 4433 2211 0001 04E0 0000 0000 0000 0000");
    REQUIRE(table.size() == program.read_table_words() * 2);
    CHECK_FALSE(program.has_ended(0x3001));
    CHECK(program.has_ended(0x4001));
    const Pass pass = program.results(table);
    REQUIRE(pass.done.size() == 3);
    CHECK(pass.done[0].data == hex("0001 0002 0003"));
    CHECK(pass.done[2].data == hex("0020 0021 0022 0023"));
    CHECK_FALSE(pass.failure);
    CHECK(program.raw_uid(table) == hex("4433 2211 0001 04E0 0000 0000 0000 0000"));
    CHECK(program.status_word(table) == 0x0101);
}

TEST_CASE("the manual's failed run, 1401h, yields the first step and blames the second") {
    const xg::Program program(example, false);
    const Bytes table =
        Builder().bytes(hex("0000 1401 0001 0002 0003")).pad_to(program.read_table_words() * 2).take();
    CHECK(program.has_ended(0x1401));
    const Pass pass = program.results(table);
    CHECK(pass.done.size() == 1);
    REQUIRE(pass.failure);
    CHECK(mentions(*pass.failure, "step 2"));
    CHECK(pass.failure->code() == 4U);
    CHECK_FALSE(program.raw_uid(table));
}

TEST_CASE("a fill is copied in as few instructions as it can be") {
    const Step fill{Kind::fill, {4, 300}, Bytes(300, 0xAB)};
    const Bytes block = xg::Program({&fill, 1}, false).block();
    CHECK(copy_of(ByteView(block).first(24)) ==
          hex("CD40 ABAB 0002 0002 0000 0000 0000 0000 CD16 ABAB 0082 0001"));
}

TEST_CASE("steps that overflow a table are refused, and those that just fit go without the UID") {
    const auto program = [](std::vector<Step> steps) { return xg::Program(steps, false); };
    CHECK(program({{Kind::read, {0, 198}}}).read_table_words() == 101);
    CHECK(mentions(error_of([&] { program({{Kind::read, {0, 200}}}); }), "read table"));
    CHECK(mentions(error_of([&] { program({{Kind::write, {0, 176}, Bytes(176)}}); }), "write table"));
    CHECK(mentions(error_of([&] {
                       program(std::vector<Step>(11, {Kind::read, {0, 2}}));
                   }),
                   "11 instructions"));
}

TEST_CASE("a station is not armed with a write that splits a word") {
    sim::Scene scene;
    scene.tags.push_back(sim::make_tag("pallet", tag_model("XGHB221346"), 0));
    scene.readers.push_back({.name = "station", .link = "xg+tcp"});
    scene.readers.back().nodes[Node{1}] = {"pallet"};
    sim::Simulator simulator(scene);
    const auto reader = open(simulator.device("station"));

    const Step write{Kind::write, {1, 2}, hex("AABB")};
    CHECK(mentions(error_of([&] {
                       automation_of(*reader).arm({&write, 1}, {.once = true});
                   }),
                   "whole words"));
    CHECK(simulator.command("written pallet") == "0");
}

TEST_CASE("xg: a fault in reading the instruction block is not taken for an empty one") {
    struct Refusing final : Registers {
        explicit Refusing(std::uint8_t code) : exception(code) {}
        [[nodiscard]] std::size_t largest_read() const override { return 123; }
        [[nodiscard]] std::size_t largest_write() const override { return 123; }
        Bytes read(Register /*first*/, std::size_t /*words*/, Duration /*work*/) override {
            throw modbus::exception_error(exception);
        }
        void write(Register /*first*/, ByteView /*data*/, Duration /*work*/) override {}

        std::uint8_t exception;
    };
    MasterGuard guard(Device::parse("xg+tcp:127.0.0.1"), {});
    Refusing lacks_it(2);
    CHECK_NOTHROW(xg::yield_to_block(xg::read_block(lacks_it), guard));
    Refusing fails(4);
    CHECK(error_of([&] { xg::yield_to_block(xg::read_block(fails), guard); }).cause() == Cause::other_master);
}
