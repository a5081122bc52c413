#include <algorithm>
#include <cstdlib>

#include "bus/unitelway/frame.hpp"
#include "bus/unitelway/unite.hpp"

namespace {

using namespace rfid;
using namespace rfid::unitelway;

void read_answer(ByteView answer) {
    if (is_refusal(answer)) return;
    if (identification().fits(answer)) product_in(answer);
    if (protocol_version().fits(answer)) protocol_in(answer);
    if (status().fits(answer)) status_in(answer);
    if (read_counters().fits(answer)) counters_in(answer);
    if (read_objects(Segment::common, Answering::immediate, {}, 2).fits(answer)) words_in(answer, 2);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    ByteView wire(data, size);
    read_answer(wire);
    while (const auto decoded = decode(wire)) {
        describe(decoded->frame);
        const Bytes again = encode(decoded->frame);
        if (!again.empty() && !std::ranges::equal(again, wire.first(decoded->size))) std::abort();
        if (const auto packet = unpack(decoded->frame.data)) read_answer(packet->body);
        wire = wire.subspan(decoded->size);
    }
    return 0;
}
