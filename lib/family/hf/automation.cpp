// The event modes: the head repeats one read or write for every tag that arrives.

#include <algorithm>
#include <atomic>

#include "core/fail.hpp"
#include "core/stop.hpp"
#include "family/hf/event_mode.hpp"
#include "family/hf/reader.hpp"
#include "rfid/text.hpp"

namespace rfid::hf {
namespace {

constexpr Duration hold_time_unit = 10ms;

/// Another tool's connection ends the event mode. So this collects the pending results before that tool's
/// turn, and arms the head again afterwards.
class ArmedHead final : public Armed {
public:
    ArmedHead(Link& link, Command command, bool once, std::optional<Bytes> old_configuration)
        : link_(link),
          state_(std::make_shared<State>(EventMode(std::move(command), once))),
          old_configuration_(std::move(old_configuration)) {}

    /// Not part of the constructor, so that the destructor puts the hold time back if this fails.
    void start() { enter(*link_.hold()); }

    ~ArmedHead() override {
        try {
            disarm();
        } catch (const Error&) {
            // The mode ends with the connection in any case.
        }
    }

    std::optional<Pass> next(Deadline deadline) override {
        if (!state_) {
            pause_until(deadline);
            return std::nullopt;
        }
        const auto session = hold_unless_lost();
        if (auto pass = state_->mode.take()) return pass;
        if (state_->loss) throw Error(*state_->loss);
        try {
            return await_pass(*session, deadline);
        } catch (const Error& error) {
            if (!session->broken()) throw;
            session->before_closing({});
            state_->loss = error;
            state_->connected = false;
            throw;
        }
    }

    void disarm() override {
        const auto state = std::exchange(state_, nullptr);
        if (!state) return;
        const bool reconfigured = old_configuration_.has_value();
        if (!state->connected && (state->loss || !reconfigured)) {
            if (reconfigured) link_.setup.choose(*old_configuration_);
            return;
        }
        // The head may keep the hold time that it was last given, so that is worth the wait for a turn.
        std::optional<Uninterruptible> uninterruptible;
        if (reconfigured) uninterruptible.emplace();
        try {
            const auto session = link_.hold();
            session->before_closing({});
            session->force_reconnect();
            session->head().idle();
            if (reconfigured) link_.configure(*old_configuration_);
        } catch (const Error&) {
            if (reconfigured) link_.setup.choose(*old_configuration_);
            if (reconfigured || state->connected) throw;
        }
    }

private:
    /// The connection may close on another thread, but never while we hold it.
    struct State {
        explicit State(EventMode its_mode) : mode(std::move(its_mode)) {}

        EventMode mode;
        std::optional<Error> loss;
        std::atomic<bool> connected = false;
    };

    /// Null if the link is lost. State::loss then holds the error, to be thrown after the collected passes.
    std::shared_ptr<HeadSession> hold_unless_lost() {
        if (!state_->connected && state_->loss) return nullptr;
        try {
            return link_.hold();
        } catch (const Error& error) {
            if (state_->connected || error.cause() == Cause::interrupted) throw;
            if (!state_->loss) state_->loss = error;
            return nullptr;
        }
    }

    std::optional<Pass> await_pass(HeadSession& session, Deadline deadline) {
        if (!state_->connected) {
            enter(session);
            link_.options.notice(
                "another tool had the head for a while; a tag that passed then was not seen");
        }
        std::optional<Pass> pass = state_->mode.take();
        while (!pass) {
            state_->mode.advance(session.head());
            pass = state_->mode.take();
            if (has_passed(deadline) || stop_requested()) break;
        }
        return pass;
    }

    void enter(HeadSession& session) {
        session.connection().keep_changes();
        state_->mode.enter(session.head());
        state_->connected = true;
        session.before_closing([state = state_](HeadSession& closing) {
            try {
                state->mode.leave(closing);
                if (closing.broken()) closing.head().cycle();  // Throws with the cause.
            } catch (const Error& error) {
                state->loss = error;
            }
            state->connected = false;
        });
    }

