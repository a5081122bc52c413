#include "bus/enip/eds.hpp"

#include <algorithm>

#include "bus/enip/cip.hpp"
#include "bus/enip/eds_values.hpp"
#include "core/fail.hpp"
#include "core/wire.hpp"
#include "rfid/text.hpp"

namespace rfid::enip::eds {
namespace {

// The places of the fields in each kind of entry.
namespace assem {
constexpr std::size_t size = 2, members = 6;
}
namespace connection {
constexpr std::size_t transport = 0, formats = 1, output = 2, input = 5, proxy_config = 8, config = 10;
constexpr std::size_t name = 12, path = 14;
}  // namespace connection

constexpr std::size_t largest_configuration = 510;
constexpr unsigned deepest_nesting = 8;
/// Assemblies may hold each other many times over, so a small file could ask for endless work.
constexpr std::size_t most_fields_followed = 1'000'000;

void put_bits(Bytes& data, std::size_t first, std::size_t count, ByteView value) {
    for (std::size_t bit = 0; bit < count; ++bit) {
        std::uint8_t& byte = data.at((first + bit) / 8);
        const unsigned mask = 1U << ((first + bit) % 8);
        byte = low_byte(((value[bit / 8] >> (bit % 8)) & 1) != 0 ? byte | mask : byte & ~mask);
    }
}

/// A stretch of an assembly: a parameter, a constant or padding.
struct Member {
    std::size_t first_bit = 0;
    std::size_t bits = 0;
    const Entry* parameter = nullptr;
    std::int64_t constant = 0;
};

class Interpreter {
public:
    explicit Interpreter(const Document& document) : document_(document) {}

    Owner owner(const Entry& entry) {
        const auto formats = entry.at(connection::formats).integer("the connection's formats", 0, UINT32_MAX);
        constexpr unsigned with_header = 4;
        Owner owner{printable(entry.at(connection::name).text)};
        owner.output = {0, size_of(entry, connection::output + 1), ((formats >> 8) & 7) == with_header};
        owner.input = {0, size_of(entry, connection::input + 1), ((formats >> 12) & 7) == with_header};
        constexpr std::int64_t input_multicast = 1 << 21, input_point_to_point = 1 << 22;
        owner.only_multicast = (formats & (input_multicast | input_point_to_point)) == input_multicast;
        narrow(owner.intervals, entry.at(connection::output));
        narrow(owner.intervals, entry.at(connection::input));
        follow_path(owner, entry.at(connection::path));
        configure(owner, entry, connection::proxy_config);
        configure(owner, entry, connection::config);
        return owner;
    }

private:
    const Entry& referred(const Field& reference) const {
        const Entry* entry =
            document_.find(is_numbered(reference.text, "Param") ? "Params" : "Assembly", reference.text);
        if (entry == nullptr) reference.reject(fmt::format("{} is not defined", quote(reference.text)));
        return *entry;
    }

    /// A number, or a parameter that stands for its default.
    std::size_t amount(const Field& field, std::string_view what, std::int64_t most) const {
        const Field value = is_numbered(field.text, "Param") ? referred(field).at(param::usual) : field;
        return static_cast<std::size_t>(value.integer(what, 0, most));
    }

    /// The bytes of a size field, or else of the format field after it.
    std::optional<std::size_t> size_of(const Entry& entry, std::size_t index) {
        if (!entry.at(index).empty()) return amount(entry.at(index), "the size", largest_assembly);
        if (entry.at(index + 1).empty()) return std::nullopt;
        if (is_numbered(entry.at(index + 1).text, "Assem")) {
            const Field stated = referred(entry.at(index + 1)).at(assem::size);
            if (!stated.empty()) return amount(stated, "the assembly's size", largest_assembly);
        }
        std::vector<Member> members;
        return (lay_out(entry.at(index + 1), 0, 0, members) + 7) / 8;
    }

    void count_work(const Field& at, std::size_t fields) {
        followed_ += fields;
        if (followed_ > most_fields_followed) at.reject("the assemblies have too many members");
    }

