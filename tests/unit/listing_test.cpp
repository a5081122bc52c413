#include <fmt/format.h>

#include <algorithm>
#include <random>

#include "common/terminal.hpp"
#include "core/wire.hpp"
#include "unit/support.hpp"

using namespace rfid;
using namespace rfid::test;

namespace {

using Lines = std::vector<std::string>;

class Dice {
public:
    explicit Dice(unsigned seed) : random_(seed) {}

    std::size_t below(std::size_t limit) { return random_() % limit; }
    template <class Choice>
    Choice among(std::initializer_list<Choice> choices) {
        return choices.begin()[below(choices.size())];
    }

    /// As tags are: random, text, or mostly blank.
    Bytes memory(std::size_t length) {
        const std::size_t kind = below(3);
        Bytes bytes(length);
        for (std::uint8_t& byte : bytes) {
            const std::string_view letters = "0123456789ABCDEF #|.,LOT";
            if (kind == 1) byte = static_cast<std::uint8_t>(letters[below(letters.size())]);
            if (kind == 0 || (kind == 2 && below(8) == 0)) byte = low_byte(below(256));
        }
        return bytes;
    }

private:
    std::mt19937 random_;
};

struct Style {
    std::string label = {};           ///< A format for the row's number; empty for none.
    std::size_t bytes_per_count = 1;  ///< 0 counts rows.
    std::size_t first_label = 0;
    std::size_t row_bytes = 16;
    std::size_t group_bytes = 1;
    std::string group = "{}";
    std::string separator = " ";
    std::string text = {};  ///< A format for the text column.
    std::string heading = {};
};

Lines print(ByteView memory, const Style& style) {
    Lines lines;
    if (!style.heading.empty()) lines.push_back(fmt::format(fmt::runtime(style.heading), memory.size()));
    for (std::size_t at = 0; at < memory.size(); at += style.row_bytes) {
        const ByteView row = memory.subspan(at, std::min(style.row_bytes, memory.size() - at));
        const std::size_t count = at / (style.bytes_per_count == 0 ? style.row_bytes : style.bytes_per_count);
        std::vector<std::string> groups;
        for (std::size_t i = 0; i < row.size(); i += style.group_bytes) {
            groups.push_back(
                fmt::format(fmt::runtime(style.group),
                            to_hex(row.subspan(i, std::min(style.group_bytes, row.size() - i)))));
        }
        std::string text = text_of(row);
        std::ranges::replace_if(
            text, [](char each) { return each < ' ' || each > '~'; }, '.');
        lines.push_back(fmt::format(fmt::runtime(style.label), style.first_label + count) +
                        join(groups, style.separator) + fmt::format(fmt::runtime(style.text), text));
    }
    return lines;
}

Style plain_style(Dice& dice) {
    return {.row_bytes = dice.among<std::size_t>({4, 8, 16}),
            .group_bytes = dice.among<std::size_t>({1, 1, 2, 4}),
            .group = dice.among({"{}", "{}", "{}", "0x{}", "16#{}", "{}h"}),
            .separator = dice.among({" ", " ", ", ", ":", "-", "\t"})};
}

Style listing_style(Dice& dice) {
    Style style = plain_style(dice);
    style.label = std::string(dice.among({"{:02X}", "{:04x}", "{:06x}", "{:08x}", "0x{:04X}", "{:04}",
                                          "{:02}", "{:06o}", "{}", "{:04X}h", "0000:{:04X}"})) +
                  dice.among({": ", " ", "  ", "\t", ",", " | ", " : ", " - "});
    style.bytes_per_count = dice.among<std::size_t>({0, 1, 1, 2});
    style.first_label = style.bytes_per_count == 0 ? dice.below(2) : 0;
    style.text = dice.among({"", "", "  {}", "  |{}|", " ; {}", "  >{}<"});
    return style;
}

void damage(Lines& lines, std::size_t first_row, Dice& dice) {
    const auto at =
        lines.begin() + static_cast<std::ptrdiff_t>(first_row + dice.below(lines.size() - first_row));
    switch (dice.below(4)) {
        case 0: lines.erase(at); break;
        case 1: lines.insert(at, std::string(*at)); break;
        case 2: lines.erase(at, lines.end()); break;
        default: at->resize(dice.below(at->size())); lines.erase(at + 1, lines.end());
    }
}

std::optional<Bytes> parsed(const Lines& lines) {
    try {
        return parse_hex(join(lines, "\n"));
    } catch (const Error& error) {
        REQUIRE(error.failure() == Failure::bad_input);
        return std::nullopt;
    }
}

std::string refusal(std::string_view text) {
    return error_of([&] { parse_hex(text); }).what();
}

}  // namespace

