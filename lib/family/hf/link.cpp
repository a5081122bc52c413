#include "family/hf/link.hpp"

#include "core/fail.hpp"
#include "core/wire.hpp"

namespace rfid::hf {

Ownership::Ownership(const Device& device, const Options& options, const Setup& setup, Standing& standing)
    : client_(device, options) {
    enip::IoSpec spec = setup.spec();
    spec.output_size = spec.input_size = size_of_assemblies(setup);
    const Layout layout = lay_out(setup.modules(), spec.output_size);
    if (!options.take_over) guard_outputs(setup, layout);
    spec.first_output = Head::idle_output(layout, standing);
    head_.emplace(connection_.emplace(client_, std::move(spec)), layout, standing, options);
}

std::size_t Ownership::size_of_assemblies(const Setup& setup) {
    if (const auto size = setup.size()) return *size;
    enip::IoSpec probe = setup.spec();
    // New configuration data may change the size, so that the present one says nothing.
    if (probe.path.config_data.empty()) {
        if (const auto size = client_.get_if_offered(enip::size_of(probe.path.output))) return le16_at(*size, 0);
    }
    // A refused Forward_Open names the right size. Without a run/idle header, a probe's zeros would count.
    if (!probe.output_header) return setup.likely_size();
    probe.output_size = probe.input_size = setup.likely_size();
    probe.run = false;
    probe.adopt_sizes = true;
    return enip::IoConnection(client_, std::move(probe)).output_size();
}

void Ownership::guard_outputs(const Setup& setup, const Layout& layout) {
    const bool uncertain = layout.certain_command < layout.modules.command;
    const auto input = uncertain ? client_.get_if_offered(enip::data_of(setup.spec().path.input)) : std::nullopt;
    if (setup.covers(layout) && !(input && shows_hidden_module(layout, *input))) return;
    fail(Failure::refused,
         "the head's {} bytes include an IO module, and connecting would drive its outputs; give both io1= and "
         "io2=, or pass --take-over to drive them low",
         assembly_size(layout.modules));
}

Link::Link(const Device& given, const Options& chosen)
    : device(given), options(chosen), setup(given), shared_(given, chosen, [this](const Handover&) {
          return std::make_unique<Ownership>(device, options, setup, standing);
      }) {
    if (device.has("io1")) standing.levels[0] = parse_channel(device.value("io1")).level;
    if (device.has("io2")) standing.levels[1] = parse_channel(device.value("io2")).level;
}

std::shared_ptr<Head> Link::head() {
    const auto ownership = hold();
    return {ownership, &ownership->head()};
}

void Link::configure(Bytes configuration) {
    if (configuration == setup.configuration()) return;
    const auto turn = hold();
    turn->retire();
    std::swap(configuration, setup.configuration());
    try {
        hold();
    } catch (const Error&) {
        setup.configuration() = std::move(configuration);
        throw;
    }
}

}  // namespace rfid::hf
