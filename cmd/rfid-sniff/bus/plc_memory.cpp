#include "rfid-sniff/bus/plc_memory.hpp"

#include <fmt/format.h>

#include "bus/enip/plc/services.hpp"
#include "core/size.hpp"
#include "core/wire.hpp"
#include "rfid/text.hpp"

namespace rfid::sniff {
namespace {

constexpr std::size_t area_words = 103;
constexpr std::size_t most_elements = 2048;
constexpr std::size_t most_areas = 40;

std::optional<PlcAccess> tag_access_in(const enip::Request& request, const enip::Reply& reply) {
    constexpr std::uint16_t integer = 0x00C3;
    Cursor path(request.path);
    const std::size_t length = path.skip(1).u8();
    PlcAccess access{{text_of(path.bytes(length))}};
    if (!path.skip(length % 2).at_end()) {
        const std::uint8_t segment = path.u8();
        if (segment != 0x28 && segment != 0x29) return std::nullopt;
        access.address.element = segment == 0x28 ? path.u8() : path.skip(1).le16();
    }
    const auto service = static_cast<std::uint8_t>(request.service);
    const bool in_fragments = service == 0x52 || service == 0x53;
    access.writes = service == 0x4D || service == 0x53;
    if (!path.at_end() || (!access.writes && service != 0x4C && service != 0x52)) return std::nullopt;
    Cursor asked(request.data);
    Cursor answered(reply.data);
    Cursor& values = access.writes ? asked : answered;
    if (values.le16() != integer) return std::nullopt;
    const std::size_t size = std::size_t{2} * asked.le16();
    if (in_fragments) access.address.element += asked.le32() / 2;
    access.data = copy_of(values.rest().first(std::min(size, values.rest().size())));
    return access;
}

/// One byte, or FF and two.
std::uint16_t pccc_level(Cursor& fields) {
    const std::uint8_t first = fields.u8();
    return first == 0xFF ? fields.le16() : first;
}

enip::PlcAddress plc5_address_in(Cursor& fields) {
    const unsigned levels = fields.u8();
    if (levels == 0) {
        std::string text;
        for (std::uint8_t each = fields.skip(1).u8(); each != 0; each = fields.u8())
            text += static_cast<char>(each);
        return enip::parse_plc_address(text);
    }
    std::array<std::uint16_t, 4> values{0, 1, 0, 0};
    for (std::size_t level = 0; level < values.size(); ++level) {
        if ((levels >> level & 1) != 0) values[level] = pccc_level(fields);
    }
    return {.file = values[1], .element = values[2]};
}

/// Passes over a type and a size, and over those of the elements if it is an array.
void skip_descriptor(Cursor& fields) {
    constexpr unsigned array = 9;
    const unsigned flags = fields.u8();
    const ByteView type = fields.bytes(flags >= 0x80 ? flags >> 4 & 7 : 0);
    fields.skip((flags & 8) != 0 ? flags & 7 : 0);
    if (!type.empty() && type[0] == array) fields.skip(1);
}

std::optional<PlcAccess> pccc_access_in(const enip::Request& request, const enip::Reply& reply) {
    constexpr std::uint8_t typed_command = 0x0F;
    Cursor asked(request.data);
    Cursor answered(reply.data);
    const std::size_t requester = Cursor(request.data).u8();
    if (asked.skip(requester).u8() != typed_command || answered.skip(requester + 1).u8() != 0)
        return std::nullopt;
    const std::uint8_t function = asked.skip(3).u8();
    answered.skip(2);
    PlcAccess access{{}, function == 0x00 || function == 0x67 || function >= 0xA9};
    Cursor& values = access.writes ? asked : answered;
    if (function == 0xA1 || function == 0xA2 || (function >= 0xA9 && function <= 0xAB)) {
        access.address.file = pccc_level(asked.skip(1));
        access.address.element = pccc_level(asked.skip(1));
        if (function != 0xA1 && function != 0xA9) pccc_level(asked);
        if (function == 0xAB && asked.le16() != 0xFFFF) return std::nullopt;
    } else if (function <= 0x01 || function == 0x67 || function == 0x68) {
        const std::size_t offset = asked.le16();
        access.address = plc5_address_in(asked.skip(2));
        access.address.element += offset;
        if (function >= 0x67) skip_descriptor(values);
    } else {
        return std::nullopt;
    }
    access.data = copy_of(values.rest().first(values.rest().size() / 2 * 2));
    return access;
}

}  // namespace

std::optional<PlcAccess> plc_access_in(const enip::Request& request, const enip::Reply& reply) {
    if (!reply.ok() && reply.status != enip::Status::partial) return std::nullopt;
    if (enip::names_tag(request)) return tag_access_in(request, reply);
    const auto path = enip::decode_path(request.path);
    return path && path->object == enip::pccc_object ? pccc_access_in(request, reply) : std::nullopt;
}

void OnDemandDecoder::take(const PlcAccess& access, Span span) {
    const enip::PlcAddress& address = access.address;
    // A fragment's offset has 32 bits, so the sum must not be left to wrap round.
    const std::size_t end = as_size(std::uint64_t{2} * address.element + access.data.size());
    const std::pair key{address.tag.empty() ? std::to_string(address.file) : lower_case(address.tag),
                        access.writes};
    if (end > 2 * (address.tag.empty() ? most_elements : area_words)) return;
    // A PLC's other clients fill the table with tags that are no areas, so those make room.
    if (arrays_.size() >= most_areas && !arrays_.contains(key) &&
        std::erase_if(arrays_, [](const auto& each) { return !each.second.holds_packets; }) == 0)
        return;
    Array& array = arrays_[key];
    array.memory.resize(std::max(array.memory.size(), end));
    std::ranges::copy(access.data, std::span(array.memory).subspan(2 * address.element).begin());

    // In a file, an area may start wherever an access does.
    if (array.areas.size() < most_areas) {
        array.areas.try_emplace(address.tag.empty() ? address.element : 0, gateway,
                                access.writes ? cbx::Sender::gateway : cbx::Sender::host,
                                cbx::CounterLayout{}, CounterDecoder::Images::whole);
    }
    for (auto& [first, counter] : array.areas) {
        if (first > address.element || first + area_words <= address.element) continue;
        // The gateway reads an area from its front, and writes the counter last.
        const ByteView image =
            ByteView(array.memory).first(access.writes ? array.memory.size() : end).subspan(2 * first);
        const auto node = counter.take(image.first(std::min(image.size(), 2 * area_words)), span.answered);
        if (!node) continue;
        array.holds_packets = true;
        learn_area(access, first, *node);
    }
}

void OnDemandDecoder::learn_area(const PlcAccess& access, std::size_t first, Node node) {
    auto& names = area_names_.at(access.writes ? 1 : 0);
    if (!names.try_emplace(node, enip::PlcAddress{access.address.tag, access.address.file, first}.text())
             .second)
        return;
    std::vector<std::string> areas;
    for (const auto& [each, name] : names) areas.push_back(fmt::format("{}@{}", number(each), name));
    gateway.site.learnt_keys[access.writes ? "write-tag" : "read-tag"] = join(areas, "+");
    if (!access.writes && access.address.element == first)
        gateway.site.learnt_keys["words"] = std::to_string(access.data.size() / 2 - 3);
}

void OnDemandDecoder::gap(Time time) {
    for (auto& [key, array] : arrays_) array.memory.clear();
    gateway.gap(time);
}

}  // namespace rfid::sniff