TEST_CASE("a listing in any style, whole or with a row missing or doubled, gives its bytes or is refused") {
    Dice dice(1);
    for (int round = 0; round < 2000; ++round) {
        const Style style = listing_style(dice);
        const Bytes memory = dice.memory(style.row_bytes * (5 + dice.below(8)) - dice.below(4));
        Lines lines = print(memory, style);
        const auto row = lines.begin() + static_cast<std::ptrdiff_t>(1 + dice.below(lines.size() - 2));
        if (round % 3 == 1) lines.erase(row);
        if (round % 3 == 2) lines.insert(row, std::string(*row));
        CAPTURE(join(lines, "\n"));
        REQUIRE(parsed(lines).value_or(memory) == memory);
    }
}

TEST_CASE("under a heading that gives the length, no damage gives other bytes") {
    Dice dice(2);
    for (int round = 0; round < 1500; ++round) {
        Style style = round % 2 == 0 ? listing_style(dice) : plain_style(dice);
        style.heading =
            dice.among({"# pallet 7, {} bytes", "// length: {}", "# size={:#x}", "# Dump of {} Bytes."});
        const Bytes memory = dice.memory(style.row_bytes * (3 + dice.below(8)));
        Lines lines = print(memory, style);
        damage(lines, 1, dice);
        CAPTURE(join(lines, "\n"));
        REQUIRE(parsed(lines).value_or(memory) == memory);
    }
}

TEST_CASE("plain hex and the dumps that we name are always taken") {
    Dice dice(3);
    const Style xxd{.label = "{:08x}: ", .group_bytes = 2, .text = "  {}"};
    for (int round = 0; round < 1000; ++round) {
        const Bytes memory = dice.memory(1 + dice.below(100));
        Lines lines = print(memory, round % 2 == 0 ? plain_style(dice) : xxd);
        if (round % 4 == 1)
            std::ranges::transform(lines, lines.begin(), [](auto& line) { return std::string(trim(line)); });
        CAPTURE(join(lines, "\n"));
        REQUIRE(parsed(lines) == memory);
    }
}

TEST_CASE("our own backup reads back through a terminal, and never when it is cut") {
    Dice dice(4);
    const Bytes memory = dice.memory(40);
    const std::string dump =
        "\x1B[2m# press3: tag E004010011223344, 40 bytes\x1B[0m\n" + cli::hex_dump(0, memory);
    CHECK(parse_hex("Script started on Monday\nreading [###   ] 50%\x1B[K\n\x1B[K" + dump +
                    "Connection closed.\n") == memory);
    for (std::size_t length = dump.find('\n'); length + 1 < dump.size(); ++length) {
        CAPTURE(length);
        CHECK_FALSE(parsed({dump.substr(0, length)}));
    }
}

