#include "family/hf/head.hpp"

#include <algorithm>

#include "core/fail.hpp"
#include "core/wire.hpp"

namespace rfid::hf {
namespace {

// The bits of an IO module's first byte.
constexpr std::uint8_t level_bit = 0x01;
constexpr std::uint8_t overload_bit = 0x08;
constexpr std::uint8_t codes_bit = 0x40;

/// A fault that lasts may be queued again as fast as it is fetched.
constexpr unsigned most_fetches = 16;
constexpr std::size_t most_old_codes = 64;

// Each connection configures the head anew, and the manual does not say how soon it works again.
constexpr Duration start_up_time = 3s;
constexpr Duration field_time = 250ms;

bool holds(std::span<const Code> codes, Code code) { return std::ranges::find(codes, code) != codes.end(); }

}  // namespace

Head::Head(ProcessImage& image, const Layout& layout, PersistentState& persistent, Options options)
    : image_(image),
      layout_(layout),
      persistent_(persistent),
      options_(std::move(options)),
      handshake_(layout.modules.command),
      start_up_end_(after(start_up_time)),
      field_up_by_(after(field_time)) {}

Bytes Head::idle_output(const Layout& layout, const PersistentState& persistent) {
    Bytes output(assembly_size(layout.modules));
    for (std::size_t index = 0; index < layout.modules.io.size(); ++index) {
        if (is_output(layout.modules.io[index]) && persistent.levels[index]) {
            output[offset_of(layout.modules, index)] = level_bit;
        }
    }
    return output;
}

const Input& Head::cycle() {
    Bytes output = idle_output(layout_, persistent_);
    std::ranges::copy(handshake_.output(), output.begin());
    if (persistent_.antenna_off) output[0] |= bit::antenna_off;
    if (channel_asked_) output[offset_of(layout_.modules, *channel_asked_)] |= codes_bit;
    const Deadline late = after(2 * cycle_time() + 100ms);
    input_ = image_.exchange(output);
    if (has_passed(late)) ++persistent_.stalls;
    handshake_.step(Cursor(input_).bytes(layout_.modules.command));
    return input();
}

Duration Head::timeout_for(Duration work) const {
    return options_.timeout.value_or(1s + 2 * work) + 4 * image_.cycle_time();
}

bool Head::cycle_until(const std::function<bool()>& is_met, Duration timeout) {
    const Deadline deadline = after(timeout);
    // Counting cycles too keeps a host that was stalled from blaming the head.
    for (unsigned cycles = 0; !is_met(); ++cycles) {
        if (cycles >= 4 && has_passed(deadline)) return false;
        cycle();
    }
    return true;
}

void Head::await(State least, Duration work) {
    if (cycle_until([&] { return handshake_.state() >= least; }, timeout_for(work))) return;
    stuck_ = true;
    ++persistent_.counts.lost;
    fail(Failure::link, Cause::unanswered,
         "the head sends its inputs but did not finish the command; check out=, in= and headers=, or try a "
         "longer timeout");
}

void Head::start(Command command) {
    await(State::unconfirmed, {});
    handshake_.start(std::move(command));
    ++persistent_.counts.requests;
}

const Input& Head::begin(Command command, Duration work) {
    start(std::move(command));
    await(State::unconfirmed, work);
    return input();
}

const Input& Head::run(Command command, Duration work) {
    begin(std::move(command), work);
    await(State::ready, {});
    return input();
}

std::vector<Code> Head::fetch_codes() {
    std::vector<Code> codes;
    for (unsigned fetches = 1;; ++fetches) {
        const std::vector<Code> more = codes_in(run(diagnostics_command()).payload());
        const bool repeated = fetches > 1 && std::ranges::all_of(more, [&](Code code) {
                                  return holds(codes, code) && is_background_fault(code);
                              });
        if (!input().has(bit::codes_queued)) {
            recurring_codes_.clear();
        } else if (repeated || fetches == most_fetches) {
            recurring_codes_ = more;
            std::erase_if(recurring_codes_,
                          [&](Code code) { return is_about_tag(code) || !holds(codes, code); });
        }
        if (!repeated) codes.insert(codes.end(), more.begin(), more.end());
        const bool only_recurring = !more.empty() && more == recurring_codes_ && more.size() < codes_per_read;
        if (!input().has(bit::codes_queued) || repeated || only_recurring || fetches == most_fetches)
            return codes;
    }
}

bool Head::is_background_fault(Code code) const {
    return is_hardware_fault(code) || holds(recurring_codes_, code);
}

void Head::drain_old_codes() {
    await(State::unconfirmed, {});
    if (input().has(bit::codes_queued)) remember(fetch_codes());
}

void Head::remember(std::span<const Code> codes) {
    std::vector<Code>& old = persistent_.old_codes;
    for (const Code code : codes) {
        if (holds(old, code) || (means_starting_up(code) && !has_passed(start_up_end_))) continue;
        if (old.size() == most_old_codes) old.erase(old.begin());
        old.push_back(code);
        options_.notice("the head had queued the error " + describe(code));
    }
}

Error Head::failure_of(std::string_view action, std::vector<Code> codes) const {
    // Of equally specific codes error_of() takes the first, so background faults go last.
    std::ranges::stable_partition(codes, [&](Code code) { return !is_background_fault(code); });
    return error_of(action, codes);
}

/// Throws unless the finished command succeeded.
void Head::require_result(std::string_view action) {
    if (!input().answers(handshake_.command())) throw failure_of(action, fetch_codes());
}

Answer Head::ask(const Command& command, std::string_view action, Duration work) {
    drain_old_codes();
    Answer answer{copy_of(run(command, work).payload())};
    require_result(action);
    // A failed command may look like one whose result is 0. Only the diagnostic queue tells them apart.
    const bool flagged = input().has(bit::codes_queued);
    if (!is_all_zeros(answer.payload) || (!flagged && Operation{command.subject} == Operation::get_uid))
        return answer;
    answer.faults = fetch_codes();
    const bool own =
        !std::ranges::all_of(answer.faults, [&](Code code) { return is_background_fault(code); });
    if (own || (flagged && answer.faults.empty())) throw failure_of(action, answer.faults);
    remember(answer.faults);
    return answer;
}

Answer Head::ask_when_ready(const Command& command, std::string_view action, Duration work) {
    while (true) {
        const bool field_may_be_down = !has_passed(field_up_by_);
        try {
            return ask(command, action, work);
        } catch (const Error& error) {
            const Code code = code_of(error);
            const bool starting = means_starting_up(code) && !has_passed(start_up_end_);
            const bool field_was_down = code == Code::tag_lost && field_may_be_down;
            if (stop_requested() || (!starting && !field_was_down)) throw;
            if (starting) field_up_by_ = after(field_time);
        }
    }
}

Bytes Head::get_set(Operation operation, std::initializer_list<std::size_t> parameters,
                    std::string_view action, Duration work) {
    const Command command = get_set_command(operation, parameters);
    Answer answer = ask_when_ready(command, action, work);
    if (answer.faults.empty()) return std::move(answer.payload);
    // The zeros may be the value, or a failure due to the queued faults. If a similar command that never
    // answers zeros works, the faults are harmless, and a second answer can be trusted.
    const bool of_head = operation == Operation::get_power || operation == Operation::set_power ||
                         operation == Operation::get_bargraph || operation == Operation::set_bargraph;
    const Command control = get_set_command(of_head ? Operation::get_power_levels : Operation::get_uid);
    if (is_all_zeros(ask(control, action).payload)) throw error_of(action, answer.faults);
    return ask(command, action, work).payload;
}

void Head::await_start_up() {
    try {
        ask_when_ready(get_set_command(Operation::get_power_levels), "list its power levels", {});
    } catch (const Error& error) {
        if (error.failure() != Failure::refused || means_starting_up(code_of(error))) throw;
    }
}

void Head::restart(Duration delay) {
    drain_old_codes();
    // Send the reset with TR = 0. A restarted head has TA = 0, so a late copy cannot reset it again.
    if (!handshake_.toggle()) idle();
    bool taken = delay == Duration{};  // With no delay the head may be gone before it can answer.
    try {
        run(get_set_command(Operation::reset, {static_cast<std::size_t>(delay / 10ms)}));
        require_result("restart");
        taken = true;
        const bool flagged = !recurring_codes_.empty();
        cycle_until([&] { return !flagged && input().has(bit::codes_queued); }, delay + timeout_for(1s));
    } catch (const Error& error) {
        if (taken && error.failure() == Failure::link && image_.broken()) return;
        throw;
    }
    throw error_of("restart", fetch_codes());
}

bool Head::idle() {
    run({});
    const auto is_off = [&] { return input().has(bit::antenna_off); };
    cycle_until([&] { return is_off() == persistent_.antenna_off; }, 8 * image_.cycle_time());
    return is_off();
}

ByteView Head::channel_input(std::size_t index) const {
    return Cursor(input_)
        .skip(offset_of(layout_.modules, index))
        .bytes(size_of(layout_.modules.io.at(index)));
}

ChannelState Head::channel(std::size_t index) {
    cycle();
    const auto level = [&] { return (channel_input(index)[0] & level_bit) != 0; };
    if (is_output(layout_.modules.io.at(index))) {
        cycle_until([&] { return level() == persistent_.levels[index]; }, timeout_for({}));
    }
    return {level(), (channel_input(index)[0] & overload_bit) != 0};
}

std::vector<Code> Head::channel_codes(std::size_t index) {
    const auto has = [&](std::uint8_t bits) { return (channel_input(index)[0] & bits) != 0; };
    const auto ask = [&](bool asking) {
        channel_asked_ = asking ? std::optional(index) : std::nullopt;
        if (cycle_until([&] { return has(codes_bit) == asking; }, timeout_for({}))) return;
        stuck_ = true;
        fail(Failure::link, "IO{0} does not hand over its diagnostics; check io{0}=", index + 1);
    };
    std::vector<Code> codes;
    if (size_of(layout_.modules.io.at(index)) != size_of(IoModule::input20)) return codes;
    cycle();
    for (unsigned fetches = 0; fetches < most_fetches && has(bit::codes_queued); ++fetches) {
        ask(true);
        cycle();
        const ByteView module = channel_input(index);
        const auto more =
            codes_in(module.subspan(2, sizeof(Code) * std::min<std::size_t>(module[1], codes_per_read)));
        const bool repeated = std::ranges::all_of(more, [&](Code code) { return holds(codes, code); });
        ask(false);
        if (repeated) break;
        codes.insert(codes.end(), more.begin(), more.end());
    }
    return codes;
}

}  // namespace rfid::hf
