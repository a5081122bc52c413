#include "rfid-sim/plc/programs.hpp"
#include "rfid/cbx.hpp"
#include "rfid/error.hpp"

namespace rfid::sim {
namespace {

class GatewayProgram final : public PlcProgram {
public:
    GatewayProgram(Plc& plc, std::unique_ptr<GatewayHost> host) : plc_(plc), host_(std::move(host)) {
        host_->deliver = [this](ByteView packet) { take(cbx::decode_response(packet)); };
    }

    [[nodiscard]] bool is_set_up() const override { return set_up_; }
    [[nodiscard]] bool leaves_a_sign() const override { return plc_.runs("ondemand"); }
    void stop() override { host_->stop(); }

    void scan() override {
        const bool passive = plc_.runs("continuous") || plc_.runs("notifications");
        if (!asked_ && host_->is_free() && (!set_up_ || (plc_.has_work() && !passive))) ask(next_command());
        host_->cycle();
    }

private:
    [[nodiscard]] cbx::Command next_command() const {
        using cbx::Opcode;
        if (plc_.runs("continuous"))
            return {.opcode = Opcode::continuous_read, .node = plc_.node(), .length = 8};
        // Its first command only shows that the node is there.
        if (!set_up_) return {.opcode = Opcode::tag_search, .node = plc_.node(), .timeout = 1ms};
        if (plc_.runs("wait"))
            return {.opcode = Opcode::read, .node = plc_.node(), .timeout = 700ms, .length = 8};
        return {.opcode = Opcode::read_id, .node = plc_.node(), .timeout = 10ms};
    }

    void ask(const cbx::Command& command) {
        // A handshake takes a cycle for each of its steps.
        constexpr int most_cycles = 12;
        asked_ = command.opcode;
        plc_.ask(command.timeout + plc_timeout + (set_up_ ? most_cycles * plc_.longest_cycle() : 0s),
                 [this] { asked_.reset(); });
        host_->send(cbx::encode(command));
    }

    void take(const cbx::Response& response) {
        if (response.node != plc_.node()) return;
        const bool fails = response.kind == cbx::Kind::error;
        if (response.kind == cbx::Kind::notification || is_continuous_result(response)) {
            plc_.note_events(1);
        } else if (asked_ && (fails || response.opcode == asked_)) {
            // A single answer may be a late one of the other master's own.
            if (host_->is_overheard && set_up_) plc_.note_sign();
            set_up_ = set_up_ || !fails || asked_ == cbx::Opcode::tag_search;
            asked_.reset();
            plc_.note_answer();
        } else if (set_up_ && (!fails || !plc_.runs("continuous") || response.is(cbx::ErrorCode::no_tag))) {
            plc_.suffer(Harm::stray, "it got another master's " + describe(response));
        }
    }

    Plc& plc_;
    std::unique_ptr<GatewayHost> host_;
    std::optional<cbx::Opcode> asked_;
    bool set_up_ = false;
};

}  // namespace

std::unique_ptr<PlcProgram> gateway_program(Plc& plc, std::unique_ptr<GatewayHost> host) {
    return std::make_unique<GatewayProgram>(plc, std::move(host));
}

}  // namespace rfid::sim
