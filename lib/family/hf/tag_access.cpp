// The part of Head that works on a tag: its UID, reading and writing.

#include "core/fail.hpp"
#include "core/wire.hpp"
#include "family/hf/head.hpp"
#include "rfid/catalogue.hpp"

namespace rfid::hf {
namespace {

std::string on_bytes(std::string_view verb, ByteRange range) {
    return fmt::format("{} byte{} {}", verb, range.length == 1 ? "" : "s", to_string(range));
}

}  // namespace

std::optional<Tag> Head::tag() {
    while (true) {
        const bool field_may_be_down = !has_passed(field_up_by_) && !persistent_.antenna_off;
        try {
            auto tag =
                tag_in(ask_when_ready(get_set_command(Operation::get_uid), "read the UID", {}).payload);
            if (tag) {
                field_up_by_ = {};
                fix_uid_order(*tag);
            }
            if (tag || !field_may_be_down) return tag;
        } catch (const Error& error) {
            if (code_of(error) == Code::tag_lost) return std::nullopt;
            throw;
        }
    }
}

std::optional<Bytes> Head::sign_of_empty_field() {
    if (!handshake_.command().is_uid_mode() || !input_is_confirmed()) run({});
    if (input().has(bit::tag_present) || input().length() != 0) return std::nullopt;
    return copy_of(ByteView(input_).first(header_size));
}

/// The manual gives the UID's byte order for the idle mode, but not for get_uid. Where the E0 of ISO 15693
/// does not show the order, this compares the two.
void Head::fix_uid_order(Tag& tag) {
    const Uid given = tag.uid;
    const Uid reversed{{given.bytes.rbegin(), given.bytes.rend()}};
    if (given == reversed || (given.is_iso_15693() && !reversed.is_iso_15693())) return;
    if (!reverses_uids_ && std::exchange(last_compared_, given) != given) {
        const Uid shown{copy_of(run({}).payload())};
        if (shown == given || shown == reversed) reverses_uids_ = shown == reversed;
    }
    if (!reverses_uids_.value_or(reversed.is_iso_15693() && !given.is_iso_15693())) return;
    tag = {reversed, reversed.is_iso_15693() ? "ISO 15693" : "", given.bytes, tag.rssi};
}

Bytes Head::read(ByteRange range) {
    Bytes data;
    try {
        read_parts(range, data);
    } catch (const Error& error) {
        // Return the parts before a refusal, which the next read will meet again. Not after a radio error,
        // since another tag may be there by then.
        if (error.failure() != Failure::refused || error.cause() == Cause::radio || data.empty()) throw;
    }
    return data;
}

void Head::read_parts(ByteRange range, Bytes& data) {
    const auto part_at = [&](std::size_t address) {
        return ByteRange{address, std::min(range.end() - address, layout_.modules.command - header_size)};
    };
    drain_old_codes();
    ByteRange part = part_at(range.address);
    start(read_command(part));
    while (true) {
        const ByteRange next = part_at(part.end());
        const bool last = next.length == 0 || stop_requested();
        await(State::unconfirmed, slowest_read(part.length));
        if (last || !keeps_results_ || !input().answers(handshake_.command())) await(State::ready, {});
        if (input().answers_in_part(handshake_.command())) {
            // A head may read as far as the tag goes. Asking for just that leaves no doubt about the length.
            range = part = {part.address, input().length()};
            start(read_command(part));
            continue;
        }
        require_result(on_bytes("read", part));
        const Input result = input();
        const bool unconfirmed = handshake_.state() == State::unconfirmed;
        if (!last) start(read_command(next));
        // A head may keep showing this part while it reads the next, which confirms it at no cost.
        if (unconfirmed && !cycle().same_result(result)) {
            keeps_results_ = false;
            await(State::ready, slowest_read(next.length));
            if (!input().answers_in_part(handshake_.command())) require_result(on_bytes("read", next));
            start(read_command(part));
            continue;
        }
        append(data, result.payload());
        if (last) return;
        part = next;
    }
}

void Head::write(std::size_t address, ByteView data, bool verified) {
    if (header_size + data.size() > layout_.safe_command_size) {
        fail(Failure::refused, "{} bytes in one write might reach an IO module; give module=", data.size());
    }
    drain_old_codes();
    run(write_command(address, data, verified), slowest_write(data.size()) + slowest_read(data.size()));
    require_result(on_bytes("write", {address, data.size()}));
}

Uid require_tag(Head& head, const Uid* expected, std::optional<std::uint32_t> code) {
    const auto tag = head.tag();
    if (!tag) throw Error(Failure::no_tag, "there is no tag at the head, or it left", Cause::other, code);
    if (expected != nullptr && tag->uid != *expected) {
        fail(Failure::wrong_tag, "the tag changed from {} to {}", expected->text(), tag->uid.text());
    }
    return tag->uid;
}

}  // namespace rfid::hf
