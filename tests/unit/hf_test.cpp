#include <random>

#include "core/wire.hpp"
#include "family/hf/head.hpp"
#include "family/hf/links/eip/setup.hpp"
#include "rfid-sim/simulator.hpp"
#include "unit/support.hpp"

using namespace rfid;
using namespace rfid::hf;
using namespace rfid::test;
using State = Handshake::State;

namespace {

Bytes image(std::string_view start, std::size_t size = 26) {
    return Builder().bytes(hex(start)).pad_to(size).take();
}

/// Serves only reads, each after so many cycles.
class ReadingHead final : public ProcessImage {
public:
    ReadingHead(std::size_t size, unsigned busy_cycles, Bytes memory)
        : busy_cycles_(busy_cycles), memory_(std::move(memory)), input_(size) {}

    [[nodiscard]] std::size_t output_size() const override { return input_.size(); }
    [[nodiscard]] std::size_t input_size() const override { return input_.size(); }
    [[nodiscard]] Duration cycle_time() const override { return 1ms; }
    [[nodiscard]] bool broken() const override { return false; }

    Bytes exchange(ByteView output) override {
        ++cycles;
        Bytes earlier = input_;
        input_[0] = output[0] | 1;
        if (input_[1] != output[1] && waited_++ == busy_cycles_) {
            waited_ = 0;
            const ByteView data = ByteView(memory_).subspan(be16_at(output, 4), be16_at(output, 2));
            input_ =
                Builder().u8(input_[0]).bytes(output.subspan(1, 5)).bytes(data).pad_to(input_.size()).take();
        } else if (input_[1] != output[1] && clears_while_busy) {
            std::fill(input_.begin() + 2, input_.end(), 0);
        }
        if (!tears) return input_;
        std::copy_n(input_.begin(), 1 + random_() % input_.size(), earlier.begin());
        return earlier;
    }

    /// As for a new connection.
    void clear() { std::ranges::fill(input_, 0); }

    bool tears = false;
    bool clears_while_busy = false;
    std::size_t cycles = 0;

private:
    unsigned busy_cycles_;
    unsigned waited_ = 0;
    Bytes memory_;
    Bytes input_;
    std::mt19937 random_{7};
};

Bytes read_all(ReadingHead& device, std::size_t length) {
    PersistentState persistent;
    return Head(device, {{device.input_size()}, device.input_size()}, persistent, {}).read({0, length});
}

Bytes random_bytes(std::size_t length, unsigned values) {
    std::mt19937 random(3);
    Bytes bytes(length);
    for (std::uint8_t& byte : bytes) byte = low_byte(random() % values);
    return bytes;
}

}  // namespace

TEST_CASE("hf: the manual's assembly sizes and mappings") {
    CHECK(assembly_size({26}) == 26);
    CHECK(assembly_size({46, {IoModule::input, IoModule::output}}) == 50);
    const Modules largest{166, {IoModule::input20, IoModule::output20}};
    CHECK(assembly_size(largest) == 206);
    CHECK(offset_of(largest, 0) + 1 == 167);
    CHECK(offset_of(largest, 1) + 1 == 187);
    CHECK(offset_of({46, {IoModule::input}}, 0) + 1 == 47);
    CHECK(offset_of({166, {IoModule::none, IoModule::input}}, 1) + 1 == 167);
    CHECK(command_module_id(26) == 12);
    CHECK(command_module_id(166) == 19);
    CHECK(error_of([] { assembly_size({30}); }).failure() == Failure::bad_input);
}

TEST_CASE("hf: a size alone leaves room for IO modules") {
    CHECK(lay_out({}, 26).safe_command_size == 26);
    CHECK(lay_out({}, 166).modules == Modules{166});
    CHECK(lay_out({}, 166).safe_command_size == 126);
    CHECK(lay_out({.command = 166}, 166).safe_command_size == 166);
    CHECK(lay_out({}, 50).modules.command == 46);
    CHECK(lay_out({.io = {IoModule::none, IoModule::output20}}, 166).safe_command_size == 146);
    CHECK(error_of([] { lay_out({}, 32); }).failure() == Failure::bad_input);
    CHECK(error_of([] { lay_out({.command = 46}, 26); }).failure() == Failure::bad_input);
}