TEST_CASE("each sign of a listing is named") {
    const std::vector<std::pair<std::string, std::string>> cases{
        {"00: E1 40 0E 01\n01: 03 0D D1 01", "row numbers"},
        {"0x0000: E1 40", "row numbers"},
        {"00 E1 40 0E 01\n01 03 0D D1 01", "row numbers"},
        {"00 01 02 03\n10 E1 40 0E 01\n14 03 0D D1 01\n18 00 00 00 00", "row numbers"},
        {"E140 0E01 00\n030D D101 01", "last column"},
        {"00 00  45 7C 76 9F\n00 01  39 D8 64 41", "row numbers"},
        {"00-03 45 7C 76 9F\n04-07 39 D8 64 41", "row numbers"},
        {"45 7C 76 9F  00\n39 D8 64 41  01", "last column"},
        {"03 45 7C\n02 39 D8\n01 A2 E8\n00 14 78", "row numbers"},
        {"00 - A2 E8 14 78", "row numbers"},
        {"00:E1 40 0E 01", "row numbers"},
        {"00\t79 42 BD F2", "row numbers"},
        {"00-03 79 42 BD F2", "row numbers"},
        {"400001 7942 BDF2", "row numbers"},
        {"B0 79 42 BD F2\nB1 21 06 F0 84\nB2 77 62 F0 F3", "row numbers"},
        {"02  79 42 BD F2\n01  21 06 F0 84\n00  77 62 F0 F3", "row numbers"},
        {"00 01 02 03 04 05 06 07\n79 42 BD F2 21 06 F0 84", "listing's columns"},
        {"2030-03-19 08:14:00  79 42 BD F2", "date"},
        {"08:14:00 79 42 BD F2", "time"},
        {"7942BDF2 00\n2106F084 00", "lock bytes"},
        {"# bytes: 64\n79 42", "64 bytes"},
        {"# 64-byte tag\n79 42", "64 bytes"},
        {"# 64B\n79 42", "64 bytes"},
        {"# 64 octets\n79 42", "64 bytes"},
        {"# 16 blocks of 4 bytes\n79 42", "64 bytes"},
        {"# bytes 0-63\n79 42", "64 bytes"},
        {"79 42\n# 64 bytes", "64 bytes"},
        {"41 42 43 44  ABCD", "as text"},
        {"41 42 23 44  AB#D", "not hex"},
        {"10#1234", "only 16#"},
        {"2#0101_1010", "only 16#"},
        {"0b01011010", "binary"},
        {"01001100 01001111 01010100", "binary"},
        {"047514 020124 031064 020054", "octal"},
        {"# decimal\n76 79 84", "not hex"},
        {"00000000: 76 79 84  LOT", "decimal"},
        {"00000000: 04030201 08070605  ........", "order"},
        {"00000000: 4142 4344  ABCD\n00000004: 4546", "cut off"},
        {"00000000: 4142 4344  ABCD\n00000004: 4546 4748  EF", "cut off"},
        {"00000000: 4142 4344  ABCD\n00000004", "cut off"},
        {"00000000: 4142 43  ABCD", "longer than"}};
    for (const auto& each : cases) {
        CAPTURE(each.first);
        CAPTURE(refusal(each.first));
        CHECK(refusal(each.first).find(each.second) != std::string::npos);
    }
}

TEST_CASE("data that only comes near a listing is taken") {
    CHECK(parse_hex("00 01 02 03\n04 05 06 07\n08 09 0A 0B").size() == 12);
    CHECK(parse_hex("00 00 00 00\n00 00 00 00\n00 00 00 00").size() == 12);
    CHECK(parse_hex("0x01, 0xAA,\n0x02, 0xBB,").size() == 4);
    CHECK(parse_hex("30 30 00").size() == 3);
    CHECK(parse_hex("00 01 02 03 04 05 06 07\n08 09 FF").size() == 11);
    CHECK(parse_hex("08:14:00:79:42").size() == 5);
    CHECK(parse_hex("# bytes 0-1\nAA 55\n# bytes 2-4\n41 42 43").size() == 5);
    CHECK(parse_hex("00000001 00000000 01010101").size() == 12);
    CHECK(parse_hex("00E1400E01\n01030DD101").size() == 10);
    CHECK(parse_hex("# header, 2 bytes\nAA 55\n# name\n41 42 43").size() == 5);
    CHECK(parse_hex("# the tag has 256 bytes, in blocks of 4 bytes\nAA 55").size() == 2);
    CHECK(parse_hex("00000000: 4c4f 5420 3939  LOT 42") == hex("4C4F54203939"));
}

TEST_CASE("a note about the first row, or about tags, gives no length for the whole") {
    CHECK(parse_hex("# header, 4 bytes\n01020304\nAABB\n") == hex("01020304AABB"));
    CHECK(parse_hex("# for tags of 256 bytes\nDEADBEEF\n") == hex("DEADBEEF"));
    CHECK(error_of([] { parse_hex("# 4 bytes\nDEADBEEF\nDEADBEEF\n"); }).failure() == Failure::bad_input);
}
