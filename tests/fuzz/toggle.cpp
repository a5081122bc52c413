// Any images, to both ends of the toggle handshake and to its auditor.

#include "rfid/toggle.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace rfid::toggle;
    constexpr Sizes sizes{6, 7};
    Handshake master(Side::master, sizes);
    Handshake slave(Side::slave, sizes);
    Auditor auditor(sizes);
    for (rfid::ByteView rest(data, size); rest.size() > sizes.output + sizes.input;) {
        const rfid::ByteView output = rest.subspan(1, sizes.output);
        const rfid::ByteView input = rest.subspan(1 + sizes.output, sizes.input);
        if (rest[0] == 0xFF) master.resynchronise();
        if (rest[0] > 0 && rest[0] < 16) (rest[0] % 2 == 0 ? master : slave).queue(rfid::Bytes(rest[0]));
        master.step(input);
        slave.step(output);
        auditor.cycle(output, input);
        rest = rest.subspan(1 + sizes.output + sizes.input);
    }
    auditor.finish();
    return 0;
}
