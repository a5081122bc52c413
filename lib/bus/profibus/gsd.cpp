#include "bus/profibus/gsd.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "bus/profibus/gsd_statements.hpp"
#include "core/fail.hpp"
#include "core/size.hpp"
#include "core/wire.hpp"
#include "rfid/text.hpp"

namespace rfid::profibus {
namespace {

constexpr std::array<std::pair<std::string_view, Baud>, 6> rate_keywords{{{"9.6_supp", Baud{9600}},
                                                                          {"19.2_supp", Baud{19200}},
                                                                          {"45.45_supp", Baud{45450}},
                                                                          {"93.75_supp", Baud{93750}},
                                                                          {"187.5_supp", Baud{187500}},
                                                                          {"500_supp", Baud{500000}}}};

/// A user parameter's default, and the bits that it occupies.
struct Field {
    Bytes mask;
    Bytes value;
};

Field bit_field(const GsdStatement& type, std::string_view preset) {
    const auto ends = split(type.index, '-');
    const auto first = parse_number(trim(ends.front()), 0, 7);
    const auto last = parse_number(trim(ends.back()), first, 7);
    const unsigned most = (2U << (last - first)) - 1;
    return {{low_byte(most << first)}, {low_byte(parse_number(preset, 0, most) << first)}};
}

Field number_field(std::size_t bits, std::string_view preset) {
    const bool negative = preset.starts_with('-');
    const std::uint64_t span = std::uint64_t{1} << bits;
    const auto magnitude = parse_number(preset.substr(negative ? 1 : 0), 0, negative ? span / 2 : span - 1);
    const Bytes value = Builder().be32(negative ? span - magnitude : magnitude).take();
    return {Bytes(bits / 8, 0xFF), copy_of(ByteView(value).last(bits / 8))};
}

/// The first number: the default, or in a file that leaves that out, the first of the allowed values.
std::string_view preset_in(std::string_view values) {
    return values.substr(0, values.find_first_of(" \t,-", 1));
}

/// What a line such as `Unsigned8 5 0-255` defines; nothing if it names no type.
std::optional<Field> field_of(const GsdStatement& line) {
    const std::string_view preset = preset_in(line.value);
    if (line.keyword == "bit" || line.keyword == "bitarea") return bit_field(line, preset);
    for (const std::size_t bits : {8U, 16U, 32U}) {
        const std::string name = fmt::format("signed{}", bits);
        if (line.keyword == name || line.keyword == "un" + name) return number_field(bits, preset);
    }
    return std::nullopt;
}

void place(Bytes& parameters, std::string_view offset_text, const Field& field) {
    const std::size_t offset = parse_size(offset_text, 0, largest_user_parameters);
    if (offset + field.value.size() > largest_user_parameters) {
        fail(Failure::bad_input, "user parameters have at most {} bytes", largest_user_parameters);
    }
    parameters.resize(std::max(parameters.size(), offset + field.value.size()));
    for (std::size_t i = 0; i < field.value.size(); ++i) {
        parameters[offset + i] = low_byte((parameters[offset + i] & ~field.mask[i]) | field.value[i]);
    }
}

Field constant_field(std::string_view list) {
    Bytes value = gsd_bytes(list);
    return {Bytes(value.size(), 0xFF), std::move(value)};
}

void lengthen(Bytes& parameters, std::string_view length) {
    parameters.resize(std::max(parameters.size(), parse_size(length, 0, largest_user_parameters)));
}

std::uint64_t reference_in(std::string_view value) {
    return parse_number(trim(value.substr(0, value.find('"'))), 0, UINT16_MAX);
}

class GsdReader {
public:
    Gsd read(const std::vector<GsdStatement>& statements) {
        // Two passes, since a reference may come before its definition.
        for (const auto pass : {&GsdReader::take_definition, &GsdReader::take_description}) {
            for (const GsdStatement& each : statements) {
                in_context(fmt::format("line {}", each.line), [&] { (this->*pass)(each); });
            }
            if (open_ != nullptr) {
                fail(Failure::bad_input, "line {}: this block has no end; the file may be cut off",
                     open_->line);
            }
        }
        if (!has_ident_) {
            fail(Failure::bad_input, "line {}: the file ends without an Ident_Number",
                 statements.empty() ? 1 : statements.back().line);
        }
        // The extended keywords replace the plain ones, which are there for old masters.
        if (!extended_parameters_.empty()) gsd_.user_parameters = extended_parameters_;
        return std::move(gsd_);
    }

private:
    /// Follows blocks that start with `keyword`, and returns whether this statement opens one.
    bool opens(const GsdStatement& statement, const std::string& keyword) {
        if (statement.keyword == "end" + keyword) {
            if (open_ == nullptr) fail(Failure::bad_input, "this ends a block that has not begun");
            open_ = nullptr;
        }
        if (statement.keyword != keyword) return false;
        if (open_ != nullptr) fail(Failure::bad_input, "the block of line {} has not ended", open_->line);
        open_ = &statement;
        return true;
    }

