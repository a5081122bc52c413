#include <algorithm>

#include "core/fail.hpp"
#include "core/keys.hpp"
#include "core/uninterruptible.hpp"
#include "core/wire.hpp"
#include "family/xg/program.hpp"
#include "family/xg/station.hpp"

namespace rfid::xg {
namespace {

/// The station's one instruction block, with what is needed to put it back.
class CommandZone {
public:
    explicit CommandZone(Station& station) : station_(station) {}

    /// Leaves the station stopped.
    void load(const Program& program) {
        const Command current = station_.command().value_or(Command{});
        // After a lost link our own program may still be there, and what was saved then still holds.
        if (!saved_ || block() != ours_) {
            if (is_armed(current) && !station_.options.take_over) {
                fail(Failure::link, Cause::other_master,
                     "the station is armed already, perhaps by a PLC; add --take-over, or end that with "
                     "--disarm");
            }
            if (current == Command::sleep) {
                fail(Failure::refused,
                     "a sleeping station cannot see tags arrive; run rfid-ctl sleep=off first");
            }
            saved_ = {current, block(), station_.io->read(registers::write_table, write_table_words, {})};
        }
        ours_ = program.block();
        state_ = State::changing;
        replace({Command{}, ours_, program.write_table()});
        state_ = State::loaded;
    }

    void start(Command run) {
        station_.send(run);
        if (run == Command::run_always && station_.command() == run) state_ = State::seen_running;
    }

    /// Fails if a restart has cleared our program, or somebody has replaced or stopped it.
    void check_still_ours() {
        // In this order, so that a restart in between shows as one.
        const bool stopped = state_ == State::seen_running && station_.command() != Command::run_always;
        const Bytes now = block();
        if (now == ours_ && !stopped) return;
        saved_.reset();
        if (now == Bytes(now.size())) fail(Failure::link, "the station has restarted and lost its steps");
        fail(Failure::link, Cause::other_master, "somebody else, perhaps a PLC, has {} our instruction block",
             now == ours_ ? "stopped" : "replaced");
    }

    /// A block that somebody else has loaded since stays as it is.
    void restore() {
        const Uninterruptible putting_back;
        if (saved_ && (state_ == State::changing || block() == ours_)) {
            state_ = State::changing;
            replace(*saved_);
        }
        saved_.reset();
    }

    void stop() {
        const auto current = station_.command();
        if (current == Command::sleep) return;
        // Both, in case the register does not show which one is running.
        station_.send(Command::stop_once);
        station_.send(Command::stop_always);
    }

private:
    enum class State : std::uint8_t { changing, loaded, seen_running };
    struct Contents {
        Command command;
        Bytes block;
        Bytes write_table;
    };

    Bytes block() { return station_.io->read(registers::instructions, instruction_block_words, {}); }

    void replace(const Contents& contents) {
        stop();
        station_.store(registers::instructions, contents.block);
        if (!contents.write_table.empty()) station_.store(registers::write_table, contents.write_table);
        if (is_armed(contents.command)) station_.send(contents.command);
    }

    Station& station_;
    std::optional<Contents> saved_;
    Bytes ours_;
    State state_ = State::changing;
};

class ArmedStation final : public Armed {
public:
    ArmedStation(Station& station, CommandZone& zone, Program program, const ArmOptions& options)
        : station_(station), zone_(zone), program_(std::move(program)), options_(options) {}

    void arm() {
        zone_.load(program_);
        // The read table cannot be cleared, so note what an earlier program has left there.
        const Status status = station_.status();
        counter_ = status.counter;
        ran_at_once_ = options_.once && status.tag_present();
        old_progress_ = be16_at(table(), 2);
        zone_.start(options_.once ? Command::run_once : Command::run_always);
    }

    ~ArmedStation() override {
        try {
            zone_.restore();
        } catch (const Error& error) {
            station_.options.notice(
                fmt::format("{} may still be armed ({}); end that with rfid-auto --disarm",
                            station_.device.text(), error.what()));
        }
    }

    void disarm() override { zone_.restore(); }

