// A station on EtherNet/IP: registers through the Modbus object, and on request its status by cyclic I/O.

#include <algorithm>

#include "bus/enip/io_connection.hpp"
#include "bus/enip/objects.hpp"
#include "bus/modbus/pdu.hpp"
#include "core/fail.hpp"
#include "core/keys.hpp"
#include "core/retry.hpp"
#include "family/links.hpp"
#include "family/xg/command_zone.hpp"
#include "family/xg/links/bus.hpp"
#include "link/shared_link.hpp"

namespace rfid::xg {
namespace {

constexpr enip::Path modbus_object{enip::Class{0x44}};
constexpr enip::Service read_registers{0x4E};
constexpr enip::Service write_registers{0x50};
constexpr std::size_t most_words = 123;

constexpr enip::Assembly counter_output{150};

/// An input assembly, and the registers that it shows.
struct Input {
    enip::Assembly assembly;
    std::size_t first;
    std::size_t words;
};
constexpr Input status_input{enip::Assembly{102}, number(registers::status), 10};
constexpr Input table_input{enip::Assembly{103}, number(registers::read_table), 100};

Input input_of(const Device& device) { return device.value("in") == "103" ? table_input : status_input; }

bool says_busy(const enip::Reply& reply) {
    if (reply.status == enip::Status::no_resources) return true;
    return reply.status == enip::Status::modbus_error && !reply.extended.empty() &&
           low_byte(reply.extended.front()) == modbus::busy_exception;
}

Error modbus_error(const enip::Request& request, const enip::Reply& reply) {
    if (reply.status == enip::Status::modbus_error && !reply.extended.empty()) {
        return modbus::exception_error(low_byte(reply.extended.front()));
    }
    const Error error = enip::error_of(request, reply);
    const bool is_for_tag = le16_at(request.data, 0) < status_input.first;
    if (!is_for_tag) return error;
    // Which status stands for which exception is not known. The status word and other addresses will tell.
    return {Failure::refused,
            fmt::format("the station refused the tag access with CIP status {:02X}h",
                        static_cast<unsigned>(reply.status)),
            Cause::radio, error.code()};
}

/// The cyclic connection. It stays idle, since the output would preset the tag counter.
class CyclicSession final : public Session {
public:
    CyclicSession(const Device& device, const Options& options)
        : client_(device, options), io_(client_, spec_for(device, options)) {}

    [[nodiscard]] bool broken() const override { return io_.broken(); }
    enip::IoConnection& io() { return io_; }

private:
    enip::IoSpec spec_for(const Device& device, const Options& options) {
        const Input input = input_of(device);
        enip::IoSpec spec =
            enip::with_io_keys({.path = {enip::Assembly{static_cast<std::uint16_t>(device.number("config"))},
                                         counter_output, input.assembly},
                                .output_size = 2,
                                .input_size = 2 * input.words,
                                .run = false},
                               device);
        if (!spec.output_header && !options.take_over) {
            fail(Failure::refused,
                 "with headers=none the connection cannot be idle, and would preset the tag counter; use "
                 "io=explicit, or allow a take-over");
        }
        // In case the station applies even an idle output.
        spec.first_output = client_.get_if_offered(enip::data_of(counter_output)).value_or(Bytes());
        return spec;
    }

    enip::Client client_;
    enip::IoConnection io_;
};

/// Taking this turn makes our other tools close their connections, so any that remains is a PLC's.
class TurnWithoutConnection final : public Session {
public:
    explicit TurnWithoutConnection(const Handover& handover) : abandoned(handover.abandoned) {}
    [[nodiscard]] bool broken() const override { return false; }

    const bool abandoned;
};

class ModbusObject final : public Registers {
public:
    /// `cyclic` is null with io=explicit.
    ModbusObject(enip::Client& client, Shared<CyclicSession>* cyclic, Input input)
        : client_(client), cyclic_(cyclic), input_(input) {}

    [[nodiscard]] std::size_t largest_read() const override { return most_words; }
    [[nodiscard]] std::size_t largest_write() const override { return most_words; }

    Bytes read(Register first, std::size_t words, Duration work) override {
        const bool is_in_cyclic_input =
            number(first) >= input_.first && number(first) + words <= input_.first + input_.words;
        if (auto input = is_in_cyclic_input ? cyclic_input() : std::nullopt) {
            return swap_pairs(ByteView(*input).subspan(2 * (number(first) - input_.first), 2 * words));
        }
        const auto request =
            request_to(modbus_object, read_registers, Builder().le16(number(first)).le16(words).take());
        const Bytes data = exchange(request, is_in_cyclic_input, [&] { return client_.ask(request, work); });
        if (data.size() != 2 * words) {
            fail(Failure::link, "the station sent {} bytes for {} registers; a trace shows the frames",
                 data.size(), words);
        }
        return swap_pairs(data);
    }

