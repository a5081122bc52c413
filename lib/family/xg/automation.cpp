#include <algorithm>

#include "core/fail.hpp"
#include "core/keys.hpp"
#include "core/retry.hpp"
#include "core/stop.hpp"
#include "family/xg/station.hpp"

namespace rfid::xg {
namespace {

/// Loads our program into the station's one instruction block, and later restores what was there.
class BlockLoader {
public:
    explicit BlockLoader(Station& station) : station_(station) {}

    /// Leaves the station stopped.
    void load(const Program& program) {
        // After a lost link our own program may still be there, and what was saved then still holds.
        if (saved_ && !holds_ours()) saved_.reset();
        station_.bus.yield_to_owner(station_.guard);
        if (!saved_) save();
        ours_ = {Mode{}, program.block(), program.write_table()};
        state_ = State::changing;
        stop();
        // The signature goes first, so that a block of ours is never there without it.
        if (ours_.write_table.size() / 2 + signature_words <= write_table_words)
            station_.store(signature_register, signature_of(ours_.block, ours_.write_table));
        store(ours_);
        state_ = State::loaded;
    }

    void start(Command run) {
        station_.send(run);
        if (run == Command::run_always && station_.mode().always) state_ = State::seen_running;
    }

    /// Fails if a restart has cleared our program, or somebody has replaced or stopped it.
    void check_still_ours() {
        // The mode is read first, so that a restart between the two reads is not taken for a stop.
        const bool stopped = state_ == State::seen_running && !station_.mode().always;
        const bool ours = holds_ours();
        if (ours && !stopped) return;
        saved_.reset();
        const bool cleared = is_all_zeros(block());
        if (cleared && station_.word(signature_register) == 0)
            fail(Failure::link, "the station has restarted and lost its steps");
        station_.guard.stop(
            {Failure::link,
             fmt::format(
                 "another master, such as a PLC, has {} our instruction block{}",
                 ours || cleared ? "stopped" : "replaced",
                 ours || cleared ? "" : "; the setting block shows whether any of our steps are left in it"),
             Cause::other_master});
    }

    /// A block that somebody else has loaded since stays as it is.
    void restore() {
        const Uninterruptible putting_back;
        if (saved_ && (state_ == State::changing || holds_ours())) {
            state_ = State::changing;
            stop();
            store(*saved_);
        }
        saved_.reset();
    }

    /// Our program stays, whatever it has replaced.
    void keep() { saved_.reset(); }

    void stop() {
        if (station_.mode().sleeping) return;
        // Both, in case the register does not show which one is running.
        station_.send(Command::stop_once);
        station_.send(Command::stop_always);
    }

private:
    enum class State : std::uint8_t { changing, loaded, seen_running };
    struct Contents {
        Mode mode;
        Bytes block;
        Bytes write_table;
    };

    Bytes block() { return station_.io->read(registers::instructions, instruction_block_words, {}); }
    Bytes write_table(std::size_t words) { return station_.io->read(registers::write_table, words, {}); }

    bool holds_ours() {
        const std::size_t words = ours_.write_table.size() / 2;
        return block() == ours_.block && (words == 0 || write_table(words) == ours_.write_table);
    }

    void save() {
        const Mode found = station_.mode();
        const LoadedBlock loaded = station_.block();
        yield_to_block(loaded, station_.guard);
        if (found.armed()) {
            station_.guard.yield("the station is armed already, by another master or by one of our programs",
                                 "end that by disarming it");
        }
        if (found.sleeping)
            fail(Failure::refused,
                 "a sleeping station cannot see tags arrive; turn the setting sleep off first");
        if (loaded.owner == BlockOwner::another_master && !found.armed()) {
            station_.options.notice(
                "the station does not show the other master's block as armed, so it will be put back idle");
        }
        saved_ = {found, block(), write_table(write_table_words)};
    }

    void store(const Contents& contents) {
        station_.store(registers::instructions, contents.block);
        if (!contents.write_table.empty()) station_.store(registers::write_table, contents.write_table);
        if (contents.mode.once) station_.send(Command::run_once);
        if (contents.mode.always) station_.send(Command::run_always);
    }

    Station& station_;
    std::optional<Contents> saved_;
    Contents ours_;
    State state_ = State::changing;
};

class ArmedStation final : public Armed {
public:
    ArmedStation(Station& station, BlockLoader& loader, Program program, const ArmOptions& options)
        : station_(station), loader_(loader), program_(std::move(program)), options_(options) {}

