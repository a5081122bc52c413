#include "bus/enip/eds.hpp"

#include "core/wire.hpp"
#include "rfid/error.hpp"
#include "rfid/text.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace rfid;
    try {
        for (auto& owner : enip::eds::parse(decode_text(text_of({data, size}))).owners) {
            for (const auto& parameter : owner.parameters) {
                parameter.set(owner.configuration, parameter.get(owner.configuration));
            }
        }
    } catch (const Error&) {
    }
    return 0;
}