    void write(Register first, ByteView data, Duration work) override {
        const Bytes range = Builder().le16(number(first)).le16(data.size() / 2).take();
        const auto request =
            request_to(modbus_object, write_registers, Builder().bytes(range).bytes(swap_pairs(data)).take());
        if (exchange(request, false, [&] { return client_.send(request, work); }) != range) {
            fail(Failure::link, Cause::unanswered,
                 "the station confirmed another write than ours; a trace shows the frames");
        }
    }

private:
    /// Nothing if the caller must send an explicit request instead. A cyclic input has no time stamp, and
    /// soon after a transfer it may still show the state before it. So only polls of an idle station use it.
    std::optional<Bytes> cyclic_input() {
        constexpr unsigned quiet_cycles = 4;
        for (unsigned tries = 0; cyclic_ != nullptr; ++tries) {
            const auto session = cyclic_->hold();
            if (since(last_work_) < std::max<Duration>(quiet_cycles * session->io().cycle_time(), 200ms))
                break;
            try {
                Bytes input = session->io().fresh_input();
                if (std::exchange(last_input_, input) == input) return input;
                // A changed input may be half updated: the new tag's presence bit with the old tag's UID.
                last_work_ = Clock::now();
                break;
            } catch (const Error&) {
                if (tries > 0 || client_.options().retries == 0) throw;
            }
        }
        return std::nullopt;
    }

    template <class Send>
    Bytes exchange(const enip::Request& request, bool is_poll, const Send& send) {
        const Hold turn = cyclic_ != nullptr ? cyclic_->hold() : nullptr;
        // A failed request counts as work too, and from its end.
        const std::shared_ptr<void> stamp(nullptr, [&](const void*) {
            if (!is_poll) last_work_ = Clock::now();
        });
        enip::Reply reply = while_busy(after(longest_busy_time), send, says_busy);
        if (!reply.ok()) throw modbus_error(request, reply);
        return std::move(reply.data);
    }

    enip::Client& client_;
    Shared<CyclicSession>* cyclic_;
    Input input_;
    Bytes last_input_;
    Clock::time_point last_work_;
};

class EipBus final : public Bus {
public:
    EipBus(const Device& device, const Options& options)
        : Bus(options),
          device_(device),
          client_(device, options),
          guard_(device, options),
          addressing_(
              client_, device, guard_,
              [this] {
                  yield_to_loaded_block(guard_);
                  return Hold();
              },
              device.value("io") == "cyclic"),
          input_(input_of(device)) {
        if (device.value("io") != "cyclic") return;
        cyclic_.emplace(device, options, [this](const Handover&, MasterGuard& guard) {
            // A PLC that has loaded a block will need this connection when it comes back.
            if (!enip::is_owned(client_.identity())) yield_to_loaded_block(guard);
            return std::make_unique<CyclicSession>(device_, options_);
        });
    }

    void yield_to_owner(MasterGuard& guard) override {
        if (cyclic_ || guard.takes_over() || !enip::is_owned(client_.identity())) return;
        Shared<TurnWithoutConnection> link(device_, client_.options(),
                                           [](const Handover& handover, MasterGuard&) {
                                               return std::make_unique<TurnWithoutConnection>(handover);
                                           });
        const auto turn = link.hold();
        enip::yield_to_owner(client_, guard, turn->abandoned);
    }

    Hold hold() override { return cyclic_ ? cyclic_->hold() : nullptr; }
    std::unique_ptr<Registers> registers(Node /*node*/) override {
        return std::make_unique<ModbusObject>(client_, cyclic_ ? &*cyclic_ : nullptr, input_);
    }

    std::vector<Node> answering(std::span<const Node> nodes, const Progress& /*progress*/) override {
        client_.ends();
        return {nodes.begin(), nodes.end()};
    }

    LinkCounts counts() override { return client_.counts(); }
    bool is_ethernet_station(Node /*node*/) override { return true; }
    Identity identity(Node /*node*/) override { return enip::to_identity(client_.identity()); }
    void ping(Node /*node*/) override { enip::ping(client_); }
    void clear_counters(Node /*node*/) override { enip::clear_counters(client_); }

    Addressing* addressing() override {
        // Opening the cyclic connection shows that it is not a PLC's.
        const Hold turn = hold();
        return &addressing_;
    }

    void inspect(Node /*node*/, Report& report) override {
        enip::inspect(client_, report);
        if (cyclic_) cyclic_->hold()->io().inspect(report);
    }

private:
    void yield_to_loaded_block(MasterGuard& guard) {
        ModbusObject station(client_, nullptr, input_);
        yield_to_block(read_block(station), guard);
    }

    Device device_;
    enip::Client client_;
    MasterGuard guard_;
    enip::TcpIpAddressing addressing_;
    Input input_;
    std::optional<Shared<CyclicSession>> cyclic_;
};

}  // namespace

LinkType eip_link() {
    LinkType row{"xg+eip", "OsiSense XG, EtherNet/IP", Place::host, enip::explicit_port};
    row.keys = {
        node_key(Node{1}, {}, "The station itself."),
        choice_key("io", "explicit", {"explicit", "cyclic"},
                   "Whether to hold a cyclic connection for the station's status."),
        choice_key("in", "102", {"102", "103"}, "The cyclic input: the status, or the read table."),
        enip::rpi_key("50ms"),
        assuming(
            "The configuration instance is 1.",
            number_key("config", "1", 1, UINT16_MAX, "The configuration instance of the cyclic connection.")),
        enip::headers_key(),
        turn_key(),
    };
    return station_link(std::move(row), [](const Device& device, const Options& options) {
        return std::make_unique<EipBus>(device, options);
    });
}

}  // namespace rfid::xg
