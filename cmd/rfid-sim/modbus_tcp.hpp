#pragma once

// The server's side of Modbus TCP framing. A frame has the node at offset 6, and its request from offset 7.

#include "core/fail.hpp"
#include "core/wire.hpp"
#include "rfid-sim/port.hpp"

namespace rfid::sim {

class ModbusTcpClient final : public Conversation {
public:
    using Hear = std::function<void(ByteView frame, Port& port)>;

    ModbusTcpClient(Hear hear, Port& port) : hear_(std::move(hear)), port_(port) {}

    void receive(ByteView bytes) override {
        append(input_, bytes);
        while (input_.size() >= 8) {
            const std::size_t length = be16_at(input_, 4);
            if (be16_at(input_, 2) != 0 || length < 2 || length > 254) fail(Failure::link, "not Modbus TCP");
            if (input_.size() < 6 + length) return;
            hear_(ByteView(input_).first(6 + length), port_);
            consume(input_, 6 + length);
        }
    }

private:
    Hear hear_;
    Port& port_;
    Bytes input_;
};

inline Accept modbus_tcp(ModbusTcpClient::Hear hear) {
    return [hear = std::move(hear)](Port& port) { return std::make_unique<ModbusTcpClient>(hear, port); };
}

inline Bytes modbus_tcp_answer(ByteView request_frame, Node sender, ByteView answer) {
    return Builder()
        .bytes(request_frame.first(4))
        .be16(answer.size() + 1)
        .u8(number(sender))
        .bytes(answer)
        .take();
}

}  // namespace rfid::sim
