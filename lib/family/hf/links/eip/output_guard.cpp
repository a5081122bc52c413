#include "family/hf/links/eip/output_guard.hpp"

#include <algorithm>

#include "bus/enip/objects.hpp"
#include "bus/enip/terms.hpp"
#include "core/fail.hpp"
#include "core/wire.hpp"
#include "family/hf/protocol/codec.hpp"

namespace rfid::hf {
namespace {

using enip::overhead;

/// A Forward_Open that is meant to be refused.
enip::Reply probe_with(enip::Client& client, const enip::IoSpec& spec) {
    const enip::ForwardOpen probe{
        .triad = {2, enip::no_vendor, 1},
        .output = {0, spec.rpi, spec.output_size + overhead(spec.output_header)},
        .input = {1, spec.rpi, spec.input_size + overhead(spec.input_header), !spec.multicast},
        .path = encode(spec.path)};
    enip::Reply reply = client.ask(encode(probe), enip::forward_open_time);
    if (reply.ok()) client.ask(enip::forward_close(probe.triad, probe.path));
    return reply;
}

/// Opening closes a connection that a killed tool left behind. The head then refuses this one, as intended.
void clear_leftover(enip::Client& client, const enip::IoSpec& spec) {
    try {
        const enip::IoConnection clearing(client, spec);
    } catch (const Error& error) {
        if (error.failure() == Failure::link) throw;
    }
}

[[noreturn]] void refuse_to_drive(std::size_t size) {
    fail(Failure::refused, Cause::other_master,
         "the head's {} bytes include an IO module, and connecting would drive its outputs; give both io1= "
         "and io2=, each output with its level, or take the head over to drive them low",
         size);
}

/// Reads the inputs over an idle connection, whose outputs the head ignores. Nothing if it offers none.
std::optional<Bytes> input_on_idle_connection(enip::Client& client, enip::IoSpec spec, std::size_t size) {
    constexpr unsigned inputs_to_settle = 3;
    if (!spec.output_header) return std::nullopt;
    spec.run = false;
    spec.output_size = spec.input_size = size;
    return unless_refused([&] {
        enip::IoConnection idle(client, std::move(spec));
        for (unsigned count = 1; count < inputs_to_settle; ++count) idle.fresh_input();
        return idle.fresh_input();
    });
}

/// Whether any IO module that begins at one of the offsets is high; nothing if the head does not show it.
std::optional<bool> is_any_high(enip::Client& client, const Setup& setup, std::size_t size,
                                const std::vector<std::size_t>& offsets) {
    const auto shows_high = [&](const Bytes& input) {
        return std::ranges::any_of(offsets, [&](std::size_t at) { return (input.at(at) & 1) != 0; });
    };
    if (offsets.empty()) return false;
    auto input = client.get_if_offered(enip::data_of(setup.spec().path.input));
    // While a mode is on, those bytes may be the end of its data.
    const bool tells =
        input && input->size() == size && (!shows_high(*input) || ((*input)[0] & bit::modes) == 0);
    if (!tells) input = input_on_idle_connection(client, setup.spec_without_changes(), size);
    return input ? std::optional(shows_high(*input)) : std::nullopt;
}

/// Where the outputs are that the head has now, and whose level the user has not given.
std::vector<std::size_t> outputs_not_given(const Modules& present, const Setup& setup) {
    std::vector<std::size_t> offsets;
    for (std::size_t index = 0; index < present.io.size(); ++index) {
        if (is_output(present.io[index]) && !setup.gives_level_of(index))
            offsets.push_back(offset_of(present, index));
    }
    return offsets;
}

/// The keys may be wrong. A lone 1 among zeros, where an IO module could begin, is more likely a high level
/// than data from an earlier command.
void refuse_undeclared_high_level(enip::Client& client, const Setup& setup, const Layout& layout) {
    const std::size_t size = assembly_size(layout.modules);
    std::vector<std::size_t> offsets = possible_module_offsets(size);
    std::erase_if(offsets, [&](std::size_t at) { return at >= layout.safe_command_size; });
    if (offsets.empty()) return;
    const Bytes input = client.get_if_offered(enip::data_of(setup.spec().path.input)).value_or(Bytes());
    constexpr std::size_t margin = 7;
    for (const std::size_t at : offsets) {
        if (input.size() != size || input[at] != 1 || (input[0] & bit::modes) != 0) continue;
        const ByteView around =
            ByteView(input).subspan(at - margin, std::min(2 * margin + 1, size + margin - at));
        if (std::ranges::count(around, 0) + 1 != std::ssize(around)) continue;
        fail(Failure::refused, Cause::other_master,
             "the keys put no IO module at byte {} of the head's inputs, yet one seems to be high there; "
             "correct module=, io1= and io2=, or take the head over to drive it low",
             at);
    }
}

/// Our configuration replaces one that we cannot read, so only the present size tells what may be there.
void guard_unknown_configuration(enip::Client& client, const Setup& setup) {
    if (setup.names_both_channels() && (setup.gives_level_of(0) || setup.gives_level_of(1))) return;
    auto size = reported_size(client, setup.spec().path);
    if (!size) size = size_in_refusal(client, setup.spec_without_changes());
    if (!size || !is_assembly_size(*size)) return;
    if (is_any_high(client, setup, *size, possible_module_offsets(*size)) == true) refuse_to_drive(*size);
}

}  // namespace

std::optional<std::size_t> reported_size(enip::Client& client, const enip::IoPath& path) {
    const auto stated = enip::number_at(client, enip::size_of(path.output));
    const std::size_t size =
        stated ? *stated : client.get_if_offered(enip::data_of(path.input)).value_or(Bytes()).size();
    // A head that no PLC has configured may have no modules yet.
    return size > 0 ? std::optional(size) : std::nullopt;
}

/// Asks for a size that no head has, so that it names its own while no connection can touch its outputs.
std::optional<std::size_t> size_in_refusal(enip::Client& client, enip::IoSpec spec) {
    using enip::Rejection;
    spec.output_size = spec.input_size = 1;
    spec.run = spec.may_change_headers = false;
    enip::Terms terms(spec);
    enip::Reply reply;
    do {
        reply = probe_with(client, spec);
        if (rejection_of(reply) != Rejection::owned) continue;
        clear_leftover(client, spec);
        reply = probe_with(client, spec);
    } while (terms.adjust_to(reply));
    const auto why = rejection_of(reply);
    if (reply.extended.size() < 2 || (why != Rejection::bad_output_size && why != Rejection::bad_input_size))
        return std::nullopt;
    const std::size_t around =
        overhead(why == Rejection::bad_output_size ? spec.output_header : spec.input_header);
    return reply.extended[1] > around ? std::optional(reply.extended[1] - around) : std::nullopt;
}

void guard_outputs(enip::Client& client, const Setup& setup, const Layout& layout, MasterGuard& guard) {
    if (guard.takes_over()) return;
    const auto present = setup.present_modules();
    std::size_t size = assembly_size(layout.modules);
    if (!setup.names_all_modules_of(layout)) refuse_to_drive(size);
    if (!present && !setup.keeps_configuration()) return guard_unknown_configuration(client, setup);

    if (present) size = assembly_size(*present);
    if (!present) refuse_undeclared_high_level(client, setup, layout);
    const auto high = is_any_high(
        client, setup, size, present ? outputs_not_given(*present, setup) : hidden_module_offsets(layout));
    if (high == true) refuse_to_drive(size);
    if (high.has_value()) return;
    guard.yield(fmt::format("the head's {} bytes may include an output that another master has left high, "
                            "and it does not show them",
                            size),
                "give module=, io1= and io2=");
}

}  // namespace rfid::hf
