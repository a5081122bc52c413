// Uni-Telway's frames, and the UNI-TE requests on a station's registers.
#include <fmt/format.h>

#include "bus/unitelway/frame.hpp"
#include "bus/unitelway/unite.hpp"
#include "rfid-sniff/bus/shared_line.hpp"
#include "rfid-sniff/family/station.hpp"
#include "rfid-sniff/pairing.hpp"
#include "rfid-sniff/report/facts.hpp"

namespace rfid::sniff {
namespace {

using unitelway::Code;
using UtwKind = unitelway::Frame::Kind;

/// Both sides' messages look alike on the wire, but no answer has a request's code.
bool is_unite_request(ByteView body) {
    constexpr std::array codes{Code::read_word,        Code::identification, Code::write_word,
                               Code::protocol_version, Code::status,         Code::init,
                               Code::read_objects,     Code::write_objects,  Code::read_counters,
                               Code::clear_counters,   Code::mirror};
    return std::ranges::count(codes, Code{body[0]}) != 0;
}

struct UniteAccess {
    Access access;
    std::size_t words = 0;
};

std::optional<UniteAccess> access_in(ByteView body) {
    const Code code{body[0]};
    const bool is_word = code == Code::read_word || code == Code::write_word;
    const bool writes = code == Code::write_word || code == Code::write_objects;
    const std::size_t header = is_word ? 4 : 8;
    if ((!is_word && !writes && code != Code::read_objects) || body.size() < header) return std::nullopt;
    const std::size_t words = is_word ? 1 : le16_at(body, 6);
    if (body.size() != header + (writes ? 2 * words : 0)) return std::nullopt;
    return UniteAccess{{{}, writes, le16_at(body, is_word ? 2 : 4), swap_pairs(body.subspan(header))}, words};
}

bool could_answer_unite(ByteView request, ByteView answer) {
    const auto asked = access_in(request);
    if (!asked) return unitelway::is_refusal(answer) || (answer[0] != 0x34 && answer[0] != 0x66);
    const Register first{static_cast<std::uint16_t>(asked->access.first)};
    switch (Code{request[0]}) {
        case Code::read_word: return unitelway::read_word(first).fits(answer);
        case Code::read_objects: return unitelway::read_objects({}, {}, first, asked->words).fits(answer);
        default: return unitelway::Request{copy_of(request), {0xFE}}.fits(answer);
    }
}

/// A slave has one request in hand at a time.
class UniteSlave {
public:
    UniteSlave(Plant& plant, Site& site, Node node, Coverage coverage)
        : station(station_at(plant, site, node)),
          stranger(plant.stranger({fmt::format("Uni-Telway slave {} at {}", number(node), site.place),
                                   "-d " + station.reader.name,
                                   [reader = &station.reader] { return reader->is_recognised(); }})),
          pairing(
              {[this](const Bytes& request, const Bytes& answer, Span span) {
                   take_exchange(request, answer, span);
               },
               [this, coverage](const Bytes& request, Span span) { take_silence(request, span, coverage); },
               [this](const Bytes&, const Bytes& answer, Moment now) {
                   unitelway::is_refusal(answer) ? station.reader.tags.doubt()
                                                 : station.reader.note_doubtful_answer(now.time);
               }}) {}
    UniteSlave(const UniteSlave&) = delete;

    StationDecoder& station;
    Stranger& stranger;
    Pairing<Bytes, Bytes> pairing;
    Bytes unacknowledged_answer;

private:
    void take_exchange(ByteView request, ByteView answer, Span span) {
        Site& site = station.reader.site;
        station.reader.note_answer(span);
        site.find(fact::unitelway_frames, true);
        if (Code{request[0]} == Code::identification) station.take_name(answer);
        auto asked = access_in(request);
        if (!asked) return;
        Access& access = asked->access;
        access.span = span;
        if (unitelway::is_refusal(answer)) {
            site.find(fact::unitelway_refusal, true);
            access.refusal.emplace(Failure::refused, "the station refused", Cause::radio,
                                   unitelway::refusal_code);
        } else if (access.writes) {
            site.find(fact::unitelway_success, true);
        } else if (Code{request[0]} == Code::read_word) {
            site.find("single-words", unitelway::is_plain_word(answer));
            if (!unitelway::is_plain_word(answer)) return;
            access.data = unitelway::words_in(answer, 1);
        } else {
            site.find("specific-echo", unitelway::repeats_specific(answer));
            access.data = unitelway::words_in(answer, asked->words);
        }
        if (!access.refusal && asked->words >= 60) site.find("words", true);
        station.take(access);
    }

