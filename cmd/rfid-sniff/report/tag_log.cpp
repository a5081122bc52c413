#include "rfid-sniff/report/tag_log.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "core/wire.hpp"
#include "rfid-sniff/limits.hpp"

namespace rfid::sniff {
namespace {

bool is_transfer(const Event& event) {
    return event.kind == Event::Kind::data || event.kind == Event::Kind::written;
}

std::string left_during(bool write) {
    return fmt::format("the tag left during a {}", write ? "write" : "read");
}

int steps_between(std::uint16_t before, std::uint16_t now) { return static_cast<std::int16_t>(now - before); }

}  // namespace

/// With several requests in flight, an older look at the field can arrive after a newer one.
bool TagLog::is_overtaken(const Sighting& sighting) const {
    if (!sighting.counter || !counter_ || !(sighting.span.asked < last_sighting_)) return false;
    const int steps = steps_between(*counter_, *sighting.counter);
    return steps < 0 || (steps == 0 && was_empty_ && sighting.present == true);
}

void TagLog::see(const Sighting& sighting) {
    in_gap_ = false;
    if (is_overtaken(sighting)) return doubt();
    last_sighting_ = sighting.span.answered;
    if (witness_.is_contradicted_by(sighting)) {
        // Another UID that the counter does not account for shows that the counter proved nothing.
        if (!sighting.counter || sighting.counter == counter_) withdraw_uids();
        doubt();
    }
    witness_.add(sighting);
    for (Entry& entry : entries_) {
        if (!entry.waits || !is_transfer(entry.event)) continue;
        if (!entry.event.uid) entry.event.uid = witness_.tag_of(entry.span);
        // What rests on the counter alone waits for the next UID, which may contradict it.
        entry.waits = !entry.event.uid || !sighting.uid || sighting.span.asked < entry.span.answered;
    }
    follow_visit(sighting);
    if (sighting.present == false) doubt();
    publish_ready();
}

void TagLog::withdraw_uids() {
    for (Entry& entry : entries_) {
        if (entry.waits && is_transfer(entry.event)) entry.event.uid.reset();
    }
}

void TagLog::follow_visit(const Sighting& sighting) {
    const Time now = sighting.span.answered.time;
    const int steps = sighting.counter && counter_ ? steps_between(*counter_, *sighting.counter) : 0;
    const bool replaced =
        visit_ && (steps != 0 || (sighting.uid && visit_->uid && sighting.uid != visit_->uid));
    // Where there is a counter, a UID that comes without it may be the next tag's.
    const bool is_uncounted = counter_ && !sighting.counter;
    if (is_uncounted && sighting.present != false) return;
    if (sighting.counter) counter_ = sighting.counter;

    const bool present = sighting.present.value_or(visit_ || steps > 0);
    if (visit_ && !replaced) {
        if (const auto uid = sighting.uid ? sighting.uid : witness_.counted_tag()) name_visit(*uid);
    }
    judge_misses(sighting, replaced || !present);
    if (replaced) end_visit(visit_->last_seen, false);
    if (visit_ && !present) end_visit(now, true);

    const auto unseen = static_cast<unsigned>(std::max(steps - (present ? 1 : 0), 0));
    missed_ += unseen;
    statistics_.missed += unseen;
    if (present && !visit_) begin_visit(sighting, was_empty_);
    if (visit_) visit_->last_seen = now;
    was_empty_ = !present && sighting.present.has_value();
    if (sighting.uid && (present || steps > 0)) last_uid_ = sighting.uid;
}

void TagLog::begin_visit(const Sighting& sighting, bool is_timed) {
    const Time now = sighting.span.answered.time;
    visit_ = Visit{.first_seen = now, .is_timed = is_timed, .uid = sighting.uid};
    ++statistics_.arrivals;
    enter(
        {{.kind = Event::Kind::arrive, .time = now, .uid = sighting.uid, .missed = std::exchange(missed_, 0)},
         sighting.span,
         !sighting.uid});
}

void TagLog::name_visit(const Uid& uid) {
    if (visit_->uid) return;
    visit_->uid = last_uid_ = uid;
    for (Entry& entry : entries_) {
        if (!entry.waits) continue;
        entry.event.last_uid = uid;
        if (entry.event.kind != Event::Kind::arrive) continue;
        entry.event.uid = uid;
        entry.waits = false;
    }
}

void TagLog::end_visit(Time time, bool is_timed) {
    const Visit visit = *std::exchange(visit_, std::nullopt);
    const Duration dwell = std::max(time - visit.first_seen, Duration{});
    if (visit.is_timed && is_timed) statistics_.dwells.add(dwell);
    if (visit.left_during != nullptr) {
        ++visit.left_during->tags_lost;
        if (visit.is_timed && is_timed) visit.left_during->cut_short.add(dwell);
    } else if (visit.is_timed) {
        if (visit.read_at) statistics_.reads.needed.add(*visit.read_at - visit.first_seen);
        if (visit.written_at) statistics_.writes.needed.add(*visit.written_at - visit.first_seen);
    }
    for (Entry& entry : entries_) entry.waits = entry.waits && is_transfer(entry.event);
    enter({{.kind = Event::Kind::leave, .time = time, .uid = visit.uid, .dwell = dwell}});
}

void TagLog::judge_misses(const Sighting& sighting, bool tag_left) {
    const auto is_open_miss = [](const Entry& entry) {
        return entry.waits && entry.event.kind == Event::Kind::fault;
    };
    if (tag_left)
        std::erase_if(entries_, [&](const Entry& entry) { return is_open_miss(entry) && entry.is_a_poll; });
    for (Entry& entry : entries_) {
        if (!is_open_miss(entry)) continue;
        if (tag_left && visit_) {
            entry.event.fault = Fault::tag_left;
            entry.event.message = left_during(entry.writes);
            visit_->left_during = entry.writes ? &statistics_.writes : &statistics_.reads;
        } else if (sighting.span.asked < entry.span.answered || sighting.stale_by != Duration{}) {
            continue;
        } else {
            entry.event.message =
                fmt::format("a {} failed although the tag was there", entry.writes ? "write" : "read");
        }
        entry.waits = entry.is_unexplained = false;
    }
}

void TagLog::enter_transfer(Transfer transfer, std::optional<Uid> uid, bool waits) {
    in_gap_ = false;
    const Time time = transfer.span.answered.time;
    // A tag that answers now has not left during an earlier miss.
    for (Entry& entry : entries_) entry.waits = entry.waits && entry.event.kind != Event::Kind::fault;
    if (visit_ && transfer.writes) visit_->written_at = time;
    if (visit_ && !transfer.writes &&
        std::exchange(visit_->last_address_read, transfer.address) != transfer.address)
        visit_->read_at = time;
    enter({{.kind = transfer.writes ? Event::Kind::written : Event::Kind::data,
            .time = time,
            .uid = std::move(uid),
            .address = transfer.address,
            .data = std::move(transfer.data)},
           transfer.span,
           waits});
    publish_ready();
}

void TagLog::add_transfer(Transfer transfer) {
    const bool waits = witness_.may_vouch_for(transfer.span);
    enter_transfer(std::move(transfer), std::nullopt, waits);
}

void TagLog::add_result(Transfer transfer, std::optional<Uid> uid) {
    if (uid) last_uid_ = uid;
    enter_transfer(std::move(transfer), std::move(uid), false);
}

void TagLog::add_write_without_tag(Time time, std::optional<std::uint32_t> code) {
    if (!was_empty_ || statistics_.tags() == 0)
        return add_fault(time, Fault::refused, "a write failed: no tag was there, or it could not be reached",
                         code);
    ++statistics_.late_writes;
    add_fault(time, Fault::tag_left, "a write came after the tag had left", code);
}

void TagLog::add_miss(const Transfer& transfer, std::optional<std::uint32_t> code) {
    if (!visit_ && transfer.writes) return add_write_without_tag(transfer.span.answered.time, code);
    if (!visit_) return;
    enter({.event = {.time = transfer.span.answered.time,
                     .fault = Fault::radio,
                     .message = fmt::format("a {} failed: the tag had left, or could not be reached",
                                            transfer.writes ? "write" : "read"),
                     .code = code},
           .span = transfer.span,
           .waits = true,
           .writes = transfer.writes,
           .is_unexplained = true,
           .is_a_poll = !transfer.writes && visit_->last_address_read == transfer.address});
    publish_ready();
}

void TagLog::add_loss(const Transfer& transfer, std::optional<std::uint32_t> code) {
    TransferStatistics& kind = transfer.writes ? statistics_.writes : statistics_.reads;
    if (visit_) {
        visit_->left_during = &kind;
    } else {
        ++kind.tags_lost;
    }
    add_fault(transfer.span.answered.time, Fault::tag_left, left_during(transfer.writes), code);
}

void TagLog::add_fault(Time time, Fault fault, std::string message, std::optional<std::uint32_t> code) {
    enter({{.time = time, .fault = fault, .message = std::move(message), .code = code}});
    publish_ready();
}

void TagLog::doubt() {
    witness_.forget();
    for (Entry& entry : entries_) entry.waits = entry.waits && !is_transfer(entry.event);
    publish_ready();
}

void TagLog::gap(Time time) {
    doubt();
    was_empty_ = false;
    if (visit_) visit_->is_timed = false;
    if (!std::exchange(in_gap_, true))
        add_fault(time, Fault::gap, "frames are missing from the capture here");
}

void TagLog::recount() {
    doubt();
    counter_.reset();
}

void TagLog::release(Moment moment) {
    for (Entry& entry : entries_) {
        if (!(moment < entry.span.answered) || entry.span.answered.time < moment.time) entry.waits = false;
    }
    publish_ready();
}

std::optional<Uid> TagLog::tag_counted_as(std::uint8_t counter) const {
    return counter_ && low_byte(*counter_) == counter ? witness_.counted_tag() : std::nullopt;
}

void TagLog::name_counted_tag(std::uint8_t counter, const Uid& uid) {
    if (visit_ && counter_ && low_byte(*counter_) == counter) name_visit(uid);
}

void TagLog::enter(Entry entry) {
    if (!entry.event.uid) entry.event.last_uid = last_uid_;
    entries_.push_back(std::move(entry));
    if (entries_.size() > limits::waiting_records) entries_.front().waits = false;
}

void TagLog::publish_ready() {
    const auto waiting = std::ranges::find(entries_, true, &Entry::waits);
    for (auto each = entries_.begin(); each != waiting; ++each) {
        if (each->is_unexplained) ++statistics_.unexplained;
        publish_(std::move(each->event));
    }
    entries_.erase(entries_.begin(), waiting);
}

}  // namespace rfid::sniff
