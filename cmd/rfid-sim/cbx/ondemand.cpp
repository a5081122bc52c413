// The Industrial Ethernet gateway in OnDemand mode (manual 5.5 to 5.8): it calls its PLC, polls a read area
// for each node on one connection, and writes each node's write area on another.

#include <sys/socket.h>

#include <fmt/format.h>

#include "core/keys.hpp"
#include "core/size.hpp"
#include "core/wire.hpp"
#include "link/tcp.hpp"
#include "rfid-sim/cbx/counter_device.hpp"
#include "rfid-sim/cbx/gateway.hpp"
#include "rfid-sim/cbx/plc_client.hpp"
#include "rfid-sim/models.hpp"
#include "rfid-sim/plc/programs.hpp"
#include "rfid/cbx.hpp"
#include "rfid/text.hpp"

namespace rfid::sim {
namespace {

PlcType plc_type(const std::string& name) {
    choice_key("plc", "", {"logix", "slc", "plc5"}, "").check(name);
    return name == "logix" ? PlcType::logix : name == "slc" ? PlcType::slc : PlcType::plc5;
}

/// A socket that keeps a free port from being given to others, yet lets our PLC listen on it.
Descriptor reserve_port(Endpoint& local) {
    if (local.port != 0) return {};
    // The kernel keeps only a port that was asked for by number, and somebody may take it in between.
    for (unsigned tries = 1;; ++tries) {
        try {
            const Endpoint free = local_endpoint(listen_tcp(local));
            Descriptor socket = listen_tcp(free);
            ::shutdown(socket.get(), SHUT_RD);
            local = free;
            return socket;
        } catch (const Error&) {
            if (tries == 10) throw;
        }
    }
}

class OnDemandGateway final : public Model {
public:
    explicit OnDemandGateway(Rig& rig)
        : rig_(rig),
          gateway_(rig, "GWY-01-IND-01"),
          type_(plc_type(rig.option("plc", "logix"))),
          connected_(parse_switch(rig.option("connected", "no"))),
          words_(parse_size(rig.option("words", "100"), 10, 100)),
          read_delay_(parse_duration(rig.option("read-delay", rig.paced() ? "10ms" : "1ms"))),
          heartbeat_(parse_duration(rig.option("heartbeat", "1s"))),
          plc_{rig.host(), static_cast<std::uint16_t>(parse_number(rig.option("port", "0"), 0, 65535))},
          reserved_(reserve_port(plc_)) {
        const auto counter =
            static_cast<std::uint16_t>(parse_number(rig.option("counter", "0"), 0, UINT16_MAX));
        const auto enable = [&](Node node) {
            nodes_.push_back({node, CounterDevice(area_size(), false, counter, counter_habits(rig))});
        };
        for (const auto& [node, field] : rig.fields()) enable(node);
        if (parse_switch(rig.option("node-32", "yes"))) enable(cbx::gateway_node);
        gateway_.on_output([this] { publish(); });
        rig.dial_tcp(plc_, [this, &rig](Port& port) { return std::make_unique<Poller>(*this, rig, port); });
        rig.dial_tcp(plc_, [this, &rig](Port& port) { return std::make_unique<Writer>(*this, rig, port); });
        gateway_.offer_to_plc([this](Plc& plc) {
            const auto address = [&](std::string_view tag, unsigned digit) {
                const PlcArea area = area_of(plc.node(), tag, digit);
                return type_ == PlcType::logix ? enip::PlcAddress{area.tag} : enip::PlcAddress{"", area.file};
            };
            auto areas =
                ondemand_areas(plc, plc_, address("EMS_READ", 1), address("EMS_WRITE", 2), words_ + 3);
            return counter_host(std::move(areas), area_size());
        });
    }

    [[nodiscard]] std::string where() const override {
        std::string text = plc_.text();
        if (type_ != PlcType::logix) text += ",read-tag=N1%:0,write-tag=N2%:0";
        return words_ == 100 ? text : fmt::format("{},words={}", text, words_);
    }

    void restart() override {
        gateway_.restart();
        for (Enabled& each : nodes_)
            each = {each.node, CounterDevice(area_size(), false, 0, counter_habits(rig_))};
    }

private:
    struct Enabled {
        Node node;
        CounterDevice handshake;
        /// What the PLC is known to hold; empty when the heartbeat is due.
        Bytes delivered = handshake.input();
    };