    void take_silence(ByteView request, Span span, Coverage coverage) {
        const auto asked = access_in(request);
        if (asked && asked->access.writes) station.take_unanswered_write(asked->access.first);
        const bool waits_for_tag = asked && request.size() >= 8 &&
                                   unitelway::Answering{request[3]} == unitelway::Answering::deferred;
        if (!waits_for_tag) station.reader.note_silence(span, coverage);
    }
};

class UniTelway final : public SharedLine {
public:
    UniTelway(Plant& plant, const Line& line)
        : plant_(plant), site_(plant.site("xg+utw", line.place)), coverage_(line.coverage) {}

private:
    [[nodiscard]] Piece measure(ByteView bytes, bool is_silent) const override {
        const auto decoded = unitelway::decode(bytes);
        if (!decoded) return {is_silent ? bytes.size() : 0, false};
        return {std::max<std::size_t>(decoded->size, 1),
                decoded->frame.kind != UtwKind::damaged && decoded->frame.kind != UtwKind::noise};
    }

    /// A slave's ACK may well follow the master's.
    bool is_echo(ByteView frame) override { return frame.size() > 1; }

    void take(ByteView bytes) override {
        const unitelway::Frame frame = unitelway::decode(bytes)->frame;
        const bool follows_request = std::exchange(has_just_asked_, false);
        if (frame.kind == UtwKind::message) return take_message(frame);
        if (last_ == nullptr) return;
        if (frame.kind == UtwKind::ack) last_->unacknowledged_answer.clear();
        if (frame.kind == UtwKind::nak && follows_request) last_->pairing.withdraw();
    }

    void take_message(const unitelway::Frame& frame) {
        const auto packet = unitelway::unpack(frame.data);
        if (!packet || packet->undeliverable || packet->body.empty()) return;
        const Bytes& body = packet->body;
        UniteSlave& slave =
            slaves_.try_emplace(frame.node, plant_, site_, frame.node, coverage_).first->second;
        const Moment now = plant_.now();
        last_ = &slave;
        if (is_unite_request(body)) {
            slave.pairing.ask(0, body, now, {});
            slave.station.reader.note_request(now);
            ++slave.stranger.count;
            has_just_asked_ = true;
            route_ = packet->route;
        } else if (std::exchange(slave.unacknowledged_answer, body) != body) {
            const bool was_asked = slave.pairing.answer(
                0, body, now, [&](const Bytes& request) { return could_answer_unite(request, body); });
            if (!was_asked) slave.station.reader.tags.doubt();
            if (was_asked && !unitelway::is_refusal(body) && route_ == unitelway::local_master)
                site_.find("header", true);
        }
    }

    void report_damage() override {
        if (last_ != nullptr) last_->station.reader.note_damage(plant_.now().time);
    }

    void report_gap() override {
        for (auto& [node, slave] : slaves_) {
            slave.pairing.forget();
            slave.station.gap(plant_.now().time);
        }
    }

    Plant& plant_;
    Site& site_;
    Coverage coverage_;
    std::map<Node, UniteSlave> slaves_;
    UniteSlave* last_ = nullptr;
    std::optional<unitelway::Route> route_;
    bool has_just_asked_ = false;
};

}  // namespace

std::unique_ptr<Conversation> unitelway_conversation(Plant& plant, const Line& line) {
    return std::make_unique<UniTelway>(plant, line);
}

std::size_t unitelway_frame_size(ByteView bytes) {
    const auto decoded = unitelway::decode(bytes);
    return decoded && (decoded->frame.kind == UtwKind::poll || decoded->frame.kind == UtwKind::message)
               ? decoded->size
               : 0;
}

}  // namespace rfid::sniff
