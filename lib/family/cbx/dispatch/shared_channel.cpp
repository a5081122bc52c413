#include "family/cbx/dispatch/shared_channel.hpp"

namespace rfid::cbx {

void SharedChannel::open(const Handover& handover, MasterGuard& guard) {
    guard_ = &guard;
    place_ = handover.place;
    broken_ = true;
    channel_ = open_(handover);
    broken_ = false;
    facts_ = channel_->facts;
    events_.opened(*channel_, handover);
}

CloseResult SharedChannel::close() {
    if (!channel_) return {.link_was_ours = false};
    damaged_before_ += channel_->counts().damaged;
    counts_ = {};
    return std::exchange(channel_, nullptr)->prepare_to_close();
}

void SharedChannel::reopen_if_broken(Lock& lock) {
    changed_.wait(lock, [&] { return !broken_ || (!reading_ && !in_use_); });
    guard_->check();
    if (!broken_) return;
    const CloseResult closed = close();
    // A gateway that comes back may have been powered up together with its PLC.
    if (!closed.link_was_ours || allows_plc(facts_.plc_access))
        guard_->set_history({{}, guard_->history().suspicious});
    try {
        open({.recent = closed.link_was_ours, .notes = closed.notes, .place = place_}, *guard_);
    } catch (const Error& error) {
        guard_->remember(error);
        throw;
    }
}

void SharedChannel::claim(Lock& lock) {
    const auto caller = std::this_thread::get_id();
    has_many_senders_ = has_many_senders_ || last_sender_.value_or(caller) != caller;
    last_sender_ = caller;
    ++claims_;
    const AtScopeEnd leave(*this, [&] { --claims_; });
    do {
        reopen_if_broken(lock);
        changed_.wait(lock, [&] { return !in_use_; });
    } while (broken_ || guard_->has_yielded());
}

void SharedChannel::use(Lock& lock, const std::function<void(PacketChannel&)>& work) {
    in_use_ = true;
    const AtScopeEnd release(*this, [&] {
        if (!lock) lock.lock();
        broken_ = channel_->broken();
        counts_ = channel_->counts();
        in_use_ = false;
    });
    lock.unlock();
    try {
        work(*channel_);
    } catch (const Error& error) {
        lock.lock();
        if (!channel_->broken() && error.cause() != Cause::other_master) throw;
        last_failure_ = error;
        ++failures_;
        guard_->remember(error);
        events_.lost(error);
        throw;
    }
}

void SharedChannel::catch_up(Lock& lock) {
    if (!broken_ && !reading_ && channel_->abilities.arrivals != nullptr) wait_for_news(lock, Deadline{});
}

void SharedChannel::wait_for_news(Lock& lock, Deadline deadline) {
    constexpr std::size_t most_at_once = 4096;
    // The caller looks for a stop and for a PLC this often.
    deadline = std::min(deadline, after(50ms));
    if (reading_ || in_use_ || claims_ > 0 || broken_) {
        changed_.wait_until(lock, deadline);
        return;
    }
    reading_ = true;
    const AtScopeEnd stop_reading(*this, [&] { reading_ = false; });
    const Descriptor* arrivals = channel_->abilities.arrivals;
    if (arrivals != nullptr) {
        lock.unlock();
        wait_for(*arrivals, Readiness::readable, deadline);
        lock.lock();
        changed_.wait(lock, [&] { return !in_use_; });
        if (broken_) return;
    }
    // A link that must be polled is given up after a moment if another thread may want to send.
    if (has_many_senders_) deadline = std::min(deadline, after(3ms));
    std::vector<Bytes> packets;
    const AtScopeEnd deliver(*this, [&] {
        for (const Bytes& packet : packets) events_.received(packet);
    });
    use(lock, [&](PacketChannel& channel) {
        while (auto packet = channel.receive(arrivals != nullptr ? Deadline{} : deadline)) {
            packets.push_back(std::move(*packet));
            if (arrivals == nullptr || packets.size() >= most_at_once) break;
        }
    });
}

}  // namespace rfid::cbx
