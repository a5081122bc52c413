// The speed of a gateway's serial port.
//
// Its packets have no checksum, so the one question that is asked must not turn into a command at a wrong
// speed. Every command holds the byte AAh, whose bits alternate, and a sender that is slower than the gateway
// cannot make that. So the rates go up, and the search ends before we are the faster one.

#include <algorithm>

#include "core/fail.hpp"
#include "family/cbx/protocol/matcher.hpp"
#include "family/links.hpp"
#include "link/line_search.hpp"
#include "link/tracer.hpp"
#include "rfid/cbx.hpp"

namespace rfid::cbx {
namespace {

/// Long enough that a gateway gives up a packet that it took our bytes for the start of.
constexpr Duration between_questions = 600ms;

struct Overheard {
    std::vector<Response> packets;
    bool noise = false;
};

Overheard packets_in(ByteView bytes) {
    Overheard heard;
    Splitter splitter(Sender::gateway);
    splitter.feed(bytes);
    while (const auto frame = splitter.next()) {
        try {
            heard.packets.push_back(decode_response(*frame));
        } catch (const Error&) {
            heard.noise = true;
        }
    }
    heard.noise = heard.noise || !splitter.take_noise().empty() || !splitter.pending().empty();
    return heard;
}

bool is_all_unasked(ByteView bytes) {
    const Overheard heard = packets_in(bytes);
    return !heard.noise && std::ranges::all_of(heard.packets, comes_unasked);
}

Probed probe_serial(const Device& device, const Options& options, MasterGuard& guard) {
    const Command question{.opcode = Opcode::get_version, .node = gateway_node};
    const Bytes frame = with_prefix(encode(question));
    const auto answers = [&](const Response& packet) {
        return packet.node == gateway_node &&
               (packet.kind == Kind::error || packet.opcode == question.opcode);
    };
    // The gateway may also have complained of what reached it at a wrong speed.
    const auto is_ours = [&](const Response& packet) {
        return answers(packet) || comes_unasked(packet) || is_rejection(packet);
    };
    Stream port = open_serial(device.where(), {baud_of(device)}, options.timeout);
    const Tracer tracer(options.trace, {Medium::serial, device.where()});
    for (unsigned tries = 0; tries <= options.retries / 2; ++tries) {
        throw_if_stopped();
        tracer.sent(frame,
                    [&] { return fmt::format("at {} baud: {}", device.value("baud"), describe(question)); });
        port.write(frame);
        Bytes bytes;
        const Deadline deadline = after(std::max(between_questions, options.timeout.value_or(0s)));
        for (Deadline until = deadline; port.read(bytes, until) > 0 && !has_passed(deadline);) {
            if (const auto echo = std::ranges::search(bytes, frame)) bytes.erase(echo.begin(), echo.end());
            if (std::ranges::any_of(packets_in(bytes).packets, answers)) until = after(longest_burst_gap);
        }
        if (bytes.empty()) continue;
        tracer.received(bytes, [&] { return describe(bytes, Sender::gateway); });
        const Overheard heard = packets_in(bytes);
        const bool answered = std::ranges::any_of(heard.packets, answers);
        if (answered && !std::ranges::all_of(heard.packets, is_ours))
            guard.yield("the gateway sends responses that we did not ask for, as to another master");
        if (answered) return {.found = {device}};
        if (!is_all_unasked(bytes)) return {.heard_noise = true};
    }
    return {};
}

}  // namespace

std::vector<Device> search_serial(const Device& device, const Options& options, const Progress& progress) {
    const LineSearch search{.rates = rates_of(device),
                            .is_unasked = is_all_unasked,
                            .probe = [&](const Device& trial, const Handover&,
                                         MasterGuard& guard) { return probe_serial(trial, options, guard); },
                            .advice = "check the gateway's power and cable"};
    return search_line(device, search, options, progress);
}

}  // namespace rfid::cbx
