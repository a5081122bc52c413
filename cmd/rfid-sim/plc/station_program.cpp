#include "core/wire.hpp"
#include "rfid-sim/plc/programs.hpp"

namespace rfid::sim {
namespace {

class StationProgram final : public PlcProgram {
public:
    StationProgram(Plc& plc, std::unique_ptr<RegisterMaster> master)
        : plc_(plc), master_(std::move(master)), set_up_(!uses_block()) {}

    [[nodiscard]] bool is_set_up() const override { return set_up_; }
    [[nodiscard]] bool leaves_a_sign() const override { return uses_block(); }
    void stop() override { master_->stop(); }

    void scan() override {
        if (master_->is_ready() && !plc_.is_asking()) {
            if (!set_up_) {
                load_block();
            } else if (plc_.has_work()) {
                plc_.runs("wait") ? read_tag() : poll();
            }
        }
        master_->cycle();
    }

private:
    static constexpr std::size_t data_words = 8;
    static constexpr std::size_t uid_words = 8;

    [[nodiscard]] bool uses_block() const { return plc_.runs("block") || plc_.runs("cyclic"); }

    RegisterMaster::Done accounted(RegisterMaster::Done done) {
        plc_.ask(plc_.runs("wait") ? 24h : plc_timeout + 4 * plc_.longest_cycle(), [] {});
        return [this, done = std::move(done)](std::optional<Bytes> words) {
            plc_.note_answer();
            done(std::move(words));
        };
    }

    void read(Register first, std::size_t words, RegisterMaster::Done done) {
        master_->read(plc_.node(), first, words, accounted(std::move(done)));
    }

    void write(Register first, ByteView data, RegisterMaster::Done done) {
        master_->write(plc_.node(), first, data, accounted(std::move(done)));
    }

    /// It reads the tag's first words and then the UID.
    void load_block() {
        Builder block;
        block.u8(0xC1).u8(data_words).be16(0).pad_to(16).u8(0xC1).u8(uid_words).be16(0x8002).pad_to(160);
        write(Register{0x80B0}, block.take(), [this](const auto& loaded) {
            if (!loaded) return;
            plc_.note_lasting_sign();
            write(Register{0x801B}, Bytes{0x02, 0x02},
                  [this](const auto& armed) { set_up_ = armed.has_value(); });
        });
    }

    void poll() {
        read(Register{0x8000}, plc_.runs("uid") ? 2 + uid_words : 2,
             [this](const std::optional<Bytes>& status) {
                 if (!status) return;
                 const auto before = std::exchange(counter_, be16_at(*status, 2));
                 if (before == counter_) return;
                 if (before) plc_.note_events(static_cast<std::uint16_t>(*counter_ - *before));
                 if (uses_block()) {
                     read(Register{0x8110}, 2 + data_words + uid_words, [](const auto&) {});
                 } else if ((status->at(1) & 1) != 0) {
                     read_tag();
                 }
             });
    }

    void read_tag() {
        read(Register{0}, data_words, [](const auto&) {});
    }

    Plc& plc_;
    std::unique_ptr<RegisterMaster> master_;
    bool set_up_;
    std::optional<std::uint16_t> counter_;
};

}  // namespace

std::unique_ptr<PlcProgram> station_program(Plc& plc, std::unique_ptr<RegisterMaster> master) {
    return std::make_unique<StationProgram>(plc, std::move(master));
}

}  // namespace rfid::sim
