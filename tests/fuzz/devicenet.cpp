// An slcan stream into the master's decoders, and into the simulated slave.

#include "bus/devicenet/codec.hpp"
#include "core/wire.hpp"
#include "link/can/slcan.hpp"
#include "rfid-sim/devicenet/slave.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace rfid;
    const ByteView input(data, size);
    std::vector<CanFrame> frames = SlcanDecoder().feed(input);
    // Few mutations of text are frames, so the same bytes also count as raw ones to the slave.
    for (Cursor raw(input); raw.rest().size() > CanFrame::capacity;) {
        const std::uint8_t head = raw.u8();
        frames.push_back({static_cast<std::uint16_t>(0x5F8 + head % 8), copy_of(raw.bytes(head / 8 % 9))});
    }
    sim::DeviceNetSlave slave({.body_format = low_byte(size % 4)}, copy_of);
    devicenet::Reassembly parts;
    for (const CanFrame& frame : frames) {
        devicenet::describe(frame);
        parts.add(frame.data);
        devicenet::decode_response(devicenet::Service::get, frame.data);
        slave.hear(frame, {});
    }
    return 0;
}
