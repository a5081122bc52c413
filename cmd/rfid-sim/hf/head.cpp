// The HF head on EtherNet/IP: its assemblies, its configuration and its two IO channels.

#include <algorithm>

#include "core/fail.hpp"
#include "core/size.hpp"
#include "core/wire.hpp"
#include "rfid-sim/enip/standard_objects.hpp"
#include "rfid-sim/hf/command_module.hpp"
#include "rfid-sim/models.hpp"
#include "rfid-sim/plc/programs.hpp"
#include "rfid/hf.hpp"
#include "rfid/text.hpp"

namespace rfid::sim::hf {
namespace {

using rfid::hf::IoModule;
using rfid::hf::Modules;

/// The manual names the parameters but not their places, so this order is the simulator's own.
enum Place : std::uint8_t {
    command_id,
    hold_time,
    block_count,
    block_size,
    io1_id,
    io2_id,
    flags,
    spare,
    end
};
constexpr std::uint8_t fail_safe_flag = 0x02;

struct IoChannel {
    bool wire_level = false;  ///< What an input sees.
    bool overload = false;
    bool driven = false;
    CodeQueue codes = {};
    std::optional<Bytes> shown_codes = {};

    static bool drives(IoModule module) { return module == IoModule::output || module == IoModule::output20; }

    void consume(IoModule module, std::uint8_t control) {
        driven = drives(module) && (control & 0x01) != 0;
        if (size_of(module) != 20 || (control & 0x40) == 0) return shown_codes.reset();
        if (!shown_codes) shown_codes = codes.take();
    }

    [[nodiscard]] Bytes produce(IoModule module) const {
        const bool diagnostics = size_of(module) == 20;
        Builder image;
        image.u8(((drives(module) ? driven : wire_level) ? 0x01U : 0U) | (overload ? 0x08U : 0U) |
                 (shown_codes ? 0x40U : 0U) | (diagnostics && !codes.empty() ? 0x80U : 0U));
        if (shown_codes) image.u8(shown_codes->size() / 4).bytes(*shown_codes);
        Bytes bytes = image.take();
        bytes.resize(size_of(module));
        return bytes;
    }
};

/// Nothing if it names a module that does not exist.
std::optional<Modules> modules_in(ByteView configuration) {
    const std::size_t step = configuration[command_id] - std::size_t{12};
    const Modules modules{26 + 20 * step, {IoModule{configuration[io1_id]}, IoModule{configuration[io2_id]}}};
    const auto exists = [](IoModule module) {
        return module == IoModule::none || module == IoModule::input || module == IoModule::input20 ||
               IoChannel::drives(module);
    };
    return step < 8 && exists(modules.io[0]) && exists(modules.io[1]) ? std::optional(modules) : std::nullopt;
}

class HeadModel final : public Model, private EnipDevice {
public:
    explicit HeadModel(Rig& rig)
        : rig_(rig),
          output_(instance("out", "100")),
          input_(instance("in", "101")),
          config_(instance("config", "102")),
          input_header_(parse_switch(rig.option("input-header", "no"))),
          tells_sizes_(parse_switch(rig.option("tell-sizes", "yes"))),
          tells_input_(parse_switch(rig.option("tell-input", "yes"))),
          tells_configuration_(parse_switch(rig.option("tell-config", "yes"))),
          keeps_configuration_(parse_switch(rig.option("keep-config", "no"))),
          command_(rig, 0),
          target_(rig, *this) {
        if (rig.fields().size() != 1 || rig.fields().begin()->first != Node{1}) {
            fail(Failure::bad_input, "a head has one antenna, node 1");
        }
        stored_[command_id] =
            low_byte(rfid::hf::command_module_id(parse_size(rig.option("module", "166"), 0, 999)));
        stored_[block_count] = low_byte(parse_number(rig.option("blocks", "256"), 1, 256));
        stored_[block_size] = low_byte(parse_number(rig.option("block-size", "256"), 1, 256));
        queue(command_.codes, "errors");
        command_.codes.lasting = codes_named("lasting-errors");
        for (std::size_t index = 0; index < channels_.size(); ++index) {
            const std::string name = fmt::format("io{}", index + 1);
            stored_[io1_id + index] =
                static_cast<std::uint8_t>(rfid::hf::io_module_named(rig.option(name, "none")));
            channels_[index].wire_level = parse_switch(rig.option(name + "-level", "off"));
            channels_[index].overload = parse_switch(rig.option(name + "-overload", "no"));
            queue(channels_[index].codes, name + "-errors");
        }
        configure(stored_);
        if (Plc* const plc = rig.plc()) {
            plc->offer({{"poll", "events", "outputs"},
                        [this](Plc& running) { return program_for(running); },
                        [this] { return state(); }});
        }
    }