TEST_CASE("hf: the output images of the manual's chapter 4") {
    const Bytes data = hex("AABBCC");
    CHECK(encode(Command{}, false, 26) == image("00"));
    CHECK(encode(read_command({0x0102, 20}), true, 26) == image("18 01 0014 0102"));
    CHECK(encode(on_event(read_command({4, 8})), false, 26) == image("38 00 0008 0004"));
    CHECK(encode(write_command(4, data, false), true, 26) == image("14 01 0003 0004 AABBCC"));
    CHECK(encode(on_event(write_command(4, data, false)), true, 26) == image("34 01 0003 0004 AABBCC"));
    CHECK(encode(write_command(4, data, true), true, 26) == image("1C 01 0003 0004 AABBCC"));
    CHECK(encode(on_event(write_command(4, data, true)), true, 166) == image("3C 01 0003 0004 AABBCC", 166));
    CHECK(encode(diagnostics_command(), true, 26) == image("40 01"));
    CHECK(error_of([] { encode(write_command(0, Bytes(21), false), true, 26); }).failure() ==
          Failure::refused);
}

TEST_CASE("hf: the get and set commands of the manual's chapter 5") {
    using enum Operation;
    const std::vector<std::pair<Command, const char*>> commands = {
        {get_set_command(get_diagnosis), "0880 0002 62C8"},
        {get_set_command(get_mac), "0880 0002 62C9"},
        {get_set_command(get_power_levels), "0880 0002 62CE"},
        {get_set_command(get_power), "0880 0002 62CF"},
        {get_set_command(get_bargraph), "0880 0002 62D0"},
        {get_set_command(get_locks, {2, 3}), "0880 0006 62D1 0002 0003"},
        {get_set_command(get_dsfid), "0880 0002 62D2"},
        {get_set_command(get_afi), "0880 0002 62D3"},
        {get_set_command(get_uid), "0880 0002 62CD"},
        {get_set_command(set_power, {50}), "0480 0004 65D6 0032"},
        {get_set_command(set_bargraph, {1}), "0480 0004 65D7 0001"},
        {get_set_command(lock_blocks, {2, 3}), "0480 0006 65D8 0002 0003"},
        {get_set_command(reset, {10}), "0480 0004 65D9 000A"},
        {get_set_command(set_dsfid, {7}), "0480 0004 65DA 0007"},
        {get_set_command(set_afi, {0x3D}), "0480 0004 65DB 003D"},
        {get_set_command(lock_dsfid), "0480 0002 65DC"},
        {get_set_command(lock_afi), "0480 0002 65DD"},
    };
    for (const auto& [command, bytes] : commands) CHECK(encode(command, false, 26) == image(bytes));

    CHECK(value_in(Input(image("0880 0004 62CF 0032")).payload()) == 50);
    CHECK(list_in(Input(image("0880 0006 62CE 0002 00 64")).payload()) == hex("00 64"));
    CHECK(list_in(Input(image("0880 0004 62CE 0002 00 64")).payload()) == hex("00 64"));
    const auto tag = tag_in(Input(image("0980 000E 62CD 000A 0005 E004010011223344")).payload());
    CHECK(tag.value().uid.text() == "E004010011223344");
    CHECK(tag.value().rssi == 5U);
    CHECK_FALSE(tag_in(Input(image("0880 000E 62CD")).payload()));
    CHECK(error_of([] { list_in(Input(image("0880 0006 62CE 0019")).payload()); }).failure() ==
          Failure::link);
}

TEST_CASE("hf: the diagnostic answers of the manual's chapter 9") {
    const Input by_mode(image("5101 0001 0000 F4FE9000"));
    CHECK(by_mode.shows_mode_of(diagnostics_command()));
    CHECK(describe(codes_in(by_mode.payload())) == "F4FE9000 (an unlisted error of the head)");
    const Input by_command(image("0880 0008 62C8 0001 F4FE9000"));
    CHECK(codes_in(by_command.payload().subspan(2)) == codes_in(by_mode.payload()));

    const Error error = hf::error_of("write", std::vector{Code{0xF4FE9001}, Code::beyond_tag});
    CHECK(error.cause() == Cause::past_end);
    CHECK(error.code() == 0xF1FE0300);
    CHECK(mentions(error, "short-circuited"));
    CHECK(hf::error_of("read", std::vector{Code::beyond_configured_blocks}).cause() == Cause::other);
    CHECK(hf::error_of("read", std::vector{Code{0xF4FEA700}, Code::beyond_tag}).cause() == Cause::past_end);
    CHECK(hf::error_of("read", std::vector{Code::beyond_tag, Code::beyond_configured_blocks}).cause() ==
          Cause::other);
}

