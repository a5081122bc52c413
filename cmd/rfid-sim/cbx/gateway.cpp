#include "rfid-sim/cbx/gateway.hpp"

#include <algorithm>
#include <ctime>
#include <set>

#include "core/fail.hpp"
#include "core/size.hpp"
#include "core/wire.hpp"
#include "rfid-sim/cbx/controller.hpp"
#include "rfid-sim/plc/programs.hpp"
#include "rfid/text.hpp"

namespace rfid::sim {
namespace {

using cbx::Command;
using cbx::Opcode;
using cbx::Response;

constexpr std::size_t response_buffer = 2048;
constexpr std::array<std::uint32_t, 5> subnet_rates{9600, 19200, 38400, 57600, 115200};

constexpr std::uint8_t malformed = 0x81;
constexpr std::uint8_t no_such_node = 0x85;
constexpr std::uint8_t node_inactive = 0x86;
constexpr std::uint8_t subnet_timeout = 0x8A;
constexpr std::uint8_t node_mismatch = 0x93;

std::uint8_t rate_index(std::string_view text) {
    const auto* const found = std::ranges::find(subnet_rates, parse_number(text, 1, UINT32_MAX));
    if (found == subnet_rates.end()) fail(Failure::bad_input, "a subnet cannot run at {} baud", text);
    return low_byte(found - subnet_rates.begin());
}

}  // namespace

/// The gateway's own node, and the wire to its controllers.
class Gateway::Subnet {
public:
    Subnet(Rig& rig, std::string model, Gateway& gateway)
        : rig_(rig),
          gateway_(gateway),
          version_(std::move(model) + " simulated"),
          timed_(parse_switch(rig.option("subnet-time", "yes")) && rig.paced()),
          rate_(rate_index(rig.option("subnet-baud", "9600"))) {
        Controller::Traits traits{std::nullopt, parse_switch(rig.option("id-read", "yes"))};
        if (const std::string delay = rig.option("answer-delay", ""); !delay.empty()) {
            traits.answer_delay = parse_duration(delay);
        }
        const std::string stopped = rig.option("stopped", "");
        for (const std::string_view node : split_words(stopped)) {
            stopped_.insert(static_cast<Node>(parse_number(node, 1, 16)));
        }
        for (auto& [node, field] : rig.fields()) {
            if (node > cbx::last_node) fail(Failure::bad_input, "a gateway has no node {}", number(node));
            controllers_.try_emplace(node, rig, field, traits, [this, from = node](const Response& response) {
                over_the_wire(response.data.size(), [=, this] { publish(from, response); });
            });
        }
    }

    void submit(ByteView packet, std::optional<Node> addressed) {
        Command command;
        try {
            command = cbx::decode_command(packet);
        } catch (const Error&) {
            return publish(addressed.value_or(cbx::gateway_node), refusal(malformed));
        }
        const Node node = command.node;
        if (rig_.follows("timeout-in-tenths") && waits_for_tag(command.opcode))
            command.timeout = std::min<std::chrono::milliseconds>(command.timeout * 100, 65534ms);
        if (rig_.follows("set-value-in-word-7") && info_of(command.opcode).layout == cbx::Layout::setting) {
            const std::size_t count = be16_at(command.data, 4);
            consume(command.data, 6);
            if (count + count % 2 != command.data.size() || count == 0)
                return publish(node, refusal(malformed));
        }
        last_commands_[node] = command;
        if (addressed && addressed != node) return publish(*addressed, refusal(node_mismatch));
        if (node == cbx::gateway_node) return publish(node, carry_out(command));
        if (node == Node{0} || node > cbx::last_node) return publish(node, refusal(no_such_node));
        if (is_stopped(node)) return publish(node, refusal(subnet_timeout));
        if (!controllers_.contains(node)) return publish(node, refusal(node_inactive));
        over_the_wire(command.data.size(),
                      [this, command] { controllers_.at(command.node).submit(command); });
    }

    /// As an earlier host leaves them that has collected none.
    void leave_errors(std::size_t count, std::uint8_t code) {
        for (; count > 0; --count) publish(Node{1}, refusal(code));
    }

    void restart() {
        ++restarts_;
        instances_.clear();
        last_error_ = 0;
        wire_free_ = {};
        for (auto& [node, controller] : controllers_) controller.restart();
    }

