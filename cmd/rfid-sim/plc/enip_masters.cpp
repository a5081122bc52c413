// A PLC as an EtherNet/IP originator.

#include "bus/enip/encapsulation.hpp"
#include "core/wire.hpp"
#include "link/tcp.hpp"
#include "rfid-sim/plc/image_masters.hpp"
#include "rfid-sim/plc/register_masters.hpp"
#include "rfid-sim/rig.hpp"

namespace rfid::sim {
namespace {

/// Unconnected messages, one at a time.
class CipSession {
public:
    using Hear = std::function<void(const enip::Reply&, const enip::Items&)>;

    CipSession(Plc& plc, const Endpoint& device) : cable_(connect_plc(plc, device)) {
        cable_->hear = [this](ByteView bytes) { hear(bytes); };
        cable_->send(encode(enip::Frame{.command = enip::Command::register_session, .data = {1, 0, 0, 0}}));
    }

    [[nodiscard]] bool is_open() const { return handle_ != 0; }

    void request(const enip::Request& request, Hear hear, const enip::Items& extra = {}) {
        enip::Items items = enip::unconnected(encode(request));
        items.insert(items.end(), extra.begin(), extra.end());
        hear_ = std::move(hear);
        cable_->send(encode(
            enip::Frame{enip::Command::send_rr_data, handle_, {}, ++context_, encode_send_data(items)}));
    }

private:
    void hear(ByteView bytes) {
        append(received_, bytes);
        while (const auto frame = enip::take_frame(received_)) {
            if (frame->command == enip::Command::register_session) handle_ = frame->session;
            if (frame->command != enip::Command::send_rr_data || frame->context != context_ || !hear_)
                continue;
            const enip::Items items = enip::decode_send_data(frame->data);
            std::exchange(hear_, nullptr)(
                enip::decode_reply(required_item(items, enip::ItemType::unconnected_data)), items);
        }
    }

    std::unique_ptr<Cable> cable_;
    Bytes received_;
    std::uint32_t handle_ = 0;
    std::uint64_t context_ = 0;
    Hear hear_;
};

/// It exchanges at the connection's own interval, however slow the program is.
class ClassOneMaster final : public ImageMaster {
public:
    ClassOneMaster(Plc& plc, const Endpoint& device, ClassOneTerms terms)
        : plc_(plc),
          terms_(std::move(terms)),
          session_(plc, device),
          target_{parse_ipv4(resolve(device, after(default_connect_time)).host)},
          socket_(UdpSocket::bind({target_.host, 0})),
          output_(terms_.output_size) {}

    void cycle(ByteView output) override {
        if (!output.empty()) output_ = copy_of(output);
        if (session_.is_open() && !std::exchange(has_asked_, true)) open();
    }

    void stop() override { session_.request(enip::forward_close(asked_.triad, asked_.path), {}); }

private:
    static constexpr Duration interval = 20ms;
    static constexpr std::uint8_t multiplier = 5;
    static constexpr Duration watchdog = interval * (4 << multiplier);

    [[nodiscard]] std::size_t input_header() const { return terms_.input_header ? enip::run_idle_size : 0; }

    void open() {
        // Each connection has a name of its own, and the vendor number is nobody's.
        asked_ = {
            .triad = {socket_.port(), 0xFFFE, 1},
            .multiplier = multiplier,
            .output = {0, interval, terms_.output_size + enip::sequence_count_size + enip::run_idle_size},
            .input = {socket_.port(), interval,
                      terms_.input_size + enip::sequence_count_size + input_header()},
            .path = encode(terms_.path)};
        const enip::Request request = encode(asked_);
        session_.request(
            request,
            [this, request](const enip::Reply& reply, const enip::Items& items) {
                if (!reply.ok()) return plc_.lose_connection(error_of(request, reply).what());
                asked_ = decode_acceptance(reply, asked_);
                target_.port =
                    enip::decode_socket_address(required_item(items, enip::ItemType::output_socket)).port;
                plc_.note_lasting_sign();
                last_input_ = Clock::now();
                exchange();
            },
            {{enip::ItemType::input_socket, enip::encode_socket_address({.port = socket_.port()})}});
    }

    void exchange() {
        try {
            while (const auto datagram = socket_.receive()) take(enip::decode_io_packet(datagram->bytes));
        } catch (const Error&) {
            // A datagram that is cut short is dropped.
        }
        if (since(last_input_) > watchdog) return plc_.lose_connection("the cyclic inputs have stopped");
        ++sequence_;
        socket_.send(target_,
                     encode(enip::IoPacket{asked_.output.id, sequence_, static_cast<std::uint16_t>(sequence_),
                                           Builder().le32(terms_.run ? 1 : 0).bytes(output_).take()}));
        next_exchange_ = plc_.rig().loop().at(after(interval), [this] { exchange(); });
    }

