#include "common/tag_records.hpp"

#include <set>

#include "common/terminal.hpp"
#include "core/size.hpp"
#include "rfid/catalogue.hpp"

namespace rfid::cli {
namespace {

std::string tag_in(const Record& record) {
    return record["uid"].is_null() ? "an unidentified tag" : "tag " + record["uid"].text();
}

/// Each differing stretch as a row of old bytes over a row of new ones.
std::string differences_text(const Json::Array& differences) {
    std::string text;
    for (const Json& difference : differences) {
        const auto side = [&](const char* key, char mark, Colour colour) {
            const std::string dump =
                hex_dump(as_size(difference["address"].number()), parse_hex(difference[key].string()));
            for (const std::string_view line : split(trim(dump), '\n'))
                text += paint(colour, mark + std::string(line)) + '\n';
        };
        side("old", '-', Colour::red);
        side("new", '+', Colour::green);
    }
    return text;
}

}  // namespace

Flag address_flag() { return {'a', "address", "ADDRESS", "The first byte, counted from 0; default 0."}; }

Flag length_flag(std::string help) { return {'n', "length", "LENGTH", std::move(help)}; }

Flag words_flag() {
    return {0, "words", "", "Count addresses and lengths in 16-bit words, as the XG manuals do."};
}

Flag uid_flag() { return {0, "uid", "UID", "Work only on this tag."}; }

std::optional<std::size_t> address_of(const Arguments& args) {
    const auto address = args.number("address", 0, largest_position);
    return address ? std::optional(as_size(*address) * unit_of(args)) : std::nullopt;
}

std::optional<std::size_t> length_of(const Arguments& args) {
    const auto length = args.number("length", 1, largest_position);
    return length ? std::optional(as_size(*length) * unit_of(args)) : std::nullopt;
}

std::vector<std::size_t> parse_numbers(std::string_view text, std::size_t least, std::size_t most) {
    std::set<std::size_t> numbers;
    for (const std::string_view range : split(text, ',')) {
        const std::size_t dash = range.find('-');
        const std::size_t first = parse_size(range.substr(0, dash), least, most);
        const std::size_t last =
            dash == std::string_view::npos ? first : parse_size(range.substr(dash + 1), first, most);
        for (std::size_t each = first; each <= last; ++each) numbers.insert(each);
    }
    return {numbers.begin(), numbers.end()};
}

Bytes parse_fill(std::string_view text) {
    std::string digits = lower_case(trim(text));
    if (digits.starts_with("0x")) digits.erase(0, 2);
    if (digits.size() == 4 && digits.find_first_not_of("0123456789abcdef") == std::string::npos)
        return parse_hex(digits);
    return {parse_byte(text)};
}

Approach approach_for(Run& run, const Target& target, std::string activity) {
    return {target.uid, run.tag_wait, run.options.retries, run.out.progress_bar(std::move(activity))};
}

void describe_tag(Record& record, const std::optional<Tag>& tag) {
    record.set("uid", tag ? Json(tag->uid) : Json());
    if (!tag) return;
    if (!tag->family.empty()) record.set("family", tag->family);
    if (const auto chip = likely_chip(tag->uid))
        record.set("chip", trim(fmt::format("{} {}", chip->maker, chip->name)));
    if (!tag->uid_raw.empty()) record.set("uid_raw", to_hex(tag->uid_raw));
    if (tag->rssi) record.set("rssi", tag->rssi);
}

Record data_record(const Target& target, const std::optional<Uid>& uid, std::size_t address, ByteView data) {
    Record record = target.record("data");
    record.set("uid", uid).set("address", address).set("length", data.size()).set("data", to_hex(data));
    return record;
}

Record written_record(const Target& target, const std::optional<Uid>& uid, ByteRange range,
                      std::optional<std::size_t> changed, bool verified) {
    Record record = target.record("written");
    record.set("uid", uid).set("address", range.address).set("length", range.length);
    record.set("changed", changed).set("verified", verified);
    return record;
}

std::string data_text(const Record& record) {
    const std::string heading =
        fmt::format("# {}: {}, {} bytes", name_in(record), tag_in(record), record["length"].text());
    return paint(Colour::faint, heading) + '\n' +
           hex_dump(as_size(record["address"].number()), parse_hex(record["data"].string()));
}

std::string written_text(const Record& record) {
    const std::string range =
        to_string(ByteRange{as_size(record["address"].number()), as_size(record["length"].number())});
    const std::string start = fmt::format("{}: {}, bytes {}: ", name_in(record), tag_in(record), range);
    if (record.has("differences")) {
        return fmt::format("{}{} differ, nothing written\n{}", start, record["changed"].text(),
                           differences_text(record["differences"].array()));
    }
    if (!record["verified"].boolean()) return start + "written, not verified\n";
    if (record["changed"].is_null()) return start + "written, " + paint(Colour::green, "verified") + '\n';
    return fmt::format("{}{} changed, {}\n", start, record["changed"].text(),
                       paint(Colour::green, "verified"));
}

}  // namespace rfid::cli
