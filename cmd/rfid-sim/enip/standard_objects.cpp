#include "rfid-sim/enip/standard_objects.hpp"

#include <algorithm>
#include <array>

#include "core/fail.hpp"
#include "rfid/text.hpp"

namespace rfid::sim {
namespace {

using enip::Service;
using enip::Status;

Bytes word(std::uint64_t value) { return Builder().le16(value).take(); }
Bytes double_word(std::uint64_t value) { return Builder().le32(value).take(); }

/// The class itself has its revision, and there is one instance.
std::optional<enip::Reply> serve_other_instance(const enip::Request& request, const enip::Path& path) {
    if (path.instance == 1) return std::nullopt;
    if (path.instance != 0) return refusal(request, Status::unknown_destination);
    return serve_read_only(request, path.attribute == 1 ? std::optional(word(1)) : std::nullopt);
}

}  // namespace

enip::Reply serve_read_only(const enip::Request& request, std::optional<Bytes> value) {
    if (request.service != Service::get && request.service != Service::set) {
        return refusal(request, Status::unknown_service);
    }
    if (!value) return refusal(request, Status::unknown_attribute);
    return request.service == Service::get ? success(request, std::move(*value))
                                           : refusal(request, Status::read_only);
}

enip::Reply serve_identity(const enip::Request& request, const enip::Path& path,
                           const enip::DeviceIdentity& identity) {
    if (auto reply = serve_other_instance(request, path)) return *reply;
    if (request.service == Service::get_all) return success(request, enip::encode(identity));
    return serve_read_only(request, enip::encode_attribute(identity, path.attribute.value_or(0)));
}

enip::Reply serve_assembly(const enip::Request& request, const enip::Path& path, EnipDevice& device,
                           bool owned) {
    const enip::Assembly assembly{path.instance};
    const auto size = device.assembly_size(assembly);
    if (!size) return refusal(request, Status::unknown_destination);
    if (path == size_of(assembly)) return serve_read_only(request, word(*size));
    if (path != data_of(assembly)) return serve_read_only(request, std::nullopt);
    if (request.service != Service::set) return serve_read_only(request, device.produce(assembly));
    if (owned) return refusal(request, Status::object_state);
    if (request.data.size() != *size) {
        return refusal(request,
                       request.data.size() < *size ? Status::too_little_data : Status::too_much_data);
    }
    return device.consume(assembly, request.data) ? success(request) : refusal(request, Status::read_only);
}

std::vector<PortState> ports_named(std::string_view words) {
    constexpr std::array<std::string_view, 3> names{"empty", "full", "guessed"};
    std::vector<PortState> ports;
    for (const std::string_view name : split_words(words)) {
        const auto* found = std::ranges::find(names, name);
        if (found == names.end())
            fail(Failure::bad_input, "a port is empty, full or guessed, not {}", quote(name));
        ports.push_back(static_cast<PortState>(found - names.begin()));
    }
    return ports;
}

enip::Reply serve_ethernet_link(const enip::Request& request, const enip::Path& path, std::uint32_t serial,
                                std::span<const PortState> ports) {
    // Bit 0 is the link, bit 1 full duplex, and bits 2 to 4 tell how the negotiation went.
    constexpr std::array<std::uint32_t, 3> flags{0x04, 0x0F, 0x09};
    constexpr std::uint16_t locally_administered = 0x0200;
    if (path.instance > ports.size()) return refusal(request, Status::unknown_destination);
    if (path.instance == 0) return *serve_other_instance(request, path);
    const PortState port = ports[path.instance - 1];
    switch (path.attribute.value_or(0)) {
        case 1: return serve_read_only(request, double_word(port == PortState::empty ? 0 : 100));
        case 2: return serve_read_only(request, double_word(flags.at(static_cast<std::size_t>(port))));
        case 3: return serve_read_only(request, Builder().be16(locally_administered).be32(serial).take());
        default: return serve_read_only(request, std::nullopt);
    }
}

TcpIpObject::TcpIpObject(Ipv4 address, Change change)
    : change_(change), stored_{{address, Ipv4{0xFFFFFF00}}}, in_force_(stored_) {}

std::optional<Bytes> TcpIpObject::attribute(const enip::Path& path) const {
    using namespace enip::tcp_ip;
    constexpr std::uint32_t configured = 1;
    if (path == status) return double_word(configured | (stored_ == in_force_ ? 0 : status_pending));
    if (path == capability) {
        return double_word((change_ == Change::never ? 0 : can_set) |
                           (change_ == Change::restart ? needs_restart : 0));
    }
    if (path == control) return double_word(0);
    if (path.attribute == 4)
        return Builder().le16(2).bytes(enip::encode(enip::Path{enip::Class::ethernet_link})).take();
    if (path == settings) return encode(stored_);
    return path == host_name ? std::optional(word(0)) : std::nullopt;
}

enip::Reply TcpIpObject::serve(const enip::Request& request, const enip::Path& path) {
    if (auto reply = serve_other_instance(request, path)) return *reply;
    if (request.service != Service::set || path != enip::tcp_ip::settings || change_ == Change::never) {
        return serve_read_only(request, attribute(path));
    }
    if (request.data.size() < encode(enip::tcp_ip::Settings()).size())
        return refusal(request, Status::too_little_data);
    const auto wanted = enip::tcp_ip::decode_settings(request.data);
    // A client must not be able to make the simulator listen outside the network that its scene named.
    const auto network = [](Ipv4 address) { return static_cast<std::uint32_t>(address) >> 8; };
    if (network(wanted.address) != network(stored_.address)) return refusal(request, Status::bad_value);
    stored_ = wanted;
    if (change_ == Change::now) apply();
    return success(request);
}

}  // namespace rfid::sim
