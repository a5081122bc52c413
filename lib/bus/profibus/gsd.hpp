#pragma once

// What a master needs from a slave's GSD file.

#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "bus/profibus/services.hpp"
#include "link/serial.hpp"

namespace rfid::profibus {

struct GsdModule {
    std::string name;
    Bytes config;
    Bytes user_parameters = {};
};

struct Gsd {
    std::string vendor = {};
    std::string model = {};
    Ident ident{};
    std::set<Baud> rates = {};  ///< Of those that a UART reaches.
    Duration least_interval = {};
    Bytes user_parameters = {};  ///< The station's own, with every default filled in.
    bool modular = false;
    std::vector<GsdModule> modules = {};
    std::optional<std::size_t> most_output = {};
    std::optional<std::size_t> most_input = {};
    std::optional<std::size_t> most_data = {};

    /// All the modules of a compact station; nothing for a modular one.
    [[nodiscard]] Bytes fixed_config() const;
    /// The station's user parameters, then those of each module that `config` is made of.
    [[nodiscard]] Bytes user_parameters_for(ByteView config) const;
    /// Throws Failure::bad_input if the file does not allow images so large.
    void check(ImageSizes sizes) const;
};

/// Takes text as decode_text() gives it. Throws Failure::bad_input with the line and the cause.
Gsd parse_gsd(std::string_view text);

}  // namespace rfid::profibus