    std::optional<Pass> next(Deadline deadline) override {
        while (true) {
            const Deadline next_poll = after(options_.interval);
            if (auto pass = poll()) return pass;
            if (has_passed(deadline)) return std::nullopt;
            pause_until(std::min(next_poll, deadline));
        }
    }

private:
    Bytes table() { return station_.io->read(registers::read_table, program_.read_table_words(), {}); }

    /// A single run also works on the tag that was there already, and may end with the same progress word.
    bool is_new(std::uint16_t progress) {
        if (progress != old_progress_) old_progress_.reset();
        if (!program_.has_ended(progress)) return false;
        if (low_byte(progress) != low_byte(counter_)) return !old_progress_;
        return ran_at_once_ && (!old_progress_ || station_.command() != Command::run_once);
    }

    std::optional<Pass> poll() {
        const Hold hold = station_.bus.hold();
        if (has_passed(next_check_)) {
            zone_.check_still_ours();
            next_check_ = after(1s);
        }
        const Bytes first = table();
        const std::uint16_t progress = be16_at(first, 2);
        if (!is_new(progress)) return std::nullopt;

        const Status status = station_.status();
        // Leaving out the status word, which changes when the tag goes.
        if (!std::ranges::equal(ByteView(first).subspan(2), ByteView(table()).subspan(2)))
            return std::nullopt;
        const auto later_tags = low_byte(status.counter - progress);
        const auto raw_uid = program_.raw_uid(first);
        // The counter may move on before the table does, or without it. The UID registers outlive the tag.
        if (raw_uid && later_tags == 0 && status.has_uid() && *raw_uid != status.uid) return std::nullopt;
        zone_.check_still_ours();

        Pass pass = program_.results(first);
        if (raw_uid) pass.uid = station_.tag_of(later_tags == 0 ? status.word : 0, *raw_uid).uid;
        const auto counter = static_cast<std::uint16_t>(status.counter - later_tags);
        const auto arrivals = static_cast<std::int16_t>(counter - counter_);
        pass.missed = arrivals > 1 ? static_cast<unsigned>(arrivals - 1) : 0;
        counter_ = counter;
        ran_at_once_ = false;
        return pass;
    }

    Station& station_;
    CommandZone& zone_;
    Program program_;
    ArmOptions options_;
    std::uint16_t counter_ = 0;
    std::optional<std::uint16_t> old_progress_;  ///< For as long as it has not changed since arming.
    bool ran_at_once_ = false;
    Deadline next_check_ = after(1s);
};

class StationAutomation final : public Automation {
public:
    explicit StationAutomation(Station& station) : station_(station), zone_(station) {}

    std::optional<std::string> obstacle(std::span<const Step> steps) override {
        if (!station_.command()) return "only the Ethernet station has an instruction block";
        const bool splits_a_word = std::ranges::any_of(steps, [](const Step& step) {
            return step.kind != Step::Kind::read &&
                   (step.range.address % 2 != 0 || step.range.length % 2 != 0);
        });
        if (splits_a_word) return "the instruction block writes only whole words";
        return std::nullopt;
    }

    std::unique_ptr<Armed> arm(std::span<const Step> steps, const ArmOptions& options) override {
        const std::size_t size = given_tag_size(station_.device).value_or(SIZE_MAX);
        if (std::ranges::any_of(steps, [&](const Step& step) { return step.range.end() > size; }))
            fail(Failure::refused, Cause::past_end, "a step goes past the end of a tag of size={}", size);
        const Program program(steps, station_.device.is_on("swap"));
        const Hold hold = station_.bus.hold();
        // Made first, so that its destructor undoes a load that fails half way.
        auto armed = std::make_unique<ArmedStation>(station_, zone_, program, options);
        armed->arm();
        return armed;
    }

    void disarm() override {
        const Hold hold = station_.bus.hold();
        if (station_.command()) zone_.stop();
    }

private:
    Station& station_;
    CommandZone zone_;
};

}  // namespace

std::unique_ptr<Automation> make_automation(Station& station) {
    return std::make_unique<StationAutomation>(station);
}

}  // namespace rfid::xg