    Link& link_;
    std::shared_ptr<State> state_;
    std::optional<Bytes> old_configuration_;  ///< If arming has changed it.
};

class HeadAutomation final : public Automation {
public:
    explicit HeadAutomation(Link& link) : link_(link) {}

    std::optional<std::string> obstacle(std::span<const Step> steps) override {
        if (steps.size() != 1) return "the head can repeat only one step";
        const Layout layout = link_.head()->layout();
        const bool reads = steps[0].kind == Step::Kind::read;
        const std::size_t room = (reads ? layout.modules.command : layout.safe_command_size) - header_size;
        if (steps[0].range.length <= room) return std::nullopt;
        return fmt::format("the head's command module takes {} bytes at a time", room);
    }

    std::unique_ptr<Armed> arm(std::span<const Step> steps, const ArmOptions& options) override {
        const Hold turn = link_.hold();
        if (const auto why = obstacle(steps)) fail(Failure::refused, "{}", *why);
        const Step& step = steps[0];
        std::optional<Bytes> old_configuration = link_.setup.configuration();
        choose_hold_time(options.hold_time);
        if (old_configuration == link_.setup.configuration()) old_configuration.reset();
        const bool verified = link_.device.value("head-verify") != "no";
        const Command command = step.kind == Step::Kind::read
                                    ? read_command(step.range)
                                    : write_command(step.range.address, step.data, verified);
        auto armed =
            std::make_unique<ArmedHead>(link_, on_event(command), options.once, std::move(old_configuration));
        armed->start();
        return armed;
    }

    void disarm() override { link_.head()->idle(); }

private:
    /// A result shows only for the hold time, 3 ms by default, and may thus fall between two images.
    void choose_hold_time(std::optional<Duration> asked) {
        // It takes two images to confirm a result, and a third allows for jitter.
        constexpr int least_cycles = 2, usual_cycles = 3;
        const Duration cycle = link_.head()->cycle_time();
        const enip::eds::Parameter* parameter = link_.setup.parameter("hold time");
        if (asked) set_hold_time(*asked);
        if (parameter == nullptr) return warn(least_cycles * cycle, "give eds=, so that it can be set");
        const auto held = [&] { return hold_time_unit * parameter->get(link_.setup.configuration()); };
        try {
            if (!asked && held() < usual_cycles * cycle)
                set_hold_time(std::min(usual_cycles * cycle, hold_time_unit * parameter->most));
        } catch (const Error& error) {
            if (error.failure() != Failure::refused || error.cause() == Cause::other_master) throw;
            return warn(least_cycles * cycle, error.what());
        }
        if (held() < least_cycles * cycle)
            warn(least_cycles * cycle, "give a longer hold time, or a shorter rpi=");
    }

    void warn(Duration needed, std::string_view remedy) {
        if (std::exchange(has_warned_, true)) return;
        link_.options.notice(fmt::format(
            "tags may go unreported while the head's data hold time is below {}, as its default is; {}",
            to_string(needed), remedy));
    }

    void set_hold_time(Duration time) {
        const enip::eds::Parameter* parameter = link_.setup.parameter("hold time");
        if (parameter == nullptr) {
            fail(Failure::refused, Cause::not_offered,
                 "only the head's EDS file tells where its configuration keeps the hold time; give eds=");
        }
        Bytes configuration = link_.setup.configuration();
        in_context(fmt::format("the hold time, in steps of {}", to_string(hold_time_unit)),
                   [&] { parameter->set(configuration, (time + hold_time_unit - 1us) / hold_time_unit); });
        link_.configure(std::move(configuration));
    }

    Link& link_;
    bool has_warned_ = false;
};

}  // namespace

std::unique_ptr<Automation> make_automation(Link& link) { return std::make_unique<HeadAutomation>(link); }

}  // namespace rfid::hf
