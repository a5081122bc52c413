// Drives an slcan adapter. Most confirm each command with a carriage return and refuse a bad one with a bell
// (07h). Some only send bells, and some say nothing.

#include <algorithm>
#include <deque>
#include <thread>

#include "core/fail.hpp"
#include "core/wire.hpp"
#include "link/can/slcan.hpp"

namespace rfid {
namespace {

constexpr Duration answer_time = 250ms;
/// For an answer that may never come.
constexpr Duration brief_time = 20ms;
/// A full queue has emptied by then, unless no node takes its frames.
constexpr Duration longest_refusal = 500ms;
constexpr unsigned setup_tries = 3;

class Slcan final : public CanPort {
public:
    Slcan(Stream stream, CanSettings settings)
        : stream_(std::move(stream)), settings_(settings), set_rate_{'S', slcan_rate_code(settings.bitrate)} {
        await_start();
        set_up();
    }

    ~Slcan() override {
        try {
            if (!stream_.broken()) stream_.write(bytes_of("C\r"));
        } catch (const Error&) {
            // An adapter that is gone has left the bus by itself.
        }
    }

    void send(std::span<const CanFrame> frames) override {
        // With no start time, a silent adapter may still have been starting, and have missed its set-up.
        if (!has_spoken() && settings_.start_time == 0s && since(set_up_at_) > answer_time) set_up();
        if (!bells_before_frames_) bells_before_frames_ = decoder_.counts().bells;
        if (has_refused_frames()) {
            for (const CanFrame& frame : frames) send_until_taken(frame);
            return;
        }
        std::string lines;
        for (const CanFrame& frame : frames) lines += slcan_line(frame);
        stream_.write(bytes_of(lines));
    }

    std::optional<CanFrame> receive(Deadline deadline, OnStop on_stop) override {
        for (bool first = true; waiting_.empty(); first = false) {
            if ((!first && has_passed(deadline)) || !take_in(deadline, on_stop)) return std::nullopt;
        }
        CanFrame frame = std::move(waiting_.front());
        waiting_.pop_front();
        return frame;
    }

    [[nodiscard]] Duration time_per_frame() const override {
        return frame_time(settings_.bitrate, CanFrame::capacity) +
               LineSettings{settings_.baud}.time_for(longest_slcan_line);
    }

    [[nodiscard]] std::uint64_t errors() const override {
        return decoder_.counts().errors - errors_at_start_;
    }

    bool has_met_bus_errors() override {
        ask("F");
        return decoder_.told_of_bus_errors() || decoder_.counts().bells > bells_explained_;
    }

    void go_active() override {
        if (std::exchange(settings_.start_silent, false)) set_up();
    }

    [[nodiscard]] std::string advice(std::string usual) const override {
        if (has_refused_frames())
            return "the slcan adapter has refused some of our frames; " + refusal_advice();
        if (has_spoken()) return usual;
        return "the slcan adapter is silent too, so check its port, baud= and adapter-start=; then " + usual;
    }

    [[nodiscard]] bool is_mute() const override { return mute_; }

private:
    enum class Answer : std::uint8_t { none, good, bell };

    /// Asks until it answers, since a listen through an adapter that is still starting would prove nothing.
    void await_start() {
        const Deadline latest = after(std::max(settings_.start_time, brief_time));
        bool answered = probe(std::min(latest, after(answer_time)));
        // What came may be its greeting, or the first of many late answers; so it must answer twice in a row.
        bool ready = decoder_.counts().confirmations + decoder_.counts().bells >= 2;
        while (!ready && !has_passed(latest)) {
            if (answered) settle(brief_time);
            const bool answered_before = std::exchange(answered, probe(std::min(latest, after(answer_time))));
            ready = answered && answered_before;
        }
        mute_ = !has_spoken();
        confirms_ = decoder_.counts().confirmations + decoder_.counts().bells > 0;
        bells_explained_ = decoder_.counts().bells;
    }

    /// Sends three harmless commands. V comes first: it makes a line that a killed tool left unfinished
    /// invalid, and some adapters answer nothing else.
    bool probe(Deadline deadline) {
        constexpr unsigned commands = 3;
        const std::uint64_t before = decoder_.counts().lines;
        stream_.write(bytes_of(fmt::format("V\rC\r{}\r", set_rate_)));
        while (decoder_.counts().lines - before < commands && take_in(deadline, OnStop::give_up) &&
               !has_passed(deadline)) {
            if (decoder_.counts().lines > before) deadline = std::min(deadline, after(brief_time));
        }
        return decoder_.counts().lines > before;
    }

