// cbx+dnet: the counter handshake over DeviceNet's polled I/O.

#include <algorithm>

#include "bus/devicenet/objects.hpp"
#include "core/fail.hpp"
#include "core/keys.hpp"
#include "family/cbx/channels/counter_channel.hpp"
#include "family/links.hpp"
#include "link/can/interface.hpp"
#include "rfid/text.hpp"

namespace rfid::cbx {
namespace {

using devicenet::Mac;

/// Six words of header, and the 200 bytes that the gateway moves at a time.
constexpr CounterLayout polled_layout{.packet_limit = 212};
constexpr std::size_t tag_id_response = 20;
/// The manual shows the name in the EDS file. The gateway's own may be either maker's model number instead.
constexpr std::array<std::string_view, 2> model_numbers{"z-gw-001", "gwy-01"};
/// For the next tool: our duplicate MAC check holds, and it need not wait for a silent adapter either.
constexpr const char* joined_tag = "dnet.joined";
constexpr const char* mute_adapter_tag = "dnet.mute-adapter";

Mac slave_of(const Device& device) { return static_cast<Mac>(device.number("mac")); }

Mac master_of(const Device& device) {
    return device.has("master") ? static_cast<Mac>(device.number("master"))
                                : devicenet::default_master({slave_of(device)});
}

Bitrate bitrate_key(const Device& device) { return static_cast<Bitrate>(device.number("bitrate")); }

/// We set an slcan adapter's. An interface has its own, which it may not tell.
std::optional<Bitrate> bitrate_in_use(const Device& device) {
    if (!is_can_interface(device.where())) return bitrate_key(device);
    const auto rate = look_at_interface(device.where()).bitrate;
    if (!rate || rate == bitrate_key(device)) return rate;
    const bool possible = std::ranges::count(devicenet::bitrates, *rate) != 0;
    if (possible && !device.has("bitrate")) return rate;
    fail(Failure::link,
         "{0} runs at {1} bit/s, {2} set it down and run 'ip link set {0} up type can bitrate {3}'",
         device.where(), number(*rate),
         possible ? "not at bitrate=; correct that key, or" : "which DeviceNet lacks;",
         number(bitrate_key(device)));
}

/// What the next tool must share with us to rely on our duplicate check.
std::string mac_and_rate(const Device& device, Bitrate bitrate) {
    return fmt::format("{}@{}", number(master_of(device)), number(bitrate));
}

/// Commands in the outputs of a drive or valve block could move a machine.
void require_gateway(devicenet::Messenger& messenger, const Device& device) {
    const std::string expected = device.value("product");
    if (expected == "any") return;
    const std::string name = messenger.product_name();
    const auto holds = [text = lower_case(name)](std::string_view part) {
        return text.find(part) != std::string::npos;
    };
    if (holds(lower_case(expected)) || (!device.has("product") && std::ranges::any_of(model_numbers, holds)))
        return;
    fail(Failure::refused, "MAC ID {} is a {}; correct mac=, or add product=any if that is the RFID gateway",
         number(messenger.slave()), quote(name));
}

std::unique_ptr<devicenet::Master> open_master(const Device& device, Bitrate bitrate, const Options& options,
                                               const Handover& handover, MasterGuard& guard) {
    const Mac ours = master_of(device);
    if (ours == slave_of(device)) fail(Failure::bad_input, "master= and mac= must differ");
    // What was heard at another bit rate says nothing, and a node may have joined since a lost connection.
    const bool was_mute = !handover.note(mute_adapter_tag).empty();
    const bool joined =
        handover.note(joined_tag) == mac_and_rate(device, bitrate) && !guard.history().suspicious;
    if (!joined) guard.set_history({.suspicious = guard.history().suspicious});
    const bool need_not_wait = was_mute && joined && !guard.must_listen();
    const CanSettings settings{bitrate, baud_of(device), guard.must_listen(),
                               need_not_wait ? 0s : device.duration("adapter-start")};
    auto node = std::make_unique<devicenet::LocalNode>(
        open_can(device.where(), settings, options.timeout),
        devicenet::LocalNode::Setup{device.where(), ours, slave_of(device), device.duration("mac-check"),
                                    handover.place},
        options, guard);
    node->listen_first();
    if (!joined) node->join(ours);
    return std::make_unique<devicenet::Master>(
        std::move(node), slave_of(device), options,
        [&](devicenet::Messenger& messenger) { require_gateway(messenger, device); });
}

class DeviceNetChannel final : public CounterChannel {
public:
    DeviceNetChannel(const Device& device, std::optional<Bitrate> bitrate, const Options& options,
                     const Handover& handover, MasterGuard& guard)
        : CounterChannel(open_master(device, bitrate.value_or(bitrate_key(device)), options, handover, guard),
                         polled_layout, options, handover),
          mac_and_rate_(mac_and_rate(device, bitrate.value_or(bitrate_key(device)))),
          commissioning_(master(), device, bitrate, options) {
        abilities.addressing = &commissioning_;
        abilities.inspect = [this](Report& report) { inspect(report); };
    }

    CloseResult prepare_to_close() override {
        CounterChannel::prepare_to_close();
        return {.notes = {{joined_tag, mac_and_rate_},
                          {mute_adapter_tag, master().port().is_mute() ? "yes" : ""}}};
    }

    void send(ByteView packet) override {
        master().throw_if_broken();
        CounterChannel::send(packet);
    }

private:
    void inspect(Report& report) {
        master().inspect(report);
        add_counters(report);
        const bool enough = facts.largest_response >= tag_id_response && facts.largest_command >= 14;
        report.checks.push_back(
            {"io_sizes", enough,
             fmt::format("{} bytes in and {} out{}", image().input_size(), image().output_size(),
                         enough ? "" : ", too few for a tag's ID and data; set both to 30 or more")});
    }

    [[nodiscard]] devicenet::Master& master() const { return static_cast<devicenet::Master&>(image()); }

    std::string mac_and_rate_;
    devicenet::Commissioning commissioning_;
};

}  // namespace

LinkType dnet_link() {
    LinkType row{.name = "cbx+dnet", .summary = "Subnet16 gateway on DeviceNet", .place = Place::can};
    row.keys = {
        number_key("mac", "63", 0, 63, "The gateway's MAC ID."),
        choice_key("bitrate", "125000", {"125000", "250000", "500000"},
                   "The bus's bit rate; by default a SocketCAN interface's own."),
        number_key("master", "62", 0, 63, "Our own MAC ID; by default 61 if the gateway has 62."),
        number_key("baud", "115200", 9600, 3'000'000, "The speed of an slcan adapter's serial port."),
        listen_key(),
        duration_key("adapter-start", "2500ms",
                     "How long an slcan adapter may be silent after its port is opened."),
        assuming("A node objects to a duplicate MAC check within a second.",
                 duration_key("mac-check", "1s", "How long to wait after each of two duplicate MAC checks.")),
        assuming("The gateway's product name holds the word Gateway or its model number.",
                 {"product", "Gateway", "TEXT|any", "What the slave's product name must hold."}),
    };
    return gateway_link(std::move(row), [](const Device& device, const Options& options,
                                           const Handover& handover, MasterGuard& guard) {
        return std::make_unique<DeviceNetChannel>(device, bitrate_in_use(device), options, handover, guard);
    });
}

}  // namespace rfid::cbx
