#include "family/hf/link.hpp"

#include "core/fail.hpp"
#include "core/wire.hpp"

namespace rfid::hf {
namespace {

/// Asks for a size that no head has, so that it names its own while no connection can touch its outputs.
std::optional<std::size_t> size_in_refusal(enip::Client& client, enip::IoSpec spec) {
    using enip::Rejection;
    spec.output_size = spec.input_size = 1;
    spec.run = false;
    const auto overhead = [](bool header) {
        return enip::sequence_count_size + (header ? enip::run_idle_size : 0);
    };
    const enip::ForwardOpen probe{.triad = {2, UINT16_MAX, 1},
                                  .output = {0, spec.rpi, 1 + overhead(spec.output_header)},
                                  .input = {1, spec.rpi, 1 + overhead(spec.input_header)},
                                  .path = encode(spec.path)};
    enip::Reply reply = client.ask(encode(probe));
    if (rejection_of(reply) == Rejection::owned) {
        try {
            // This closes a connection that a killed tool left, and is then refused too.
            const enip::IoConnection clearing(client, spec);
        } catch (const Error& error) {
            if (error.failure() == Failure::link) throw;
        }
        reply = client.ask(encode(probe));
    }
    if (reply.ok()) client.ask(enip::forward_close(probe.triad, probe.path));
    const auto why = rejection_of(reply);
    if (reply.extended.size() < 2 ||
        (why != Rejection::bad_output_size && why != Rejection::bad_input_size)) {
        return std::nullopt;
    }
    const std::size_t around =
        overhead(why == Rejection::bad_output_size ? spec.output_header : spec.input_header);
    return std::max<std::size_t>(reply.extended[1], around) - around;
}

}  // namespace

Ownership::Ownership(const Device& device, const Options& options, const Setup& setup, Standing& standing)
    : client_(device, options) {
    enip::IoSpec spec = setup.spec();
    spec.output_size = spec.input_size = size_of_assemblies(setup);
    const Layout layout = lay_out(setup.modules(), spec.output_size);
    if (!options.take_over) guard_outputs(setup, layout);
    spec.first_output = Head::idle_output(layout, standing);
    head_.emplace(connection_.emplace(client_, std::move(spec)), layout, standing, options);
}

std::optional<std::string> Ownership::farewell() {
    if (last_task_) last_task_(*this);
    return Session::farewell();
}

std::size_t Ownership::size_of_assemblies(const Setup& setup) {
    if (const auto size = setup.size()) return *size;
    const enip::IoPath& path = setup.spec().path;
    // New configuration data may change the size, so that the present one says nothing.
    const auto told =
        path.config_data.empty() ? client_.get_if_offered(enip::size_of(path.output)) : std::nullopt;
    return told ? le16_at(*told, 0) : size_in_refusal(client_, setup.spec()).value_or(setup.likely_size());
}

void Ownership::guard_outputs(const Setup& setup, const Layout& layout) {
    const bool uncertain = layout.certain_command < layout.modules.command;
    const auto input =
        uncertain ? client_.get_if_offered(enip::data_of(setup.spec().path.input)) : std::nullopt;
    if (setup.covers(layout) && !(input && shows_hidden_module(layout, *input))) return;
    fail(Failure::refused,
         "the head's {} bytes include an IO module, and connecting would drive its outputs; give both io1= "
         "and "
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
