#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace rfid::campaign {

struct Tally {
    std::uint64_t reads = 0;
    std::uint64_t writes = 0;
    std::uint64_t failed = 0;         ///< Said so, which is allowed.
    std::uint64_t stopped_early = 0;  ///< Writes among those that had begun.
    std::uint64_t other_tag_hit = 0;  ///< Failed writes that reached a swapped tag, and warned of it.
    std::uint64_t noisy_reads = 0;
    std::uint64_t noisy_failed = 0;
    std::vector<std::string> lies;

    Tally& operator+=(const Tally& more);
};

/// Runs seeded reads and writes on one simulated reader under changing faults, and compares each result with
/// the simulator's true tag memory; then `noisy_reads` short reads with 5% of the answers damaged.
Tally run_trial(const std::string& link, std::uint64_t seed, std::uint64_t operations,
                std::uint64_t noisy_reads);

}  // namespace rfid::campaign
