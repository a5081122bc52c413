#include "link/shared_link.hpp"

#include <condition_variable>
#include <map>
#include <mutex>
#include <thread>

#include "core/endpoint.hpp"
#include "link/holders.hpp"
#include "link/turn.hpp"

namespace rfid {

class SharedLink::State {
public:
    State(Device device, Options options, Open open)
        : device_(std::move(device)),
          options_(std::move(options)),
          open_(std::move(open)),
          guard_(device_, options_) {}

    MasterGuard& guard() { return guard_; }

    ~State() {
        {
            const std::lock_guard lock(mutex_);
            close_session();
            if (turn_) end_turn();
        }
        if (watcher_.joinable()) watcher_.join();
    }

    std::shared_ptr<Session> hold() {
        guard_.check();
        std::unique_lock lock(mutex_);
        const auto thread = std::this_thread::get_id();
        if (!holds_.contains(thread)) {
            const auto usable = [&] { return session_ && !session_->broken(); };
            if (turn_ && (!usable() || has_passed(next_look_for_move_)) && has_moved()) end_turn();
            changed_.wait(lock, [&] { return !ending_ && (holds_.empty() || usable()); });
        }
        if (!turn_) begin_turn();
        const bool alone = holds_.size() == (holds_.contains(thread) ? 1U : 0U);
        if (session_ && session_->broken() && alone) close_session();
        if (!session_) open_session();
        ++holds_[thread];
        return {session_.get(), [this, thread](const Session*) { release(thread); }};
    }

private:
    void begin_turn() {
        if (watcher_.joinable()) watcher_.join();
        place_ = place_of(device_, options_);
        turn_ = std::make_unique<Turn>(place_, device_.duration("turn"));
        handover_.emplace(place_);
        watcher_ = std::thread([this] { watch_turn(); });
    }

    /// Wakes watch_turn(), which closes the session and gives up the turn.
    void end_turn() {
        ending_ = true;
        turn_->wake_watcher();
    }

    /// An adapter that is plugged in again may get another port behind its symbolic link, and our other tools
    /// then queue for that one.
    bool has_moved() {
        next_look_for_move_ = after(250ms);
        return is_path(device_.where()) && real_path(device_.where()) != place_;
    }

    void open_session() {
        guard_.check();
        const Handover handover = handover_->read();
        guard_.set_history(handover.history);
        try {
            session_ = open_(handover, guard_);
        } catch (const Error& error) {
            guard_.remember(error);
            handover_->leave({.link_was_ours = false}, guard_.history());
            throw;
        }
        handover_->mark_in_use(history_to_pass_on());
    }

    void close_session() {
        if (!session_) return;
        CloseResult result = session_->prepare_to_close();
        if (guard_.takes_over() || guard_.has_yielded()) result.link_was_ours = false;
        handover_->leave(result, history_to_pass_on());
        session_.reset();
    }

    /// A tool that takes over heeds no other master, so it cannot vouch that there was none.
    [[nodiscard]] MasterGuard::History history_to_pass_on() const {
        const MasterGuard::History history = guard_.history();
        return {guard_.takes_over() ? Duration{} : history.listened, history.suspicious};
    }

    void release(std::thread::id thread) {
        const std::lock_guard lock(mutex_);
        if (--holds_[thread] == 0) holds_.erase(thread);
        changed_.notify_all();
    }

    /// Runs for the length of one turn, and ends it when somebody waits and nobody holds the session.
    void watch_turn() {
        while (!wait_for(turn_->waiters(), Readiness::readable, after(2s))) {
            const std::lock_guard lock(mutex_);
            if (session_) handover_->mark_in_use(history_to_pass_on());
        }
        std::unique_lock lock(mutex_);
        ending_ = true;
        changed_.wait(lock, [&] { return holds_.empty(); });
        close_session();
        turn_.reset();
        ending_ = false;
        changed_.notify_all();
    }

    const Device device_;
    const Options options_;
    const Open open_;
    MasterGuard guard_;

    std::mutex mutex_;
    std::condition_variable changed_;
    std::map<std::thread::id, unsigned> holds_;
    bool ending_ = false;
    std::string place_;
    Deadline next_look_for_move_{};
    std::unique_ptr<Turn> turn_;
    std::optional<HandoverFile> handover_;
    std::unique_ptr<Session> session_;
    std::thread watcher_;
};

SharedLink::SharedLink(const Device& device, const Options& options, Open open)
    : state_(std::make_unique<State>(device, options, std::move(open))) {}

SharedLink::~SharedLink() = default;

std::shared_ptr<Session> SharedLink::hold() { return state_->hold(); }

MasterGuard& SharedLink::guard() const { return state_->guard(); }

}  // namespace rfid
