#include "family/links.hpp"

#include <algorithm>

#include "core/fail.hpp"
#include "rfid/abilities.hpp"
#include "rfid/text.hpp"

namespace rfid {
namespace {

template <class Offered>
Offered& required(Offered* offered, Ability ability, std::string_view what) {
    if (offered != nullptr) return *offered;
    std::vector<std::string> able;
    for (const LinkType& type : link_types()) {
        if (std::ranges::find(type.abilities, ability) != type.abilities.end()) able.push_back(type.name);
    }
    fail(Failure::refused, Cause::not_offered, "this reader cannot {}; that takes one on {}", what,
         join(able, ", "));
}

}  // namespace

std::span<const LinkType> link_types() {
    // clang-format off
    static const std::vector<LinkType> table{
        xg::rtu_link(),
        xg::tcp_link(),
        xg::eip_link(),
        xg::utw_link(),
        cbx::tcp_link(),
        cbx::serial_link(),
        cbx::modbus_link(),
        cbx::eip_link(),
        cbx::ondemand_link(),
        cbx::dp_link(),
        cbx::dnet_link(),
        hf::eip_link(),
    };
    // clang-format on
    return table;
}

Addressing& addressing_of(Reader& reader) {
    return required(reader.addressing(), Ability::addressing, "show or change its address");
}

Settings& settings_of(Reader& reader) {
    return required(reader.settings(), Ability::settings, "show or change settings");
}

Locks& locks_of(Reader& reader) {
    return required(reader.locks(), Ability::locks, "show or set a tag's locks");
}

Automation& automation_of(Reader& reader) {
    return required(reader.automation(), Ability::automation, "work on tags by itself");
}

}  // namespace rfid