    /// Lists what `reference` holds, and returns its own size in bits.
    std::size_t lay_out(const Field& reference, std::size_t first_bit, unsigned depth,
                        std::vector<Member>& members) {
        if (depth > deepest_nesting) reference.reject("an assembly holds itself, or nests too deeply");
        const Entry& entry = referred(reference);
        if (is_numbered(reference.text, "Param")) {
            members.push_back({first_bit, 8 * bytes_of_parameter(entry), &entry});
            return members.back().bits;
        }
        count_work(reference, entry.fields.size());
        std::size_t bits = 0;
        for (std::size_t index = assem::members; index < entry.fields.size(); index += 2) {
            bits += lay_out_member(entry.at(index), entry.at(index + 1), first_bit + bits, depth, members);
        }
        const Field size = entry.at(assem::size);
        return size.empty() ? bits : 8 * amount(size, "the assembly's size", largest_assembly);
    }

    std::size_t lay_out_member(const Field& size, const Field& content, std::size_t first_bit, unsigned depth,
                               std::vector<Member>& members) {
        const bool refers = is_numbered(content.text, "Param") || is_numbered(content.text, "Assem");
        if (size.empty()) return refers ? lay_out(content, first_bit, depth + 1, members) : 0;
        const std::size_t bits = amount(size, "the member's size", 8 * largest_assembly);
        if (is_numbered(content.text, "Assem")) {
            lay_out(content, first_bit, depth + 1, members);
            while (!members.empty() && members.back().first_bit >= first_bit + bits) members.pop_back();
        } else {
            members.push_back(
                {first_bit, bits, refers ? &referred(content) : nullptr, content.as_integer().value_or(0)});
        }
        return bits;
    }

    void configure(Owner& owner, const Entry& entry, std::size_t index) {
        const std::size_t start = owner.configuration.size();
        const std::size_t end = start + size_of(entry, index).value_or(0);
        if (end > largest_configuration) entry.at(index).reject("the configuration is too long to be sent");
        owner.configuration.resize(end);
        std::vector<Member> members;
        if (!entry.at(index + 1).empty()) lay_out(entry.at(index + 1), 8 * start, 0, members);
        for (const Member& member : members) {
            if (member.bits == 0 || member.first_bit + member.bits > 8 * end) continue;
            const Entry* parameter = member.parameter;
            const std::size_t room = (member.bits + 7) / 8;
            put_bits(
                owner.configuration, member.first_bit, member.bits,
                parameter != nullptr ? default_of(*parameter, room) : integer_bytes(member.constant, room));
            if (parameter != nullptr && member.bits <= 32 && is_integer(kind_of(*parameter))) {
                owner.parameters.push_back(describe(member));
            }
        }
    }

    Parameter describe(const Member& member) {
        const Entry& entry = *member.parameter;
        const auto text = [](const Field& field) { return printable(field.text.substr(0, 200)); };
        const std::int64_t values = std::int64_t{1} << member.bits;
        const std::int64_t least = kind_of(entry) == Kind::signed_integer ? -values / 2 : 0;
        const std::int64_t most = least + values - 1;
        Parameter parameter{text(entry.at(param::name)),
                            text(entry.at(param::unit)),
                            text(entry.at(param::help)),
                            member.first_bit,
                            member.bits,
                            std::max(least, integer_or(entry.at(param::least), "the minimum", least)),
                            std::min(most, integer_or(entry.at(param::most), "the maximum", most))};
        const std::string number = entry.keyword.text.substr(std::string_view("Param").size());
        const Entry* names = document_.find("Params", "Enum" + number);
        // A bit string's list names its bits, not its values.
        if (names == nullptr || kind_of(entry) == Kind::bits) return parameter;
        count_work(names->keyword, names->fields.size());
        for (std::size_t index = 0; index + 1 < names->fields.size(); index += 2) {
            parameter.choices[integer_or(names->at(index), "the value", 0)] = text(names->at(index + 1));
        }
        return parameter;
    }

    void narrow(Intervals& intervals, const Field& rpi) const {
        const auto time = [](const Field& field) -> std::optional<Duration> {
            if (field.empty()) return std::nullopt;
            return Duration(field.integer("the packet interval", 0, UINT32_MAX));
        };
        const Entry* limits = is_numbered(rpi.text, "Param") ? &referred(rpi) : nullptr;
        intervals.usual = std::max(intervals.usual, time(limits != nullptr ? limits->at(param::usual) : rpi));
        if (limits == nullptr) return;
        intervals.least = std::max(intervals.least, time(limits->at(param::least)));
        const auto most = time(limits->at(param::most));
        if (most && (!intervals.most || most < intervals.most)) intervals.most = most;
    }

