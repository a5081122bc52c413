#include "rfid-sniff/bus/cip_objects.hpp"

#include <fmt/format.h>

#include "bus/enip/encapsulation.hpp"
#include "bus/modbus/pdu.hpp"
#include "core/wire.hpp"
#include "rfid-sniff/bus/assemblies.hpp"
#include "rfid-sniff/report/facts.hpp"

namespace rfid::sniff {
namespace {

constexpr enip::Class modbus_class{0x44};
constexpr enip::Service read_holding{0x4E};
constexpr enip::Service write_holding{0x50};
constexpr enip::Class command_pages{0x64};
constexpr enip::Class response_pages{0x65};

bool is_for_registers(const enip::Request& request) {
    if ((request.service != read_holding && request.service != write_holding) || request.data.size() < 4)
        return false;
    const auto path = enip::decode_path(request.path);
    return path && path->object == modbus_class;
}

std::optional<unsigned> page_of(const std::optional<enip::Path>& path) {
    if (!path || path->instance == 0 || path->instance > number(cbx::gateway_node)) return std::nullopt;
    if (path->object == command_pages) return path->instance;
    return path->object == response_pages ? std::optional(path->instance + number(cbx::gateway_node))
                                          : std::nullopt;
}

}  // namespace

CipObjects::CipObjects(Plant& plant, Ends ends)
    : plant_(plant),
      ends_(std::move(ends)),

