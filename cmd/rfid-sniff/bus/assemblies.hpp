// The assemblies of a station and of a gateway, which cyclic I/O and explicit messages both reach.
#pragma once

#include "bus/enip/cip.hpp"
#include "family/cbx/protocol/counter.hpp"
#include "family/xg/protocol/registers.hpp"

namespace rfid::sniff {

constexpr bool is_station_input(enip::Assembly assembly) {
    return number(assembly) == 102 || number(assembly) == 103;
}
constexpr bool is_gateway_input(enip::Assembly assembly) {
    return number(assembly) == 0x65 || number(assembly) == 0x66;
}
constexpr bool is_gateway_output(enip::Assembly assembly) {
    return number(assembly) == 0x70 || number(assembly) == 0x71;
}

/// A station's input of that many bytes is its status or its read table.
constexpr std::optional<std::size_t> register_shown_by(std::size_t size) {
    if (size == 20) return number(xg::registers::status);
    return size == 200 ? std::optional<std::size_t>(number(xg::registers::read_table)) : std::nullopt;
}

/// A gateway's assemblies for any node have one word more than those for node 1.
inline std::optional<cbx::CounterLayout> layout_of_size(std::size_t size) {
    if (size != 206 && size != 208) return std::nullopt;
    return cbx::CounterLayout{.node_word = size == 208};
}

}  // namespace rfid::sniff
