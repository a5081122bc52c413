#include "bus/enip/plc/responder.hpp"

#include "bus/enip/plc/services.hpp"
#include "core/fail.hpp"
#include "core/wire.hpp"

namespace rfid::enip {
namespace {

constexpr std::size_t most_connections = 40;
constexpr Path connection_manager{Class::connection_manager};
constexpr std::uint16_t programmable_controller = 0x0E;

DeviceIdentity our_identity() {
    return {
        .vendor = no_vendor, .device_type = programmable_controller, .product_code = 1, .name = "rfid-utils"};
}

Reply identify(const Request& request, const Path& path) {
    if (request.service == Service::get_all) return success(request, encode(our_identity()));
    if (request.service != Service::get) return refusal(request, Status::unknown_service);
    const auto value = encode_attribute(our_identity(), path.attribute.value_or(0));
    return value ? success(request, *value) : refusal(request, Status::unknown_attribute);
}

}  // namespace

std::optional<Frame> Responder::answer(const Frame& request) {
    switch (request.command) {
        case Command::nop: return std::nullopt;
        case Command::unregister_session: ended_ = true; return std::nullopt;
        case Command::register_session: return register_session(request);
        case Command::list_identity: return request.answered(encode(Announcement{{}, our_identity()}));
        case Command::send_rr_data:
        case Command::send_unit_data: return send_data(request);
        default: return answer_plainly(request);
    }
}

Frame Responder::register_session(const Frame& request) {
    if (session_ != 0) return request.refused(FrameStatus::bad_command);
    if (request.data.size() != 4) return request.refused(FrameStatus::bad_length);
    if (le16_at(request.data, 0) != 1) return request.refused(FrameStatus::bad_version);
    Frame granted = request.answered(request.data);
    granted.session = session_ =
        1 + static_cast<std::uint32_t>(static_cast<std::uint64_t>(caller_) % INT32_MAX);
    return granted;
}

Frame Responder::send_data(const Frame& request) {
    if (session_ == 0 || request.session != session_) return request.refused(FrameStatus::bad_session);
    try {
        const Items items = decode_send_data(request.data);
        if (request.command == Command::send_unit_data) {
            return request.answered(encode_send_data(connected_message(items)));
        }
        const Reply reply = route(decode_request(required_item(items, ItemType::unconnected_data)));
        return request.answered(encode_send_data(unconnected(encode(reply))));
    } catch (const Error&) {
        return request.refused(FrameStatus::bad_data);
    }
}

Items Responder::connected_message(const Items& items) {
    const std::uint32_t id = Cursor(required_item(items, ItemType::connected_address)).le32();
    Cursor message(required_item(items, ItemType::connected_data));
    const std::uint16_t sequence = message.le16();
    const auto found = connections_.find(id);
    if (found == connections_.end()) fail(Failure::link, "no such connection");

    // A copy, since the message may close its own connection. One that is repeated only gets its reply again.
    Connected connection = found->second;
    if (connection.last_sequence != sequence) {
        connection.last_sequence = sequence;
        connection.last_reply = encode(route(decode_request(message.rest())));
        if (connections_.contains(id)) connections_.at(id) = connection;
    }
    return {{ItemType::connected_address, Builder().le32(connection.terms.input.id).take()},
            {ItemType::connected_data, Builder().le16(sequence).bytes(connection.last_reply).take()}};
}

/// Unwraps an Unconnected Send. Its route is not looked at, so we are in whatever slot the client thinks.
Reply Responder::route(Request request) {
    try {
        if (request.service == Service::unconnected_send && decode_path(request.path) == connection_manager) {
            Cursor wrapped(request.data);
            const std::size_t size = wrapped.skip(2).le16();
            request = decode_request(wrapped.bytes(size));
        }
        Reply reply = dispatch(request);
        if (reply.status == Status::unknown_service || reply.status == Status::unknown_destination) {
            table_.note_refusal("run the CIP request " + to_hex(encode(request)).substr(0, 80));
        }
        return reply;
    } catch (const Error&) {
        return refusal(request, Status::too_little_data);
    }
}

Reply Responder::dispatch(const Request& request) {
    if (names_tag(request)) return serve_tag(request, table_, caller_);
    const auto path = decode_path(request.path);
    if (!path) return refusal(request, Status::bad_path);
    if (*path == connection_manager) return manage_connections(request);
    if (*path == Path{pccc_object}) return serve_pccc(request, table_, caller_);
    if (path->object == Class::identity && path->instance == 1) return identify(request, *path);
    return refusal(request, Status::unknown_destination);
}

Reply Responder::manage_connections(const Request& request) {
    const auto forget = [&](const Triad& triad) {
        return std::erase_if(connections_,
                             [&](const auto& each) { return each.second.terms.triad == triad; });
    };
    if (request.service == Service::forward_close) {
        const Triad triad = decode_forward_close(request);
        return forget(triad) != 0 ? closure(request, triad) : rejection(request, triad, Rejection::not_found);
    }
    if (request.service != Service::forward_open && request.service != Service::large_forward_open) {
        return refusal(request, Status::unknown_service);
    }
    ForwardOpen open = decode_forward_open(request);
    if (open.transport_class() != 3) return rejection(request, open.triad, Rejection::bad_transport);
    forget(open.triad);
    if (connections_.size() == most_connections) {
        return rejection(request, open.triad, Rejection::no_connection_free);
    }
    open.output.id = ++last_id_;
    connections_.emplace(open.output.id, Connected{open});
    return acceptance(request, open);
}

}  // namespace rfid::enip
