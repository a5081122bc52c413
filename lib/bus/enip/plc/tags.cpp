#include "bus/enip/plc/services.hpp"
#include "core/size.hpp"
#include "core/wire.hpp"

namespace rfid::enip {
namespace {

constexpr Service read_tag{0x4C};
constexpr Service write_tag{0x4D};
constexpr Service read_fragment{0x52};
constexpr Service write_fragment{0x53};
constexpr std::uint8_t symbol_segment = 0x91;
constexpr std::uint16_t int_type = 0x00C3;
constexpr std::uint16_t beyond_end = 0x2105;
constexpr std::uint16_t wrong_type = 0x2107;

/// A name, and perhaps an element in one, two or four bytes.
std::optional<PlcAddress> address_in(ByteView path) {
    Cursor segments(path);
    const std::size_t length = segments.skip(1).u8();
    PlcAddress address{text_of(segments.bytes(length))};
    if (!segments.skip(length % 2).at_end()) {
        switch (segments.u8()) {
            case 0x28: address.element = segments.u8(); break;
            case 0x29: address.element = segments.skip(1).le16(); break;
            case 0x2A: address.element = segments.skip(1).le32(); break;
            default: return std::nullopt;
        }
    }
    return segments.at_end() && length != 0 ? std::optional(address) : std::nullopt;
}

Reply refuse(const Request& request, Denial denial) {
    if (denial == Denial::past_end) return refusal(request, Status::vendor_error, {beyond_end});
    return refusal(request, denial == Denial::unknown ? Status::bad_path : Status::no_privilege);
}

/// Every area fits one message, so a fragmented read gets all the rest at once.
Reply read(const Request& request, PlcAddress address, DataTable& table, Caller caller) {
    Cursor fields(request.data);
    const std::size_t count = fields.le16();
    const std::size_t offset = request.service == read_fragment ? fields.le32() : 0;
    if (offset % 2 != 0 || offset / 2 >= count) return refuse(request, Denial::past_end);
    address.element = as_size(std::uint64_t{address.element} + offset / 2);
    const auto outcome = table.read(address, count - offset / 2, caller);
    if (outcome.denial) return refuse(request, *outcome.denial);
    return success(request, Builder().le16(int_type).bytes(outcome.data).take());
}

Reply write(const Request& request, PlcAddress address, DataTable& table) {
    Cursor fields(request.data);
    if (fields.le16() != int_type) return refusal(request, Status::vendor_error, {wrong_type});
    const std::size_t size = std::size_t{2} * fields.le16();
    const bool partial = request.service == write_fragment;
    const std::size_t offset = partial ? fields.le32() : 0;
    // What follows the counted values is ignored: pycomm3 sends a second copy of its request there.
    const ByteView values = partial ? fields.rest() : fields.bytes(size);
    if (offset > size || values.size() > size - offset) return refusal(request, Status::too_much_data);
    if (offset % 2 != 0 || values.size() % 2 != 0) return refusal(request, Status::too_little_data);
    address.element = as_size(std::uint64_t{address.element} + offset / 2);
    const auto outcome = table.write(address, values);
    return outcome.denial ? refuse(request, *outcome.denial) : success(request);
}

}  // namespace

bool names_tag(const Request& request) { return !request.path.empty() && request.path[0] == symbol_segment; }

Reply serve_tag(const Request& request, DataTable& table, Caller caller) {
    const auto address = address_in(request.path);
    if (!address) return refusal(request, Status::bad_path);
    if (request.service == read_tag || request.service == read_fragment) {
        return read(request, *address, table, caller);
    }
    if (request.service == write_tag || request.service == write_fragment)
        return write(request, *address, table);
    return refusal(request, Status::unknown_service);
}

}  // namespace rfid::enip
