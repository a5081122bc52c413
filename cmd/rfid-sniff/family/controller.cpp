#include <fmt/format.h>

#include "core/wire.hpp"
#include "family/cbx/protocol/id_and_data.hpp"
#include "family/cbx/protocol/matcher.hpp"
#include "rfid-sniff/family/gateway.hpp"
#include "rfid-sniff/report/facts.hpp"

namespace rfid::sniff {
namespace {

using cbx::ErrorCode;
using cbx::Opcode;

/// For the subnet and the host's link, beyond the time that a command gives its controller.
constexpr Duration gateway_allowance = 1s;
constexpr std::size_t iso_uid_size = 8;

bool is_possible(cbx::Stamp stamp) {
    return stamp.month <= 12 && stamp.day <= 31 && stamp.hour < 24 && stamp.minute < 60 && stamp.second < 60;
}

bool writes_tag(Opcode opcode) { return opcode == Opcode::write || opcode == Opcode::fill; }

bool moves_data(Opcode opcode) {
    return writes_tag(opcode) || opcode == Opcode::read || opcode == Opcode::read_id_and_data;
}

}  // namespace

ControllerDecoder::ControllerDecoder(SeenReader& its_reader, Coverage coverage)
    : reader(its_reader),
      coverage_(coverage),
      pairing_({[this](const Bytes& command, const cbx::Response& response, Span span) {
                    take_answer(cbx::decode_command(command), response, span);
                },
                [this](const Bytes&, Span span) { reader.note_silence(span, coverage_); },
                [this](const Bytes&, const cbx::Response& response, Moment now) {
                    response.kind == cbx::Kind::error ? reader.tags.doubt()
                                                      : reader.note_doubtful_answer(now.time);
                }}) {
    if (const auto given = reader.site.key("first-event")) first_event_ = *given == "0" ? 0 : 1;
}

void ControllerDecoder::take_command(ByteView packet, Moment now) {
    const cbx::Command command = cbx::decode_command(packet);
    const Duration search = cbx::waits_for_tag(command.opcode) ? Duration(command.timeout) : Duration{};
    pairing_.ask(0, copy_of(packet), now, search + gateway_allowance);
    reader.note_request(now);
}

void ControllerDecoder::take_response(const cbx::Response& response, Moment now, bool follows_on) {
    if (response.kind == cbx::Kind::notification) return take_notification(response, now);
    // A repeated number is the same response again, except for the first after a restart.
    if (instance_ == response.instance && response.instance != 0) return;
    check_instance(response, now, follows_on);
    if (!is_possible(response.stamp) || response.stamp.second % 16 > 9)
        reader.site.find(fact::binary_stamps, is_possible(response.stamp));
    if (is_continuous_result(response)) return take_continuous_result(response, now);

    const bool was_asked = pairing_.answer(0, response, now, [&](const Bytes& packet) {
        const cbx::Command command = cbx::decode_command(packet);
        return could_answer(command.opcode, command.length, response);
    });
    if (!was_asked) reader.tags.doubt();
}

void ControllerDecoder::gap(Time time) {
    forget();
    had_gap_ = true;
    reader.tags.gap(time);
}

/// Where a response is missing, its successor would be taken for it.
void ControllerDecoder::check_instance(const cbx::Response& response, Moment now, bool follows_on) {
    const auto before = std::exchange(instance_, response.instance);
    const unsigned spare = std::exchange(notifications_, 0);
    const bool had_gap = std::exchange(had_gap_, false);
    if (!before) return;
    if (follows_on || low_byte(response.instance - *before - 1U) <= spare)
        return reader.site.find(fact::instance_counter, true);
    pairing_.forget();
    continuous_.reset();
    reader.tags.doubt();
    if (had_gap) return;
    if (response.instance <= spare)
        return reader.tags.add_fault(now.time, Fault::handshake,
                                     "the responses count from 0 again, as after a restart");
    if (coverage_ == Coverage::unknown) return reader.tags.gap(now.time);
    reader.tags.add_fault(now.time, Fault::no_answer,
                          "the count of responses has jumped: one was lost, or went to another host");
}

/// Manuals count the events from 0 or from 1. Only the lowest and the highest number tell which.
void ControllerDecoder::take_notification(const cbx::Response& response, Moment now) {
    ++notifications_;
    const auto event = static_cast<unsigned>(response.event());
    constexpr auto highest = static_cast<unsigned>(cbx::Event::tag_absent);
    reader.site.find(fact::notification_form, response.data.empty());
    if (event == 0 || event == highest) {
        reader.site.find("first-event", event == highest);
        if (!first_event_) first_event_ = event == 0 ? 0 : 1;
    }
    reader.tags.doubt();
    if (!first_event_ || reader.node > cbx::last_node) return;
    const cbx::Event meant{low_byte(event + 1 - *first_event_)};
    if (meant != cbx::Event::tag_present && meant != cbx::Event::tag_absent) return;
    reader.recognise();
    reader.tags.see({{now, now}, meant == cbx::Event::tag_present});
}

void ControllerDecoder::take_continuous_result(const cbx::Response& response, Moment now) {
    reader.recognise();
    reader.tags.doubt();
    ++reader.statistics.passes;
    Transfer transfer{{now, now}};
    if (continuous_) transfer.address = continuous_->address;
    const std::size_t size = response.data.size();
    if (brings_id(response.opcode)) {
        if (continuous_) return take_id_and_data(response.data, continuous_->length, std::move(transfer));
        if (size > iso_uid_size && response.data[0] == cbx::iso15693_mark)
            take_id_and_data(response.data, size - iso_uid_size, std::move(transfer));
        return;
    }
    transfer.data =
        copy_of(ByteView(response.data).first(std::min(size, continuous_ ? continuous_->length : size)));
    reader.tags.add_result(std::move(transfer), std::nullopt);
}

void ControllerDecoder::see_uid(const Uid& uid, Span span) {
    const bool is_reversed = uid.bytes.size() == iso_uid_size && uid.bytes.back() == cbx::iso15693_mark;
    if (uid.is_iso_15693() || is_reversed) reader.site.find(fact::uid_high_byte_first, uid.is_iso_15693());
    reader.tags.see({span, true, uid});
}

/// The UID's place in such a response is assumed, so it must be one that was seen by itself or can be nowhere
/// else.
void ControllerDecoder::take_id_and_data(ByteView data, std::size_t length, Transfer transfer) {
    const auto first = split_id_and_data(data, length, cbx::UidPlace::first);
    const auto last = split_id_and_data(data, length, cbx::UidPlace::last);
    if (!first || !last) return reader.note_doubtful_answer(transfer.span.answered.time);
    const auto fits = [&](const cbx::IdAndData& parts) {
        return parts.uid.is_iso_15693() || parts.uid == reader.tags.last_uid();
    };
    if (fits(*first) != fits(*last)) uid_is_first_ = fits(*first);
    const cbx::IdAndData& parts = uid_is_first_.value_or(true) ? *first : *last;
    const bool is_either = fits(*first) && (first->uid == last->uid || first->uid == reader.tags.last_uid());
    if (!uid_is_first_ && !is_either) return reader.note_doubtful_answer(transfer.span.answered.time);
    reader.site.find("id-read", true);
    see_uid(parts.uid, transfer.span);
    transfer.data = parts.data;
    if (!transfer.data.empty()) reader.tags.add_result(std::move(transfer), parts.uid);
}

void ControllerDecoder::take_answer(const cbx::Command& command, const cbx::Response& response, Span span) {
    reader.note_answer(span);
    reader.site.has_reader = true;
    if (reader.node <= cbx::last_node && !is_node_trouble(response)) reader.recognise();
    if (response.kind == cbx::Kind::error) return take_error(command, response, span);
    Transfer transfer{span, writes_tag(command.opcode), command.address};
    switch (command.opcode) {
        case Opcode::read_id: return see_uid({response.data}, span);
        case Opcode::tag_search: return reader.tags.see({span, true});
        case Opcode::read_id_and_data:
            return take_id_and_data(response.data, command.length, std::move(transfer));
        case Opcode::continuous_read:
        case Opcode::continuous_read_id_and_data:
            reader.site.find(fact::continuous_confirmed, true);
            continuous_ = command.length == 0 ? std::nullopt
                                              : std::optional(ByteRange{command.address, command.length});
            return;
        case Opcode::read:
            transfer.data = copy_of(
                ByteView(response.data).first(std::min<std::size_t>(response.data.size(), command.length)));
            break;
        case Opcode::write:
            transfer.data = command.data;
            if (command.length >= 100) reader.site.find("write-size", true);
            break;
        case Opcode::fill:
            if (!command.data.empty()) transfer.data.assign(command.length, command.data.front());
            break;
        default: return;
    }
    reader.tags.see({span, true});
    if (!transfer.data.empty()) reader.tags.add_transfer(std::move(transfer));
}

void ControllerDecoder::take_error(const cbx::Command& command, const cbx::Response& response, Span span) {
    const auto code = static_cast<std::uint32_t>(response.code());
    const Transfer transfer{span, writes_tag(command.opcode), command.address};
    const bool is_of_radio =
        response.code() >= ErrorCode::fill_failed && response.code() <= ErrorCode::write_failed;
    if (response.is(ErrorCode::no_tag)) {
        if (moves_data(command.opcode)) reader.tags.add_miss(transfer, code);
        return reader.tags.see({span, false});
    }
    if (is_of_radio && moves_data(command.opcode) && reader.tags.has_tag())
        return reader.tags.add_miss(transfer, code);
    const Fault otherwise = is_node_trouble(response) ? Fault::no_answer : Fault::refused;
    reader.tags.add_fault(
        span.answered.time, is_of_radio ? Fault::radio : otherwise,
        fmt::format("{}: {}", cbx::to_string(command.opcode), cbx::to_string(response.code())), code);
}

}  // namespace rfid::sniff