    void arm() {
        loader_.load(program_);
        // The read table cannot be cleared, so note what an earlier program has left there.
        const Status status = station_.status();
        counter_ = status.counter;
        ran_at_once_ = options_.once && status.tag_present();
        old_progress_ = be16_at(station_.read_table(program_), 2);
        loader_.start(options_.once ? Command::run_once : Command::run_always);
    }

    ~ArmedStation() override {
        try {
            loader_.restore();
        } catch (const Error& error) {
            station_.options.notice(
                fmt::format("{} may still be armed ({}); end that by disarming the reader",
                            station_.device.text(), error.what()));
        }
    }

    void disarm() override { loader_.restore(); }

    std::optional<Pass> next(Deadline deadline) override {
        return poll_until(deadline, options_.interval, [this] { return poll(); });
    }

private:
    /// Whether the progress word shows a run that ended after arming. With `once`, the station also runs on a
    /// tag that is already there; the counter then stays, and the word may too.
    bool is_new(std::uint16_t progress) {
        if (progress != old_progress_) old_progress_.reset();
        if (!program_.has_ended(progress)) return false;
        if (low_byte(progress) != low_byte(counter_)) return !old_progress_;
        return ran_at_once_ && (!old_progress_ || !station_.mode().once);
    }

    std::optional<Pass> poll() {
        const Hold hold = station_.bus.hold();
        if (has_passed(next_check_)) {
            loader_.check_still_ours();
            station_.bus.yield_to_owner(station_.guard);
            next_check_ = after(1s);
        }
        const Bytes table = station_.read_table(program_);
        if (!is_new(be16_at(table, 2))) return std::nullopt;
        auto run = station_.confirm_run(program_, table);
        if (!run) return std::nullopt;
        loader_.check_still_ours();
        run->pass.missed = arrivals_missed(std::exchange(counter_, run->counter), run->counter);
        ran_at_once_ = false;
        return std::move(run->pass);
    }

    Station& station_;
    BlockLoader& loader_;
    Program program_;
    ArmOptions options_;
    std::uint16_t counter_ = 0;
    std::optional<std::uint16_t> old_progress_;  ///< For as long as it has not changed since arming.
    bool ran_at_once_ = false;
    Deadline next_check_ = after(1s);
};

class StationAutomation final : public Automation {
public:
    explicit StationAutomation(Station& station) : station_(station), loader_(station) {}

    std::optional<std::string> obstacle(std::span<const Step> steps) override {
        if (!station_.mode_if_offered()) return "only the Ethernet station has an instruction block";
        const bool splits_a_word = std::ranges::any_of(steps, [](const Step& step) {
            return step.kind != Step::Kind::read &&
                   (step.range.address % 2 != 0 || step.range.length % 2 != 0);
        });
        if (splits_a_word) return "the instruction block writes only whole words";
        return std::nullopt;
    }

    std::unique_ptr<Armed> arm(std::span<const Step> steps, const ArmOptions& options) override {
        const Hold hold = station_.bus.hold();
        if (const auto reason = obstacle(steps)) fail(Failure::refused, Cause::not_offered, "{}", *reason);
        const Program program(steps, station_.device.is_on("swap"));
        if (station_.status().badge_present())
            fail(Failure::refused, "the steps might run on the configuration badge; take it away first");
        // Made first, so that its destructor undoes a load that fails half way.
        auto armed = std::make_unique<ArmedStation>(station_, loader_, program, options);
        armed->arm();
        return armed;
    }

    bool arm_for_good(std::span<const Step> steps, const ArmOptions& options) override {
        const Hold hold = station_.bus.hold();
        const auto armed = arm(steps, options);
        loader_.check_still_ours();
        loader_.keep();
        return true;
    }

    void disarm() override {
        const Hold hold = station_.bus.hold();
        if (!station_.mode_if_offered()) return;
        const LoadedBlock block = station_.block();
        yield_to_block(block, station_.guard);
        loader_.stop();
        if (block.owner != BlockOwner::our_tools) return;
        // Clear the block, or a PLC that later loads the same steps would match our signature.
        const Bytes empty(block.words.size());
        station_.store(registers::instructions, empty);
        // A restart zeroes the signature. Leaving one tells a running rfid-auto that this was a disarm.
        station_.store(signature_register, signature_of(empty, {}));
    }

    std::unique_ptr<Follower> follower(Duration interval) override {
        return make_follower(station_, interval);
    }

private:
    Station& station_;
    BlockLoader loader_;
};

}  // namespace

std::unique_ptr<Automation> make_automation(Station& station) {
    return std::make_unique<StationAutomation>(station);
}

}  // namespace rfid::xg
