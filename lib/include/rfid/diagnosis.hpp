#pragma once

#include <optional>
#include <string>

#include "rfid/tag.hpp"

namespace RFID_API rfid {

/// What a hardware-in-the-loop check demands. Each that is given adds a check.
struct Expectations {
    bool tag = false;
    std::optional<Uid> uid = {};
    std::optional<std::string> model = {};
    std::optional<std::string> firmware = {};
    std::vector<Node> nodes = {};
    std::optional<unsigned> least_rssi = {};
    double highest_error_rate = 0;  ///< The share of requests that may be lost or damaged.
    std::optional<Duration> longest_round_trip = {};
    std::optional<ByteRange> scratch = {};  ///< Bytes that a write test may change and then puts back.
};

struct DiagnosisPlan {
    unsigned tries = 10;  ///< Round trips, and reads of the tag.
    bool clear_counters = false;
    Duration wait = {};
    Expectations expected = {};
};

struct Diagnosis {
    Report report;
    std::optional<Tag> tag = {};
    std::string verdict = {};
    /// Failure::link if the reader could not be reached, Failure::check_failed for any other fault.
    std::optional<Error> failure = {};
};

/// Throws only when interrupted: a fault is a result.
Diagnosis diagnose(Connection& connection, Reader& reader, const DiagnosisPlan& plan = {});

}  // namespace rfid
