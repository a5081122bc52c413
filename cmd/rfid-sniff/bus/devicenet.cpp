#include "rfid-sniff/bus/devicenet.hpp"

#include <fmt/format.h>

#include "link/can/slcan.hpp"

namespace rfid::sniff {
namespace {

/// An slcan adapter behind a serial server, whose host's frames and the bus's come the two ways.
class SlcanLines final : public Conversation {
public:
    SlcanLines(Plant& plant, const Line& line) : bus_(plant, line) {}

    void hear(From from, ByteView bytes) override {
        for (const CanFrame& frame : decoders_.at(static_cast<std::size_t>(from)).feed(bytes))
            bus_.take(frame);
    }

    void gap(From from) override { decoders_.at(static_cast<std::size_t>(from)) = {}; }

private:
    DeviceNetBus bus_;
    std::array<SlcanDecoder, 3> decoders_;
};

}  // namespace

std::unique_ptr<Conversation> slcan_conversation(Plant& plant, const Line& line) {
    return std::make_unique<SlcanLines>(plant, line);
}

DeviceNetBus::Slave& DeviceNetBus::slave(devicenet::Mac mac) {
    if (const auto found = slaves_.find(mac); found != slaves_.end()) return found->second;
    Site& site = plant_.site("cbx+dnet", line_.place, fmt::format(",mac={}", number(mac)));
    GatewayDecoder& gateway = gateway_at(plant_, site, line_.coverage);
    Stranger& stranger = plant_.stranger({fmt::format("DeviceNet MAC ID {} at {}", number(mac), site.place),
                                          fmt::format("-d cbx+dnet:{}{}", site.place, site.keys),
                                          [&site] { return site.has_reader || site.given; }, "polls"});
    const auto images_from = [&](cbx::Sender sender) {
        return Images{CounterDecoder(gateway, sender, {}, CounterDecoder::Images::cyclic)};
    };
    return slaves_
        .emplace(mac,
                 Slave{gateway, stranger, images_from(cbx::Sender::host), images_from(cbx::Sender::gateway)})
        .first->second;
}

void DeviceNetBus::take(const CanFrame& frame) {
    using devicenet::Message;
    const auto [message, mac] = devicenet::identify(frame);
    if (frame.data.empty()) {
        if (message == Message::poll_response) slave(mac).polled.reset();
        return;
    }
    if (message == Message::unconnected_request || message == Message::explicit_request)
        slave(mac).gateway.site.add_master(
            fmt::format("MAC ID {}", frame.data[0] % (number(devicenet::last_mac) + 1)));
    if (message != Message::poll_command && message != Message::poll_response) return;

    Slave& polled = slave(mac);
    const Moment now = plant_.now();
    const bool is_poll = message == Message::poll_command;
    // The other direction's last fragment is missing.
    if (Images& other = is_poll ? polled.inputs : polled.outputs; other.is_begun)
        report_loss(polled, other, now.time);
    if (!is_poll) polled.polled.reset();
    if (is_poll && frame.data.size() < CanFrame::capacity && !polled.outputs.is_begun)
        ++polled.stranger.count;
    if (!take_fragment(polled, is_poll ? polled.outputs : polled.inputs, frame.data, now) || !is_poll) return;
    ++polled.stranger.count;
    if (const auto unanswered = std::exchange(polled.polled, now)) {
        polled.inputs.counter.skip();
        polled.gateway.note_silence({*unanswered, now}, line_.coverage);
    }
}

bool DeviceNetBus::take_fragment(Slave& slave, Images& images, ByteView fragment, Moment now) {
    using Outcome = devicenet::Reassembly::Outcome;
    const Outcome outcome = images.parts.add(fragment);
    if (outcome == Outcome::discarded) report_loss(slave, images, now.time);
    images.is_begun = outcome == Outcome::stored || outcome == Outcome::repeated;
    if (outcome != Outcome::complete) return false;
    images.in_step = true;
    slave.gateway.site.learnt_sizes[&images == &slave.inputs ? "in" : "out"] = images.parts.message().size();
    images.counter.take(images.parts.message(), now);
    return true;
}

void DeviceNetBus::report_loss(Slave& slave, Images& images, Time time) {
    images.parts = {};
    images.is_begun = false;
    images.counter.skip();
    if (!std::exchange(images.in_step, false)) return;
    // CAN repeats a damaged frame by itself, so it is the listener that has lost one.
    slave.gateway.add_fault(time, Fault::gap, "a fragment is missing from the capture here");
}

}  // namespace rfid::sniff
