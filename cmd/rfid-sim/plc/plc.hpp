#pragma once

#include <map>
#include <memory>
#include <set>

#include "link/event_loop.hpp"
#include "rfid-sim/plc/account.hpp"
#include "rfid-sim/plc/setup.hpp"

namespace rfid::sim {

class Field;
class Plc;
class Rig;

/// What a PLC does with its reader, from one power-up or connection to the next.
class PlcProgram {
public:
    virtual ~PlcProgram() = default;

    /// One cycle. It starts what is due, and never waits.
    virtual void scan() = 0;
    [[nodiscard]] virtual bool is_set_up() const = 0;
    /// Closes its connections in good order.
    virtual void stop() {}
    /// Whether the device goes on showing it after that.
    [[nodiscard]] virtual bool leaves_a_sign() const { return false; }
};

/// What a PLC relies on in its device, by name. A name that starts with "output" is a wire's level.
using DeviceState = std::map<std::string, std::string>;

/// What a link's model has for a PLC.
struct PlcOffer {
    std::vector<std::string> programs;
    std::function<std::unique_ptr<PlcProgram>(Plc&)> make;
    std::function<DeviceState()> state;
};

/// A simulated PLC: its power, its cycle and its account. All of it runs on the rig's loop.
class Plc {
public:
    Plc(Rig& rig, PlcSetup setup);

    /// The model calls this once. Throws Failure::bad_input if it lacks the scene's program.
    void offer(PlcOffer offer);
    /// Powers it up or down, or changes its pace.
    void become(PlcKind kind);
    /// Whether it has reached what its kind says.
    [[nodiscard]] bool is_settled() const { return account_.state != "starting"; }
    [[nodiscard]] const Account& account();
    /// Starts the account anew.
    void clear_account();

    // For its programs.
    [[nodiscard]] Rig& rig() const { return rig_; }
    [[nodiscard]] Node node() const { return *setup_.node; }
    [[nodiscard]] bool runs(std::string_view program) const { return setup_.program == program; }
    /// False while it is idle or about to stop.
    [[nodiscard]] bool has_work() const { return kind_ <= PlcKind::late; }
    /// Whether it is set up, and still there to take what the device has for it.
    [[nodiscard]] bool is_collecting() const { return program_ && as_left_; }
    [[nodiscard]] Duration cycle() const;
    [[nodiscard]] Duration longest_cycle() const;
    /// Whether it was running before the scene began, so that it has no power-up to go through.
    [[nodiscard]] bool was_there_first() const { return there_first_; }

    /// Opens a request, and calls `give_up` if no answer has come by then.
    void ask(Duration timeout, std::function<void()> give_up);
    void note_answer();
    [[nodiscard]] bool is_asking() const { return account_.asking; }
    void note_events(unsigned count) { account_.events += count; }
    /// Ends the program, and starts it again a moment later.
    void lose_connection(const std::string& detail);
    void suffer(Harm harm, std::string detail, Duration waited = {});

    // For the wires and devices.
    void note_sign(Clock::time_point time = Clock::now());
    void note_lasting_sign();
    /// Something that may disturb the PLC was done; it counts unless the PLC did it.
    void note_action();
    /// Compares the device with how the PLC left it.
    void audit();
    /// Runs `deliver`, which hands the device something that the PLC has sent.
    void speak(const std::function<void()>& deliver);
    [[nodiscard]] bool is_speaking() const { return speaking_; }
    /// The local ports of its TCP connections, until the device has accepted them.
    std::set<std::uint16_t> ports;

private:
    void start_program();
    void end_program();
    void scan();
    void settle(std::string state);

    Rig& rig_;
    PlcSetup setup_;
    PlcOffer offer_;
    PlcKind kind_ = PlcKind::off;
    bool there_first_ = false;
    bool speaking_ = false;
    bool was_locked_out_ = false;
    bool answer_is_accounted_for_ = false;

    Account account_;
    std::optional<DeviceState> as_left_;
    std::map<const void*, std::size_t> bytes_written_;
    std::optional<Clock::time_point> last_foreign_action_;

    EventLoop::Subscription next_step_;
    EventLoop::Subscription answer_timer_;
    std::unique_ptr<PlcProgram> program_;
};

}  // namespace rfid::sim
