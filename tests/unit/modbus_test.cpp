#include "bus/modbus/pdu.hpp"
#include "bus/modbus/rtu_scanner.hpp"
#include "bus/modbus/unanswered_requests.hpp"
#include "core/wire.hpp"
#include "unit/support.hpp"

using namespace rfid;
using namespace rfid::modbus;
using namespace rfid::test;

namespace {

Bytes frame(std::string_view pdu, unsigned node = 1) { return rtu_frame(static_cast<Node>(node), hex(pdu)); }

/// The pieces of `input` as "frame:HEX" and so on, when it arrives `step` bytes at a time.
std::vector<std::string> pieces(const Bytes& input, const std::vector<Bytes>& asked, std::size_t step) {
    RtuScanner scanner;
    std::vector<std::string> found;
    const auto drain = [&](MoreBytes line) {
        while (const auto piece = scanner.next(asked, line)) {
            const std::array<std::string, 3> kinds{"frame:", "damaged:", "noise:"};
            found.push_back(kinds.at(static_cast<std::size_t>(piece->kind)) + to_hex(piece->bytes));
        }
    };
    for (std::size_t at = 0; at < input.size(); at += step) {
        append(scanner.input, ByteView(input).subspan(at, std::min(step, input.size() - at)));
        drain(MoreBytes::possible);
    }
    drain(MoreBytes::none);
    return found;
}

void check_pieces(const Bytes& input, const std::vector<Bytes>& asked,
                  const std::vector<std::string>& wanted) {
    CHECK(pieces(input, asked, input.size()) == wanted);
    CHECK(pieces(input, asked, 1) == wanted);
}

const Bytes request = frame("03 0000 0004");
const Bytes answer = frame("03 08 1111 2222 3333 4444");

}  // namespace

TEST_CASE("the CRC is that of Modbus") {
    CHECK(crc16(bytes_of("123456789")) == 0x4B37);
    CHECK(frame("03 006B 0003", 0x11) == hex("11 03 006B 0003 7687"));
}

TEST_CASE("an answer must repeat its request") {
    CHECK(answers(hex("06 0001 1234"), hex("06 0001 1234")));
    CHECK_FALSE(answers(hex("06 0001 1234"), hex("06 0001 1235")));
    CHECK_FALSE(answers(hex("10 0001 0001 02 0000"), hex("10 0002 0001")));
    CHECK_FALSE(answers(hex("03 0000 0002"), hex("03 02 0000")));
    CHECK_FALSE(answers(hex("03 0000 0001"), hex("90 04")));
    CHECK_FALSE(answers(hex("08 0000 A55A"), hex("08 0000 A55B")));
    CHECK(answers(hex("2B 0E 01 00"), hex("2B 0E 01 01 00 00 02 00 01 41 01 02 4243")));
    CHECK_FALSE(answers(hex("2B 0E 01 00"), hex("2B 0E 01 01 00 00 02 00 01 41 01 02 42")));
}

TEST_CASE("an echo and a stray byte are cut from the answer") {
    const Bytes input = Builder().bytes(request).u8(0xFF).bytes(answer).take();
    check_pieces(input, {request}, {"frame:" + to_hex(request), "noise:FF", "frame:" + to_hex(answer)});
}

TEST_CASE("a frame inside tag data stays data") {
    const Bytes nested = frame("03 08" + to_hex(frame("83 02")) + "000000");
    check_pieces(nested, {request}, {"frame:" + to_hex(nested)});
}

TEST_CASE("a damaged answer is told from a cut one") {
    Bytes damaged = answer;
    damaged[5] ^= 1;
    check_pieces(damaged, {request}, {"damaged:" + to_hex(damaged)});
    const Bytes cut = copy_of(ByteView(answer).first(7));
    check_pieces(cut, {request}, {"noise:" + to_hex(cut)});
}

TEST_CASE("a PLC's requests are found with nothing asked") {
    for (const char* pdu : {"03 8000 0001", "04 0000 0002", "10 0000 0001 02 1234", "0B"}) {
        check_pieces(frame(pdu, 9), {}, {"frame:" + to_hex(frame(pdu, 9))});
    }
}

TEST_CASE("an answer is in doubt for as long as one like it is outstanding") {
    const Clock::time_point start{100s};
    const Bytes next = frame("03 0004 0004");
    UnansweredRequests unanswered;
    CHECK(unanswered.doubts(next, answer) == 0);
    unanswered.lost(request, start);
    CHECK(unanswered.doubts(next, answer) == 1);
    CHECK(unanswered.doubts(frame("03 0004 0001"), frame("03 02 0000")) == 0);
    CHECK(unanswered.doubts(frame("03 0004 0001"), frame("83 02")) == 1);

    SUBCASE("until it turns up") {
        CHECK(unanswered.explain(answer));
        CHECK(unanswered.doubts(next, answer) == 0);
        CHECK_FALSE(unanswered.explain(answer));
    }
    SUBCASE("or too much time has gone by") {
        unanswered.forget_old(start + UnansweredRequests::memory);
        CHECK(unanswered.doubts(next, answer) == 1);
        unanswered.forget_old(start + UnansweredRequests::memory + 1ms);
        CHECK(unanswered.doubts(next, answer) == 0);
    }
    SUBCASE("also for the next tool") {
        UnansweredRequests successor;
        successor.restore(unanswered.save());
        CHECK(successor.doubts(next, answer) == 1);
    }
}

TEST_CASE("the doubt that a killed tool leaves is handed on until it runs out") {
    const Clock::time_point start{100s};
    UnansweredRequests first;
    first.lost_unknown(start);
    UnansweredRequests second;
    second.restore(first.save());
    CHECK(second.doubts(request, answer) == 1);
    second.forget_old(start + UnansweredRequests::memory + 1ms);
    CHECK(second.doubts(request, answer) == 0);
}

TEST_CASE("the last answer again is in doubt, and answers no open request") {
    UnansweredRequests unanswered;
    unanswered.answered(request, answer);
    CHECK(unanswered.doubts(frame("03 0004 0004"), answer) == 1);
    CHECK(unanswered.doubts(request, answer) == 0);
    unanswered.lost(frame("03 0008 0004"), {});
    CHECK(unanswered.explain(answer));
    CHECK(unanswered.open_requests().size() == 1);
}

TEST_CASE("the scanner never says that more of an answer is missing than is") {
    const auto missing_at_each_byte = [](const Bytes& asked, const Bytes& whole) {
        RtuScanner scanner;
        std::vector<std::size_t> missing;
        for (std::size_t size = 1; size < whole.size(); ++size) {
            scanner.input.push_back(whole[size - 1]);
            CHECK_FALSE(scanner.next({&asked, 1}, MoreBytes::possible));
            missing.push_back(scanner.missing);
        }
        return missing;
    };
    CHECK(missing_at_each_byte(frame("03 0000 0001"), frame("03 02 1234")) ==
          std::vector<std::size_t>{0, 0, 4, 3, 2, 1});
    CHECK(missing_at_each_byte(frame("2B 0E 01 00"), frame("2B 0E 01 01 00 00 01 00 02 4142")) ==
          std::vector<std::size_t>{0, 0, 0, 0, 0, 0, 0, 0, 0, 4, 3, 2, 1});
}
