#include "bus/modbus/rtu_port.hpp"

#include <sys/ioctl.h>

#include <modbus.h>

#include "bus/modbus/client.hpp"
#include "core/fail.hpp"
#include "core/keys.hpp"

namespace rfid::modbus {
namespace {

bool set_direction_control(modbus_t* context, const std::string& mode) {
    if (mode == "kernel") return ::modbus_rtu_set_serial_mode(context, MODBUS_RTU_RS485) == 0;
    // libmodbus would not notice a port that has no RTS line.
    int lines = 0;
    return ::ioctl(::modbus_get_socket(context), TIOCMGET, &lines) == 0 &&
           ::modbus_rtu_set_rts(context, mode == "rts" ? MODBUS_RTU_RTS_UP : MODBUS_RTU_RTS_DOWN) == 0;
}

}  // namespace

Key rs485_key() {
    return choice_key(
        "rs485", "auto", {"auto", "kernel", "rts", "rts-low"},
        "Who turns the line around: the adapter itself, the kernel's driver, or RTS high or low "
        "while sending.");
}

RtuPort::RtuPort(const Device& device, std::optional<Duration> timeout)
    : settings{baud_of(device), parity_of(device)}, stream(open_serial(device.where(), settings, timeout)) {
    const std::string mode = device.value("rs485");
    if (stream.kind() == Stream::Kind::socket) {
        if (mode != "auto")
            fail(Failure::bad_input, "a serial server turns the line around itself; drop rs485=");
        return;
    }
    const char parity =
        settings.parity == Parity::none ? 'N' : 'E';  // Only its timing of RTS depends on this.
    modbus_t* context =
        ::modbus_new_rtu(device.where().c_str(), static_cast<int>(settings.baud), parity, 8, 1);
    if (context == nullptr) fail(Failure::link, "libmodbus cannot use the port ({})", system_message());
    context_.reset(context, ::modbus_free);
    ::modbus_set_socket(context, stream.descriptor().get());
    if (mode != "auto" && !set_direction_control(context, mode)) {
        fail(Failure::link, "this port cannot do rs485={} ({}); a USB adapter needs none", mode,
             system_message());
    }
}

void RtuPort::send(ByteView frame) {
    if (!context_) return stream.write(frame);
    auto* context = static_cast<modbus_t*>(context_.get());
    if (::modbus_send_raw_request(context, frame.data(), static_cast<int>(frame.size()) - 2) < 0)
        stream.lose(errno);
}

}  // namespace rfid::modbus
