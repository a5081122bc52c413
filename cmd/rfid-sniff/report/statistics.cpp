#include "rfid-sniff/report/statistics.hpp"

#include <algorithm>
#include <bit>

#include "core/size.hpp"

namespace rfid::sniff {
namespace {

Duration mean_of(double sum, std::uint64_t count) {
    return Duration(static_cast<Duration::rep>(sum / static_cast<double>(count)));
}

}  // namespace

void Spread::add(Duration time) {
    constexpr int significant_bits = 6;
    time = std::max(time, Duration{});
    const auto bits = static_cast<int>(std::bit_width(static_cast<std::uint64_t>(time.count())));
    const int dropped = std::max(bits - significant_bits, 0);
    Class& found = classes_[time.count() >> dropped << dropped];
    ++found.count;
    found.sum += static_cast<double>(time.count());
    ++count_;
    least_ = std::min(least_, time);
    most_ = std::max(most_, time);
}

Duration Spread::percentile(unsigned percent) const {
    if (percent == 0) return least_;
    std::uint64_t below = 0;
    for (const auto& [start, each] : classes_) {
        below += each.count;
        if (percent < 100 && below * 100 >= count_ * percent) return mean_of(each.sum, each.count);
    }
    return most_;
}

std::vector<Spread::Bar> Spread::histogram(std::size_t most) const {
    if (count_ == 0) return {};
    const auto bars_for = [&](Duration width) { return as_size(most_ / width - least_ / width + 1); };
    Duration width = 1ms;
    for (unsigned step = 0; bars_for(width) > most; ++step) width = step % 3 == 1 ? width * 5 / 2 : width * 2;
    std::vector<Bar> bars;
    for (Duration from = least_ / width * width; from <= most_; from += width)
        bars.push_back({from, from + width});
    for (const auto& [start, each] : classes_) {
        const Duration time = std::clamp(mean_of(each.sum, each.count), least_, most_);
        bars.at(static_cast<std::size_t>((time - bars.front().from) / width)).count += each.count;
    }
    return bars;
}

std::size_t Timeline::index_of(Time time) const {
    return as_size(std::max(time - start_, Duration{}) / step_);
}

void Timeline::extend_to(Time time) {
    if (counts_.empty()) start_ = time;
    end_ = std::max(end_, time);
    for (; index_of(time) >= most_steps; step_ *= 2) {
        std::vector<std::uint64_t> merged((counts_.size() + 1) / 2);
        for (std::size_t index = 0; index < counts_.size(); ++index) merged[index / 2] += counts_[index];
        counts_ = std::move(merged);
    }
    counts_.resize(std::max(counts_.size(), index_of(time) + 1));
}

void Timeline::add(Time time) {
    extend_to(time);
    ++counts_[index_of(time)];
}

}  // namespace rfid::sniff
