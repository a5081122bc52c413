#include "rfid-sim/cbx/pages.hpp"

#include <algorithm>

#include "core/wire.hpp"
#include "rfid/cbx.hpp"

namespace rfid::sim {

GatewayPages::GatewayPages(Rig& rig, Gateway& gateway) : rig_(rig), gateway_(gateway) {
    gateway_.on_output([this] { refill(); });
}

Bytes GatewayPages::read(Side side, Node node, std::size_t first, std::size_t words) const {
    const auto page = pages_.find({side, node});
    Bytes data;
    if (page != pages_.end() && 2 * first < page->second.size()) {
        data = copy_of(ByteView(page->second).subspan(2 * first));
    }
    data.resize(2 * words);
    return data;
}

void GatewayPages::write(Side side, Node node, std::size_t first, ByteView data) {
    Bytes& page = pages_[{side, node}];
    page.resize(std::max({page.size(), 2 * first + data.size(), std::size_t{2}}));
    std::ranges::copy(data, page.begin() + static_cast<std::ptrdiff_t>(2 * first));
    if (side == Side::response) return refill();
    const std::size_t words = be16_at(page, 0);
    if (words == 0) return;
    const Bytes packet = read(side, node, 0, words);
    page[0] = page[1] = 0;
    gateway_.submit(packet, node);
}

void GatewayPages::refill() {
    for (unsigned index = 1; index <= 32; ++index) {
        const auto node = static_cast<Node>(index);
        if (!gateway_.has_output(node) || be16_at(read(Side::response, node, 0, 1), 0) != 0) continue;
        pages_[{Side::response, node}] = *gateway_.take(node);
    }
}

std::uint32_t GatewayPages::ready_mask(Side side) {
    if (side == Side::command && !plc_busy_ && rig_.faults().strikes(Fault::master)) play_plc();
    // The PLC's command is shown as waiting for as long as it runs.
    std::uint32_t mask = side == Side::command && plc_busy_ ? 1 : 0;
    for (const auto& [place, page] : pages_) {
        if (place.first == side && be16_at(page, 0) != 0) mask |= 1U << (number(place.second) - 1);
    }
    return mask;
}

void GatewayPages::play_plc() {
    plc_busy_ = true;
    gateway_.submit(cbx::encode(cbx::Command{.opcode = cbx::Opcode::tag_search, .timeout = 10ms}), Node{1});
    rig_.later(30ms, [this] {
        plc_busy_ = false;
        write(Side::response, Node{1}, 0, Bytes(2));
    });
}

void GatewayPages::restart() {
    pages_.clear();
    gateway_.restart();
}

}  // namespace rfid::sim
