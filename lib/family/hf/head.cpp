#include "family/hf/head.hpp"

#include <algorithm>

#include "core/fail.hpp"
#include "core/wire.hpp"
#include "rfid/catalogue.hpp"

namespace rfid::hf {
namespace {

using State = Handshake::State;

// The bits of an IO module's first byte.
constexpr std::uint8_t level_bit = 0x01;
constexpr std::uint8_t overload_bit = 0x08;
constexpr std::uint8_t codes_bit = 0x40;

/// A fault that lasts may be queued again as fast as it is fetched.
constexpr unsigned most_fetches = 16;
constexpr std::size_t most_old_codes = 64;

std::string on_bytes(std::string_view verb, ByteRange range) {
    return fmt::format("{} byte{} {}", verb, range.length == 1 ? "" : "s", to_string(range));
}

}  // namespace

Head::Head(ProcessImage& image, const Layout& layout, Standing& standing, Options options)
    : image_(image),
      layout_(layout),
      standing_(standing),
      options_(std::move(options)),
      handshake_(layout.modules.command) {}

Bytes Head::idle_output(const Layout& layout, const Standing& standing) {
    Bytes output(assembly_size(layout.modules));
    for (std::size_t index = 0; index < layout.modules.io.size(); ++index) {
        if (is_output(layout.modules.io[index]) && standing.levels[index]) {
            output[offset_of(layout.modules, index)] = level_bit;
        }
    }
    return output;
}

const Input& Head::cycle() {
    Bytes output = idle_output(layout_, standing_);
    std::ranges::copy(handshake_.output(), output.begin());
    if (standing_.antenna_off) output[0] |= bit::antenna_off;
    if (channel_asked_) output[offset_of(layout_.modules, *channel_asked_)] |= codes_bit;
    input_ = image_.exchange(output);
    handshake_.step(Cursor(input_).bytes(layout_.modules.command));
    return input();
}

Duration Head::patience(Duration work) const {
    return options_.timeout.value_or(1s + 2 * work) + 4 * image_.cycle_time();
}

template <class Condition>
bool Head::cycle_until(const Condition& holds, Duration patience) {
    const Deadline deadline = after(patience);
    // Counting cycles too keeps a host that was stalled from blaming the head.
    for (unsigned cycles = 0; !holds(); ++cycles) {
        if (cycles >= 4 && has_passed(deadline)) return false;
        cycle();
    }
    return true;
}

void Head::await(State least, Duration work) {
    if (cycle_until([&] { return handshake_.state() >= least; }, patience(work))) return;
    stuck_ = true;
    ++standing_.counts.lost;
    fail(Failure::link, Cause::unanswered,
         "the head sends its inputs but did not finish the command; check out=, in= and headers=, or try a "
         "longer --timeout");
}

void Head::start(Command command) {
    await(State::doubtful, {});
    handshake_.start(std::move(command));
    ++standing_.counts.requests;
}

const Input& Head::begin(Command command, Duration work) {
    start(std::move(command));
    await(State::doubtful, work);
    return input();
}

const Input& Head::run(Command command, Duration work) {
    begin(std::move(command), work);
    await(State::ready, {});
    return input();
}

std::vector<Code> Head::fetch_codes() {
    std::vector<Code> codes;
    for (unsigned fetches = 0; fetches < most_fetches && input().has(bit::codes_queued); ++fetches) {
        const std::vector<Code> more = codes_in(run(diagnostics_command()).payload());
        const bool repeated = std::ranges::all_of(more, [&](Code code) {
            return is_hardware_fault(code) && std::ranges::find(codes, code) != codes.end();
        });
        if (repeated) break;
        codes.insert(codes.end(), more.begin(), more.end());
    }
    return codes;
}

void Head::set_old_codes_aside() {
    await(State::doubtful, {});
    remember(fetch_codes());
}

void Head::remember(std::span<const Code> codes) {
    std::vector<Code>& old = standing_.old_codes;
    for (const Code code : codes) {
        if (std::ranges::find(old, code) != old.end()) continue;
        if (old.size() == most_old_codes) old.erase(old.begin());
        old.push_back(code);
        options_.notice("the head had queued the error " + describe(code));
    }
}

/// Throws unless the finished command succeeded.
void Head::require_result(std::string_view action) {
    if (input().answers(handshake_.command())) return;
    // The flag may follow the result by a cycle.
    if (!input().has(bit::codes_queued)) cycle();
    throw error_of(action, fetch_codes());
}

Bytes Head::get_set(Operation operation, std::initializer_list<std::size_t> parameters,
                    std::string_view action, Duration work) {
    set_old_codes_aside();
    Bytes payload = copy_of(run(get_set_command(operation, parameters), work).payload());
    require_result(action);
    // A failed command may keep its length and code, so that only the queue tells its zeros from a true 0.
    const bool all_zeros = std::ranges::count(payload, 0) == std::ssize(payload);
    if (all_zeros && input().has(bit::codes_queued)) {
        const std::vector<Code> codes = fetch_codes();
        if (codes.empty() || !std::ranges::all_of(codes, is_hardware_fault)) throw error_of(action, codes);
        remember(codes);
        if (operation != Operation::get_uid) throw error_of(action, codes);
    }
    return payload;
}

std::optional<Tag> Head::tag() {
    try {
        return tag_in(get_set(Operation::get_uid, {}, "read the UID"));
    } catch (const Error& error) {
        if (error.code() == static_cast<std::uint32_t>(Code::tag_lost)) return std::nullopt;
        throw;
    }
}

Bytes Head::read(ByteRange range) {
    Bytes data;
    try {
        read_parts(range, data);
    } catch (const Error& error) {
        if (error.cause() != Cause::past_end || data.empty()) throw;
    }
    return data;
}

void Head::read_parts(ByteRange range, Bytes& data) {
    const auto part_at = [&](std::size_t address) {
        return ByteRange{address, std::min(range.end() - address, layout_.modules.command - header_size)};
    };
    set_old_codes_aside();
    ByteRange part = part_at(range.address);
    start(read_command(part));
    while (true) {
        const ByteRange next = part_at(part.end());
        const bool last = next.length == 0 || stop_requested();
        await(State::doubtful, slowest_read(part.length));
        if (last || !keeps_results_ || !input().answers(handshake_.command())) await(State::ready, {});
        require_result(on_bytes("read", part));
        const Input result = input();
        const bool doubtful = handshake_.state() == State::doubtful;
        if (!last) start(read_command(next));
        // While it works on the next part a head may go on showing this one, which settles the doubt for
        // free.
        if (doubtful && !cycle().same_result(result)) {
            keeps_results_ = false;
            await(State::ready, slowest_read(next.length));
            require_result(on_bytes("read", next));
            start(read_command(part));
            continue;
        }
        append(data, result.payload());
        if (last) return;
        part = next;
    }
}

void Head::write(std::size_t address, ByteView data, bool verified) {
    if (header_size + data.size() > layout_.certain_command) {
        fail(Failure::refused, "{} bytes in one write might reach an IO module; give module=", data.size());
    }
    set_old_codes_aside();
    run(write_command(address, data, verified), slowest_write(data.size()) + slowest_read(data.size()));
    require_result(on_bytes("write", {address, data.size()}));
}

void Head::restart(Duration delay) {
    set_old_codes_aside();
    // Sent with TR = 0, it is no request to a head that has just started, however late it arrives.
    if (!handshake_.toggle()) idle();
    bool taken = delay == Duration{};  // With no delay the head may be gone before it can answer.
    try {
        run(get_set_command(Operation::reset, {static_cast<std::size_t>(delay / 10ms)}));
        require_result("restart");
        taken = true;
        cycle_until([&] { return input().has(bit::codes_queued); }, delay + patience(1s));
    } catch (const Error& error) {
        if (taken && error.failure() == Failure::link && image_.broken()) return;
        throw;
    }
    throw error_of("restart", fetch_codes());
}

bool Head::idle() {
    run({});
    const auto is_off = [&] { return input().has(bit::antenna_off); };
    cycle_until([&] { return is_off() == standing_.antenna_off; }, 8 * image_.cycle_time());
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
        cycle_until([&] { return level() == standing_.levels[index]; }, patience({}));
    }
    return {level(), (channel_input(index)[0] & overload_bit) != 0};
}

std::vector<Code> Head::channel_codes(std::size_t index) {
    constexpr std::size_t codes_per_read = 4;
    const auto has = [&](std::uint8_t bits) { return (channel_input(index)[0] & bits) != 0; };
    const auto ask = [&](bool asking) {
        channel_asked_ = asking ? std::optional(index) : std::nullopt;
        if (cycle_until([&] { return has(codes_bit) == asking; }, patience({}))) return;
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
        codes.insert(codes.end(), more.begin(), more.end());
        ask(false);
    }
    return codes;
}

}  // namespace rfid::hf
