// The DeviceNet gateway (manual chapter 8) behind an slcan adapter.

#include <fmt/format.h>

#include <algorithm>

#include "core/keys.hpp"
#include "core/size.hpp"
#include "core/wire.hpp"
#include "rfid-sim/cbx/polled_areas.hpp"
#include "rfid-sim/devicenet/adapter.hpp"
#include "rfid-sim/models.hpp"
#include "rfid-sim/plc/programs.hpp"
#include "rfid/text.hpp"

namespace rfid::sim {
namespace {

/// Which of `choices` an option names; the first by default.
std::uint8_t chosen(Rig& rig, const std::string& name, const std::vector<std::string>& choices) {
    const std::string value = rig.option(name, choices.front());
    choice_key(name, "", choices, "").check(value);
    return low_byte(std::ranges::find(choices, value) - choices.begin());
}

DeviceNetSlave::Setup setup_of(Rig& rig) {
    const std::string size = rig.option("io-size", "96");
    const std::string owner = rig.option("owner", "");
    return {
        .mac = low_byte(parse_number(rig.option("mac", "63"), 1, 63)),
        .rate_code = chosen(rig, "bitrate", {"125000", "250000", "500000"}),
        .input_size = parse_size(rig.option("in-size", size), 6, 500),
        .output_size = parse_size(rig.option("out-size", size), 6, 500),
        .body_format = chosen(rig, "body-format", {"8/8", "8/16", "16/16", "16/8"}),
        .name = rig.option("product", "Cobalt DN Gateway").substr(0, 32),
        .mac_change =
            DeviceNetSlave::MacChange{chosen(rig, "mac-change", {"now", "restart", "never", "hidden"})},
        .owner = owner.empty() ? std::nullopt : std::optional(low_byte(parse_number(owner, 0, 63))),
        .start_time = rig.pace(2s),
        .ucmm = DeviceNetSlave::Ucmm{chosen(rig, "ucmm", {"no", "group-3", "group-1"})},
        .sizes_from_master = rig.follows("sizes-from-master"),
        .allocation_time = rig.follows("slow-allocation") ? 700ms : 0ms,
    };
}

PolledAreas::Setup areas_of(Rig& rig, std::size_t largest_input) {
    return {
        .largest_input = largest_input,
        .first_counter = static_cast<std::uint16_t>(parse_number(rig.option("counter", "0"), 0, UINT16_MAX)),
        .wraps_to_zero = chosen(rig, "after-65535", {"1", "0"}) == 1 || rig.follows("counter-through-0"),
        .too_long = PolledAreas::TooLong{chosen(rig, "too-long", {"cut", "error", "drop"})},
    };
}

class DeviceNetGateway final : public Model {
public:
    explicit DeviceNetGateway(Rig& rig)
        : rig_(rig),
          setup_(setup_of(rig)),
          gateway_(rig, "GWY-01-DNT-01"),
          areas_(rig, gateway_, areas_of(rig, setup_.input_size)),
          slave_(setup_, [this](ByteView outputs) { return cycle(outputs); }),
          adapter_(rig, slave_) {
        gateway_.offer_to_plc([this](Plc& plc) {
            return counter_host(devicenet_scanner(plc, adapter_, setup_.mac), setup_.output_size);
        });
    }

    [[nodiscard]] std::string where() const override {
        std::string text = adapter_.where();
        if (setup_.mac != 63) text += fmt::format(",mac={}", setup_.mac);
        if (setup_.rate_code != 0) text += fmt::format(",bitrate={}", 125'000 << setup_.rate_code);
        // Where nothing keeps real time, nobody takes a second to object either.
        return rig_.paced() ? text : text + ",mac-check=50ms";
    }

    void restart() override {
        gateway_.restart();
        areas_.restart();
        adapter_.deliver(slave_.power_up(Clock::now()));
    }

private:
    Bytes cycle(ByteView outputs) {
        if (std::exchange(allocations_, slave_.allocations()) != slave_.allocations())
            areas_.begin_connection();
        return areas_.poll(outputs, slave_.input_size());
    }

    Rig& rig_;
    DeviceNetSlave::Setup setup_;
    Gateway gateway_;
    PolledAreas areas_;
    std::uint64_t allocations_ = 0;
    DeviceNetSlave slave_;
    SlcanAdapter adapter_;
};

}  // namespace

std::unique_ptr<Model> make_cbx_dnet(Rig& rig) { return std::make_unique<DeviceNetGateway>(rig); }

}  // namespace rfid::sim
