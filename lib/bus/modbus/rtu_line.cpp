#include "bus/modbus/rtu_line.hpp"

#include <algorithm>

#include "bus/modbus/pdu.hpp"
#include "core/fail.hpp"

namespace rfid::modbus {

RtuLine::RtuLine(const Device& device, const Options& options, const Handover& handover, MasterGuard& guard,
                 LinkCounts& counts)
    : port_(device, options.timeout),
      tracer_(options.trace, {Medium::serial, device.where(), 502, "mbrtu"}),
      guard_(guard),
      counts_(counts) {
    unanswered_.restore(handover.note("rtu.unanswered"));
    if (handover.abandoned) unanswered_.lost_unknown(Clock::now());
    guard_.listen_first([this](Duration time) { return hears_noise(time); });
    noise_at_last_frame_ = garbage_ + unexplained_;
}

/// A PLC at another speed is only garbage to us.
bool RtuLine::hears_noise(Duration time) {
    const std::size_t before = garbage_ + unexplained_;
    linger(time);
    if (!scanner_.input.empty()) linger(longest_burst_gap);
    drain();
    return garbage_ + unexplained_ - before >= shortest_frame;
}

CloseResult RtuLine::prepare_to_close() {
    try {
        if (!broken()) linger({});
    } catch (const Error&) {
        return {.link_was_ours = false};
    }
    unanswered_.forget_old(Clock::now());
    return {!broken(), {{"rtu.unanswered", unanswered_.save()}}};
}

void RtuLine::send(const Bytes& request) {
    const Duration silence = rtu_silence(port_.settings);
    const Deadline give_up = after(2s);
    const std::size_t garbage_before = garbage_;
    const bool expects_nothing = std::ranges::all_of(
        unanswered_.open_requests(), [this](const Bytes& open) { return glanced_.contains(open); });
    do {
        if (has_passed(give_up))
            fail(Failure::link, "the line is never silent; check its wiring and bias resistors");
        receive(busy_until_ + silence, nullptr);
    } while (!has_passed(busy_until_ + silence));
    drain();
    if (expects_nothing && garbage_ - garbage_before >= shortest_frame)
        guard_.note_idle_noise([this](Duration time) { return hears_noise(time); });

    if (garbage_ + unexplained_ - noise_at_last_frame_ >= shortest_frame)
        guard_.listen_again([this](Duration time) { return hears_noise(time); });
    noise_at_last_frame_ = garbage_ + unexplained_;
    unanswered_.forget_old(Clock::now());

    tracer_.sent(request,
                 [&] { return fmt::format("node {}: {}", request[0], describe_request(pdu_of(request))); });
    ++counts_.requests;
    port_.send(request);
    busy_until_ = after(port_.settings.time_for(request.size()));
    constexpr std::size_t most_echoes = 16;
    if (echoes_due_.size() == most_echoes) echoes_due_.erase(echoes_due_.begin());
    if (echo_ != Echo::absent) echoes_due_.push_back(request);
    echoes_overdue_ = busy_until_ + longest_echo_delay;
}

void RtuLine::note_answer(const Bytes& request, const Bytes& answer, std::size_t garbage_before) {
    // A line with no bias resistors may put a stray byte before every answer. A damaged echo is longer.
    const bool may_have_echoed = 2 * (garbage_ - garbage_before) >= request.size();
    if (echo_ == Echo::unknown && !may_have_echoed) echo_ = Echo::absent;
    echoes_due_.clear();
    unanswered_.answered(request, answer);
}

RtuLine::Answer RtuLine::ask(const Bytes& request, Duration timeout) {
    send(request);
    const std::size_t garbage_before = garbage_;
    const Duration wire = port_.settings.time_for(longest_answer(pdu_of(request)) + 3);
    auto frame = receive(busy_until_ + timeout + wire, &request);
    if (!frame) frame = scan(&request, MoreBytes::none);

    if (frame && !frame->empty()) {
        const std::size_t doubts = unanswered_.doubts(request, *frame);
        note_answer(request, *frame, garbage_before);
        return {std::move(*frame), doubts};
    }
    unanswered_.lost(request, Clock::now());
    responders.erase(Node{request[0]});
    if (garbage_ == garbage_before) {
        ++counts_.lost;
        fail(Failure::link, Cause::unanswered,
             "no answer within {}; check node=, the station's power, and that D0 and D1 are not swapped{}",
             to_string(timeout), server_advice(port_.stream));
    }
    ++counts_.damaged;
    fail(Failure::link, Cause::unanswered,
         "damaged answers; check the shield and terminator, and that no two stations have this address{}",
         server_advice(port_.stream));
}

void RtuLine::probe(const Bytes& request, Duration timeout) {
    send(request);
    const std::size_t garbage_before = garbage_;
    auto frame = receive(busy_until_ + timeout, &request);
    if (!frame && !scanner_.input.empty()) {
        const Duration wire = port_.settings.time_for(longest_answer(pdu_of(request)) + 3);
        frame = receive(after(wire + longest_burst_gap), &request);
    }
    if (!frame || frame->empty()) return unanswered_.lost(request, Clock::now());
    note_answer(request, *frame, garbage_before);
}

std::optional<Bytes> RtuLine::receive(Deadline deadline, const Bytes* request) {
    do {
        // An echo that has not come by now will not, and a PLC may well send the same frame as we did.
        const bool overdue = has_passed(echoes_overdue_);
        const Deadline pause = echoes_due_.empty() ? deadline : std::min(deadline, echoes_overdue_);
        if (request != nullptr)
            sleep_through(port_.stream, port_.settings, std::exchange(scanner_.missing, 0), busy_until_,
                          pause);
        if (port_.stream.read(scanner_.input, pause) > 0) busy_until_ = Clock::now();
        if (overdue && scanner_.input.empty()) echoes_due_.clear();
        if (auto answer = scan(request, MoreBytes::possible)) return answer;
        if (overdue && !scanner_.input.empty()) echoes_overdue_ = after(longest_burst_gap);
    } while (!has_passed(deadline));
    return std::nullopt;
}

std::optional<Bytes> RtuLine::scan(const Bytes* request, MoreBytes more) {
    if (scanner_.input.empty()) return std::nullopt;
    std::vector<Bytes> asked = unanswered_.open_requests();
    if (request != nullptr) asked.push_back(*request);
    while (auto piece = scanner_.next(asked, more)) {
        if (piece->kind == RtuScanner::Kind::frame) {
            if (sort_frame(piece->bytes, request)) return std::move(piece->bytes);
            continue;
        }
        const bool damaged = piece->kind == RtuScanner::Kind::damaged;
        garbage_ += piece->bytes.size();
        tracer_.received(piece->bytes, [&] { return damaged ? "bad CRC" : "noise"; });
        if (damaged && request != nullptr && frame_answers(*request, piece->bytes)) return Bytes();
    }
    return std::nullopt;
}

bool RtuLine::sort_frame(const Bytes& frame, const Bytes* request) {
    const ByteView pdu = pdu_of(frame);
    const auto trace = [&](std::string_view verdict, auto describe) {
        tracer_.received(frame,
                         [&] { return fmt::format("{}node {}: {}", verdict, frame[0], describe(pdu)); });
    };
    if (const auto echo = std::ranges::find(echoes_due_, frame); echo != echoes_due_.end()) {
        echoes_due_.erase(echo);
        echo_ = Echo::present;
        trace("our own echo to ", describe_request);
        return false;
    }
    const bool current = request != nullptr && frame_answers(*request, frame);
    if (current || unanswered_.explain(frame)) {
        responders.insert(Node{frame[0]});
        if (!current) ++counts_.stray;
        trace(current ? "" : "late or doubled, from ", describe_answer);
        return current;
    }
    // A station may answer a change of address from the new one, and function 06's answer looks like a
    // request.
    const bool from_other_node = request != nullptr && answers(pdu_of(*request), pdu);
    if (request_length(pdu) == pdu.size() && !from_other_node) {
        trace("another master's request to ", describe_request);
        guard_.yield(fmt::format("another master is using this line: it asked node {} to {}", frame[0],
                                 describe_request(pdu)));
        return false;
    }
    ++counts_.stray;
    unexplained_ += frame.size();
    trace("unasked, from ", describe_answer);
    return false;
}

}  // namespace rfid::modbus