      place_(place_of(ends_.server, "xg+eip")),
      stranger_(plant.stranger({"the CIP device at " + place_,
                                fmt::format("-d xg+eip:{}, or cbx+eip or hf+eip there", place_),
                                [&plant, place = place_] { return plant.has_reader_at(place); }})) {}

Site* CipObjects::site(std::string_view link) {
    for (const std::string_view other : {"xg+eip", "cbx+eip", "hf+eip"}) {
        if (other != link && plant_.site(other, place_).given) return nullptr;
    }
    Site& found = plant_.site(link, place_, {}, ends_.route);
    found.add_master(ends_.client);
    return &found;
}

StationDecoder* CipObjects::station() {
    if (Site* const found = station_ == nullptr ? site("xg+eip") : nullptr)
        station_ = &station_at(plant_, *found, Node{1});
    return station_;
}

PageDecoder* CipObjects::pages() {
    if (Site* const found = pages_ == nullptr ? site("cbx+eip") : nullptr)
        pages_ = &pages_at(plant_, *found, Coverage::complete);
    return pages_;
}

void CipObjects::take_request(const enip::Request& request, Moment now) {
    if (is_for_registers(request) && station() != nullptr) station_->reader.note_request(now);
}

void CipObjects::take_exchange(const enip::Request& request, const enip::Reply& reply, Span span) {
    if (is_for_registers(request)) return take_registers(request, reply, span);
    if (const auto access = plc_access_in(request, reply)) return take_plc_access(*access, span);
    const auto path = enip::decode_path(request.path);
    if (!path || !reply.ok()) return;
    if (page_of(path)) return take_page(*path, request, reply, span);
    const enip::Assembly assembly{path->instance};
    if (path != enip::data_of(assembly)) return;
    if (request.service == enip::Service::get && !is_gateway_output(assembly))
        take_assembly(assembly, reply.data, span);
    if (request.service == enip::Service::set) take_assembly(assembly, request.data, span);
}

void CipObjects::take_registers(const enip::Request& request, const enip::Reply& reply, Span span) {
    if (station() == nullptr) return;
    station_->reader.note_answer(span);
    Access access{span, request.service == write_holding, le16_at(request.data, 0)};
    access.data = swap_pairs(access.writes ? ByteView(request.data).subspan(4) : ByteView(reply.data));
    if (reply.ok() && access.data.size() != std::size_t{2} * le16_at(request.data, 2)) return;
    if (reply.status == enip::Status::modbus_error && !reply.extended.empty()) {
        station_->reader.site.find(fact::exception_in_cip, true);
        access.refusal = modbus::exception_error(low_byte(reply.extended.front()));
    } else if (!reply.ok()) {
        // Which status stands for an empty field is not known.
        const auto status = static_cast<std::uint32_t>(reply.status);
        access.refusal.emplace(Failure::refused,
                               fmt::format("the station refused with CIP status {:02X}h", status),
                               Cause::radio, status);
    }
    station_->take(access, connection_);
}

/// Attribute 1 is the length word, and each further one has 250 words.
void CipObjects::take_page(const enip::Path& path, const enip::Request& request, const enip::Reply& reply,
                           Span span) {
    constexpr std::size_t attribute_words = 250;
    const unsigned page = *page_of(path);
    const bool writes = request.service == enip::Service::set;
    if (pages() == nullptr) return;
    if (path.attribute.value_or(0) == 0 || (!writes && request.service != enip::Service::get))
        return pages_->forget(page);
    Access access{span, writes, 0, swap_pairs(writes ? request.data : reply.data)};
    if (path.attribute == 2 && access.data.size() >= 4) {
        // Word 2 starts with AA, FE or FF, as no length word does.
        if (access.data[0] >= 0xAA || access.data[2] >= 0xAA) repeats_length_ = access.data[0] < 0xAA;
        if (repeats_length_) consume(access.data, 2);
    }
    if (path.attribute > 1)
        access.first =
            1 + (*path.attribute - 2) * attribute_words - (repeats_length_ && path.attribute > 2 ? 1 : 0);
    pages_->take(page, access);
}

void CipObjects::take_assembly(enip::Assembly assembly, ByteView image, Span span) {
    if (const auto first = register_shown_by(image.size());
        first && is_station_input(assembly) && station() != nullptr) {
        station_->reader.note_request(span.asked);
        station_->reader.note_answer(span);
        return station_->take({span, false, *first, swap_pairs(image)});
    }
    const auto layout = layout_of_size(image.size());
    if (!layout || (!is_gateway_input(assembly) && !is_gateway_output(assembly)) || pages() == nullptr)
        return;
    const cbx::Sender sender = is_gateway_input(assembly) ? cbx::Sender::gateway : cbx::Sender::host;
    assemblies_.try_emplace(assembly, pages_->gateway, sender, *layout, CounterDecoder::Images::whole)
        .first->second.take(image, span.answered);
}

void CipObjects::take_plc_access(const PlcAccess& access, Span span) {
    if (ondemand_ == nullptr) {
        Site& found = plant_.site("cbx+ondemand", place_, ",peer=" + ends_.client);
        found.add_master(ends_.server.host);
        found.find(fact::ondemand_port, ends_.server.port == enip::explicit_port);
        ondemand_ = &plant_.keep<OnDemandDecoder>(fmt::format("areas {}", fmt::ptr(&found)),
                                                  gateway_at(plant_, found, Coverage::complete));
    }
    ondemand_->take(access, span);
}

void CipObjects::take_silence(const enip::Request& request, Span span, bool is_fault) {
    if (station_ != nullptr && is_for_registers(request)) {
        is_fault ? station_->reader.note_silence(span, Coverage::complete)
                 : station_->reader.note_doubtful_answer(span.answered.time);
        if (request.service == write_holding) station_->take_unanswered_write(le16_at(request.data, 0));
    }
    if (pages_ == nullptr) return;
    if (is_fault) pages_->gateway.note_silence(span, Coverage::complete);
    if (const auto page = page_of(enip::decode_path(request.path));
        page && request.service == enip::Service::set) {
        pages_->forget(*page);
        pages_->gateway.forget();
    }
}

void CipObjects::gap(Time time) {
    if (station_ != nullptr) station_->gap(time);
    if (pages_ != nullptr) pages_->gap(time);
    if (ondemand_ != nullptr) ondemand_->gap(time);
}

}  // namespace rfid::sniff
