#pragma once

#include "bus/enip/eds.hpp"
#include "bus/enip/io_connection.hpp"
#include "family/hf/layout.hpp"

namespace rfid::hf {

/// How to connect to a head: what the keys say, else the EDS file, else what is assumed. It does no I/O
/// beyond reading that file.
class Setup {
public:
    /// Throws Failure::bad_input.
    explicit Setup(const Device& device);

    /// Without the sizes.
    [[nodiscard]] const enip::IoSpec& spec() const { return spec_; }
    [[nodiscard]] const Knowledge& modules() const { return known_; }
    /// The assemblies' size, if there is no need to ask the head.
    [[nodiscard]] std::optional<std::size_t> size() const;
    /// The size to try on a head that does not tell.
    [[nodiscard]] std::size_t likely_size() const;
    /// Whether the user has named every channel that `layout` has a module on.
    [[nodiscard]] bool covers(const Layout& layout) const;

    /// None without an EDS file.
    [[nodiscard]] const std::vector<enip::eds::Parameter>& parameters() const { return parameters_; }
    /// The one whose name holds `words`, ignoring case, spaces and punctuation; null if none does.
    [[nodiscard]] const enip::eds::Parameter* parameter(std::string_view words) const;
    /// Whether it chooses a module, and so follows from the keys.
    [[nodiscard]] bool is_module(const enip::eds::Parameter& parameter) const;
    Bytes& configuration() { return spec_.path.config_data; }

private:
    void follow(const enip::eds::Sheet& sheet, const Device& device);
    void choose_modules();

    enip::IoSpec spec_;
    Knowledge known_;
    std::array<bool, 2> named_ = {};
    std::optional<std::size_t> sheet_size_;
    std::vector<enip::eds::Parameter> parameters_;
};

}  // namespace rfid::hf
