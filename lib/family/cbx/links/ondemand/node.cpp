#include "family/cbx/links/ondemand/node.hpp"

#include <algorithm>

#include "core/fail.hpp"
#include "core/wire.hpp"
#include "family/cbx/channels/channel.hpp"
#include "rfid/text.hpp"

namespace rfid::cbx {
namespace {

constexpr std::size_t counters_size = 4;
constexpr std::size_t overhead = 6;

/// Whether the packet in a write area, perhaps cut off there, can be the answer to a query that needs no tag.
bool answers(ByteView area, Opcode query) {
    const std::uint16_t kind = le16_at(area, counters_size + 2);
    if (le16_at(area, counters_size) == 0) return false;
    if (high_byte(kind) != 0xFF) return kind == (0xAA00 | static_cast<unsigned>(query));
    const ErrorCode code{high_byte(le16_at(area, counters_size + header_size))};
    return code > ErrorCode::no_tag && code != ErrorCode::tag_address;
}

/// The one after that which the gateway echoes in its write area. The count passes over 0.
std::uint16_t next_command_counter(ByteView area) {
    return static_cast<std::uint16_t>(le16_at(area, 0) % UINT16_MAX + 1);
}

}  // namespace

Addresses parse_areas(std::string_view text, Node own) {
    Addresses areas;
    for (const std::string_view entry : split(text, '+')) {
        if (const auto mark = entry.find('%'); mark != std::string_view::npos) {
            for (const Node node : all_nodes()) {
                areas[node] = enip::parse_plc_address(
                    fmt::format("{}{}{}", entry.substr(0, mark), number(node), entry.substr(mark + 1)));
            }
        } else if (const auto at = entry.find('@'); at != std::string_view::npos) {
            const auto node = static_cast<Node>(parse_number(entry.substr(0, at), 1, number(gateway_node)));
            if (node > last_node && node != gateway_node) fail(Failure::bad_input, "nodes are 1-16 and 32");
            areas[node] = enip::parse_plc_address(entry.substr(at + 1));
        } else {
            areas[own] = enip::parse_plc_address(entry);
        }
    }
    return areas;
}

OnDemandNode::OnDemandNode(const Setup& setup)
    : setup_(setup),
      layout_{.packet_limit = 2 * setup.words},
      handshake_({.output_size = overhead + 2 * setup.words, .layout = layout_, .cyclic = false}),
      written_(overhead + 2 * setup.words),
      shown_(written_),
      reach_(overhead),
      query_counter_(setup.blind_counter) {}

void OnDemandNode::queue(ByteView packet) {
    handshake_.queue(packet);
    want();
}

Opcode OnDemandNode::query() const {
    return setup_.node == gateway_node ? Opcode::get_version : Opcode::get_controller_info;
}

Bytes OnDemandNode::read_area() const {
    if (phase_ != Phase::querying) return handshake_.output();
    Builder area;
    area.le16(le16_at(written_, 2)).le16(query_counter_);
    area.bytes(swap_pairs(encode(Command{query(), setup_.node})));
    return area.zeros(written_.size() - area.size()).take();
}

Bytes OnDemandNode::show(enip::Caller caller) {
    ++reads_;
    // The first read gives the gateway's other connection the time to write.
    if (phase_ == Phase::unknown && wanted_ && (has_counters_ || reads_ > 1)) {
        if (has_counters_) query_counter_ = next_command_counter(written_);
        phase_ = Phase::querying;
    }
    // A gateway that takes only the next number ignores a query that was numbered blindly.
    constexpr unsigned reads_to_take_query = 4;
    if (phase_ == Phase::querying && has_counters_ && le16_at(written_, 0) != query_counter_ &&
        ++unheeded_reads_ > reads_to_take_query) {
        query_counter_ = next_command_counter(written_);
    }
    if (phase_ == Phase::running && handshake_.sending()) {
        const std::pair viewer{caller, handshake_.commands_taken()};
        if (shown_to_ && shown_to_->second == viewer.second && shown_to_->first != caller) {
            fail(
                Failure::link, Cause::unanswered,
                "the gateway called anew before it confirmed a command, so it may have restarted; try again");
        }
        shown_to_ = viewer;
    }
    return shown_ = read_area();
}

void OnDemandNode::store(std::size_t offset, ByteView data) {
    std::ranges::copy(data, std::span(written_).subspan(offset).begin());
    reach_ = std::max(reach_, offset + data.size());
    const bool first_look = !has_counters_ && offset == 0 && data.size() >= overhead;
    has_counters_ = has_counters_ || first_look;
    if (phase_ == Phase::unknown && first_look && !setup_.abandoned &&
        le16_at(written_, counters_size) == 0) {
        start();
    }
    if (phase_ == Phase::querying && le16_at(written_, 0) == query_counter_ && answers(written_, query()))
        start();
}

void OnDemandNode::start() {
    Bytes counters = copy_of(ByteView(written_).first(counters_size));
    counters.resize(written_.size());
    handshake_.take_input(counters);
    phase_ = Phase::running;
}

std::optional<Bytes> OnDemandNode::collect() {
    return phase_ == Phase::running ? handshake_.take_input(ByteView(written_).first(reach_)) : std::nullopt;
}

bool OnDemandNode::has_unseen_output() const {
    return handshake_.sending() || (wanted_ && reads_ != 0 && le16_at(read_area(), 0) != le16_at(shown_, 0));
}

}  // namespace rfid::cbx
