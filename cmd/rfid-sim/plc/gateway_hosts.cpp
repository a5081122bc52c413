#include "core/wire.hpp"
#include "family/cbx/protocol/counter.hpp"
#include "rfid-sim/plc/programs.hpp"
#include "rfid/cbx.hpp"

namespace rfid::sim {
namespace {

class StreamHost final : public GatewayHost {
public:
    StreamHost(std::unique_ptr<Cable> cable, bool shared) : cable_(std::move(cable)) {
        is_overheard = shared;
        cable_->hear = [this](ByteView bytes) {
            splitter_.feed(bytes);
            while (const auto frame = splitter_.next()) deliver(*frame);
        };
    }

    void send(Bytes packet) override { cable_->send(cbx::with_prefix(packet)); }

private:
    std::unique_ptr<Cable> cable_;
    cbx::Splitter splitter_{cbx::Sender::gateway};
};

/// Section 6.3 of the gateway's manual. It looks at the mask once in each cycle.
class PageHost final : public GatewayHost {
public:
    PageHost(Plc& plc, std::unique_ptr<RegisterMaster> master)
        : node_(plc.node()), master_(std::move(master)) {}

    [[nodiscard]] bool is_ready() const override { return master_->is_ready(); }
    [[nodiscard]] bool is_free() const override { return is_ready() && (!busy_ || has_passed(give_up_)); }

    void send(Bytes packet) override {
        begin();
        master_->write(node_, Register{1}, ByteView(packet).subspan(2), [this, packet](const auto&) {
            master_->write(node_, Register{0}, ByteView(packet).first(2),
                           [this](const auto&) { busy_ = false; });
        });
    }

    void cycle() override {
        if (!is_free()) return;
        begin();
        look();
    }

private:
    [[nodiscard]] Node response_page() const { return static_cast<Node>(number(node_) + 32); }

    void begin() {
        busy_ = true;
        give_up_ = after(plc_timeout);
    }

    void look() {
        master_->read(Node{65}, Register{1002}, 1, [this](const std::optional<Bytes>& mask) {
            busy_ = mask && (be16_at(*mask, 0) >> (number(node_) - 1) & 1U) != 0;
            if (!busy_) return;
            master_->read(response_page(), Register{0}, 1, [this](const std::optional<Bytes>& length) {
                busy_ = length && be16_at(*length, 0) > 1;
                if (busy_) collect(*length);
            });
        });
    }

    void collect(const Bytes& length) {
        const std::size_t words = std::min(be16_at(length, 0) - 1, 120);
        master_->read(response_page(), Register{1}, words, [this, length](const std::optional<Bytes>& rest) {
            const Bytes packet = Builder().bytes(length).bytes(rest.value_or(Bytes())).take();
            master_->write(response_page(), Register{0}, Bytes(2), [this, packet](const auto&) {
                if (examine(packet, cbx::Sender::gateway).size == packet.size()) deliver(packet);
                look();
            });
        });
    }

    Node node_;
    std::unique_ptr<RegisterMaster> master_;
    bool busy_ = false;
    Deadline give_up_{};
};

class OnDemandHost final : public GatewayHost {
public:
    OnDemandHost(Plc& plc, Gateway& gateway) : plc_(plc), gateway_(gateway) { plc.note_lasting_sign(); }

    void send(Bytes packet) override {
        plc_.speak([&] { gateway_.submit(packet, plc_.node()); });
    }

    void cycle() override {
        while (const auto packet = gateway_.take(plc_.node())) deliver(*packet);
    }

private:
    Plc& plc_;
    Gateway& gateway_;
};

class CounterHost final : public GatewayHost {
public:
    CounterHost(std::unique_ptr<ImageMaster> master, std::size_t output_size, bool node_word)
        : master_(std::move(master)),
          handshake_({.output_size = output_size, .layout = {.node_word = node_word}, .abandoned = true}) {}

    [[nodiscard]] bool is_ready() const override { return !master_->input.empty(); }
    void send(Bytes packet) override { handshake_.queue(packet); }
    void stop() override { master_->stop(); }

    void cycle() override {
        const auto packet = is_ready() ? handshake_.take_input(master_->input) : std::nullopt;
        if (packet && examine(*packet, cbx::Sender::gateway).size == packet->size()) deliver(*packet);
        master_->cycle(handshake_.output());
    }

private:
    std::unique_ptr<ImageMaster> master_;
    cbx::CounterHandshake handshake_;
};

class ToggleHost final : public GatewayHost {
public:
    ToggleHost(std::unique_ptr<ImageMaster> master, toggle::Sizes sizes)
        : master_(std::move(master)), handshake_(toggle::Side::master, sizes) {
        handshake_.resynchronise();
    }

    [[nodiscard]] bool is_ready() const override {
        return !master_->input.empty() && !handshake_.resynchronising();
    }
    void send(Bytes packet) override { handshake_.queue(std::move(packet)); }
    void stop() override { master_->stop(); }

    void cycle() override {
        for (const toggle::Event& event :
             master_->input.empty() ? toggle::Events() : handshake_.step(master_->input)) {
            if (event.kind == toggle::Event::Kind::packet) deliver(event.bytes);
        }
        master_->cycle(handshake_.image());
    }

private:
    std::unique_ptr<ImageMaster> master_;
    toggle::Handshake handshake_;
};

}  // namespace

std::unique_ptr<GatewayHost> stream_host(std::unique_ptr<Cable> cable, bool shared) {
    return std::make_unique<StreamHost>(std::move(cable), shared);
}

std::unique_ptr<GatewayHost> page_host(Plc& plc, std::unique_ptr<RegisterMaster> master) {
    return std::make_unique<PageHost>(plc, std::move(master));
}

std::unique_ptr<GatewayHost> ondemand_host(Plc& plc, Gateway& gateway) {
    return std::make_unique<OnDemandHost>(plc, gateway);
}

std::unique_ptr<GatewayHost> counter_host(std::unique_ptr<ImageMaster> master, std::size_t output_size,
                                          bool node_word) {
    return std::make_unique<CounterHost>(std::move(master), output_size, node_word);
}

std::unique_ptr<GatewayHost> toggle_host(std::unique_ptr<ImageMaster> master, toggle::Sizes sizes) {
    return std::make_unique<ToggleHost>(std::move(master), sizes);
}

}  // namespace rfid::sim