TEST_CASE("hf: a result counts only with the new toggle, the right mode and a fresh end") {
    Handshake handshake(26);
    CHECK(handshake.step(image("18 01 0002 0000 DEAD")) == State::starting);
    CHECK(handshake.step(image("01 00")) == State::ready);

    handshake.start(read_command({0, 2}));
    CHECK(handshake.output() == image("18 01 0002 0000"));
    CHECK(handshake.step(image("01 00")) == State::running);
    CHECK(handshake.step(image("01 01")) == State::running);
    CHECK(handshake.step(image("19 00")) == State::running);
    CHECK(handshake.step(image("19 01 0002 0000 BEEF")) == State::ready);

    handshake.start(read_command({2, 2}));
    CHECK(handshake.output() == image("18 00 0002 0002"));
    CHECK(handshake.step(image("19 01 0002 0000 BEEF")) == State::running);
    CHECK(handshake.step(image("19 00 0002 0002 12EF")) == State::unconfirmed);
    CHECK(handshake.step(image("19 00 0002 0002 1200")) == State::unconfirmed);
    CHECK(handshake.step(image("19 00 0002 0002 1200")) == State::ready);
}

TEST_CASE("hf: 2000 bytes take hardly more cycles than the handshake needs, in every module size") {
    for (const std::size_t size : command_module_sizes) {
        for (const auto& [busy, values] : {std::pair{0U, 256U}, {3U, 256U}, {3U, 1U}}) {
            const Bytes memory = random_bytes(2000, values);
            ReadingHead device(size, busy, memory);
            CHECK(read_all(device, memory.size()) == memory);
            const std::size_t parts = (memory.size() + size - 7) / (size - 6);
            CHECK(9 * device.cycles <= 10 * (parts * (busy + 1) + 1));
        }
    }
}

TEST_CASE("hf: torn images never give wrong data") {
    for (const unsigned busy : {0U, 1U, 2U}) {
        for (const bool clears : {false, true}) {
            const Bytes memory = random_bytes(8000, 3);
            ReadingHead device(26, busy, memory);
            device.tears = true;
            device.clears_while_busy = clears;
            CHECK((read_all(device, memory.size()) == memory));
        }
    }
}

TEST_CASE("hf: the end of a torn image does not vouch for the next one") {
    const Bytes memory = random_bytes(100, 256);
    ReadingHead device(26, 0, memory);
    device.tears = true;
    for (unsigned run = 0; run < 200; ++run) {
        device.clear();
        CHECK((read_all(device, memory.size()) == memory));
    }
}

TEST_CASE("hf: the simulated head answers a PLC's images as the manual shows") {
    sim::Scene scene = sim::default_scene(std::vector<std::string>{"hf+eip"});
    scene.readers[0].options = {{"module", "26"}, {"errors", "F4FE9000"}};
    scene.tags[0].uid = parse_uid("E004010011223344");
    sim::Simulator simulator(scene);
    const Device device = simulator.device("hf-eip");
    enip::Client client(device, {});
    enip::IoSpec spec = Setup(device).spec();
    spec.output_size = spec.input_size = 26;
    enip::IoConnection connection(client, spec);

    const std::vector<std::pair<const char*, const char*>> exchanges = {
        {"00 00", "81 00 000A 0005 E004010011223344"},
        {"08 81 0002 62C8", "09 81 0008 62C8 0001 F4FE9000"},
        {"04 80 0008 65DE 0003 0001 00A5", "05 80 0008 65DE 0003 0001 00A5"},
        {"1C 01 0001 0002 77", "1D 01 0001 0002 77"},
        {"14 00 0001 0000 11", "15 00 0001 0000"},
        {"18 01 0005 0000", "19 01 0005 0000 11 A5 77 A5 00"},
        {"18 00 0002 00FF", "99 00 0000 00FF"},
        {"50 01", "51 01 0001 0000 F1FE0300"},
        {"08 80 0002 62CD", "09 80 000E 62CD 000A 0005 E004010011223344"},
        {"04 81 0004 65D6 0032", "05 81 0004 65D6 0032"},
    };
    for (const auto& [output, input] : exchanges) {
        const Deadline deadline = after(30s);
        Bytes answer;
        do {
            answer = connection.exchange(image(output));
        } while (answer[1] != image(output)[1] && !has_passed(deadline));
        CHECK(answer == image(input));
    }
}
