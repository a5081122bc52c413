#include "bus/unitelway/frame.hpp"
#include "bus/unitelway/unite.hpp"
#include "rfid-sim/plc/register_masters.hpp"

namespace rfid::sim {
namespace {

/// It polls its station in each cycle, which also brings the answers.
class UniTelwayMaster final : public RegisterMaster {
public:
    UniTelwayMaster(Plc& plc, std::unique_ptr<Cable> cable) : plc_(plc), cable_(std::move(cable)) {
        cable_->hear = [this](ByteView bytes) {
            if (const auto decoded = unitelway::decode(bytes)) hear(decoded->frame);
        };
    }

    void read(Node /*node*/, Register first, std::size_t words, Done done) override {
        const bool waits = plc_.runs("wait") && first < Register{0x8000};
        words_ = words;
        ask(read_objects(segment, waits ? unitelway::Answering::deferred : unitelway::Answering::immediate,
                         first, words),
            std::move(done));
    }

    void write(Node /*node*/, Register first, ByteView data, Done done) override {
        words_ = 0;
        ask(write_objects(segment, unitelway::Answering::immediate, first, data), std::move(done));
    }

    void cycle() override {
        if (!cable_->is_receiving()) send({FrameKind::poll, plc_.node()});
    }

private:
    using FrameKind = unitelway::Frame::Kind;
    static constexpr auto segment = unitelway::Segment::internal_words;

    void send(const unitelway::Frame& frame) { cable_->send(encode(frame)); }

    void ask(unitelway::Request request, Done done) {
        request_ = std::move(request);
        done_ = std::move(done);
        handed_over_ = false;
    }

    void hear(const unitelway::Frame& frame) {
        if (frame.kind == FrameKind::eot && done_ && !handed_over_)
            send(
                {FrameKind::message, plc_.node(), unitelway::pack({unitelway::local_master, request_.body})});
        if (frame.kind == FrameKind::ack) handed_over_ = true;
        if (frame.kind != FrameKind::message) return;
        send({FrameKind::ack});
        const auto packet = unitelway::unpack(frame.data);
        if (!done_ || !handed_over_ || !packet || !request_.fits(packet->body))
            return plc_.suffer(Harm::stray, "the station offered an answer to another master's request");
        std::optional<Bytes> words;
        if (!unitelway::is_refusal(packet->body))
            words = words_ == 0 ? Bytes() : unitelway::words_in(packet->body, words_);
        std::exchange(done_, nullptr)(std::move(words));
    }

    Plc& plc_;
    std::unique_ptr<Cable> cable_;
    unitelway::Request request_;
    std::size_t words_ = 0;
    Done done_;
    bool handed_over_ = false;
};

}  // namespace

std::unique_ptr<RegisterMaster> unitelway_master(Plc& plc, std::unique_ptr<Cable> cable) {
    return std::make_unique<UniTelwayMaster>(plc, std::move(cable));
}

}  // namespace rfid::sim