    void settle(Duration time) {
        for (const Deadline end = after(time); take_in(end, OnStop::give_up) && !has_passed(end);) {
        }
        bells_explained_ = decoder_.counts().bells;
    }

    void set_up() {
        // A bell may be a late one for a needless C, so only repeated ones are a refusal.
        for (unsigned tries = 1; const auto refused = try_set_up(); ++tries) {
            if (tries == setup_tries) {
                fail(Failure::link,
                     "the slcan adapter refuses to {}; unplug it and plug it in again, or use another",
                     *refused);
            }
            settle(answer_time);
        }
        set_up_at_ = Clock::now();
        errors_at_start_ = decoder_.counts().errors;
    }

    /// What the adapter refused, if anything. It may lack the silent mode, and then stays closed.
    std::optional<std::string> try_set_up() {
        ask("C");
        if (ask(set_rate_) == Answer::bell) return fmt::format("run at {} bit/s", number(settings_.bitrate));
        if (ask(settings_.start_silent ? "L" : "O") == Answer::bell && !settings_.start_silent)
            return "open its CAN channel";
        return std::nullopt;
    }

    Answer ask(const std::string& command) {
        const Answer answer = say(command + '\r', confirms_ ? answer_time : has_spoken() ? brief_time : 0ms);
        if (answer == Answer::none) confirms_ = false;
        if (answer != Answer::good) ++bells_explained_;  // The bell may yet come.
        return answer;
    }

    Answer say(const std::string& line, Duration time) {
        const auto good = [&] { return decoder_.counts().confirmations + decoder_.counts().status_reports; };
        const std::uint64_t good_before = good();
        const std::uint64_t bells_before = decoder_.counts().bells;
        stream_.write(bytes_of(line));
        for (const Deadline end = after(time); take_in(end, OnStop::keep_waiting);) {
            if (decoder_.counts().bells > bells_before) return Answer::bell;
            if (good() > good_before) return Answer::good;
            if (has_passed(end)) break;
        }
        return Answer::none;
    }

    [[nodiscard]] bool has_spoken() const { return decoder_.counts().lines > 0; }

    [[nodiscard]] bool has_refused_frames() const {
        return decoder_.counts().bells > bells_before_frames_.value_or(decoder_.counts().bells);
    }

    /// For an adapter whose queue is too short for a burst.
    void send_until_taken(const CanFrame& frame) {
        const Deadline deadline = after(longest_refusal);
        for (unsigned tries = 1;; ++tries) {
            const Answer answer =
                say(slcan_line(frame), confirms_frames_ ? answer_time : 2 * time_per_frame());
            if (answer != Answer::bell) {
                confirms_frames_ = answer == Answer::good;
                return;
            }
            if (has_passed(deadline) && tries >= setup_tries) break;
            std::this_thread::sleep_for(time_per_frame());
        }
        fail(Failure::link, Cause::unanswered, "the slcan adapter refuses every frame; {}", refusal_advice());
    }

    [[nodiscard]] std::string refusal_advice() const {
        if (mute_) return "it missed its set-up, so raise adapter-start=";
        return "it has restarted, or its queue is full since no node acknowledges: check its supply, "
               "bitrate= and the bus's wiring";
    }

    bool take_in(Deadline deadline, OnStop on_stop) {
        Bytes bytes;
        if (stream_.read(bytes, deadline, on_stop) == 0) return false;
        for (CanFrame& frame : decoder_.feed(bytes)) waiting_.push_back(std::move(frame));
        return true;
    }

    Stream stream_;
    CanSettings settings_;
    std::string set_rate_;
    SlcanDecoder decoder_;
    std::deque<CanFrame> waiting_;
    bool mute_ = false;
    bool confirms_ = false;
    bool confirms_frames_ = true;
    Clock::time_point set_up_at_;
    std::uint64_t errors_at_start_ = 0;
    /// Bells that our own commands caused. Before our first frame, any others are the adapter's report of
    /// errors on the bus.
    std::uint64_t bells_explained_ = 0;
    std::optional<std::uint64_t> bells_before_frames_;
};

}  // namespace

std::unique_ptr<CanPort> slcan_port(Stream stream, CanSettings settings) {
    return std::make_unique<Slcan>(std::move(stream), settings);
}

}  // namespace rfid
