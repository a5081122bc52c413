// The least that any program must do to read 16 bytes over Modbus TCP: bare-client PORT. With a further word
// it goes on to read a station's status every 20 ms, as a watch does.

#include <unistd.h>

#include <modbus.h>

#include <array>
#include <cstdint>
#include <cstdlib>

int main(int argc, char** argv) {
    if (argc < 2) return 2;
    modbus_t* link = modbus_new_tcp("127.0.0.1", std::atoi(argv[1]));
    std::array<std::uint16_t, 10> words{};
    modbus_set_slave(link, 1);
    if (modbus_connect(link) != 0 || modbus_read_registers(link, 0, 8, words.data()) != 8) return 1;
    while (argc > 2 && modbus_read_registers(link, 0x8000, 10, words.data()) == 10) ::usleep(20'000);
    return 0;
}
