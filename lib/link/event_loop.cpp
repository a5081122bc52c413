#include "link/event_loop.hpp"

#include <asio/executor_work_guard.hpp>
#include <asio/io_context.hpp>
#include <asio/posix/stream_descriptor.hpp>
#include <asio/post.hpp>
#include <asio/steady_timer.hpp>

#include <future>
#include <mutex>
#include <thread>

namespace rfid {
namespace {

struct Watch {
    asio::posix::stream_descriptor descriptor;
    EventLoop::Task task;
    bool active = true;
};

void await_input(const std::shared_ptr<Watch>& watch) {
    watch->descriptor.async_wait(asio::posix::descriptor_base::wait_read, [watch](std::error_code error) {
        if (error || !watch->active) return;
        watch->task();
        if (watch->active) await_input(watch);
    });
}

}  // namespace

struct EventLoop::Engine {
    asio::io_context context{1};
    asio::executor_work_guard<asio::io_context::executor_type> keep_running{context.get_executor()};
    std::thread thread{[this] { context.run(); }};
};

EventLoop::EventLoop() : engine_(std::make_unique<Engine>()) {}

EventLoop::~EventLoop() {
    engine_->context.stop();
    engine_->thread.join();
}

std::shared_ptr<EventLoop> EventLoop::shared() {
    static std::mutex mutex;
    static std::weak_ptr<EventLoop> current;
    const std::lock_guard lock(mutex);
    auto loop = current.lock();
    if (!loop) current = loop = std::make_shared<EventLoop>();
    return loop;
}

void EventLoop::call(const Task& task) {
    if (engine_->context.get_executor().running_in_this_thread()) return task();
    std::packaged_task<void()> packaged([&task] { task(); });
    auto done = packaged.get_future();
    asio::post(engine_->context, [packaged = std::move(packaged)]() mutable { packaged(); });
    done.get();
}

void EventLoop::post(Task task) { asio::post(engine_->context, std::move(task)); }

EventLoop::Subscription EventLoop::on_readable(const Descriptor& descriptor, Task task) {
    auto watch = std::make_shared<Watch>(Watch{{engine_->context, descriptor.get()}, std::move(task)});
    await_input(watch);
    return {watch.get(), [watch](const void*) {
                watch->active = false;
                watch->descriptor.release();
            }};
}

EventLoop::Subscription EventLoop::at(Deadline time, Task task) {
    auto timer = std::make_shared<asio::steady_timer>(engine_->context, time);
    timer->async_wait([alive = std::weak_ptr(timer), task = std::move(task)](std::error_code error) {
        if (!error && !alive.expired()) task();
    });
    return timer;
}

}  // namespace rfid
