#include "rfid-sim/plc/cable.hpp"

#include "core/wire.hpp"
#include "link/tcp.hpp"
#include "rfid-sim/rig.hpp"
#include "rfid/error.hpp"

namespace rfid::sim {
namespace {

class TcpCable final : public Cable {
public:
    TcpCable(Plc& plc, const Endpoint& device) : plc_(plc), stream_(connect_tcp(device, 1s)) {
        plc_.ports.insert(local_endpoint(stream_.descriptor()).port);
        reading_ = plc_.rig().loop().on_readable(stream_.descriptor(), [this] {
            unless_lost([this] {
                if (Bytes bytes; stream_.read_waiting(bytes) > 0) hear(bytes);
            });
        });
    }

    void send(ByteView frame) override {
        unless_lost([&] { stream_.write(frame); });
    }

private:
    void unless_lost(const std::function<void()>& work) {
        try {
            if (reading_) work();
        } catch (const Error& error) {
            reading_.reset();
            plc_.lose_connection(error.what());
        }
    }

    Plc& plc_;
    Stream stream_;
    EventLoop::Subscription reading_;
};

/// No frame of any protocol here is left in it.
Bytes garbled(Bytes frame) {
    for (std::uint8_t& byte : frame) byte = low_byte(byte * 7U) | 0xC8U;
    return frame;
}

}  // namespace

std::unique_ptr<Cable> connect_plc(Plc& plc, const Endpoint& device) {
    return std::make_unique<TcpCable>(plc, device);
}

class SharedLine::Plug final : public Cable {
public:
    explicit Plug(SharedLine& line) : line_(line) { line_.plug_ = this; }
    ~Plug() override { line_.plug_ = nullptr; }

    void send(ByteView frame) override { line_.from_plc(frame); }
    [[nodiscard]] bool is_receiving() const override { return line_.answers_under_way_ > 0; }

private:
    SharedLine& line_;
};

class SharedLine::Guest final : public Conversation {
public:
    Guest(SharedLine& line, Port& port) : line_(line), slot_(line.guest_) { *slot_ = &port; }
    ~Guest() override { *slot_ = nullptr; }

    void receive(ByteView bytes) override { line_.from_guest(bytes); }

private:
    SharedLine& line_;
    std::shared_ptr<Port*> slot_;
};

Accept SharedLine::start(const Accept& device) {
    device_ = device(*this);
    return [this](Port& port) { return *guest_ == nullptr ? std::make_unique<Guest>(*this, port) : nullptr; };
}

std::unique_ptr<Cable> SharedLine::plug() { return std::make_unique<Plug>(*this); }

std::optional<Baud> SharedLine::client_baud() const {
    return plc_has_line_ || *guest_ == nullptr ? std::nullopt : (*guest_)->client_baud();
}

Duration SharedLine::time_for(std::size_t bytes) const {
    const Baud baud = client_baud().value_or(line_.baud);
    return plc_.rig().pace(LineSettings{baud == Baud{0} ? line_.baud : baud, line_.parity}.time_for(bytes));
}

Bytes SharedLine::as_heard(Bytes frame) const {
    const bool readable = !plc_has_line_ || (*guest_)->client_baud().value_or(line_.baud) == line_.baud;
    return readable ? std::move(frame) : garbled(std::move(frame));
}

void SharedLine::from_plc(ByteView frame) {
    const bool shared = wiring_ == Wiring::rs485;
    if (shared && !plc_has_line_ && !has_passed(busy_until_)) {
        if (*guest_ != nullptr) (*guest_)->send(garbled(copy_of(frame)));
        return plc_.suffer(Harm::collision, "the PLC began to send during another master's exchange");
    }
    plc_has_line_ = true;
    busy_until_ = std::max(busy_until_, Clock::now()) + time_for(frame.size());
    if (shared) plc_.note_sign(busy_until_);
    if (shared && *guest_ != nullptr) (*guest_)->send(as_heard(copy_of(frame)));
    plc_.speak([&] { device_->receive(frame); });
}

void SharedLine::from_guest(ByteView bytes) {
    plc_.note_action();
    if (wiring_ == Wiring::rs485 && plc_has_line_ && !has_passed(busy_until_)) {
        ++collisions_;
        return plc_.suffer(Harm::collision, "another master sent during the PLC's exchange");
    }
    plc_has_line_ = false;
    busy_until_ = std::max(busy_until_, Clock::now()) + time_for(bytes.size());
    device_->receive(bytes);
}

void SharedLine::send(Bytes frame, Duration work) {
    if (*guest_ != nullptr) (*guest_)->send(std::move(frame), work);
}

void SharedLine::answer(Bytes frame, Duration work) {
    if (*guest_ != nullptr) (*guest_)->answer(as_heard(frame), work);
    Rig& rig = plc_.rig();
    busy_until_ = std::max(busy_until_, Clock::now()) + rig.pace(work) + time_for(frame.size());
    // A master on RS-485 listens only for its own answer.
    if (wiring_ == Wiring::rs485 && !plc_has_line_) return;
    ++answers_under_way_;
    rig.later(std::chrono::ceil<Duration>(busy_until_ - Clock::now()),
              [this, frame, collisions = collisions_] {
                  --answers_under_way_;
                  if (plug_ == nullptr || collisions != collisions_) return;
                  try {
                      plug_->hear(frame);
                  } catch (const Error& error) {
                      plc_.lose_connection(error.what());
                  }
              });
}

}  // namespace rfid::sim
