#pragma once

#include "family/hf/protocol/codec.hpp"

namespace rfid::hf {

/// The controller's side of the toggle handshake: it flips TR with each command, and the head's TA follows.
///
/// The two bits are equal both before a command and after it, so a result counts only once TA has taken the
/// new value and the head shows the command's mode.
class Handshake {
public:
    enum class State : std::uint8_t {
        starting,  ///< TA has not been seen to equal TR on this connection.
        running,
        unconfirmed,  ///< The head has finished, but the image's end may still be that of an earlier one.
        ready,        ///< input() is the result, and the next command may start.
    };

    explicit Handshake(std::size_t module_size);

    /// Not while starting or running.
    void start(Command command);
    /// Takes the command module's part of the next input image.
    State step(ByteView image);

    [[nodiscard]] State state() const { return state_; }
    [[nodiscard]] const Bytes& output() const { return output_; }
    [[nodiscard]] const Input& input() const { return input_; }
    [[nodiscard]] const Command& command() const { return command_; }
    /// The value of TR.
    [[nodiscard]] bool toggle() const { return toggle_; }

private:
    Bytes output_;
    Input input_;
    Command command_;
    bool toggle_ = false;
    bool has_run_a_command_ = false;
    bool input_is_whole_ = true;  ///< At first it stands for a cleared image.
    State state_ = State::starting;
};

}  // namespace rfid::hf