    class Poller final : public PlcClient {
    public:
        Poller(OnDemandGateway& owner, Rig& rig, Port& port)
            : PlcClient(rig, port, owner.type_, owner.connected_), owner_(owner) {}

    private:
        void proceed(std::optional<Bytes> words) override {
            if (words) owner_.consume(owner_.nodes_.at(next_ - 1), *words);
            if (next_ < owner_.nodes_.size()) return read_next();
            next_ = 0;
            if (!owner_.nodes_.empty())
                pause_ = rig().loop().at(after(owner_.read_delay_), [this] { read_next(); });
        }

        void read_next() { read(area_of(owner_.nodes_.at(next_++).node, "EMS_READ", 1), owner_.words_ + 3); }

        OnDemandGateway& owner_;
        std::size_t next_ = 0;
        EventLoop::Subscription pause_;
    };

    class Writer final : public PlcClient {
    public:
        Writer(OnDemandGateway& owner, Rig& rig, Port& port)
            : PlcClient(rig, port, owner.type_, owner.connected_), owner_(owner) {
            owner_.writer_ = this;
            if (owner_.heartbeat_ != 0s) beat();
        }
        ~Writer() override {
            if (owner_.writer_ == this) owner_.writer_ = nullptr;
        }

        void write_changes() {
            for (std::size_t tried = 0; tried < owner_.nodes_.size() && !busy(); ++tried) {
                turn_ = (turn_ + 1) % owner_.nodes_.size();
                const Enabled& each = owner_.nodes_[turn_];
                if (each.handshake.input() == each.delivered) continue;
                in_flight_ = each.handshake.input();
                const std::size_t used =
                    std::max(2 * (2 + std::size_t{le16_at(in_flight_, 4)}), std::size_t{6});
                const std::size_t size = rig().follows("writes-used-words") ? used : in_flight_.size();
                write(area_of(each.node, "EMS_WRITE", 2),
                      ByteView(in_flight_).first(std::min(size, in_flight_.size())));
            }
        }

    private:
        /// A refused write is not tried again before the next change or heartbeat.
        void proceed(std::optional<Bytes> /*words*/) override {
            if (!in_flight_.empty()) owner_.nodes_[turn_].delivered = std::exchange(in_flight_, {});
            write_changes();
        }

        void beat() {
            for (Enabled& each : owner_.nodes_) each.delivered.clear();
            write_changes();
            heartbeat_ = rig().loop().at(after(owner_.heartbeat_), [this] { beat(); });
        }

        OnDemandGateway& owner_;
        std::size_t turn_ = 0;
        Bytes in_flight_;
        EventLoop::Subscription heartbeat_;
    };

    /// EMS_READ3, or with the digit 1 the file N13.
    static PlcArea area_of(Node node, std::string_view tag, unsigned digit) {
        const unsigned file = digit * (number(node) < 10 ? 10 : 100) + number(node);
        return {fmt::format("{}{}", tag, number(node)), low_byte(file)};
    }

    [[nodiscard]] std::size_t area_size() const { return 2 * (words_ + 3); }

    void consume(Enabled& each, ByteView read_area) {
        if (const auto command = each.handshake.consume(read_area)) {
            const auto submit = [&] { gateway_.submit(command->packet, each.node); };
            // Whoever has the PLC's address has sent it.
            Plc* const plc = rig_.plc();
            plc != nullptr && plc->account().lasting_sign ? plc->speak(submit) : submit();
        }
        publish();
    }

    void publish() {
        for (Enabled& each : nodes_) {
            if (each.handshake.has_data()) continue;
            if (const auto packet = gateway_.take(each.node)) each.handshake.produce(*packet);
        }
        if (writer_ != nullptr) writer_->write_changes();
    }

    Rig& rig_;
    Gateway gateway_;
    PlcType type_;
    bool connected_;
    std::size_t words_;
    Duration read_delay_;
    Duration heartbeat_;
    Endpoint plc_;
    Descriptor reserved_;
    std::vector<Enabled> nodes_;
    Writer* writer_ = nullptr;
};

}  // namespace

std::unique_ptr<Model> make_cbx_ondemand(Rig& rig) { return std::make_unique<OnDemandGateway>(rig); }

}  // namespace rfid::sim
