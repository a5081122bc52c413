#pragma once

// The modules that make up the HF head's input and output assemblies.

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "rfid/api.hpp"

namespace RFID_API rfid {
namespace RFID_API hf {

/// The sizes of the command module, RWH_CMD, in bytes.
inline constexpr std::array<std::size_t, 8> command_module_sizes{26, 46, 66, 86, 106, 126, 146, 166};

/// What a command module needs besides tag data: two control bytes, a length, and an address or a command's
/// code.
inline constexpr std::size_t header_size = 6;

/// What an IO channel is set up as. The value is the module's identifier in the configuration.
enum class IoModule : std::uint8_t { none = 0, input20 = 2, output20 = 3, input = 20, output = 21 };

/// One of the names above. Throws Failure::bad_input.
IoModule io_module_named(std::string_view name);

struct Modules {
    std::size_t command = command_module_sizes.front();
    std::array<IoModule, 2> io = {};

    bool operator==(const Modules&) const = default;
};

std::size_t size_of(IoModule module);
/// The size of the input assembly, which the output assembly shares. Throws Failure::bad_input for a command
/// module that does not exist.
std::size_t assembly_size(const Modules& modules);
/// Where a channel's module begins, in bytes from 0. IO1 is channel 0.
std::size_t offset_of(const Modules& modules, std::size_t channel);
/// The command module's identifier in the configuration.
unsigned command_module_id(std::size_t size);

}  // namespace hf
}  // namespace rfid
