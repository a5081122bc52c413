// The least that any program must do to read 16 bytes over Modbus TCP: bare-client PORT.

#include <modbus.h>

#include <array>
#include <cstdint>
#include <cstdlib>

int main(int argc, char** argv) {
    if (argc != 2) return 2;
    modbus_t* link = modbus_new_tcp("127.0.0.1", std::atoi(argv[1]));
    std::array<std::uint16_t, 8> words{};
    modbus_set_slave(link, 1);
    return modbus_connect(link) == 0 && modbus_read_registers(link, 0, 8, words.data()) == 8 ? 0 : 1;
}
