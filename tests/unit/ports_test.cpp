// Descriptors, and UARTs and CAN adapters that the simulator and tests/kernel cannot give.

#include <linux/can/netlink.h>
#include <linux/rtnetlink.h>
#include <linux/serial.h>
#include <sys/socket.h>

#include <atomic>
#include <thread>

#include "core/wire.hpp"
#include "link/can/interface.hpp"
#include "link/holders.hpp"
#include "link/uart.hpp"
#include "rfid-sim/simulator.hpp"
#include "rfid/rfid.hpp"
#include "rfid/trace.hpp"
#include "unit/support.hpp"

using namespace rfid;
using namespace rfid::test;

namespace {

/// An slcan adapter on a socket pair, which gives each line the answer that `answer` makes for it.
class Adapter {
public:
    using Answer = std::function<std::string(const std::string& line)>;

    explicit Adapter(Answer answer) {
        std::array<int, 2> ends{};
        REQUIRE(::socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends.data()) == 0);
        host_ = Descriptor(ends[0]);
        thread_ = std::jthread([end = ends[1], answer = std::move(answer)] {
            serve({Descriptor(end), Stream::Kind::socket}, answer);
        });
    }

    std::unique_ptr<CanPort> open(Duration start_time = 30s) {
        return slcan_port({std::move(host_), Stream::Kind::socket},
                          {Bitrate{125'000}, Baud{115200}, false, start_time});
    }

private:
    static void serve(Stream stream, const Answer& answer) try {
        std::string line;
        for (Bytes bytes; stream.read(bytes, after(60s)) > 0; bytes.clear()) {
            for (const std::uint8_t byte : bytes) {
                if (byte == '\r') stream.write(bytes_of(answer(std::exchange(line, {}))));
                if (byte != '\r') line += static_cast<char>(byte);
            }
        }
    } catch (const Error&) {
        // The host has closed its end.
    }

    std::jthread thread_;
    Descriptor host_;
};

template <typename Structure>
Bytes image_of(const Structure& structure) {
    return copy_of({reinterpret_cast<const std::uint8_t*>(&structure), sizeof structure});
}

Bytes attribute(std::uint16_t type, ByteView data) {
    const rtattr head{static_cast<std::uint16_t>(sizeof(rtattr) + data.size()), type};
    return Builder().bytes(image_of(head)).bytes(data).pad_to(4).take();
}

}  // namespace

TEST_CASE("neither a bus's event loop nor a capture takes the place of a closed stdin") {
    const sim::Simulator simulator(sim::default_scene(std::array{std::string("cbx+dnet")}));
    const Descriptor original(::dup(STDIN_FILENO));
    const std::shared_ptr<void> restore(nullptr, [&](void*) { ::dup2(original.get(), STDIN_FILENO); });
    ::close(STDIN_FILENO);
    SUBCASE("the loop") {
        const auto reader = open(simulator.device("cbx-dnet"));
        reader->ping();
        CHECK(real_path("/proc/self/fd/0") == "/dev/null");
    }
    SUBCASE("a capture") {
        const auto capture = open_capture("/dev/zero");
        CHECK(real_path("/proc/self/fd/0") == "/dev/null");
    }
}

TEST_CASE("a long frame's time on the wire is right where size_t has 32 bits") {
    CHECK(LineSettings{Baud{9600}}.time_for(1024) == 1'066'667us);
}

TEST_CASE("a UART's speed on the wire follows from its divisor") {
    constexpr unsigned on_board = 4;
    constexpr unsigned usb = 188;
    const auto on_wire = [](std::uint32_t claimed, unsigned driver, int type, int base, int flags = 0) {
        serial_struct uart{};
        uart.type = type;
        uart.baud_base = base;
        uart.flags = flags;
        uart.custom_divisor = 6;
        return static_cast<std::uint32_t>(baud_on_wire(Baud{claimed}, uart, driver));
    };
    CHECK(on_wire(45450, on_board, PORT_16550A, 115200) == 38400);
    CHECK(on_wire(93750, on_board, PORT_16550A, 115200) == 115200);
    CHECK(on_wire(45450, on_board, PORT_16550A, 921600) == 46080);
    CHECK(on_wire(187500, usb, PORT_UNKNOWN, 24'000'000) == 187500);
    CHECK(on_wire(38400, on_board, PORT_16550A, 115200, ASYNC_SPD_VHI) == 115200);
    CHECK(on_wire(38400, on_board, PORT_16550A, 115200, ASYNC_SPD_CUST) == 19200);
    CHECK(on_wire(9600, on_board, PORT_16550A, 115200, ASYNC_SPD_CUST) == 9600);
    // A PL011 has a fractional divisor, a PL2303's old driver made its base up, and a pty has none.
    CHECK(on_wire(921600, 204, 32, 3'000'000) == 921600);
    CHECK(on_wire(187500, usb, PORT_16654, 460800) == 187500);
    CHECK(on_wire(45450, 136, PORT_UNKNOWN, 0) == 45450);
}

TEST_CASE("a CAN controller's state and error count are read from the kernel's message") {
    const Bytes data = Builder()
                           .bytes(attribute(IFLA_CAN_STATE, image_of(std::uint32_t{CAN_STATE_BUS_OFF})))
                           .bytes(attribute(IFLA_CAN_BERR_COUNTER, image_of(can_berr_counter{3, 127})))
                           .take();
    const auto message = [&](const std::string& kind) {
        const Bytes details = Builder()
                                  .bytes(attribute(IFLA_INFO_KIND, bytes_of(kind + '\0')))
                                  .bytes(attribute(IFLA_INFO_DATA, data))
                                  .take();
        return Builder().bytes(image_of(ifinfomsg{})).bytes(attribute(IFLA_LINKINFO, details)).take();
    };
    const Bytes whole = message("can");
    CHECK(decode_interface(whole).is_bus_off);
    CHECK(decode_interface(whole).receive_errors == 127);
    CHECK_FALSE(decode_interface(message("vxcan")).is_bus_off);
    for (std::size_t size = 0; size < whole.size(); ++size)
        CHECK(decode_interface(ByteView(whole).first(size)).receive_errors == 0);
}

TEST_CASE("a CAN controller's count tells of errors that it does not report") {
    for (const auto& [before, now, errors] :
         {std::tuple(5U, 5U, false), {5U, 6U, true}, {127U, 127U, true}}) {
        unsigned count = before;
        const auto port = socket_can_port({}, Bitrate{125'000}, {.receive_errors = [&] { return count; }});
        count = now;
        CHECK(port->has_met_bus_errors() == errors);
    }
}

TEST_CASE("an slcan adapter is set up only once it answers, whatever greeting comes before") {
    std::atomic<bool> is_open = false;
    Adapter adapter([&, lines = 0](const std::string& line) mutable -> std::string {
        if (++lines <= 9) return lines == 1 ? "Starting\r\n" : "";
        if (line == "O") is_open = true;
        return line.starts_with('t') && is_open ? line + '\r' : "\r";
    });
    const auto port = adapter.open();
    const CanFrame frame{0x123, {0x45}};
    port->send({&frame, 1});
    CHECK(port->receive(after(30s), OnStop::keep_waiting) == frame);
    CHECK_FALSE(port->has_met_bus_errors());
}

TEST_CASE("an slcan adapter's refusals are named") {
    const auto refusing = [](char command) {
        return [command](const std::string& line) { return line.starts_with(command) ? "\a" : "\r"; };
    };
    const auto use = [](Adapter& adapter) {
        const auto port = adapter.open();
        const CanFrame frame{0x123};
        for (const Deadline end = after(30s); !has_passed(end);
             port->receive(after(10ms), OnStop::keep_waiting))
            port->send({&frame, 1});
    };
    for (const auto& [command, words] : {std::pair('S', "refuses to run at 125000"),
                                         {'O', "refuses to open"},
                                         {'t', "refuses every frame"}}) {
        Adapter adapter(refusing(command));
        CHECK(mentions(error_of([&] { use(adapter); }), words));
    }
}

TEST_CASE("an slcan adapter that says nothing is used, and suspected") {
    Adapter adapter([](const std::string&) { return ""; });
    const auto port = adapter.open(50ms);
    CHECK(port->is_mute());
    CHECK(port->advice("").find("baud=") != std::string::npos);
}
