#include "family/hf/protocol/handshake.hpp"

#include <stdexcept>
#include <utility>

#include "core/wire.hpp"

namespace rfid::hf {

Handshake::Handshake(std::size_t module_size) : output_(module_size), input_(output_) {}

void Handshake::start(Command command) {
    if (state_ == State::starting || state_ == State::running) {
        throw std::logic_error("a command was started before the last had ended");
    }
    // In these modes the image changes by itself, so it may have done so since we last looked.
    const bool shows_tags = command_.is_uid_mode() || (command_.modes & bit::on_event) != 0;
    if (std::exchange(has_run_a_command_, true) && shows_tags) input_is_whole_ = false;
    output_ = encode(command, !toggle_, output_.size());
    toggle_ = !toggle_;
    command_ = std::move(command);
    state_ = State::running;
}

Handshake::State Handshake::step(ByteView image) {
    const Input earlier = std::exchange(input_, Input(copy_of(image)));
    // A torn image ends as the head's last whole one did, so only a whole one is worth comparing with.
    const bool has_fresh_end = input_is_whole_ && input_.has_fresh_last_byte(earlier);
    const bool is_repeat = input_.same_result(earlier);
    input_is_whole_ = has_fresh_end || is_repeat;
    if (input_.toggle() != toggle_ || !input_.shows_mode_of(command_)) {
        if (state_ != State::starting) state_ = State::running;
    } else if (state_ == State::starting || has_fresh_end) {
        state_ = State::ready;
    } else {
        state_ = state_ != State::running && is_repeat ? State::ready : State::unconfirmed;
    }
    return state_;
}

}  // namespace rfid::hf
