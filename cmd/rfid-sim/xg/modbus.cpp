// XG stations on Modbus RTU and TCP.

#include <algorithm>

#include "bus/modbus/pdu.hpp"
#include "bus/modbus/rtu_scanner.hpp"
#include "core/fail.hpp"
#include "core/wire.hpp"
#include "rfid-sim/modbus_tcp.hpp"
#include "rfid-sim/models.hpp"
#include "rfid-sim/xg/station.hpp"
#include "rfid/text.hpp"

namespace rfid::sim {
namespace {

using xg::Station;
using Outcome = Station::Outcome;
using Refusal = Station::Refusal;
using Stations = std::vector<std::unique_ptr<Station>>;

Outcome diagnose(Station& station, ByteView request) {
    const std::uint16_t which = be16_at(request, 1);
    if (station.kind() == Station::Kind::ethernet) return {Refusal::function};
    if (which == 0x0A) {
        station.counters.clear();
        station.events = 0;
    }
    if (which == 0x00 || which == 0x0A) return {Refusal::none, copy_of(request.subspan(1))};
    if (which < 0x0B || which == 0x11 || which > 0x12) return {Refusal::function};
    return {Refusal::none, Builder().be16(which).be16(station.counters[which]).take()};
}

Outcome identify(const Station& station, ByteView request) {
    if (request[1] != 0x0E) return {Refusal::function};
    if (request[2] < 1 || request[2] > 3) return {Refusal::data};
    Builder answer;
    answer.u8(0x0E).u8(request[2]).u8(0x01).be16(0).u8(3);
    std::uint8_t id = 0;
    for (const std::string_view text : {std::string_view("TELEMECANIQUE"), station.product(), {"V3.8"}}) {
        answer.u8(id++).u8(text.size()).text(text);
    }
    return {Refusal::none, answer.take()};
}

Outcome carry_out(Station& station, ByteView request) {
    if (modbus::request_length(request) != request.size()) return {Refusal::function};
    Outcome outcome;
    switch (request[0]) {
        case 0x03:
            outcome = station.read(be16_at(request, 1), be16_at(request, 3));
            outcome.data.insert(outcome.data.begin(), low_byte(outcome.data.size()));
            return outcome;
        case 0x06: outcome = station.write(be16_at(request, 1), request.subspan(3)); break;
        case 0x10:
            if (request[5] != be16_at(request, 3) * 2) return {Refusal::data};
            outcome = station.write(be16_at(request, 1), request.subspan(6));
            break;
        case 0x08: return diagnose(station, request);
        case 0x0B: return {Refusal::none, Builder().be16(0).be16(station.events).take()};
        case 0x2B: return identify(station, request);
        default: return {Refusal::function};
    }
    outcome.data = copy_of(request.subspan(1, 4));
    return outcome;
}

/// The answer's protocol data unit, in `data`.
Outcome serve(Station& station, ByteView request) {
    ++station.counters[0x0E];
    Outcome outcome = carry_out(station, request);
    if (outcome.refusal == Refusal::none) {
        if (request[0] != 0x0B) ++station.events;
        outcome.data.insert(outcome.data.begin(), request[0]);
    } else {
        ++station.counters[0x0D];
        outcome.data = {low_byte(request[0] | 0x80U), static_cast<std::uint8_t>(outcome.refusal)};
    }
    return outcome;
}

class RtuBus final : public Model {
public:
    explicit RtuBus(Rig& rig)
        : rig_(rig),
          stations_(make_stations(rig, Station::Kind::serial)),
          frames_to_find_baud_(parse_number(rig.option("finding-baud", "0"), 0, 1000)),
          frames_to_miss_(frames_to_find_baud_),
          delay_(parse_duration(rig.option("delay", "0"))),
          where_(rig.serve_serial(line_,
                                  [this](Port& port) { return std::make_unique<Listener>(*this, port); })) {
        xg::offer_to_plc(rig, pointers_to(stations_), {"poll", "uid"},
                         [&rig](Plc&) { return modbus_master(rig.plug_plc(), ModbusFraming::rtu); });
    }

    [[nodiscard]] std::string where() const override { return where_; }

    void restart() override {
        for (const auto& station : stations_) station->restart();
        frames_to_miss_ = frames_to_find_baud_;
    }

private:
    class Listener final : public Conversation {
    public:
        Listener(RtuBus& bus, Port& port) : bus_(bus), port_(port) {}

        void receive(ByteView bytes) override {
            if (has_passed(frame_ends_) && !input_.empty()) discard(input_.size());
            frame_ends_ = after(100ms);
            append(input_, bytes);
            while (input_.size() >= 4) {
                // An unknown function's frame can only be taken to end where the input does.
                const std::size_t length =
                    modbus::request_length(ByteView(input_).subspan(1)).value_or(input_.size() - 3) + 3;
                if (length > input_.size()) return;
                if (modbus::crc16(ByteView(input_).first(length)) != 0) return discard(input_.size());
                bus_.hear(ByteView(input_).first(length), port_);
                consume(input_, length);
            }
        }

