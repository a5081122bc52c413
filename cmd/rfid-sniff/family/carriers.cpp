#include "rfid-sniff/family/carriers.hpp"

#include <fmt/format.h>

#include "core/wire.hpp"
#include "family/cbx/protocol/toggle/image.hpp"
#include "rfid-sniff/report/facts.hpp"
#include "rfid/text.hpp"

namespace rfid::sniff {

PageDecoder& pages_at(Plant& plant, Site& site, Coverage coverage) {
    return plant.keep<PageDecoder>(fmt::format("pages {}", fmt::ptr(&site)),
                                   gateway_at(plant, site, coverage));
}

void PageDecoder::take(unsigned page, const Access& access) {
    constexpr unsigned nodes = number(cbx::gateway_node);
    const bool takes_commands = page <= nodes;
    if (page == 0 || page > 2 * nodes || access.refusal || (takes_commands && !access.writes)) return;
    if (!takes_commands && access.writes) {
        last_responses_.erase(page);
        return forget(page);
    }
    Shadow& words = pages_.try_emplace(page, 0, cbx::longest_packet / 2).first->second;
    // What was read before the length word may be left over from an earlier response.
    if (!takes_commands && access.first == 0) words.clear();
    words.store(access.first, access.data);
    if (takes_commands && access.first != 0) return;

    Bytes packet = words.known();
    if (packet.size() < cbx::header_size || packet.size() < std::size_t{2} * be16_at(packet, 0)) return;
    packet.resize(std::size_t{2} * be16_at(packet, 0));
    if (packet.size() < cbx::header_size || number(cbx::node_of(packet)) != (page - 1) % nodes + 1) return;
    if (takes_commands) {
        gateway.take_command(packet, access.span.asked);
    } else if (std::exchange(last_responses_[page], packet) != packet &&
               gateway.take_response(packet, access.span.answered)) {
        gateway.site.find(gateway.site.link == "cbx+eip" ? "io" : fact::first_register, true);
    }
}

void PageDecoder::gap(Time time) {
    pages_.clear();
    gateway.gap(time);
}

std::optional<Node> CounterDecoder::take(ByteView image, Moment now) {
    if (image.size() < layout_.header_size() + 2) return std::nullopt;
    cbx::CounterImage decoded = decode_counter_image(image, layout_);
    const Bytes before = std::exchange(last_image_, copy_of(image));
    // The host has taken a response that does not come again, so it was whole.
    const bool has_gone = counter_ != decoded.counter || decoded.announced == 0;
    const std::optional<Node> earlier = has_gone && !candidate_.empty() ? deliver(now) : std::nullopt;
    if (counter_ != decoded.counter) follow_counter(decoded.counter, now.time);
    if (!is_awaited_ || decoded.packet.empty()) return earlier;

    const std::size_t last = layout_.header_size() + decoded.packet.size() - 1;
    const bool has_new_tail =
        before.size() == image.size() && image[last] != 0 && image[last] != before[last];
    const bool may_be_torn = images_ == Images::cyclic && sender_ == cbx::Sender::gateway;
    const bool is_whole = !may_be_torn || has_new_tail || decoded.packet == candidate_;
    candidate_ = std::move(decoded.packet);
    return is_whole ? deliver(now) : earlier;
}

void CounterDecoder::follow_counter(std::uint16_t counter, Time time) {
    const bool was_awaited = is_awaited_ && has_skipped_;
    const auto before = std::exchange(counter_, counter);
    has_skipped_ = false;
    // What stands there at first may be long done with, and so may be what a command was waiting for.
    is_awaited_ = before.has_value();
    if (!before && sender_ == cbx::Sender::gateway && images_ == Images::whole) gateway_.forget();
    if (!before || !has_delivered_) return;
    const bool starts_anew = *before == 0 || counter == 0 || counter == 1;
    if (was_awaited || (counter != *before + 1 && !starts_anew)) gateway_.gap(time);
}

std::optional<Node> CounterDecoder::deliver(Moment now) {
    const Bytes packet = std::exchange(candidate_, {});
    is_awaited_ = false;
    if (!(sender_ == cbx::Sender::host ? gateway_.take_command(packet, now)
                                       : gateway_.take_response(packet, now)))
        return std::nullopt;
    has_delivered_ = true;
    gateway_.site.find(
        gateway_.site.link == "cbx+dnet" ? fact::devicenet_size_word : fact::ondemand_size_word, true);
    return cbx::node_of(packet);
}

void CounterDecoder::skip() {
    has_skipped_ = true;
    candidate_.clear();
    last_image_.clear();
}

ToggleDecoder::ToggleDecoder(GatewayDecoder& its_gateway) : gateway(its_gateway) {
    if (const auto given = gateway.site.key("consistency-byte")) repeats_control_ = parse_switch(*given);
}

void ToggleDecoder::take_cycle(Bytes output, Bytes input, Span span) {
    constexpr unsigned too_often_to_be_torn = 3;
    const auto fits = [](const Bytes& image) {
        return image.size() >= toggle::smallest_image && image.size() < toggle::largest_image;
    };
    if (!fits(output) || !fits(input)) return;
    if (!repeats_control_ && toggle::is_running(input)) {
        if (!toggle::is_torn(input) || ++unrepeated_ == too_often_to_be_torn)
            repeats_control_ = !toggle::is_torn(input);
    }
    if (!repeats_control_) return;
    if (!*repeats_control_) {
        output.push_back(output.front());
        input.push_back(input.front());
        gateway.site.learnt_keys["consistency-byte"] = "no";
    }
    if (!auditor_ || sizes_.output != output.size() || sizes_.input != input.size())
        auditor_.emplace(sizes_ = {output.size(), input.size()});
    for (const toggle::Event& event : auditor_->cycle(output, input)) {
        if (event.kind != toggle::Event::Kind::packet) {
            gateway.add_fault(span.answered.time, Fault::handshake,
                              fmt::format("the {}: {}", to_string(event.side), event.text));
        } else if (event.side == toggle::Side::master) {
            gateway.take_command(event.bytes, span.asked);
        } else if (gateway.take_response(event.bytes, span.answered)) {
            gateway.site.find("consistency-byte", *repeats_control_);
        }
    }
}

void ToggleDecoder::gap(Time time) {
    auditor_.reset();
    gateway.gap(time);
}

void ToggleDecoder::restart() {
    auditor_.reset();
    gateway.forget();
}

}  // namespace rfid::sniff
