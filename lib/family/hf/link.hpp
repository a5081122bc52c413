#pragma once

#include "family/hf/head.hpp"
#include "family/hf/setup.hpp"
#include "link/shared_link.hpp"

namespace rfid::hf {

/// Our ownership of a head: the class 1 connection, and the handshake on it.
class Ownership final : public Session {
public:
    Ownership(const Device& device, const Options& options, const Setup& setup, Standing& standing);

    [[nodiscard]] bool broken() const override { return retired_ || head_->broken(); }
    /// Has the next hold connect anew.
    void retire() { retired_ = true; }

    std::optional<std::string> farewell() override;
    /// `task` runs just before the connection closes, on any thread, while nobody holds it.
    void before_closing(std::function<void(Ownership&)> task) { last_task_ = std::move(task); }

    Head& head() { return *head_; }
    enip::IoConnection& connection() { return *connection_; }

private:
    std::size_t size_of_assemblies(const Setup& setup);
    void guard_outputs(const Setup& setup, const Layout& layout);

    enip::Client client_;
    std::optional<enip::IoConnection> connection_;
    std::optional<Head> head_;
    std::function<void(Ownership&)> last_task_;
    bool retired_ = false;
};

/// All that a head's reader and abilities share. One thread at a time.
class Link {
public:
    Link(const Device& device, const Options& options);

    std::shared_ptr<Ownership> hold() { return shared_.hold(); }
    /// Holds the link for as long as the pointer lives.
    std::shared_ptr<Head> head();
    /// Connects anew with that configuration, and goes back to the old one if the head refuses it.
    void configure(Bytes configuration);

    /// Runs `work` on the head, and again on a new connection if the old one was lost meanwhile.
    template <class Work>
    auto repeating(const Work& work) {
        const Hold turn = hold();
        for (unsigned retries = options.retries;; --retries) {
            const auto held = head();
            try {
                return work(*held);
            } catch (const Error& error) {
                const bool passing = held->broken() && error.cause() == Cause::unanswered;
                if (!passing || retries == 0 || stop_requested()) throw;
            }
        }
    }

    const Device device;
    const Options options;
    Setup setup;
    Standing standing;

private:
    Shared<Ownership> shared_;
};

}  // namespace rfid::hf
