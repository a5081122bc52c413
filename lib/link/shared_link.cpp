#include "link/shared_link.hpp"

#include <sys/socket.h>

#include <condition_variable>
#include <map>
#include <mutex>
#include <thread>

#include "link/holders.hpp"
#include "link/tcp.hpp"
#include "link/turn.hpp"

namespace rfid {
namespace {

/// One name for a link, however the user spelled it.
std::string place_of(const Device& device, const Options& options) {
    const std::string& where = device.where();
    if (is_path(where)) return real_path(where);
    if (device.type().place == Place::can && where.find(':') == std::string::npos) return where;
    const Endpoint endpoint = parse_endpoint(where, device.type().default_port);
    return resolve(endpoint, after(options.timeout.value_or(default_connect_time))).text();
}

}  // namespace

class SharedLink::State {
public:
    State(Device device, Options options, Open open)
        : device_(std::move(device)), options_(std::move(options)), open_(std::move(open)) {}

    ~State() {
        {
            const std::lock_guard lock(mutex_);
            close_session();
            if (turn_) ::shutdown(turn_->waiters().get(), SHUT_RDWR);  // Wakes the keeper.
        }
        if (keeper_.joinable()) keeper_.join();
    }

    std::shared_ptr<Session> hold() {
        std::unique_lock lock(mutex_);
        const auto thread = std::this_thread::get_id();
        if (!holds_.contains(thread)) {
            const auto usable = [&] { return session_ && !session_->broken(); };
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
        if (keeper_.joinable()) keeper_.join();
        const std::string place = place_of(device_, options_);
        turn_ = std::make_unique<Turn>(place, device_.duration("turn"));
        handover_.emplace(place);
        keeper_ = std::thread([this] { keep(); });
    }

    void open_session() {
        try {
            session_ = open_(handover_->read());
        } catch (const Error&) {
            handover_->leave(std::nullopt);
            throw;
        }
        if (!options_.take_over) handover_->mark_in_use();
    }

    void close_session() {
        if (!session_) return;
        const auto note = session_->farewell();
        handover_->leave(options_.take_over ? std::nullopt : note);
        session_.reset();
    }

    void release(std::thread::id thread) {
        const std::lock_guard lock(mutex_);
        if (--holds_[thread] == 0) holds_.erase(thread);
        changed_.notify_all();
    }

    /// Runs for the length of one turn, and ends it when somebody waits and nobody holds the session.
    void keep() {
        while (!wait_for(turn_->waiters(), Readiness::readable, after(1h))) {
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

    std::mutex mutex_;
    std::condition_variable changed_;
    std::map<std::thread::id, unsigned> holds_;
    bool ending_ = false;
    std::unique_ptr<Turn> turn_;
    std::optional<HandoverFile> handover_;
    std::unique_ptr<Session> session_;
    std::thread keeper_;
};

SharedLink::SharedLink(const Device& device, const Options& options, Open open)
    : state_(std::make_unique<State>(device, options, std::move(open))) {}

SharedLink::~SharedLink() = default;

std::shared_ptr<Session> SharedLink::hold() { return state_->hold(); }

}  // namespace rfid
