#include "family/cbx/tag_access.hpp"

#include <algorithm>
#include <array>
#include <ranges>

#include "core/fail.hpp"
#include "core/keys.hpp"
#include "core/wire.hpp"
#include "rfid/catalogue.hpp"

namespace rfid::cbx {
namespace {

[[noreturn]] void fail_other_tag(const Uid& found, const Uid& expected) {
    if (std::ranges::equal(found.bytes, expected.bytes | std::views::reverse))
        fail(Failure::refused,
             "this controller gives the UID reversed when it comes with data; add id-read=no");
    fail(Failure::wrong_tag, "tag {} took the place of {} during the read", found.text(), expected.text());
}

/// The data for one response of a read. A last fragment that is half empty may cost more than it brings.
std::size_t best_room(const ChannelFacts& facts, std::size_t wanted) {
    const std::size_t room = data_room(facts.largest_response);
    if (facts.fragment_size == 0 || wanted <= room) return room;
    const std::size_t full_fragments = (header_size + room) / facts.fragment_size;
    const std::size_t trimmed = data_room(full_fragments * facts.fragment_size);
    // A fragment takes two cycles, and a further command about one.
    return trimmed * (2 * full_fragments + 3) > room * (2 * full_fragments + 1) ? trimmed : room;
}

[[noreturn]] void fail_past_end(std::size_t address, std::optional<std::uint32_t> code = {}) {
    throw Error(Failure::refused, fmt::format("byte {} is past the tag's end", address), Cause::past_end,
                code);
}

bool holds_at(ByteView response, std::size_t offset, const Uid& uid) {
    return offset + uid.bytes.size() <= response.size() &&
           std::ranges::equal(response.subspan(offset, uid.bytes.size()), uid.bytes);
}

}  // namespace

/// The time to spare is short, because a tag that arrives meanwhile gets the command that was meant for the
/// one that left. It grows only for the repetition of a command that failed with the tag still there.
Command TagAccess::command_for(Opcode opcode, ByteRange range, Duration access_time) const {
    constexpr std::array<Duration, 3> extra_times{0ms, 200ms, 1s};
    const Duration extra = extra_times.at(std::min(trouble_.count_at(range.address), 2U));
    return client_.tag_command(opcode, range, access_time + client_.search_time() + extra);
}

void TagAccess::note_outcome(std::size_t address, const Response& response) {
    const bool failed = response.is(ErrorCode::read_failed) || response.is(ErrorCode::write_failed);
    trouble_ = failed ? Trouble{address, trouble_.count_at(address) + 1, after(2s)} : Trouble{};
}

Response TagAccess::read(Opcode opcode, ByteRange range) {
    Response response = client_.ask(command_for(opcode, range, slowest_read(range.length)));
    if (!is_rejection(response)) note_outcome(range.address, response);
    return response;
}

Bytes TagAccess::read_part(ByteRange wanted, const Uid& expected) {
    const Hold held = client_.dispatcher().hold();
    try {
        Bytes data = read_what_fits(wanted, expected);
        // From an odd address, a last 00 may be the padding of an answer that the tag's end has cut short.
        if (wanted.address % 2 == 1 && data.size() % 2 == 0 && data.back() == 0) data.pop_back();
        return data;
    } catch (const Error& error) {
        const bool may_be_the_end = error.failure() == Failure::refused && error.code() &&
                                    error.cause() != Cause::past_end && !client_.device().has("size");
        if (!may_be_the_end) throw;
        throw error.adding(
            "a controller may also say so past the tag's end, which size= or a given length avoids");
    }
}

/// The layout of 0Eh is assumed. Several parts show it: the same ISO 15693 UID starts each, and none ends
/// with one.
std::optional<TagData> TagAccess::read_with_uid(ByteRange wanted) {
    // Beyond this the two looks cost little, and starting again after a failure costs much.
    constexpr std::size_t longest = 512;
    if (!reads_id_ || wanted.length > longest || wanted.address % 2 != 0 || wanted.length % 2 != 0)
        return std::nullopt;
    if (wanted.address > UINT16_MAX || wanted.end() > given_tag_size(client_.device()).value_or(UINT16_MAX))
        return std::nullopt;
    const Hold held = client_.dispatcher().hold();
    const std::size_t room =
        std::min(largest_read_, data_room(client_.dispatcher().facts().largest_response));
    if (room < largest_transfer / 2 || wanted.length + uid_size <= room) return std::nullopt;

    TagData read;
    while (read.data.size() < wanted.length) {
        throw_if_stopped();
        const ByteRange part{wanted.address + read.data.size(),
                             std::min(wanted.length - read.data.size(), room - uid_size)};
        const Response response =
            client_.ask(command_for(Opcode::read_id_and_data, part, slowest_read(part.length)));
        const ByteView bytes = response.data;
        if (response.kind == Kind::error || bytes.size() != uid_size + part.length) return std::nullopt;
        const Uid uid{copy_of(bytes.first(uid_size))};
        if (!uid.is_iso_15693() || Uid{copy_of(bytes.last(uid_size))}.is_iso_15693()) return std::nullopt;
        if (!read.data.empty() && uid != read.tag.uid) fail_other_tag(uid, read.tag.uid);
        read.tag.uid = uid;
        append(read.data, bytes.subspan(uid_size));
    }
    return read;
}

Bytes TagAccess::read_what_fits(ByteRange wanted, const Uid& expected) {
    while (true) {
        const std::size_t room = std::min(
            largest_read_, best_room(client_.dispatcher().facts(), wanted.length + expected.bytes.size()));
        if (room == 0) fail(Failure::refused, "this link's input area holds no tag data; enlarge it");
        const std::size_t uid_room = reads_id_ && room > expected.bytes.size() ? expected.bytes.size() : 0;
        const ByteRange part{wanted.address, std::min(wanted.length, room - uid_room)};

        std::optional<Bytes> data;
        bool refuses_id = false;
        if (uid_room > 0) {
            const Response response = read(Opcode::read_id_and_data, part);
            refuses_id = is_rejection(response);
            if (!refuses_id) data = data_beside_uid(data_from(response), part.length, expected);
        }
        if (!data) data = read_and_look(part, expected);
        if (!data) {
            largest_read_ = (part.length + uid_room) / 2;
            continue;
        }
        if (refuses_id) reads_id_ = false;
        if (data->empty()) fail_past_end(part.address);
        if (data->size() >= part.length) return copy_of(ByteView(*data).first(part.length));
        // Only an answer of the length that was asked for is sure to be ours.
        wanted.length = data->size();
    }
}

/// The gateway counts no tags, so only a UID in the same response shows a tag that was swapped and swapped
/// back. Nothing if it is not clear which bytes are the data.
std::optional<Bytes> TagAccess::data_beside_uid(ByteView response, std::size_t length, const Uid& expected) {
    const std::size_t size = expected.bytes.size();
    const std::size_t rest = response.size() - std::min(response.size(), size);
    const bool fits = rest <= length + length % 2;
    const bool padded = rest > 0 && response.back() == 0 && holds_at(response, rest - 1, expected);
    const bool first = fits && uid_place_ != UidPlace::last && holds_at(response, 0, expected);
    const bool last = fits && uid_place_ != UidPlace::first && (padded || holds_at(response, rest, expected));
    // A tag may hold a copy of its UID, so both ends may fit.
    if (first && last) return rest == 0 ? std::optional(Bytes()) : std::nullopt;
    if (first || last) {
        if (rest >= length) uid_place_ = first ? UidPlace::first : UidPlace::last;
        return copy_of(first ? response.subspan(size) : response.first(padded ? rest - 1 : rest));
    }
    const auto found = split_id_and_data(response, length, uid_place_.value_or(UidPlace::first));
    const bool has_expected = !std::ranges::search(response, expected.bytes).empty();
    if (found && (uid_place_ || !has_expected) && found->uid != expected)
        fail_other_tag(found->uid, expected);
    reads_id_ = uid_place_.has_value();
    return std::nullopt;
}

/// The next best: the same tag after each part, and no notification of a tag's arrival. Nothing if the
/// controller refuses so many bytes at once.
std::optional<Bytes> TagAccess::read_and_look(ByteRange range, const Uid& expected) {
    // The first notification may be this tag's own, sent late.
    for (unsigned tries = 0; tries < 2; ++tries) {
        const std::uint64_t arrivals = client_.dispatcher().arrivals(client_.node());
        const Response response = read(Opcode::read, range);
        if (is_rejection(response)) {
            rule_out_the_end(range, response);
            return std::nullopt;
        }
        Bytes data = data_from(response);
        if (expected.bytes.empty()) return data;
        const Uid found{data_from(client_.look())};
        if (found != expected) fail_other_tag(found, expected);
        if (client_.dispatcher().arrivals(client_.node()) == arrivals) return data;
    }
    fail(Failure::wrong_tag, "a tag arrived during the read; hold the tag still and try again");
}

/// Returns only if the length was at fault. Unlike a radio error, a rejection depends on the command alone:
/// where a read of byte 0 works and the same read of a later byte is rejected, the tag lacks that byte.
void TagAccess::rule_out_the_end(ByteRange range, const Response& rejection) {
    const std::size_t last = range.end() - 1;
    const Response of_last = range.length == 1 ? rejection : read(Opcode::read, {last, 1});
    if (!is_rejection(of_last)) {
        if (data_from(of_last).empty()) fail_past_end(last);
        return;
    }
    if (last == 0 || is_rejection(read(Opcode::read, {0, 1}))) throw error_from(of_last);
    fail_past_end(last, of_last.data[0]);
}

void TagAccess::write_part(std::size_t address, ByteView data) {
    Dispatcher& dispatcher = client_.dispatcher();
    Command command = command_for(Opcode::write, {address, data.size()}, slowest_write(data.size()));
    command.data = copy_of(data);
    const std::uint64_t arrivals = dispatcher.arrivals(client_.node());
    const Response response = dispatcher.exchange(command).back();
    note_outcome(address, response);
    if (is_rejection(response) && data.size() > 1)
        throw error_from(response).adding("a controller that takes less at once needs a smaller write-size=");
    data_from(response);
    if (dispatcher.arrivals(client_.node()) == arrivals) return;
    // As after a lost answer, reading back tells: the notification may be this tag's own, sent late.
    fail(Failure::wrong_tag, Cause::unanswered,
         "a tag arrived during the write, so another tag may have got bytes {}",
         to_string(ByteRange{address, data.size()}));
}

}  // namespace rfid::cbx
