#include "tag/extent.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "core/fail.hpp"
#include "core/wire.hpp"
#include "family/chips.hpp"
#include "rfid/catalogue.hpp"
#include "tag/visit.hpp"

namespace rfid {
namespace {

/// ISO 15693 numbers blocks in one byte, so with blocks of 4 an address may start again at 0 from here.
constexpr std::size_t block_numbers_wrap = 1024;
/// The XG manuals call the addresses past an ISO 15693 tag reserved. They may end with the block numbers, or
/// with the largest tags of the two manuals, which are ISO 14443.
constexpr std::array<std::size_t, 4> reserved_ends{block_numbers_wrap, 3408, 13632, 32768};
/// Up to here an ISO 15693 tag of the catalogue may have any size, whatever its UID hints at.
constexpr std::size_t largest_small_tag = 2000;
/// A radio error comes and goes; a refusal that comes this often in a row belongs to its address.
constexpr unsigned lasting_refusals = 4;

std::vector<std::size_t> catalogue_sizes() {
    std::vector<std::size_t> sizes;
    for (const TagModel& model : tag_models()) {
        if (sizes.empty() || sizes.back() != model.size) sizes.push_back(model.size);
    }
    return sizes;
}

bool repeats(ByteView bytes, std::size_t period) {
    return bytes.size() <= period ||
           std::ranges::equal(bytes.subspan(period), bytes.first(bytes.size() - period));
}

bool is_filler(ByteView bytes) { return repeats(bytes, 2); }

bool wraps_at(ByteView data, std::size_t size) {
    return repeats(data, size) && !is_filler(data.subspan(size));
}

/// Whether a tag of one of those sizes could have given these bytes, with a filler or by starting again.
bool may_be_made_up(ByteView memory, std::span<const std::size_t> sizes) {
    return std::ranges::any_of(
        sizes, [&](std::size_t size) { return is_filler(memory.subspan(size)) || repeats(memory, size); });
}

/// A binary search between two sizes; `holds` is true of `low` and false of `high`.
template <class Test>
std::size_t largest_size_that(const Test& holds, std::size_t low, std::size_t high, std::size_t unit) {
    while (high - low > unit) {
        const std::size_t middle = low + (high - low) / 2 / unit * unit;
        if (holds(middle)) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return low;
}

}  // namespace

bool Extent::may_mark_the_end(const Error& error) const {
    const Cause cause = error.cause();
    const bool is_vague =
        error.failure() == Failure::refused && (cause == Cause::radio || cause == Cause::other);
    // The other families' drivers know what their codes mean.
    return cause == Cause::past_end || (is_vague && visit_.geometry().past_the_end != PastTheEnd::refuses);
}

bool is_plainly_on_tag(const Uid& uid, std::size_t address, ByteView data) {
    if (address + data.size() <= likely_size(uid).value_or(SIZE_MAX)) return true;
    for (std::size_t size = 1; address == 0 && size < data.size(); ++size) {
        if (wraps_at(data, size)) return false;
    }
    return address == 0;
}

Error past_the_end(ByteRange range, std::size_t size, std::optional<std::uint32_t> code) {
    return {Failure::refused,
            fmt::format("the tag has {} bytes, so {} {} past its end", size,
                        (range.length > 1 ? "bytes " : "byte ") + to_string(range),
                        range.length > 1 ? "go" : "is"),
            Cause::past_end, code};
}

bool Extent::may_answer_past_end() const {
    return visit_.geometry().past_the_end == PastTheEnd::may_answer && !visit_.geometry().tag_size;
}

bool Extent::is_past_chip(std::size_t end) const {
    return !visit_.geometry().tag_size && end > likely_size(visit_.tag().uid).value_or(SIZE_MAX);
}

bool Extent::is_iso_15693() const {
    const Tag& tag = visit_.tag();
    return tag.uid.is_iso_15693() && !tag.family.starts_with("ISO 14443");
}

std::vector<std::size_t> Extent::sizes_below(std::size_t end) const {
    std::vector<std::size_t> sizes = catalogue_sizes();
    if (const auto hinted = likely_size(visit_.tag().uid)) sizes.push_back(*hinted);
    // A chip may ignore an address's high bits.
    for (const std::size_t size : std::vector(sizes)) sizes.push_back(std::bit_ceil(size));
    if (is_iso_15693()) sizes.push_back(block_numbers_wrap);
    std::erase_if(sizes, [&](std::size_t size) { return size >= end; });
    std::ranges::sort(sizes);
    sizes.erase(std::ranges::unique(sizes).begin(), sizes.end());
    return sizes;
}

void Extent::ask_for_size(std::string_view why) const {
    const auto hinted = likely_size(visit_.tag().uid);
    fail(Failure::refused,
         "{}; give the tag's size with size= in the device{}, or read a part of it by its length", why,
         hinted ? fmt::format(" (its UID suggests {})", *hinted) : "");
}

bool Extent::answers(std::size_t size) {
    const std::size_t unit = visit_.geometry().unit;
    throw_if_stopped();
    for (unsigned refusals = 0; refusals < lasting_refusals; refusals += visit_.tries()) {
        try {
            visit_.read_part({size - unit, unit});
            return true;
        } catch (const Error& error) {
            if (error.cause() == Cause::past_end) return false;
            if (!may_mark_the_end(error)) throw;
        }
    }
    // If the tag has gone or is hard to reach, this fails too, and says so.
    visit_.read_part({0, unit});
    refused_vaguely_ = true;
    return false;
}

/// For an address that the job does not need, where a gateway or head may have any code.
bool Extent::surely_answers(std::size_t size) {
    try {
        return answers(size);
    } catch (const Error& error) {
        if (error.failure() == Failure::link || may_answer_past_end()) throw;
        return false;
    }
}

bool Extent::tag_has(std::size_t size) {
    const Geometry& geometry = visit_.geometry();
    if (size <= geometry.address_limit && !answers(size)) return false;
    if (size > geometry.largest_tag) ask_for_size("the reader shows no clear end of this tag");
    return true;
}

std::size_t Extent::find_end(std::size_t known) {
    const Geometry& geometry = visit_.geometry();
    if (geometry.tag_size || end_) return geometry.tag_size ? *geometry.tag_size : *end_;
    const std::vector<std::size_t> sizes = catalogue_sizes();
    std::vector<std::size_t> guesses;
    for (const std::size_t size : sizes) guesses.insert(guesses.end(), {size, size + geometry.unit});
    guesses.push_back(geometry.largest_tag + geometry.unit);

    // A station may check only where a request starts.
    if (known > 0 && may_answer_past_end() && !answers(known)) known = 0;
    std::size_t refused = known;
    for (const std::size_t guess : guesses) {
        if (guess <= known) continue;
        refused = guess;
        if (!tag_has(guess)) break;
        known = guess;
    }
    known =
        largest_size_that([this](std::size_t size) { return tag_has(size); }, known, refused, geometry.unit);
    // Only a repeated refusal with the same tag still there marks the end.
    const bool is_repeated = !tag_has(known + geometry.unit);
    const bool is_short_of_chip = known < likely_size(visit_.tag().uid).value_or(0);
    if (is_repeated && known > 0 && (may_answer_past_end() || refused_vaguely_ || is_short_of_chip))
        look_beyond(known);
    visit_.confirm();
    if (!is_repeated || known == 0) ask_for_size("the reader shows no clear end of this tag");
    if (refused_vaguely_ && !std::ranges::binary_search(sizes, known) &&
        known != likely_size(visit_.tag().uid)) {
        ask_for_size(fmt::format("the reader gives nothing from byte {} on, and does not say why", known));
    }
    return *(end_ = known);
}

/// A protected zone is refused just as the end is.
void Extent::look_beyond(std::size_t end) {
    std::vector<std::size_t> sizes = catalogue_sizes();
    const bool is_usual = std::ranges::binary_search(sizes, end);
    std::erase_if(sizes, [&](std::size_t size) { return size <= end; });
    if (!is_usual) sizes.insert(sizes.begin(), {end + 32, end + 128, end + 512});
    if (is_usual && (is_iso_15693() || end > 2000)) sizes.resize(std::min<std::size_t>(sizes.size(), 3));
    for (const std::size_t size : sizes) {
        if (size <= visit_.geometry().largest_tag && surely_answers(size)) name_gap(end, size);
    }
}

void Extent::name_gap(std::size_t first, std::size_t readable_size) {
    const std::size_t unit = visit_.geometry().unit;
    const std::size_t end = largest_size_that([this](std::size_t size) { return !answers(size); },
                                              first + unit, readable_size, unit);
    visit_.confirm();
    fail(Failure::refused,
         "the reader refuses bytes {} but gives those after them, so that zone may be protected; work on "
         "each side of it by address and length",
         to_string(ByteRange{first, end - first}));
}

void Extent::explain(const Error& refusal, ByteRange wanted, ByteRange part, std::size_t known) {
    const std::size_t size = find_end(known);
    if (size < part.end()) throw past_the_end(wanted, size, refusal.code());
    if (!answers(size)) throw refusal;

    // The probes may have stepped over a gap.
    const std::size_t unit = visit_.geometry().unit;
    const auto is_readable = [&](std::size_t end) {
        try {
            return visit_.read_part({part.address, end - part.address}).size() == end - part.address;
        } catch (const Error& error) {
            if (!may_mark_the_end(error)) throw;
            return false;
        }
    };
    const std::size_t first = largest_size_that(is_readable, part.address, part.end(), unit);
    if (answers(first + unit)) throw refusal;
    name_gap(first, size);
}

bool Extent::refusals_mark_the_end(std::size_t end) {
    const Geometry& geometry = visit_.geometry();
    if (!may_answer_past_end()) return end_ || !(shows_no_end_ = surely_answers(geometry.address_limit));
    if (end_ && end <= *end_) return !is_iso_15693() || std::ranges::count(reserved_ends, *end_) == 0;
    // A station may check only where a request starts.
    if (!answers(end)) throw past_the_end({end - 1, 1}, find_end());
    for (const std::size_t limit :
         is_iso_15693() ? std::span(reserved_ends) : std::span<const std::size_t>()) {
        if (!answers(limit)) {
            if (end > limit) throw past_the_end({end - 1, 1}, find_end());
            return true;
        }
        if (!answers(limit + geometry.unit)) return false;
    }
    shows_no_end_ = answers(geometry.largest_tag + geometry.unit);
    return !shows_no_end_;
}

/// What an earlier request has left in the station's buffer changes with each.
bool Extent::reads_the_same_again(ByteView memory) {
    constexpr std::size_t sample = 16;
    visit_.read({0, sample});
    return std::ranges::equal(visit_.read({memory.size() - sample, sample}), memory.last(sample));
}

std::optional<DoubtfulMemory> Extent::doubt(std::size_t end, ByteView start) {
    // The gateway and the head have a code for the end, so there is a doubt only if the UID names a smaller
    // chip.
    if (!may_answer_past_end() &&
        (!is_past_chip(end) || visit_.geometry().past_the_end != PastTheEnd::refuses))
        return std::nullopt;
    end = visit_.aligned({0, end}).end();
    DoubtfulMemory memory{{}, sizes_below(end)};
    if (memory.sizes.empty()) return std::nullopt;
    if (!end_ && start.size() >= end && !may_be_made_up(start, memory.sizes)) return std::nullopt;
    if (refusals_mark_the_end(end)) return std::nullopt;

    // Data further on speaks for the bytes before it, up to the next size that a tag may have.
    const std::vector<std::size_t> sizes = sizes_below(SIZE_MAX);
    const auto next_size = std::ranges::lower_bound(sizes, end);
    const std::size_t length = next_size == sizes.end() ? end : *next_size;
    memory.bytes = copy_of(start);
    if (length > start.size()) append(memory.bytes, visit_.read({start.size(), length - start.size()}));
    if (!may_be_made_up(memory.bytes, memory.sizes) && reads_the_same_again(memory.bytes))
        return std::nullopt;
    memory.surely_wraps = shows_no_end_ && !is_filler(ByteView(memory.bytes).subspan(memory.sizes.back()));
    return memory;
}

void Extent::require_bytes_up_to(std::size_t end, ByteView start) {
    if (!doubt(end, start)) return;
    visit_.confirm();
    ask_for_size(
        "the reader may be answering for bytes past the tag's end, with a filler or by starting again");
}

void Extent::check_length(ByteRange range, ByteView data) {
    if (!is_past_chip(range.end())) return;
    if (range.address > 0) return require_bytes_up_to(range.end());
    // From the start, it is how a user tells the tag's size. Only bytes that come round again belie that.
    if (std::ranges::any_of(sizes_below(range.end()), std::bind_front(wraps_at, data)))
        require_bytes_up_to(range.end(), data);
}

void Extent::compare_with_chip(std::size_t size, ByteView start) const {
    const auto hinted = likely_size(visit_.tag().uid);
    if (!may_answer_past_end() || !hinted) return;
    const bool is_short = size < *hinted && std::ranges::count(catalogue_sizes(), size) == 0;
    const bool is_long = size > std::max(*hinted, largest_small_tag) && start.size() == size &&
                         may_be_made_up(start, std::array{*hinted});
    if (!is_short && !is_long) return;
    reader_.warn_user(fmt::format("the station gives {} bytes, but the tag's UID names a chip of {}{}", size,
                                  *hinted,
                                  is_short ? ", whose end may be protected"
                                           : ", past which nothing is new; if that is its size, give size="));
}

bool Extent::looks_endless(ByteView start) const {
    constexpr std::size_t long_enough = reserved_ends[1];
    return may_answer_past_end() && start.size() > long_enough && start.size() < 2 * long_enough &&
           may_be_made_up(start, sizes_below(long_enough));
}

}  // namespace rfid
