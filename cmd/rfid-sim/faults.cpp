#include "rfid-sim/faults.hpp"

#include <algorithm>

#include "core/fail.hpp"
#include "rfid/text.hpp"

namespace rfid::sim {

Fault fault_named(std::string_view name) {
    static const std::vector<std::string> names{
        "lose",   "late",   "twice", "cut",  "damage",  "stray",   "burst",  "drop",  "echo",    "mute",
        "refuse", "unplug", "leave", "swap", "restart", "foreign", "master", "radio", "reorder", "tear"};
    const auto found = std::ranges::find(names, name);
    if (found == names.end()) {
        fail(Failure::bad_input, "unknown fault {}; there are {}", quote(name), join(names, ", "));
    }
    return static_cast<Fault>(found - names.begin());
}

bool Faults::strikes(Fault fault) {
    const auto found = plans_.find(fault);
    if (found == plans_.end()) return false;
    Plan& plan = found->second;
    if (plan.countdown > 0) return --plan.countdown == 0;
    constexpr std::size_t scale = 1'000'000;
    return plan.probability > 0 && static_cast<double>(below(scale)) < plan.probability * scale;
}

bool Faults::is_constant(Fault fault) const {
    const auto found = plans_.find(fault);
    return found != plans_.end() && found->second.probability >= 1;
}

}  // namespace rfid::sim
