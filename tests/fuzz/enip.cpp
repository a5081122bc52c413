// EtherNet/IP frames, datagrams and CIP messages, as either side takes them apart.

#include <cstdlib>

#include "bus/enip/connection_manager.hpp"
#include "bus/enip/encapsulation.hpp"
#include "bus/enip/ip_settings.hpp"

namespace {

using namespace rfid;
using namespace rfid::enip;

template <class Parse>
void attempt(const Parse& parse) {
    try {
        parse();
    } catch (const Error&) {
        // Refusing is fine.
    }
}

void parse_message(ByteView message) {
    attempt([&] { describe_message(message); });
    attempt([&] { decode_forward_close(decode_request(message)); });
    attempt([&] {
        const ForwardOpen open = decode_forward_open(decode_request(message));
        const auto path = decode_io_path(open.path);
        if (path && !decode_io_path(encode(*path))) std::abort();
    });
    attempt([&] {
        const Reply reply = decode_reply(message);
        error_of({}, reply);
        decode_acceptance(reply, {});
    });
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const ByteView bytes(data, size);
    parse_message(bytes);
    attempt([&] { decode_io_packet(bytes); });
    attempt([&] { decode_announcement(bytes); });
    attempt([&] { tcp_ip::decode_settings(bytes); });
    Bytes stream = copy_of(bytes);
    while (const auto frame = take_frame(stream)) {
        describe(*frame);
        attempt(
            [&] { parse_message(required_item(decode_send_data(frame->data), ItemType::unconnected_data)); });
    }
    return 0;
}
