#include "bus/enip/plc/data_table.hpp"

#include <algorithm>

#include "core/fail.hpp"
#include "core/size.hpp"
#include "core/wire.hpp"
#include "rfid/text.hpp"

namespace rfid::enip {
namespace {

constexpr std::size_t longest_tag_name = 40;

bool is_digits(std::string_view text) {
    return !text.empty() && text.find_first_not_of("0123456789") == std::string_view::npos;
}

bool is_name_character(unsigned char each) { return std::isalnum(each) != 0 || each == '_'; }

bool same_array(const PlcAddress& one, const PlcAddress& other) {
    const auto same_letter = [](unsigned char a, unsigned char b) {
        return std::tolower(a) == std::tolower(b);
    };
    return one.file == other.file && std::ranges::equal(one.tag, other.tag, same_letter);
}

}  // namespace

std::string PlcAddress::text() const {
    if (tag.empty()) return fmt::format("N{}:{}", file, element);
    return element == 0 ? printable(tag) : fmt::format("{}[{}]", printable(tag), element);
}

PlcAddress parse_plc_address(std::string_view text) {
    const auto parts = split(text, ':');
    if (parts.size() == 2 && lower_case(parts[0]).starts_with('n') && is_digits(parts[0].substr(1)) &&
        is_digits(parts[1])) {
        return {.file = static_cast<std::uint16_t>(parse_number(parts[0].substr(1), 0, 999)),
                .element = parse_size(parts[1], 0, 9999)};
    }
    if (text.empty() || text.size() > longest_tag_name || is_digits(text.substr(0, 1)) ||
        !std::ranges::all_of(text, is_name_character)) {
        fail(Failure::bad_input,
             "{} is neither a tag name of up to {} characters nor an address such as N7:0", quote(text),
             longest_tag_name);
    }
    return {std::string(text)};
}

void DataTable::add(Area area) {
    for (const Area& other : areas_) {
        if (same_array(area.start, other.start) && area.start.element < other.start.element + other.words &&
            other.start.element < area.start.element + area.words) {
            fail(Failure::bad_input, "the areas {} and {} overlap; each needs {} words of its own",
                 other.start.text(), area.start.text(), area.words);
        }
    }
    areas_.push_back(std::move(area));
}

const Area* DataTable::area_at(const PlcAddress& address) const {
    const auto found = std::ranges::find_if(areas_, [&](const Area& area) {
        const bool inside =
            address.element >= area.start.element && address.element - area.start.element < area.words;
        return same_array(area.start, address) && (inside || !address.tag.empty());
    });
    return found == areas_.end() ? nullptr : &*found;
}

DataTable::Outcome DataTable::admit(const Area* area, const PlcAddress& address, std::size_t words,
                                    bool writing) {
    Outcome outcome;
    // A tag's element has 32 bits, so adding to it could wrap where std::size_t has no more.
    if (area == nullptr) {
        outcome.denial = Denial::unknown;
    } else if (words == 0 || words > area->words ||
               address.element - area->start.element > area->words - words) {
        outcome.denial = Denial::past_end;
    } else if (writing && !area->write) {
        outcome.denial = Denial::read_only;
    } else {
        ++served_;
        return outcome;
    }
    note_refusal(fmt::format("{} {} words at {}", writing ? "write" : "read", words, address.text()));
    return outcome;
}

DataTable::Outcome DataTable::read(const PlcAddress& address, std::size_t words, Caller caller) {
    const Area* area = area_at(address);
    Outcome outcome = admit(area, address, words, false);
    if (outcome.denial) return outcome;
    const std::size_t first = address.element - area->start.element;
    const Bytes all = area->read(caller, first + words);
    return {.data = copy_of(Cursor(all).skip(2 * first).bytes(2 * words))};
}

DataTable::Outcome DataTable::write(const PlcAddress& address, ByteView data) {
    const Area* area = area_at(address);
    Outcome outcome = admit(area, address, (data.size() + 1) / 2, true);
    if (!outcome.denial) area->write(2 * (address.element - area->start.element), data);
    return outcome;
}

}  // namespace rfid::enip
