#include "rfid-sniff/bus/modbus_units.hpp"

#include <fmt/format.h>

#include "bus/modbus/pdu.hpp"
#include "core/wire.hpp"

namespace rfid::sniff {
namespace {

namespace function = modbus::function;

constexpr std::uint8_t read_inputs = 0x04;
constexpr std::uint8_t write_and_read = 0x17;

bool is_whole_request(ByteView pdu) { return modbus::request_length(pdu) == pdu.size(); }

bool reads_registers(std::uint8_t code) {
    return code == function::read || code == read_inputs || code == write_and_read;
}

bool could_answer_pdu(ByteView request, ByteView answer) {
    if (answer.empty() || request.empty() || (answer[0] & ~function::exception_bit) != request[0])
        return false;
    if (modbus::is_exception(answer)) return answer.size() == 2;
    if (!is_whole_request(request)) return true;
    if (reads_registers(request[0])) return answer.size() == 2 + std::size_t{2} * be16_at(request, 3);
    return modbus::begins_answer(request, answer) &&
           modbus::answer_length(answer).value_or(answer.size()) == answer.size();
}

std::optional<Access> write_in(ByteView request) {
    if (!is_whole_request(request)) return std::nullopt;
    const auto write = [&](std::size_t address_at, std::size_t data_at) {
        return Access{{}, true, be16_at(request, address_at), copy_of(request.subspan(data_at))};
    };
    if (request[0] == function::write_one) return write(1, 3);
    if (request[0] == function::write_many) return write(1, 6);
    return request[0] == write_and_read ? std::optional(write(5, 10)) : std::nullopt;
}

}  // namespace

ModbusUnits::ModbusUnits(Plant& plant, Site* stations, Site* gateway, const std::string& master,
                         Coverage coverage)
    : plant_(plant),
      stations_(stations),
      coverage_(coverage),
      pairing_({[this](const Request& request, const Bytes& answer, Span span) {
                    take_exchange(request, answer, span);
                },
                [this](const Request& request, Span span) { take_silence(request, span); },
                [this](const Request& request, const Bytes& answer, Moment now) {
                    if (pages_ != nullptr) pages_->forget(request.unit);
                    StationDecoder* const station = units_.at(request.unit).station;
                    if (station == nullptr) return;
                    if (const auto write = write_in(request.pdu))
                        station->take_unanswered_write(write->first);
                    modbus::is_exception(answer) ? station->reader.tags.doubt()
                                                 : station->reader.note_doubtful_answer(now.time);
                }}) {
    for (Site* site : {stations, gateway}) {
        if (site != nullptr && !master.empty()) site->add_master(master);
    }
    if (gateway != nullptr) pages_ = &pages_at(plant, *gateway, coverage);
}

ModbusUnits::Unit& ModbusUnits::unit_at(std::uint8_t address) {
    if (const auto found = units_.find(address); found != units_.end()) return found->second;
    Unit unit;
    if (stations_ != nullptr) {
        unit.station = &station_at(plant_, *stations_, Node{address});
        const SeenReader* const reader = &unit.station->reader;
        const Site* const gateway = pages_ != nullptr ? &pages_->gateway.site : nullptr;
        unit.stranger = &plant_.stranger(
            {fmt::format("Modbus unit {} at {}", address, stations_->place),
             fmt::format("-d {}:{},node={}{}", stations_->link, stations_->place,
                         number(node_in_key(*stations_, Node{address})),
                         gateway != nullptr ? " or -d cbx+modbus:" + gateway->place : ""),
             [=] { return reader->is_recognised() || (gateway != nullptr && gateway->has_reader); }});
    }
    return units_[address] = unit;
}

void ModbusUnits::take_request(std::uint64_t id, std::uint8_t unit, ByteView pdu, Duration timeout) {
    const Unit& asked = unit_at(unit);
    const Moment now = plant_.now();
    pairing_.ask(id, {unit, copy_of(pdu)}, now, timeout);
    last_station_ = asked.station;
    if (asked.station == nullptr) return;
    ++asked.stranger->count;
    asked.station->reader.note_request(now);
}

bool ModbusUnits::take_answer(std::uint64_t id, std::uint8_t unit, ByteView pdu) {
    return pairing_.answer(id, copy_of(pdu), plant_.now(), [&](const Request& request) {
        return request.unit == unit && could_answer_pdu(request.pdu, pdu);
    });
}

void ModbusUnits::take_exchange(const Request& request, ByteView answer, Span span) {
    if (StationDecoder* const station = units_.at(request.unit).station) {
        station->reader.note_answer(span);
        if (answer[0] == function::identification) station->take_name(answer);
    }
    const auto refusal =
        modbus::is_exception(answer) ? std::optional(modbus::exception_error(answer[1])) : std::nullopt;
    if (auto write = write_in(request.pdu)) {
        write->span = span;
        write->refusal = refusal;
        pass_on(request.unit, *write);
        if (refusal) return;
    }
    if (!reads_registers(request.pdu[0]) || !is_whole_request(request.pdu)) return;
    pass_on(request.unit, {span, false, be16_at(request.pdu, 1), copy_of(answer.subspan(2)), refusal});
}

void ModbusUnits::pass_on(std::uint8_t unit, const Access& access) {
    const bool is_gateway = pages_ != nullptr && pages_->gateway.site.has_reader;
    Unit& asked = units_.at(unit);
    if (stations_ != nullptr && !is_gateway) asked.station->take(access, asked.connection);
    if (pages_ != nullptr && (stations_ == nullptr || !stations_->has_reader)) pages_->take(unit, access);
}

void ModbusUnits::take_silence(const Request& request, Span span) {
    const auto write = write_in(request.pdu);
    if (StationDecoder* const station = units_.at(request.unit).station) {
        station->reader.note_silence(span, coverage_);
        if (write) station->take_unanswered_write(write->first);
    }
    if (pages_ == nullptr) return;
    pages_->gateway.note_silence(span, coverage_);
    if (!write) return;
    pages_->forget(request.unit);
    pages_->gateway.forget();
}

void ModbusUnits::report_damage() {
    if (last_station_ != nullptr) last_station_->reader.note_damage(plant_.now().time);
}

void ModbusUnits::report_possible_repeat() {
    if (last_station_ == nullptr) return;
    last_station_->reader.tags.add_fault(plant_.now().time, Fault::doubtful,
                                         "a frame may be a write's answer or its repeat, so it is left out");
    excuse_silence();
}

void ModbusUnits::excuse_silence() {
    if (last_station_ != nullptr) last_station_->reader.excuse_silence();
}

void ModbusUnits::gap() {
    const Time time = plant_.now().time;
    pairing_.forget();
    for (const auto& [address, unit] : units_) {
        if (unit.station != nullptr) unit.station->gap(time);
    }
    if (pages_ != nullptr) pages_->gap(time);
}

void ModbusUnits::finish() { pairing_.finish(); }

}  // namespace rfid::sniff
