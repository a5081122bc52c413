// Users' text: hex, records, device files and scenes.

#include "common/input.hpp"
#include "core/wire.hpp"
#include "rfid-sim/scene.hpp"

using namespace rfid;

namespace {

void records(std::string_view text) {
    cli::RecordSplitter splitter;
    for (const std::string_view line : split(text, '\n')) splitter.add(line, 1);
    splitter.finish();
    for (const auto& found : splitter.found) {
        if (cli::Json::parse(found.record.dump()).dump() != found.record.dump()) std::abort();
        cli::data_of(found.record);
    }
}

void devices(std::string_view text) {
    for (const NamedDevice& named : parse_device_file(text)) {
        if (Device::parse(named.device.text()).text() != named.device.text()) std::abort();
        (void)named.device.nodes();
    }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    if (size == 0) return 0;
    const std::string stored = text_of({data + 1, size - 1});
    if (printable(printable(stored)) != printable(stored)) std::abort();
    try {
        const std::string text = decode_text(stored);
        switch (data[0] % 6) {
            case 0: parse_hex(text); break;
            case 1: records(text); break;
            case 2: devices(text); break;
            case 3: sim::parse_scene(text); break;
            case 4: parse_duration(text); break;
            default: parse_number(text, 0, 65535);
        }
    } catch (const Error&) {
        return 0;
    }
    return 0;
}