    [[nodiscard]] DeviceState state(const Plc& plc) const {
        DeviceState state = controllers_.at(plc.node()).state(plc.runs("continuous"));
        state["the notification mask"] = to_hex(mask_);
        state["the subnet's speed"] = std::to_string(subnet_rates.at(rate_));
        return state;
    }

private:
    [[nodiscard]] bool is_stopped(Node node) const {
        const auto field = rig_.fields().find(node);
        return stopped_.contains(node) || (field != rig_.fields().end() && !field->second.powered);
    }

    /// The subnet's own framing is unpublished, so a packet is taken to cost its CBx bytes.
    void over_the_wire(std::size_t data_size, const std::function<void()>& arrive) {
        if (!timed_) return arrive();
        const Duration time =
            LineSettings{Baud{subnet_rates.at(rate_)}}.time_for(cbx::header_size + data_size);
        const Deadline now = Clock::now();
        wire_free_ = std::max(wire_free_, now) + time;
        rig_.later(std::chrono::ceil<Duration>(wire_free_ - now), [this, arrive, restarts = restarts_] {
            if (restarts == restarts_) arrive();
        });
    }

    [[nodiscard]] Bytes date() const {
        const std::time_t now = std::time(nullptr) + clock_offset_;
        std::tm parts{};
        ::gmtime_r(&now, &parts);
        Builder date;
        date.be16(parts.tm_year + 1900).u8(parts.tm_mon + 1).u8(parts.tm_mday);
        return date.u8(parts.tm_hour).u8(parts.tm_min).u8(parts.tm_sec).take();
    }

    void set_date(Cursor date) {
        std::tm parts{};
        parts.tm_year = date.be16() - 1900;
        parts.tm_mon = date.u8() - 1;
        for (int* field : {&parts.tm_mday, &parts.tm_hour, &parts.tm_min, &parts.tm_sec}) *field = date.u8();
        clock_offset_ = ::timegm(&parts) - std::time(nullptr);
    }

    void publish(Node node, Response response) {
        if (response.kind == cbx::Kind::notification) {
            const unsigned bit = 1U << (static_cast<unsigned>(response.event()) - 1);
            if ((be16_at(mask_, 0) & bit) == 0 || is_stopped(node)) return;
        }
        if (response.kind == cbx::Kind::error && response.data[0] >= 0x80) last_error_ = response.data[0];
        const Bytes now = date();
        response.stamp = {now[2], now[3], now[4], now[5], now[6]};
        response.instance = next_instance(node, response.kind);
        if (response.kind == cbx::Kind::error && rig_.follows("error-names-opcode") &&
            last_commands_.contains(node))
            response.opcode = last_commands_.at(node).opcode;
        if (response.kind == cbx::Kind::notification && rig_.follows("events-from-0"))
            response.opcode = static_cast<Opcode>(static_cast<unsigned>(response.opcode) - 1);
        response.node =
            rig_.faults().strikes(Fault::foreign) ? static_cast<Node>(number(node) % 16 + 1) : node;
        Bytes packet = cbx::encode(response);
        if (response.kind == cbx::Kind::response && response.opcode == Opcode::write &&
            rig_.follows("write-echoes-count"))
            packet[11] = low_byte(last_commands_.at(node).length);
        if (rig_.follows("page-echoes-command") && response.kind == cbx::Kind::response)
            echo_command(node, packet);
        if (rig_.follows("page-echoes-command")) packet[4] = 0;
        if (rig_.follows("page-echoes-command") || rig_.follows("page-number-as-node")) packet[5] += 32;
        gateway_.emit(node, std::move(packet));
    }

    /// Words 4 to 6 as section 6.2.2 has them.
    void echo_command(Node node, Bytes& packet) const {
        const Command& asked = last_commands_.at(node);
        const Bytes words = Builder().be16(asked.timeout.count()).be16(asked.address).be16(packet[11]).take();
        std::ranges::copy(words, packet.begin() + 6);
        if (asked.opcode == Opcode::read_id && Opcode{packet[3]} == asked.opcode && packet[11] % 2 == 0)
            packet[11] = 0;
    }

    std::uint8_t next_instance(Node node, cbx::Kind kind) {
        std::uint8_t& counter = instances_[rig_.follows("one-instance-counter") ? cbx::gateway_node : node];
        if (kind == cbx::Kind::notification && rig_.follows("uncounted-events")) return counter;
        const std::uint8_t instance = counter++;
        if (counter == 0 && rig_.follows("instance-skips-0")) counter = 1;
        return instance;
    }