    void take_definition(const GsdStatement& statement) {
        if (opens(statement, "extuserprmdata")) {
            defining_ = reference_in(statement.value);
        } else if (open_ != nullptr) {
            if (auto field = field_of(statement)) fields_[defining_] = std::move(*field);
        }
    }

    void take_description(const GsdStatement& statement) {
        std::string_view value = statement.value;
        if (opens(statement, "module")) {
            std::string name = take_gsd_string(value);
            gsd_.modules.push_back({std::move(name), gsd_bytes(value)});
            sizes_of(gsd_.modules.back().config);
            return;
        }
        Bytes& parameters = open_ != nullptr ? gsd_.modules.back().user_parameters : extended_parameters_;
        const std::string& keyword = statement.keyword;
        if (keyword == "ext_user_prm_data_const") {
            place(parameters, statement.index, constant_field(value));
        } else if (keyword == "ext_user_prm_data_ref") {
            const auto field = fields_.find(reference_in(value));
            if (field == fields_.end())
                fail(Failure::bad_input, "no ExtUserPrmData with a type has the number {}", quote(value));
            place(parameters, statement.index, field->second);
        } else if (keyword == "ext_module_prm_data_len") {
            lengthen(parameters, value);
        } else if (open_ == nullptr) {
            take_property(keyword, value);
        }
    }

    void take_property(const std::string& keyword, std::string_view value) {
        const auto number = [&] { return parse_number(value, 0, UINT16_MAX); };
        if (keyword == "ident_number") {
            const Ident ident{static_cast<std::uint16_t>(number())};
            if (has_ident_ && ident != gsd_.ident)
                fail(Failure::bad_input, "a second, different Ident_Number");
            gsd_.ident = ident;
            has_ident_ = true;
        }
        if (keyword == "vendor_name") gsd_.vendor = take_gsd_string(value);
        if (keyword == "model_name") gsd_.model = take_gsd_string(value);
        if (keyword == "min_slave_intervall")
            gsd_.least_interval = 100us * static_cast<Duration::rep>(number());
        if (keyword == "modular_station") gsd_.modular = number() != 0;
        if (keyword == "max_output_len") gsd_.most_output = number();
        if (keyword == "max_input_len") gsd_.most_input = number();
        if (keyword == "max_data_len") gsd_.most_data = number();
        if (keyword == "user_prm_data_len") lengthen(gsd_.user_parameters, value);
        if (keyword == "user_prm_data" && !value.empty())
            place(gsd_.user_parameters, "0", constant_field(value));
        for (const auto& [name, rate] : rate_keywords) {
            if (keyword == name && number() != 0) gsd_.rates.insert(rate);
        }
    }

    Gsd gsd_;
    Bytes extended_parameters_;
    std::map<std::uint64_t, Field> fields_;
    const GsdStatement* open_ = nullptr;
    std::uint64_t defining_ = 0;
    bool has_ident_ = false;
};

}  // namespace

Gsd parse_gsd(std::string_view text) { return GsdReader().read(gsd_statements(text)); }

Bytes Gsd::fixed_config() const {
    Bytes config;
    for (const GsdModule& module : modules) {
        if (!modular) append(config, module.config);
    }
    return config;
}

Bytes Gsd::user_parameters_for(ByteView config) const {
    Bytes parameters = user_parameters;
    if (std::ranges::all_of(modules,
                            [](const GsdModule& module) { return module.user_parameters.empty(); })) {
        return parameters;
    }
    for (std::size_t slot = 0; !config.empty(); ++slot) {
        const GsdModule* best = nullptr;
        // A compact station has each module once, in order; else the longest that fits is taken.
        for (std::size_t i = modular ? 0 : slot; i < modules.size() && (modular || i == slot); ++i) {
            const Bytes& own = modules[i].config;
            const bool fits =
                own.size() <= config.size() && std::ranges::equal(own, config.first(own.size()));
            if (fits && (best == nullptr || own.size() > best->config.size())) best = &modules[i];
        }
        if (best == nullptr) {
            fail(Failure::refused,
                 "no module of the GSD file has the identifiers {}; give the user parameters with prm=",
                 to_hex(config));
        }
        append(parameters, best->user_parameters);
        config = config.subspan(best->config.size());
    }
    return parameters;
}

void Gsd::check(ImageSizes sizes) const {
    const auto limit = [](std::size_t size, std::optional<std::size_t> most, std::string_view keyword) {
        if (most && size > *most)
            fail(Failure::bad_input, "{} bytes exceed the GSD file's {} of {}", size, keyword, *most);
    };
    limit(sizes.output, most_output, "Max_Output_Len");
    limit(sizes.input, most_input, "Max_Input_Len");
    limit(sizes.output + sizes.input, most_data, "Max_Data_Len");
}

}  // namespace rfid::profibus
