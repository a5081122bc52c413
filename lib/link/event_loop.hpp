#pragma once

#include <functional>
#include <memory>

#include "core/descriptor.hpp"

namespace rfid {

/// Asio on a thread of its own, for work that must go on while callers block: a cyclic beat, or a server.
/// Tasks must neither block nor throw.
class EventLoop {
public:
    using Task = std::function<void()>;
    /// Dropping it cancels the task, even from inside that task. Make and drop it on the loop's thread.
    using Subscription = std::shared_ptr<void>;

    EventLoop();
    ~EventLoop();

    /// One loop for all of a process's links, started on first use.
    static std::shared_ptr<EventLoop> shared();

    /// Runs `task` on the loop's thread and waits for it, passing on what it throws. From any thread.
    void call(const Task& task);
    /// Runs `task` on the loop's thread soon. From any thread.
    void post(Task task);

    /// Runs `task` whenever there is something to read. The descriptor must outlive the subscription.
    [[nodiscard]] Subscription on_readable(const Descriptor& descriptor, Task task);
    /// Runs `task` once.
    [[nodiscard]] Subscription at(Deadline time, Task task);

private:
    struct Engine;
    std::unique_ptr<Engine> engine_;
};

}  // namespace rfid
