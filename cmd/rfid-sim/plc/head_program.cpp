#include <algorithm>

#include "core/wire.hpp"
#include "family/hf/protocol/codec.hpp"
#include "rfid-sim/plc/programs.hpp"

namespace rfid::sim {
namespace {

class HeadProgram final : public PlcProgram {
public:
    HeadProgram(Plc& plc, std::unique_ptr<ImageMaster> master, std::size_t command_size,
                std::size_t image_size, std::vector<std::size_t> outputs)
        : plc_(plc),
          master_(std::move(master)),
          command_size_(command_size),
          image_size_(image_size),
          outputs_(std::move(outputs)) {}

    [[nodiscard]] bool is_set_up() const override {
        const Bytes& input = master_->input;
        return !input.empty() &&
               std::ranges::all_of(outputs_, [&](std::size_t at) { return (input[at] & 1) != 0; });
    }
    [[nodiscard]] bool leaves_a_sign() const override { return !outputs_.empty(); }
    void stop() override { master_->stop(); }

    void scan() override {
        if (is_set_up()) follow(rfid::hf::Input(copy_of(ByteView(master_->input).first(command_size_))));
        Bytes output = encode(command_, toggle_, command_size_);
        output.resize(image_size_);
        for (const std::size_t at : outputs_) output[at] = 1;
        master_->cycle(output);
    }

private:
    void follow(const rfid::hf::Input& input) {
        const bool present = input.has(rfid::hf::bit::tag_present);
        if (!std::exchange(saw_tag_, present) && present) plc_.note_events(1);
        if (plc_.is_asking() && input.toggle() == toggle_) plc_.note_answer();
        if (plc_.is_asking() || !plc_.has_work()) return;
        const bool armed = (command_.modes & rfid::hf::bit::on_event) != 0;
        if (plc_.runs("events") ? armed : !present) return;
        command_ = rfid::hf::read_command({0, 8});
        if (plc_.runs("events")) command_ = on_event(command_);
        toggle_ = !toggle_;
        plc_.ask(plc_timeout + 2 * plc_.longest_cycle(), [] {});
    }

    Plc& plc_;
    std::unique_ptr<ImageMaster> master_;
    std::size_t command_size_;
    std::size_t image_size_;
    std::vector<std::size_t> outputs_;
    rfid::hf::Command command_;
    bool toggle_ = false;
    bool saw_tag_ = true;
};

}  // namespace

std::unique_ptr<PlcProgram> head_program(Plc& plc, std::unique_ptr<ImageMaster> master,
                                         std::size_t command_size, std::size_t image_size,
                                         std::vector<std::size_t> outputs) {
    return std::make_unique<HeadProgram>(plc, std::move(master), command_size, image_size,
                                         std::move(outputs));
}

}  // namespace rfid::sim
