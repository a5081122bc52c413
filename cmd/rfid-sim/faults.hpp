#pragma once

#include <cstdint>
#include <map>
#include <random>
#include <string_view>

#include "core/size.hpp"
#include "rfid/bytes.hpp"
#include "rfid/time.hpp"

namespace rfid::sim {

enum class Fault : std::uint8_t {
    // Port::answer() applies these to a frame.
    lose,
    late,
    twice,
    cut,
    damage,
    stray,
    burst,
    drop,
    // The port applies these by itself.
    echo,
    mute,
    refuse,
    unplug,
    // Rig::note_request() applies these.
    leave,
    swap,
    restart,
    // Models apply these where their protocol has such a thing.
    foreign,  ///< An answer that bears another node's address.
    master,   ///< Another master speaks.
    radio,    ///< A tag access fails although the tag is there.
    reorder,  ///< A cyclic datagram is overtaken by the next.
    tear,     ///< An input image is half old and half new.
};

Fault fault_named(std::string_view name);

/// Decides, from a seed, when each fault strikes.
class Faults {
public:
    explicit Faults(std::uint64_t seed) : random_(seed) {}

    void set_probability(Fault fault, double probability) { plans_[fault] = {.probability = probability}; }
    /// Strikes once, at the `occasion`th chance from now.
    void set_once(Fault fault, unsigned occasion) { plans_[fault] = {.countdown = occasion}; }
    void clear() { plans_.clear(); }

    /// Ask once for each chance that the fault has.
    bool strikes(Fault fault);
    /// Whether it is set to strike every time.
    [[nodiscard]] bool is_constant(Fault fault) const;
    /// A number from 0 to `limit` - 1.
    std::size_t below(std::size_t limit) { return as_size(random_() % limit); }

    /// How much later than due a late answer comes, at the most; at the least, a third of it.
    Duration lateness = 2s;

private:
    struct Plan {
        double probability = 0;
        unsigned countdown = 0;
    };

    std::mt19937_64 random_;
    std::map<Fault, Plan> plans_;
};

}  // namespace rfid::sim