    [[nodiscard]] Bytes node_statuses() const {
        Bytes statuses(16);
        for (const auto& [node, controller] : controllers_)
            statuses.at(number(node) - 1) = is_stopped(node) ? 1 : 4;
        for (const Node node : stopped_) statuses.at(number(node) - 1) = 1;
        return statuses;
    }

    Response carry_out(const Command& command) {
        const Opcode opcode = command.opcode;
        if (opcode == Opcode::get_node_status && rig_.follows("no-node-list")) return refusal(bad_opcode);
        switch (opcode) {
            case Opcode::get_version: return reply(opcode, bytes_of(version_));
            case Opcode::get_name: return reply(opcode, name_);
            case Opcode::get_dip_switches: return reply(opcode, {0});
            case Opcode::get_node_status: return reply(opcode, node_statuses());
            case Opcode::get_notification_mask: return reply(opcode, mask_);
            case Opcode::get_last_error: return reply(opcode, {last_error_});
            case Opcode::get_time: return reply(opcode, date());
            case Opcode::get_subnet_baud: return reply(opcode, {rate_});
            case Opcode::get_serial_baud: return reply(opcode, {0});
            case Opcode::set_name: return store_name(name_, command);
            case Opcode::set_notification_mask:
                if (!value_of(command, 2)) break;
                mask_ = *value_of(command, 2);
                return reply(opcode);
            case Opcode::set_time:
                if (!value_of(command, 7)) break;
                set_date(Cursor(command.data));
                return reply(opcode);
            case Opcode::set_subnet_baud:
                if (!value_of(command, 1) || command.data[0] >= subnet_rates.size()) break;
                rate_ = command.data[0];
                return reply(opcode);
            default: return refusal(bad_opcode);
        }
        return refusal(bad_parameter);
    }

    Rig& rig_;
    Gateway& gateway_;
    std::string version_;
    bool timed_;
    std::uint8_t rate_;
    Bytes name_ = bytes_of("Hub/Gateway");
    Bytes mask_{0x01, 0xFF};
    std::time_t clock_offset_ = 0;
    std::uint8_t last_error_ = 0;

    std::map<Node, Controller> controllers_;
    std::set<Node> stopped_;
    std::map<Node, Command> last_commands_;
    std::map<Node, std::uint8_t> instances_;
    Deadline wire_free_;
    std::uint64_t restarts_ = 0;
};

Gateway::Gateway(Rig& rig, std::string model)
    : rig_(rig), subnet_(std::make_unique<Subnet>(rig, std::move(model), *this)) {
    subnet_->leave_errors(parse_size(rig.option("stale-errors", "0"), 0, 1000),
                          parse_byte(rig.option("stale-code", "07")));
}

Gateway::~Gateway() = default;

void Gateway::submit(ByteView packet, std::optional<Node> addressed) {
    rig_.note_action();
    subnet_->submit(packet, addressed);
}

void Gateway::offer_to_plc(MakeHost make_host, std::vector<std::string> more,
                           std::function<void(DeviceState&)> more_state) {
    Plc* const plc = rig_.plc();
    if (plc == nullptr) return;
    more.insert(more.begin(), {"poll", "wait", "continuous", "notifications"});
    plc->offer({std::move(more),
                [make_host = std::move(make_host)](Plc& running) {
                    return gateway_program(running, make_host(running));
                },
                [this, plc, more_state = std::move(more_state)] {
                    DeviceState state = subnet_->state(*plc);
                    if (more_state) more_state(state);
                    return state;
                }});
}

void Gateway::emit(Node node, Bytes packet) {
    output_size_[node] += packet.size();
    output_.emplace_back(node, std::move(packet));
    while (output_size_[node] > response_buffer) take(node);
    if (ready_) ready_();
}

std::optional<Bytes> Gateway::take(std::optional<Node> node) {
    const auto found =
        std::ranges::find_if(output_, [&](const auto& waiting) { return !node || waiting.first == node; });
    if (found == output_.end()) return std::nullopt;
    Bytes packet = std::move(found->second);
    output_size_[found->first] -= packet.size();
    output_.erase(found);
    return packet;
}

bool Gateway::has_output(std::optional<Node> node) const {
    return node ? output_size_.contains(*node) && output_size_.at(*node) > 0 : !output_.empty();
}

void Gateway::restart() {
    output_.clear();
    output_size_.clear();
    subnet_->restart();
}

}  // namespace rfid::sim
