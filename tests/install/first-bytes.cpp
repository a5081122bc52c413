#include <cstdio>

#include "rfid/tag.hpp"

int main(int argc, char** argv) try {
    const auto device = rfid::Device::parse(argc > 1 ? argv[1] : "");
    const auto connection = rfid::connect(device);
    const rfid::TagData read = rfid::read_tag(*connection->reader(device), 0, 4);
    std::printf("%s %s\n", read.tag.uid.text().c_str(), rfid::to_hex(read.data).c_str());
} catch (const rfid::Error& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return static_cast<int>(error.failure());
}