    [[nodiscard]] std::string where() const override { return target_.where(); }

    void restart() override {
        target_.restart();
        command_.codes.clear();
        connected_ = false;
        for (IoChannel& channel : channels_) channel.driven = false;
        configure(stored_);
    }

private:
    std::unique_ptr<PlcProgram> program_for(Plc& plc) {
        Bytes configuration = stored_;
        configuration[hold_time] = low_byte(std::min<Duration::rep>(2 * plc.cycle() / 10ms, 255));
        if (plc.runs("outputs")) {
            configuration[flags] |= fail_safe_flag;
            // The hardest to notice: together they have the size of a larger command module.
            if (std::ranges::none_of(modules_in(configuration)->io, IoChannel::drives)) {
                configuration[command_id] = low_byte(rfid::hf::command_module_id(26));
                configuration[io1_id] = static_cast<std::uint8_t>(IoModule::none);
                configuration[io2_id] = static_cast<std::uint8_t>(IoModule::output20);
            }
        }
        const Modules modules = *modules_in(configuration);
        std::vector<std::size_t> outputs;
        for (std::size_t index = 0; index < channels_.size() && plc.runs("outputs"); ++index) {
            if (IoChannel::drives(modules.io[index])) outputs.push_back(offset_of(modules, index));
        }
        const std::size_t size = rfid::hf::assembly_size(modules);
        const ClassOneTerms terms{{config_, output_, input_, configuration}, size, size, input_header_};
        return head_program(plc, class_one_master(plc, target_.endpoint(), terms), modules.command, size,
                            outputs);
    }

    [[nodiscard]] DeviceState state() const {
        DeviceState state{{"the power", std::to_string(command_.radio.power())},
                          {"output IO1", channels_[0].driven ? "high" : "low"},
                          {"output IO2", channels_[1].driven ? "high" : "low"}};
        // A PLC sends its configuration with each connection, so only one that holds outputs matters
        // meanwhile.
        if (rig_.plc()->runs("outputs")) state["the configuration"] = to_hex(configuration_);
        return state;
    }

    enip::Assembly instance(const std::string& name, const std::string& fallback) {
        return static_cast<enip::Assembly>(parse_number(rig_.option(name, fallback), 1, 65535));
    }

    std::vector<Code> codes_named(const std::string& option) {
        const std::string given = rig_.option(option, "");
        std::vector<Code> codes;
        for (const std::string_view word : split_words(given))
            codes.push_back(static_cast<Code>(parse_number("0x" + std::string(word), 1, UINT32_MAX)));
        return codes;
    }

    void queue(CodeQueue& codes, const std::string& option) {
        for (const Code code : codes_named(option)) codes.push(code);
    }

    void configure(const Bytes& configuration) {
        configuration_ = configuration;
        modules_ = *modules_in(configuration_);
        const auto count = [&](Place place) {
            return configuration_[place] == 0 ? 256U : configuration_[place];
        };
        command_.radio.reach = std::size_t{count(block_count)} * count(block_size);
        command_.hold_time = std::max<Duration>(3ms, 10ms * configuration_[hold_time]);
        command_.reset(modules_.command);
        last_output_.assign(rfid::hf::assembly_size(modules_), 0);
    }

    [[nodiscard]] enip::DeviceIdentity identity() const override {
        return {
            .vendor = 0xFFFF, .device_type = 0x2B, .product_code = 3, .name = "RFID-SA-HF-EIP (simulated)"};
    }

    [[nodiscard]] std::optional<std::size_t> assembly_size(enip::Assembly assembly) const override {
        if (assembly == config_) return configuration_.size();
        if (assembly == input_ || assembly == output_) return last_output_.size();
        return std::nullopt;
    }