    void take(const enip::IoPacket& packet) {
        if (packet.connection != asked_.input.id || packet.data.size() != terms_.input_size + input_header())
            return;
        input = copy_of(ByteView(packet.data).subspan(input_header()));
        last_input_ = Clock::now();
    }

    Plc& plc_;
    ClassOneTerms terms_;
    CipSession session_;
    UdpAddress target_;
    UdpSocket socket_;
    Bytes output_;
    enip::ForwardOpen asked_;
    bool has_asked_ = false;
    std::uint32_t sequence_ = 0;
    Clock::time_point last_input_;
    EventLoop::Subscription next_exchange_;
};

/// Registers by explicit messages, whose words are low byte first.
class CipRegisters : public RegisterMaster {
public:
    CipRegisters(Plc& plc, const Endpoint& device) : session_(plc, device) {}

    [[nodiscard]] bool is_ready() const override { return session_.is_open(); }

protected:
    void ask(const enip::Request& request, std::size_t words, const Done& done) {
        session_.request(request, [words, done](const enip::Reply& reply, const enip::Items&) {
            Bytes data = swap_pairs(reply.data);
            data.resize(2 * words);
            done(reply.ok() ? std::optional(std::move(data)) : std::nullopt);
        });
    }

private:
    CipSession session_;
};

class ModbusObjectMaster final : public CipRegisters {
public:
    ModbusObjectMaster(Plc& plc, const Endpoint& station) : CipRegisters(plc, station) {
        if (!plc.runs("cyclic")) return;
        // Idle, since the output would preset the tag counter.
        const enip::IoPath path{enip::Assembly{1}, enip::Assembly{150}, enip::Assembly{102}};
        owner_ =
            class_one_master(plc, station, {.path = path, .output_size = 2, .input_size = 20, .run = false});
    }

    [[nodiscard]] bool is_ready() const override {
        return CipRegisters::is_ready() && (!owner_ || !owner_->input.empty());
    }

    void read(Node /*node*/, Register first, std::size_t words, Done done) override {
        if (owner_ && first == Register{0x8000}) return done(swap_pairs(owner_->input));
        ask(request_to(object, enip::Service{0x4E}, Builder().le16(number(first)).le16(words).take()), words,
            done);
    }

    void write(Node /*node*/, Register first, ByteView data, Done done) override {
        Builder request;
        request.le16(number(first)).le16(data.size() / 2).bytes(swap_pairs(data));
        ask(request_to(object, enip::Service{0x50}, request.take()), 0, done);
    }

    void cycle() override {
        if (owner_) owner_->cycle({});
    }
    void stop() override {
        if (owner_) owner_->stop();
    }

private:
    static constexpr enip::Path object{enip::Class{0x44}};

    std::unique_ptr<ImageMaster> owner_;
};

class PageObjectMaster final : public CipRegisters {
public:
    using CipRegisters::CipRegisters;

    void read(Node unit, Register first, std::size_t words, Done done) override {
        ask(request_to(place_of(unit, first), enip::Service::get), words, done);
    }

    void write(Node unit, Register first, ByteView data, Done done) override {
        ask(request_to(place_of(unit, first), enip::Service::set, swap_pairs(data)), 0, done);
    }

private:
    static enip::Path place_of(Node unit, Register first) {
        if (unit == Node{65}) return {enip::Class{0x65}, 0, 3};
        return {unit <= Node{32} ? enip::Class{0x64} : enip::Class{0x65},
                static_cast<std::uint16_t>((number(unit) - 1) % 32 + 1), first == Register{0} ? 1 : 2};
    }
};

}  // namespace

std::unique_ptr<ImageMaster> class_one_master(Plc& plc, const Endpoint& device, ClassOneTerms terms) {
    return std::make_unique<ClassOneMaster>(plc, device, std::move(terms));
}

std::unique_ptr<RegisterMaster> modbus_object_master(Plc& plc, const Endpoint& station) {
    return std::make_unique<ModbusObjectMaster>(plc, station);
}

std::unique_ptr<RegisterMaster> page_object_master(Plc& plc, const Endpoint& gateway) {
    return std::make_unique<PageObjectMaster>(plc, gateway);
}

}  // namespace rfid::sim
