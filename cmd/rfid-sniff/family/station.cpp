#include "rfid-sniff/family/station.hpp"

#include <fmt/format.h>

#include <bit>

#include "core/wire.hpp"
#include "family/xg/protocol/registers.hpp"
#include "rfid-sniff/report/facts.hpp"
#include "rfid/catalogue.hpp"

namespace rfid::sniff {
namespace {

constexpr std::size_t status_register = number(xg::registers::status);
constexpr std::size_t counter_register = number(xg::registers::tag_counter);
constexpr std::size_t uid_register = number(xg::registers::uid);
constexpr std::size_t table_register = number(xg::registers::read_table);
constexpr std::size_t uid_register_count = 8;
/// In a longer one the station may have restarted, and counted up to the same value again.
constexpr Duration longest_silence = 5s;

std::uint16_t register_in(const Access& access, std::size_t address) {
    return be16_at(access.data, 2 * (address - access.first));
}

bool shows_tag(std::uint16_t status_word) {
    const xg::Status status{.word = status_word, .uid = {}};
    return status.tag_present() && !status.badge_present();
}

/// The low byte has three flags, and the high byte the family of a tag that is there.
bool is_status_word(std::uint16_t word) {
    const int families = std::popcount(high_byte(word));
    return (word & ~0x1F23U) == 0 && families <= 2 && (families > 0 || !shows_tag(word));
}

}  // namespace

StationDecoder& station_at(Plant& plant, Site& site, Node node) {
    return plant.keep<StationDecoder>(fmt::format("station {} {}", fmt::ptr(&site), number(node)), plant,
                                      site, node);
}

StationDecoder::StationDecoder(Plant& plant, Site& site, Node node)
    : reader(plant.reader(site, node)),
      format_{site.given && site.given->is_on("swap"), site.key("uid-order").value_or("auto")},
      block_(plant, reader, format_) {}

void StationDecoder::take(const Access& access, Connection& connection) {
    if (access.first >= status_register && !std::exchange(connection.has_seen_registers, true))
        reader.tags.doubt();
    take(access);
}

void StationDecoder::take(const Access& access) {
    const Time now = access.span.answered.time;
    if (std::chrono::abs(now - std::exchange(last_heard_, now)) > longest_silence) reader.tags.doubt();
    if (access.first < status_register) return take_transfer(access);
    if (access.refusal) {
        const Error& error = *access.refusal;
        const bool is_absent = error.cause() == Cause::unanswered;
        return reader.tags.add_fault(access.span.answered.time, is_absent ? Fault::no_answer : Fault::refused,
                                     error.what(), error.code());
    }
    if (access.writes && access.covers(counter_register)) reader.tags.recount();
    if (!access.writes && access.first <= uid_register) take_status(access);
    if (!access.writes && access.covers(table_register, 2)) take_table_head(access);
    block_.take(access);
}

void StationDecoder::take_transfer(const Access& access) {
    Transfer transfer{access.span, access.writes, 2 * access.first};
    if (!access.refusal) {
        const ByteView on_tag =
            ByteView(access.data).first(std::min(access.data.size(), 2 * (status_register - access.first)));
        transfer.data = format_.swaps ? swap_pairs(on_tag) : copy_of(on_tag);
        if (!transfer.data.empty()) reader.tags.add_transfer(std::move(transfer));
        return;
    }
    const Error& error = *access.refusal;
    if (error.cause() == Cause::radio) return reader.tags.add_miss(transfer, error.code());
    reader.tags.add_fault(
        access.span.answered.time, error.cause() == Cause::unanswered ? Fault::no_answer : Fault::refused,
        fmt::format("a {} at byte {}: {}", access.writes ? "write" : "read", *transfer.address, error.what()),
        error.code());
}

/// A PLC may read only the four registers that an ISO 15693 UID fills.
std::optional<Uid> StationDecoder::uid_in(const Access& access) {
    if (!access.covers(uid_register, uid_register_count / 2)) return std::nullopt;
    const bool is_whole = access.covers(uid_register, uid_register_count);
    Bytes raw = copy_of(ByteView(access.data).subspan(2 * (uid_register - access.first), is_whole ? 16 : 8));
    raw.resize(2 * uid_register_count);
    if (raw == raw_uid_) return uid_;
    if (is_all_zeros(raw)) return std::nullopt;
    // The family bits of another request may be those of another tag.
    const std::uint16_t families = access.covers(status_register) ? status_word_ : 0;
    Uid uid = xg::decode_tag(families, raw, format_.uid_order).uid;
    if (!is_whole && !uid.is_iso_15693()) return std::nullopt;
    if (uid.is_iso_15693()) {
        reader.site.find("uid-order", std::equal(uid.bytes.rbegin(), uid.bytes.rend(), raw.begin()));
        if (fits_station_ && likely_chip(uid)) reader.recognise();
    }
    raw_uid_ = std::move(raw);
    return uid_ = std::move(uid);
}

void StationDecoder::take_status(const Access& access) {
    Sighting sighting{access.span};
    const bool had_tag = shows_tag(status_word_);
    if (access.covers(status_register)) {
        status_word_ = register_in(access, status_register);
        fits_station_ = fits_station_ && is_status_word(status_word_);
        polls_presence_ = true;
        sighting.present = shows_tag(status_word_);
    }
    if (access.covers(counter_register)) {
        if (!std::exchange(polls_counter_, true) && table_counter_) reader.tags.recount();
        sighting.counter = register_in(access, counter_register);
        block_.take_counter(low_byte(*sighting.counter));
    }
    const std::optional<Uid> before = polls_presence_ ? std::nullopt : uid_;
    sighting.uid = uid_in(access);
    // Where only the UID is polled, a new one is the one sign of an arrival.
    if (before && sighting.uid && sighting.uid != before) sighting.present = true;

    const bool asks_uid = access.covers(uid_register, uid_register_count);
    if (had_tag && sighting.present == false && asks_uid)
        reader.site.find(fact::uid_outlives_tag, sighting.uid.has_value());
    if (fits_station_ && sighting.present == true && (sighting.uid || !asks_uid)) reader.recognise();
    reader.tags.see(sighting);
}

/// The read table repeats the status and the counter's low byte, and some PLCs ask for nothing else.
void StationDecoder::take_table_head(const Access& access) {
    const std::uint16_t word = register_in(access, table_register);
    fits_station_ = fits_station_ && is_status_word(word);
    if (fits_station_ && shows_tag(word)) reader.recognise();
    if (polls_counter_) return;
    const std::uint8_t low = low_byte(register_in(access, table_register + 1));
    const std::uint16_t before = table_counter_.value_or(low);
    table_counter_ = static_cast<std::uint16_t>(before + static_cast<std::int8_t>(low - before));
    reader.tags.see({access.span, shows_tag(word), std::nullopt, table_counter_});
}

void StationDecoder::take_unanswered_write(std::size_t first) {
    if (first < status_register) return;
    reader.tags.recount();
    block_.forget();
}

void StationDecoder::take_name(ByteView text) {
    const std::string name = text_of(text);
    if (name.find("XGCS") != std::string::npos || name.find("XGC-S") != std::string::npos) reader.recognise();
}

void StationDecoder::gap(Time time) {
    reader.tags.gap(time);
    block_.gap();
}

}  // namespace rfid::sniff
