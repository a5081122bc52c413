#include "rfid-sim/devicenet/slave.hpp"

#include <algorithm>

#include "core/wire.hpp"

namespace rfid::sim {
namespace {

// The real gateway's DeviceNet identity is unpublished, so these are made up.
constexpr std::uint16_t vendor = 0xFFFE;
constexpr std::uint32_t serial_number = 0x00C0FFEE;

/// Class, instance and attribute as one number.
constexpr unsigned path_of(unsigned object, unsigned instance, unsigned attribute) {
    return object << 16 | instance << 8 | attribute;
}

Bytes error(std::uint8_t general, std::uint8_t additional = 0xFF) { return {0x94, general, additional}; }
Bytes word(std::size_t value) { return Builder().le16(value).take(); }

/// The fragment byte and data of part `count` of a message that goes in parts of `room` bytes.
Bytes fragment(ByteView message, std::size_t count, std::size_t room) {
    const ByteView rest = message.subspan(count * room);
    const unsigned type = count == 0 ? 0x00 : rest.size() > room ? 0x40 : 0x80;
    return Builder().u8(type + count % 64).bytes(rest.first(std::min(room, rest.size()))).take();
}

}  // namespace

DeviceNetSlave::DeviceNetSlave(Setup setup, Application application)
    : stored_(std::move(setup)),
      application_(std::move(application)),
      mac_(stored_.mac),
      rate_code_(stored_.rate_code) {}

CanFrame DeviceNetSlave::group_2(unsigned message, Bytes data) const {
    return {static_cast<std::uint16_t>(0x400 + 8 * mac_ + message), std::move(data)};
}

CanFrame DeviceNetSlave::duplicate_check(std::uint8_t kind) const {
    return group_2(7, Builder().u8(kind).le16(vendor).le32(serial_number).take());
}

CanFrames DeviceNetSlave::power_up(Clock::time_point now) {
    now_ = now;
    rate_code_ = stored_.rate_code;
    return rejoin();
}

CanFrames DeviceNetSlave::rejoin() {
    mac_ = stored_.mac;
    messages_ = polls_ = {};
    outputs_ = request_ = response_ = {};
    on_line_ = now_ + stored_.start_time;
    return {duplicate_check(0x00)};
}

void DeviceNetSlave::expire() {
    const auto overdue = [&](const Link& link) {
        return link.state == State::established && link.rate_ms != 0 &&
               now_ - link.heard > 4 * std::chrono::milliseconds(link.rate_ms);
    };
    if (overdue(polls_)) polls_.state = State::timed_out;
    if (overdue(messages_)) messages_ = {};
    if (messages_.state == State::none && polls_.state != State::established) polls_ = {};
}

CanFrames DeviceNetSlave::hear(const CanFrame& frame, Clock::time_point now) {
    now_ = now;
    expire();
    if (now < on_line_ || frame.id / 8 != 0x80 + mac_) return {};
    const ByteView data = frame.data;
    switch (frame.id % 8) {
        case 4: return explicit_frame(data);
        case 5: return poll(data);
        case 6:
            if (data.size() < 2) return {};
            return {group_2(3, Builder().u8(data[0]).bytes(manage(data.subspan(1))).take())};
        case 7: return data.size() == 7 && data[0] < 0x80 ? CanFrames{duplicate_check(0x80)} : CanFrames{};
        default: return {};
    }
}

CanFrames DeviceNetSlave::poll(ByteView data) {
    if (polls_.state != State::established) return {};
    if (stored_.output_size <= 8 || data.empty()) {
        outputs_ = {copy_of(data)};
    } else {
        if (data[0] == 0x00) outputs_ = {};
        if (data[0] % 64 != outputs_.count % 64 || outputs_.bytes.size() > stored_.output_size) {
            outputs_ = {};
            return {};
        }
        append(outputs_.bytes, data.subspan(1));
        ++outputs_.count;
        if (data[0] < 0x80) return {};
    }
    const Bytes outputs = std::exchange(outputs_, {}).bytes;
    if (!outputs.empty() && outputs.size() != stored_.output_size) return {};
    polls_.heard = now_;

    const Bytes inputs = application_(outputs);
    const auto id = static_cast<std::uint16_t>(0x3C0 + mac_);
    if (inputs.size() <= 8) return {{id, inputs}};
    CanFrames frames;
    while (frames.size() * 7 < inputs.size()) frames.push_back({id, fragment(inputs, frames.size(), 7)});
    return frames;
}

CanFrames DeviceNetSlave::explicit_frame(ByteView data) {
    if (messages_.state != State::established || data.size() < 2) return {};
    messages_.heard = now_;
    if (data[0] < 0x80) return respond(data[0], data.subspan(1));

    const unsigned type = data[1] >> 6;
    const unsigned count = data[1] % 64;
    if (type == 3) return count + 1 == response_.count ? next_fragment(data[0]) : CanFrames{};
    if (data[1] == 0x00) request_ = {};
    CanFrames frames{group_2(3, {data[0], low_byte(0xC0 + count), 0x00})};
    if (count + 1 == request_.count) return frames;
    if (count != request_.count) {
        request_ = {};
        return {};
    }
    append(request_.bytes, data.subspan(2));
    ++request_.count;
    if (type != 2) return frames;
    for (CanFrame& frame : respond(data[0] & 0x7F, Bytes(request_.bytes))) frames.push_back(std::move(frame));
    return frames;
}

CanFrames DeviceNetSlave::respond(std::uint8_t header, ByteView request) {
    response_ = {serve(request)};
    if (response_.bytes.size() > 7) return next_fragment(header | 0x80);
    CanFrames frames{group_2(3, Builder().u8(header).bytes(std::exchange(response_, {}).bytes).take())};
    if (stored_.mac != mac_ && stored_.mac_change == MacChange::now) frames.push_back(rejoin().front());
    return frames;
}

CanFrames DeviceNetSlave::next_fragment(std::uint8_t header) {
    if (response_.count * 6 >= response_.bytes.size()) return {};
    return {group_2(3, Builder().u8(header).bytes(fragment(response_.bytes, response_.count++, 6)).take())};
}

/// Allocate and release, the only services of the unconnected port.
Bytes DeviceNetSlave::manage(ByteView request) {
    const bool allocating = request[0] == 0x4B;
    if (!allocating && request[0] != 0x4C) return error(0x02, 0x03);
    if (request.size() < (allocating ? 5U : 4U)) return error(0x13);
    if (request[1] != 3 || request[2] != 1) return error(0x16);
    const unsigned choice = request[3];
    const unsigned held = (messages_.state != State::none ? 1 : 0) | (polls_.state != State::none ? 2 : 0);
    if (choice == 0 || choice > 3) return error(0x02, 0x02);
    if (!allocating) {
        if (!stored_.owner && (choice & ~held) != 0) return error(0x0B, 0x02);
        stored_.owner.reset();
        if ((choice & 1) != 0) messages_ = {};
        if ((choice & 2) != 0) polls_ = {};
        return {0xCC};
    }
    if (stored_.owner || (held != 0 && request[4] != master_)) return error(0x0C, 0x01);
    if ((choice & held) != 0) return error(0x0B, 0x02);
    master_ = request[4];
    if ((choice & 1) != 0) messages_ = {State::established, 2500, now_};
    if ((choice & 2) != 0) polls_ = {State::configuring};
    return {0xCB, stored_.body_format};
}

Bytes DeviceNetSlave::serve(ByteView request) {
    const std::size_t class_size = stored_.body_format >= 2 ? 2 : 1;
    const std::size_t instance_size = stored_.body_format == 1 || stored_.body_format == 2 ? 2 : 1;
    if (request.size() < 2 + class_size + instance_size) return error(0x13);
    Cursor fields(request);
    const std::uint8_t service = fields.u8();
    const unsigned object = class_size == 2 ? fields.le16() : fields.u8();
    const unsigned instance = instance_size == 2 ? fields.le16() : fields.u8();
    if (service != 0x0E && service != 0x10) return error(0x08);
    if (object > 0xFF || instance > 0xFF || !get(path_of(object, instance, 1))) return error(0x16);
    const unsigned path = path_of(object, instance, fields.u8());
    const auto value = get(path);
    if (!value) return error(0x14);
    return service == 0x10 ? set(path, fields.rest()) : Builder().u8(0x8E).bytes(*value).take();
}

std::optional<Bytes> DeviceNetSlave::get(unsigned path) const {
    if (path >> 8 == 0x0502 && polls_.state == State::none) return std::nullopt;
    switch (path) {
        case path_of(1, 1, 1): return word(vendor);
        case path_of(1, 1, 2): return word(0x0C);
        case path_of(1, 1, 3): return word(1);
        case path_of(1, 1, 4): return Bytes{1, 1};
        case path_of(1, 1, 5): return word(0x0001);
        case path_of(1, 1, 6): return Builder().le32(serial_number).take();
        case path_of(1, 1, 7): return Builder().u8(stored_.name.size()).text(stored_.name).take();
        case path_of(3, 1, 1): return Bytes{stored_.mac};
        case path_of(3, 1, 2): return Bytes{stored_.rate_code};
        case path_of(3, 1, 4): return Bytes{0};
        case path_of(5, 1, 1): return Bytes{static_cast<std::uint8_t>(messages_.state)};
        case path_of(5, 1, 9): return word(messages_.rate_ms);
        case path_of(5, 2, 1): return Bytes{static_cast<std::uint8_t>(polls_.state)};
        case path_of(5, 2, 7): return word(stored_.input_size);
        case path_of(5, 2, 8): return word(stored_.output_size);
        case path_of(5, 2, 9): return word(polls_.rate_ms);
        default: return std::nullopt;
    }
}

Bytes DeviceNetSlave::set(unsigned path, ByteView value) {
    const std::size_t size = get(path)->size();
    if (value.size() != size) return error(value.size() < size ? 0x13 : 0x15);
    if (path == path_of(5, 1, 9) || path == path_of(5, 2, 9)) {
        Link& link = path == path_of(5, 1, 9) ? messages_ : polls_;
        if (link.state == State::timed_out) return error(0x0C);
        const int rounded = std::min((le16_at(value, 0) + 9) / 10 * 10, 65530);
        link = {State::established, static_cast<std::uint16_t>(rounded), now_};
        return Builder().u8(0x90).le16(link.rate_ms).take();
    }
    const bool is_mac = path == path_of(3, 1, 1) && stored_.mac_change != MacChange::never;
    if (!is_mac && path != path_of(3, 1, 2)) return error(0x0E);
    if (value[0] > (is_mac ? 63 : 2)) return error(0x09);
    (is_mac ? stored_.mac : stored_.rate_code) = value[0];
    return {0x90};
}

}  // namespace rfid::sim
