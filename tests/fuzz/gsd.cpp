#include "bus/profibus/gsd.hpp"

#include "core/wire.hpp"
#include "rfid/error.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    try {
        const auto gsd =
            rfid::profibus::parse_gsd("#Profibus_DP\nIdent_Number=1\n" + rfid::text_of({data, size}));
        gsd.check(rfid::profibus::sizes_of(gsd.user_parameters_for(gsd.fixed_config())));
    } catch (const rfid::Error&) {
    }
    return 0;
}
