#include "bus/unitelway/late_copies.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>

#include "core/size.hpp"
#include "core/wire.hpp"
#include "rfid/text.hpp"

namespace rfid::unitelway {
namespace {

constexpr Duration longest_lateness = 5s;
/// A station that is unplugged for a while leaves no copies, however often it is polled.
constexpr unsigned most_copies_of_one = 4;

std::size_t digest(const Frame& message) { return std::hash<std::string>{}(text_of(encode(message))); }

}  // namespace

LateCopies::LateCopies(std::string_view note) {
    const auto words = split_words(note);
    const auto value = [&](std::size_t index) {
        return std::strtoull(std::string(words[index]).c_str(), nullptr, 16);
    };
    for (std::size_t index = 0; index + 1 < words.size(); index += 2) {
        copies_.push_back({as_size(value(index)), Deadline(Clock::duration(value(index + 1)))});
    }
}

void LateCopies::acknowledged(const Frame& message, Clock::time_point now) {
    const unsigned copies = std::min(std::exchange(unanswered_[message.node], 0), most_copies_of_one);
    if (copies > 0) copies_.insert(copies_.end(), copies, {digest(message), now + longest_lateness});
    while (copies_.size() > most_copies) copies_.erase(copies_.begin());
    times_seen_.clear();
}

bool LateCopies::believes(const Frame& message, Clock::time_point now) {
    std::erase_if(copies_, [&](const Copy& copy) { return copy.until <= now; });
    if (copies_.empty()) return true;
    const std::size_t seen = digest(message);
    return ++times_seen_[seen] > static_cast<std::size_t>(std::ranges::count(copies_, seen, &Copy::digest));
}

std::string LateCopies::note() const {
    std::string text;
    for (const Copy& copy : copies_) {
        text += fmt::format("{:x} {:x} ", copy.digest, copy.until.time_since_epoch().count());
    }
    return text;
}

}  // namespace rfid::unitelway