    Bytes path_bytes(const Field& path) const {
        Builder bytes;
        for (std::string_view word : split_words(path.text)) {
            if (word.starts_with('[') && word.ends_with(']')) word = word.substr(1, word.size() - 2);
            const Field part{std::string(word), path.line};
            if (!is_numbered(word, "Param")) {
                bytes.u8(in_context(fmt::format("line {}: the path", path.line),
                                    [&] { return parse_byte(word); }));
            } else if (bytes_of_parameter(referred(part)) == 1) {
                bytes.u8(amount(part, "the instance", UINT8_MAX));
            } else {
                bytes.le16(amount(part, "the instance", UINT16_MAX));
            }
        }
        return bytes.take();
    }

    /// Takes the assembly class, then the configuration's instance if there is one, the output and the input.
    void follow_path(Owner& owner, const Field& path) const {
        const Bytes bytes = path_bytes(path);
        std::vector<std::uint16_t> instances;
        for (ByteView rest = bytes; !rest.empty();) {
            if (rest.size() < ((rest[0] & 1) != 0 ? 4U : 2U)) path.reject("the path ends inside a segment");
            if (const auto assembly = take_assembly(rest)) {
                instances.push_back(number(*assembly));
            } else if (take_segment(rest, Segment::object) != static_cast<std::uint16_t>(Class::assembly)) {
                path.reject("the path leads to something other than assemblies");
            }
        }
        if (instances.size() != 2 && instances.size() != 3) {
            path.reject("the path must name an output and an input assembly, after the configuration's");
        }
        if (instances.size() == 3) owner.configuration_instance = instances.front();
        owner.output.instance = instances[instances.size() - 2];
        owner.input.instance = instances.back();
    }

    const Document& document_;
    std::size_t followed_ = 0;
};

const Entry& device_entry(const Document& document, std::string_view keyword) {
    const Entry* entry = document.find("Device", keyword);
    if (entry != nullptr) return *entry;
    fail(Failure::bad_input, "there is no {} under [Device]; this is no EtherNet/IP data sheet", keyword);
}

std::uint16_t device_code(const Document& document, std::string_view keyword) {
    return static_cast<std::uint16_t>(device_entry(document, keyword).at(0).integer(keyword, 0, UINT16_MAX));
}

bool is_owner(const Entry& entry) {
    constexpr std::int64_t class_1_exclusive_owner = 0x0400'0002;
    const auto transport = entry.at(connection::transport).integer("the transport", 0, UINT32_MAX);
    return (transport & class_1_exclusive_owner) == class_1_exclusive_owner;
}

}  // namespace

std::int64_t Parameter::get(ByteView configuration) const {
    std::int64_t value = 0;
    for (std::size_t bit = first_bit + bits; bit-- > first_bit;) {
        value = 2 * value + ((configuration[bit / 8] >> (bit % 8)) & 1);
    }
    const std::int64_t values = std::int64_t{1} << bits;
    return least < 0 && value >= values / 2 ? value - values : value;
}

void Parameter::set(Bytes& configuration, std::int64_t value) const {
    if (value < least || value > most) {
        fail(Failure::bad_input, "the EDS file allows {} from {} to {}, not {}", quote(name), least, most,
             value);
    }
    put_bits(configuration, first_bit, bits, integer_bytes(value, sizeof value));
}

Sheet parse(std::string_view text) {
    if (text.find("[FileInfo]") != std::string_view::npos &&
        text.find("[DeviceInfo]") != std::string_view::npos)
        fail(Failure::bad_input, "this is the data sheet of a CANopen device, not of one on EtherNet/IP");
    const Document document(text);
    Sheet sheet{device_code(document, "VendCode"), device_code(document, "ProdCode"),
                printable(device_entry(document, "ProdName").at(0).text)};
    Interpreter interpreter(document);
    std::optional<Error> first_flaw;
    for (const Entry* entry : document.numbered("Connection Manager", "Connection")) {
        try {
            if (is_owner(*entry)) sheet.owners.push_back(interpreter.owner(*entry));
        } catch (const Error& flaw) {
            // A large file lists many connections, and one is enough.
            if (!first_flaw) first_flaw = flaw;
        }
    }
    if (sheet.owners.empty() && first_flaw) throw Error(*first_flaw);
    if (sheet.owners.empty()) {
        fail(Failure::bad_input, "[Connection Manager] lists no class 1 exclusive-owner connection");
    }
    return sheet;
}

}  // namespace rfid::enip::eds
