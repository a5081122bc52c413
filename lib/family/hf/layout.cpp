#include "family/hf/layout.hpp"

#include <vector>

#include "core/fail.hpp"
#include "family/hf/codec.hpp"
#include "rfid/text.hpp"

namespace rfid::hf {
namespace {

/// One module of each size, or the one that is known.
std::vector<IoModule> possible(std::optional<IoModule> known) {
    if (known) return {*known};
    return {IoModule::none, IoModule::input, IoModule::input20};
}

}  // namespace

Channel parse_channel(std::string_view text) {
    if (text == "none") return {};
    const bool diagnostics = text.ends_with("20");
    const std::string_view word = text.substr(0, text.size() - (diagnostics ? 2 : 0));
    if (word == "input") return {diagnostics ? IoModule::input20 : IoModule::input};
    return {diagnostics ? IoModule::output20 : IoModule::output, parse_switch(word)};
}

std::optional<Modules> Knowledge::whole() const {
    if (!command || !io[0] || !io[1]) return std::nullopt;
    return Modules{*command, {*io[0], *io[1]}};
}

Layout lay_out(const Knowledge& known, std::size_t size) {
    std::vector<Modules> readings;
    for (const std::size_t command : command_module_sizes) {
        if (known.command.value_or(command) != command) continue;
        for (const IoModule first : possible(known.io[0])) {
            for (const IoModule second : possible(known.io[1])) {
                const Modules modules{command, {first, second}};
                if (assembly_size(modules) == size) readings.push_back(modules);
            }
        }
    }
    if (readings.empty()) {
        fail(Failure::bad_input,
             "the head's assemblies have {} bytes, which its modules cannot add up to; check module=, io1=, "
             "io2=, out= and in=, or give eds=",
             size);
    }
    return {readings.back(), readings.front().command};
}

bool shows_hidden_module(const Layout& layout, ByteView idle_input) {
    if (idle_input.size() < layout.modules.command || (idle_input[0] & bit::modes) != 0) return false;
    for (std::size_t at = layout.certain_command; at < layout.modules.command;
         at += size_of(IoModule::input20)) {
        if ((idle_input[at] & 1) != 0) return true;
    }
    return false;
}

}  // namespace rfid::hf