    private:
        void discard(std::size_t count) {
            for (const auto& station : bus_.stations_) ++station->counters[0x0C];
            consume(input_, count);
        }

        RtuBus& bus_;
        Port& port_;
        Bytes input_;
        Deadline frame_ends_{};
    };

    /// Stations detect the speed by themselves, and miss frames while they do.
    bool is_in_step(const Port& port) {
        const Baud baud = port.client_baud().value_or(line_.baud);
        if (std::exchange(line_.baud, baud) != baud) frames_to_miss_ = frames_to_find_baud_;
        if (baud < Baud{9600} || baud > Baud{115200}) return false;
        if (frames_to_miss_ == 0) return true;
        --frames_to_miss_;
        return false;
    }

    void hear(ByteView frame, Port& port) {
        if (rig_.faults().strikes(Fault::master))
            port.send(modbus::rtu_frame(Node{9}, Bytes{0x03, 0x80, 0, 0, 1}));
        if (!is_in_step(port)) return;
        Bytes on_the_wire;
        Duration work{};
        for (const auto& station : stations_) {
            if (!station->is_powered()) continue;
            ++station->counters[0x0B];
            if (frame[0] != number(station->address()) && frame[0] != 0xF8) continue;
            const Outcome outcome = serve(*station, modbus::pdu_of(frame));
            const unsigned sender = rig_.faults().strikes(Fault::foreign) ? frame[0] % 15U + 1 : frame[0];
            const Bytes answer = modbus::rtu_frame(static_cast<Node>(sender), outcome.data);
            if (on_the_wire.empty()) {
                on_the_wire = answer;
            } else {
                on_the_wire[on_the_wire.size() / 2] += 0x55;  // Two drivers at once.
            }
            work = outcome.work;
        }
        // A station knows that a request has ended only after the silence that follows it.
        work += rtu_silence(line_);
        if (delay_ == Duration{}) return port.answer(on_the_wire, work);
        rig_.later(delay_, [alive = port.weak_from_this(), on_the_wire, work] {
            if (const auto open = alive.lock()) open->answer(on_the_wire, work);
        });
    }

    Rig& rig_;
    Stations stations_;
    LineSettings line_{Baud{19200}, Parity::even};
    std::uint64_t frames_to_find_baud_;
    std::uint64_t frames_to_miss_;
    Duration delay_;
    std::string where_;
};

/// An Ethernet station, or a splitter with serial stations behind it.
class TcpHost final : public Model {
public:
    explicit TcpHost(Rig& rig)
        : rig_(rig),
          splitter_(parse_switch(rig.option("splitter", is_one_station(rig) ? "no" : "yes"))),
          stations_(make_stations(rig, splitter_ ? Station::Kind::serial : Station::Kind::ethernet)),
          endpoint_(rig.serve_tcp(modbus_tcp([this](ByteView frame, Port& port) { hear(frame, port); }))) {
        std::vector<std::string> programs{"block", "poll"};
        if (splitter_) programs = {"poll", "uid"};
        xg::offer_to_plc(rig, pointers_to(stations_), programs, [this](Plc& plc) {
            return modbus_master(connect_plc(plc, endpoint_), ModbusFraming::tcp);
        });
    }

    [[nodiscard]] std::string where() const override { return endpoint_.text(); }

    void restart() override {
        for (const auto& station : stations_) station->restart();
    }

private:
    static bool is_one_station(Rig& rig) {
        return rig.fields().size() == 1 && rig.fields().contains(Node{1});
    }

    void hear(ByteView frame, Port& port) {
        const ByteView request = frame.subspan(7);
        Outcome outcome{.data = {low_byte(request[0] | 0x80U), 0x0B}};
        for (const auto& station : stations_) {
            if (!station->is_powered()) continue;
            ++station->counters[0x0B];
            if (frame[6] == number(station->address()) || (frame[6] == 0xF8 && stations_.size() == 1)) {
                outcome = serve(*station, request);
            }
        }
        if (splitter_) {
            outcome.work +=
                LineSettings{Baud{57600}, Parity::even}.time_for(request.size() + outcome.data.size() + 6);
        }
        const unsigned sender = rig_.faults().strikes(Fault::foreign) ? frame[6] % 15U + 1 : frame[6];
        port.answer(modbus_tcp_answer(frame, static_cast<Node>(sender), outcome.data), outcome.work);
    }

    Rig& rig_;
    bool splitter_;
    Stations stations_;
    Endpoint endpoint_;
};

}  // namespace

std::unique_ptr<Model> make_xg_rtu(Rig& rig) { return std::make_unique<RtuBus>(rig); }

std::unique_ptr<Model> make_xg_tcp(Rig& rig) { return std::make_unique<TcpHost>(rig); }

}  // namespace rfid::sim
