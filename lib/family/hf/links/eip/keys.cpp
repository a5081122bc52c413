// The row of hf+eip in the table of links.

#include "core/keys.hpp"

#include "family/hf/reader.hpp"
#include "family/links.hpp"

namespace rfid::hf {
namespace {

Key module_key() {
    std::vector<std::string> sizes;
    sizes.reserve(command_module_sizes.size());
    for (const std::size_t size : command_module_sizes) sizes.push_back(std::to_string(size));
    return assuming(
        "The size that an assembly or a refusal tells is that of the modules in force.",
        choice_key("module", "", sizes, "The command module's size, instead of asking the head."));
}

Key instance_key(const std::string& name, const std::string& instance, std::string_view assembly) {
    return assuming(
        fmt::format("The {} assembly is instance {}, as on a related unit.", assembly, instance),
        number_key(name, instance, 1, 65535, fmt::format("The {} assembly's instance.", assembly)));
}

Key channel_key(const std::string& name, std::string_view pin) {
    return choice_key(
        name, "", {"none", "input", "off", "on", "input20", "off20", "on20"},
        fmt::format(
            "Pin {}: no module, an input, or an output's level; 20 marks the modules with diagnostics.",
            pin));
}

}  // namespace

LinkType eip_link() {
    LinkType row{"hf+eip", "An HF head on EtherNet/IP, by cyclic I/O", Place::host, enip::explicit_port};
    row.keys = {
        node_key(Node{1}, std::nullopt, "A head has one antenna."),
        module_key(),
        {"eds", "", "FILE",
         "The head's EDS file, which then replaces every assumption about the connection."},
        instance_key("out", "100", "output"),
        instance_key("in", "101", "input"),
        instance_key("config", "102", "configuration"),
        assuming("The head takes its own configuration back, or else connects without one.",
                 hex_key("config-data", "", "The configuration to send when connecting.")),
        enip::headers_key(),
        enip::rpi_key("10ms"),
        channel_key("io1", "4"),
        channel_key("io2", "2"),
        choice_key("head-verify", "auto", {"auto", "yes", "no"},
                   "Whether the head itself reads each write back; auto does so only on moving tags."),
        assuming("A tag of 256 blocks or more has blocks of 4 bytes, unless its UID names another chip.",
                 number_key("block-size", "", 1, 256, "A block's size in bytes, instead of working it out.")),
        assuming("The head gives F1FE0300 only for an address that the tag lacks.", size_key()),
        turn_key(),
    };
    row.abilities = {Ability::addressing, Ability::settings, Ability::locks, Ability::automation};
    row.setting_names = setting_names();
    row.connect = [](const Device& device, const Options& options) {
        return std::make_unique<Link>(device, options);
    };
    return row;
}

}  // namespace rfid::hf
