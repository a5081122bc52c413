#include "family/cbx/client.hpp"

#include <algorithm>

#include "core/fail.hpp"
#include "core/retry.hpp"
#include "family/cbx/protocol/id_and_data.hpp"

namespace rfid::cbx {
namespace {

Command shortest_command(Node node) {
    if (node == gateway_node) return {.opcode = Opcode::get_last_error, .node = node};
    return {.opcode = Opcode::read_id, .node = node, .timeout = 1ms};
}

/// The gateway could not talk to the node just then, so the command may or may not have run.
bool is_subnet_fault(const Response& response) {
    return is_node_trouble(response) && response.code() > ErrorCode::node_inactive &&
           response.code() < ErrorCode::node_conflict;
}

}  // namespace

Error error_from(const Response& response) {
    const ErrorCode code = response.code();
    const auto error = [&](Failure failure, Cause cause, std::string_view advice) {
        return Error(failure,
                     fmt::format("node {} reports error {:02X}h ({}); {}", number(response.node),
                                 response.data[0], to_string(code), advice),
                     cause, response.data[0]);
    };
    switch (code) {
        case ErrorCode::no_tag: return error(Failure::no_tag, Cause::other, "bring a tag nearer");
        case ErrorCode::read_failed: return error(Failure::refused, Cause::radio, "bring the tag nearer");
        case ErrorCode::fill_failed:
        case ErrorCode::write_failed:
            return error(Failure::refused, Cause::radio, "the tag may be too far away, or locked there");
        case ErrorCode::tag_address:
            return error(Failure::refused, Cause::past_end, "that is past the tag's end");
        case ErrorCode::syntax:
        case ErrorCode::bad_opcode:
            return error(Failure::refused, Cause::not_offered, "it does not take that command");
        case ErrorCode::no_such_node:
        case ErrorCode::node_inactive: return error(Failure::link, Cause::other, "a sweep lists the nodes");
        case ErrorCode::node_conflict:
            return error(Failure::link, Cause::other, "give one of the two controllers another number");
        default: break;
    }
    if (is_subnet_fault(response)) {
        return error(Failure::link, Cause::unanswered,
                     "check the controller's power and the subnet's wiring");
    }
    return error(Failure::refused, Cause::other, "see rfid-gateway(7)");
}

Bytes data_from(Response response) {
    if (response.kind == Kind::error) throw error_from(response);
    return std::move(response.data);
}

std::size_t data_room(std::size_t packet_size) {
    return std::min(largest_transfer, (std::max(packet_size, header_size) - header_size) / 2 * 2);
}

Command Client::tag_command(Opcode opcode, ByteRange range, Duration time) const {
    if (const auto timeout = dispatcher_.options().timeout) time = std::min(time, *timeout / 2);
    return {
        .opcode = opcode,
        .node = node_,
        .timeout = std::chrono::ceil<decltype(Command::timeout)>(std::clamp<Duration>(time, 1ms, 65534ms)),
        .address = static_cast<std::uint16_t>(range.address),
        .length = static_cast<std::uint16_t>(range.length)};
}

bool Client::confirms() const {
    return device_.has("confirm") ? device_.is_on("confirm") : !dispatcher_.facts().has_checksum;
}

Response Client::ask(const Command& command) const {
    const Hold held = dispatcher_.hold();
    const bool confirm = confirms();
    const unsigned retries = dispatcher_.options().retries;
    std::vector<Response> seen;
    Backoff backoff;
    for (unsigned lost = 0;;) {
        try {
            Response response = std::move(dispatcher_.exchange(command).back());
            if (is_subnet_fault(response)) throw error_from(response);
            const auto agrees = [&](const Response& other) {
                return other.kind == response.kind && other.data == response.data;
            };
            if (!confirm || std::ranges::any_of(seen, agrees)) return response;
            seen.push_back(std::move(response));
        } catch (const Error& error) {
            if (error.cause() != Cause::unanswered) throw;
            if (++lost > retries) {
                if (!brings_id(command.opcode) || error.code()) throw;
                throw error.adding("a controller that ignores this command needs id-read=no");
            }
            throw_if_stopped();
            backoff.pause();
        }
        // A tag that comes or goes also makes two answers differ, so one more is always allowed.
        if (seen.size() > retries + 2) {
            fail(Failure::link, "no two of node {}'s answers agree; check the cable and its shield",
                 number(node_));
        }
    }
}

Duration Client::search_time() const {
    const bool needs_longer =
        !device_.has("search") && dispatcher_.search_time().need() == SearchTime::Need::longer;
    return needs_longer ? SearchTime::long_search : device_.duration("search");
}

Response Client::look() const {
    using enum SearchTime::Need;
    const auto search = [this](Duration time) { return ask(tag_command(Opcode::read_id, {}, time)); };
    SearchTime& known = dispatcher_.search_time();
    Response response = search(search_time());
    if (device_.has("search")) return response;
    if (response.kind != Kind::error) known.learn(brief);
    if (!response.is(ErrorCode::no_tag) || !known.take_turn_to_doubt()) return response;

    response = search(SearchTime::long_search);
    if (response.kind == Kind::error) return response;
    // The tag may just have come, or be gone again. The controller is slow if only long searches find it.
    if (search(search_time()).kind != Kind::error) {
        known.learn(brief);
    } else if (search(SearchTime::long_search).data == response.data) {
        known.learn(longer);
    }
    return response;
}

void Client::ping() const {
    const Response response = dispatcher_.exchange(shortest_command(node_)).back();
    if (is_node_trouble(response)) throw error_from(response);
}

std::optional<std::vector<NodeStatus>> Client::node_statuses() const {
    const std::size_t count = number(last_node);
    if (dispatcher_.facts().largest_response < header_size + count) return std::nullopt;
    try {
        const Response response = gateway().ask({.opcode = Opcode::get_node_status, .node = gateway_node});
        if (is_rejection(response)) return std::nullopt;
        const Bytes list = data_from(response);
        if (list.size() != count) return std::nullopt;
        std::vector<NodeStatus> statuses;
        for (const std::uint8_t status : list) statuses.push_back(NodeStatus{status});
        return statuses;
    } catch (const Error& error) {
        if (error.cause() != Cause::not_offered) throw;
        return std::nullopt;
    }
}

void Subscription::probe() {
    for (; !probed_nodes_.empty(); probed_nodes_.pop_front()) {
        try {
            const Response response =
                probed_nodes_.front().ask(shortest_command(probed_nodes_.front().node()));
            if (is_node_trouble(response)) throw error_from(response);
            break;
        } catch (const Error& error) {
            if (error.failure() != Failure::refused) throw;
        }
    }
    next_probe_ = after(silence);
}

std::optional<Response> Subscription::next(Deadline deadline) {
    while (true) {
        auto packet = dispatcher_.next(*inbox_, std::min(deadline, next_probe_));
        // Notifications go on after a restart, so only a result shows that all is as it was.
        if (packet && is_continuous_result(*packet)) next_probe_ = after(silence);
        if (packet || !has_passed(next_probe_)) return packet;
        probe();
    }
}

}  // namespace rfid::cbx