    Bytes produce(enip::Assembly assembly) override {
        if (assembly != input_) return assembly == config_ ? configuration_ : last_output_;
        Bytes image = command_.produce();
        append(image, channels_[0].produce(modules_.io[0]));
        append(image, channels_[1].produce(modules_.io[1]));
        return image;
    }

    bool consume(enip::Assembly assembly, ByteView data) override {
        if (assembly != output_ || data.size() != last_output_.size()) return false;
        last_output_ = copy_of(data);
        command_.consume(data.first(modules_.command));
        for (std::size_t index = 0; index < channels_.size(); ++index) {
            const IoModule module = modules_.io[index];
            if (module != IoModule::none) channels_[index].consume(module, data[offset_of(modules_, index)]);
        }
        return true;
    }

    IoTerms connect(const enip::IoPath& path) override {
        if (path.config != config_) return {enip::Rejection::bad_config_path};
        if (path.output != output_) return {enip::Rejection::bad_output_path};
        if (path.input != input_) return {enip::Rejection::bad_input_path};
        const Bytes configuration =
            path.config_data.empty() ? (keeps_configuration_ ? configuration_ : stored_) : path.config_data;
        if (path.config_data.empty()) {
            if (rig_.follows("hf-needs-configuration-13h")) return {.status = enip::Status::too_little_data};
            if (rig_.follows("hf-needs-configuration") || rig_.follows("hf-unconfigured"))
                return {enip::Rejection::bad_config_size};
        }
        if (configuration.size() != end) return {enip::Rejection::bad_config_size};
        if (!modules_in(configuration)) return {enip::Rejection::bad_config_path};
        configure(configuration);
        command_.start_up();
        connected_ = true;
        return {};
    }

    void disconnected() override {
        connected_ = false;
        if ((configuration_[flags] & fail_safe_flag) != 0) return command_.reset(modules_.command);
        for (IoChannel& channel : channels_) channel.driven = false;
        configure(keeps_configuration_ ? configuration_ : stored_);
    }

    /// What the assembly object shows where that is not what is in force.
    [[nodiscard]] std::optional<Bytes> pretence(const enip::Path& path) const {
        if (path == enip::data_of(config_) && rig_.follows("hf-rejects-own-configuration"))
            return Builder().bytes(configuration_).zeros(2).take();
        if (connected_ || !rig_.follows("hf-unconfigured")) return std::nullopt;
        if (path == enip::data_of(config_)) return Bytes(end);
        if (path == enip::data_of(input_)) return Bytes();
        return path == enip::size_of(output_) || path == enip::size_of(input_) ? std::optional(Bytes(2))
                                                                               : std::nullopt;
    }

    std::optional<ObjectAnswer> serve(const enip::Request& request, const enip::Path& path) override {
        const bool hidden = (!tells_sizes_ && path.object == enip::Class::assembly && path.attribute == 4) ||
                            (!tells_input_ && path == enip::data_of(input_)) ||
                            (!tells_configuration_ && path == enip::data_of(config_));
        if (hidden) return ObjectAnswer{enip::refusal(request, enip::Status::unknown_attribute)};
        if (auto shown = pretence(path)) return ObjectAnswer{serve_read_only(request, std::move(shown))};
        return std::nullopt;
    }

    Rig& rig_;
    enip::Assembly output_;
    enip::Assembly input_;
    enip::Assembly config_;
    bool input_header_;
    bool tells_sizes_;
    bool tells_input_;
    bool tells_configuration_;
    bool keeps_configuration_;  ///< A connection that brings none leaves the last in force.
    bool connected_ = false;
    Bytes stored_ = Bytes(end);  ///< What applies when a connection brings no configuration.
    Bytes configuration_;
    Modules modules_;
    Bytes last_output_;
    CommandModule command_;
    std::array<IoChannel, 2> channels_;
    EnipTarget target_;
};

}  // namespace
}  // namespace rfid::sim::hf

namespace rfid::sim {

std::unique_ptr<Model> make_hf_eip(Rig& rig) { return std::make_unique<hf::HeadModel>(rig); }

}  // namespace rfid::sim
