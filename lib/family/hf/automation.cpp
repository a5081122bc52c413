// The event modes: the head repeats one read or write for every tag that arrives.

#include "core/fail.hpp"
#include "core/wire.hpp"
#include "family/hf/abilities.hpp"
#include "rfid/catalogue.hpp"

namespace rfid::hf {
namespace {

constexpr Duration hold_time_unit = 10ms;

/// Owns the head until it is disarmed, since any other tool's command would end the mode.
class ArmedHead final : public Armed {
public:
    ArmedHead(Link& link, Command command, bool once, Bytes old_configuration)
        : link_(link),
          ownership_(link.hold()),
          command_(std::move(command)),
          once_(once),
          old_configuration_(std::move(old_configuration)) {
        ownership_->connection().keep_changes();
        arm();
    }

    ~ArmedHead() override {
        try {
            disarm();
        } catch (const Error&) {
            // The mode ends with the connection in any case.
        }
    }

    std::optional<Pass> next(Deadline deadline) override {
        if (phase_ == Phase::done || !ownership_) {
            pause_until(deadline);
            return std::nullopt;
        }
        do {
            std::optional<Pass> pass =
                follow(std::exchange(just_armed_, false) ? head().input() : head().cycle());
            if (pass && once_) {
                phase_ = Phase::done;
                head().idle();
            }
            if (pass) return pass;
        } while (!has_passed(deadline) && !stop_requested());
        return std::nullopt;
    }

    void disarm() override {
        const auto ownership = std::exchange(ownership_, nullptr);
        if (!ownership) return;
        const bool lost = ownership->broken();
        ownership->retire();
        if (!lost) ownership->head().idle();
        // The head may keep the hold time that it was last given.
        if (lost) link_.setup.configuration() = old_configuration_;
        link_.configure(old_configuration_);
    }

private:
    enum class Phase : std::uint8_t {
        empty,     ///< No tag is there.
        working,   ///< A tag is there, with no result yet.
        doubtful,  ///< Its result may end in the zeros of the image before.
        reported,
        failed,  ///< Fetching the codes has ended the mode; arming now would try the same tag again.
        done,
    };

    Head& head() { return ownership_->head(); }

    void arm() {
        head().set_old_codes_aside();
        const Input& input = head().begin(command_, slowest_write(command_.length));
        // Arming with no tag there may itself queue a code.
        had_codes_ = input.has(bit::codes_queued) && !input.has(bit::tag_present);
        phase_ = Phase::empty;
        just_armed_ = true;
    }

    std::optional<Pass> follow(const Input& input) {
        const bool present = input.has(bit::tag_present);
        if (phase_ == Phase::failed) {
            if (!present) arm();
            return std::nullopt;
        }
        if (!input.shows_mode_of(command_)) fail(Failure::link, "the head has left its event mode");
        const bool result = present && input.answers(command_);
        const bool new_codes = !std::exchange(had_codes_, input.has(bit::codes_queued)) && had_codes_;
        if (phase_ == Phase::reported && result && input.same_result(*result_)) return std::nullopt;
        if (phase_ == Phase::doubtful) return finish(result ? input : *result_, result);
        if (result) {
            result_ = input;
            if (input.payload().empty() || input.payload().back() != 0) return finish(input, true);
            phase_ = Phase::doubtful;
        } else if (new_codes || (phase_ == Phase::working && !present)) {
            phase_ = Phase::failed;
            return Pass{.failure = failure()};
        } else if (!present || phase_ == Phase::empty) {
            phase_ = present ? Phase::working : Phase::empty;
        }
        return std::nullopt;
    }

    Pass finish(const Input& input, bool still_there) {
        const bool writes = (command_.modes & bit::write) != 0;
        const bool verified = writes && std::ranges::equal(input.payload(), command_.data);
        Pass pass{.done = {{writes ? Bytes() : copy_of(input.payload()), verified}}};
        result_ = Input(input);
        phase_ = still_there ? Phase::reported : Phase::empty;
        return pass;
    }

    Error failure() {
        const std::vector<Code> codes = head().fetch_codes();
        const Error error = error_of("work on a passing tag", codes);
        if (error.cause() != Cause::radio) return error;
        return {Failure::no_tag, "a tag left before the head had finished with it", Cause::other,
                error.code()};
    }

    Link& link_;
    std::shared_ptr<Ownership> ownership_;
    Command command_;
    bool once_;
    Bytes old_configuration_;
    Phase phase_ = Phase::empty;
    std::optional<Input> result_;
    bool just_armed_ = false;
    bool had_codes_ = false;
};

class HeadAutomation final : public Automation {
public:
    explicit HeadAutomation(Link& link) : link_(link) {}

    std::optional<std::string> obstacle(std::span<const Step> steps) override {
        if (steps.size() != 1) return "the head can repeat only one step";
        const Layout layout = link_.head()->layout();
        const bool reads = steps[0].kind == Step::Kind::read;
        const std::size_t room = (reads ? layout.modules.command : layout.certain_command) - header_size;
        if (steps[0].range.length <= room) return std::nullopt;
        return fmt::format("the head's command module takes {} bytes at a time", room);
    }

    std::unique_ptr<Armed> arm(std::span<const Step> steps, const ArmOptions& options) override {
        const Hold turn = link_.hold();
        if (const auto why = obstacle(steps)) fail(Failure::refused, "{}", *why);
        const Step& step = steps[0];
        if (step.range.end() > Geometry().address_limit)
            fail(Failure::refused, "the head has no such address");
        Bytes old_configuration = link_.setup.configuration();
        if (options.hold_time) set_hold_time(*options.hold_time);
        const bool verified = link_.device.value("head-verify") != "no";
        const Command command = step.kind == Step::Kind::read
                                    ? read_command(step.range)
                                    : write_command(step.range.address, step.data, verified);
        return std::make_unique<ArmedHead>(link_, on_event(command), options.once,
                                           std::move(old_configuration));
    }

    void disarm() override { link_.head()->idle(); }

private:
    void set_hold_time(Duration time) {
        const enip::eds::Parameter* parameter = link_.setup.parameter("hold time");
        if (parameter == nullptr) {
            fail(Failure::refused, Cause::not_offered,
                 "only the head's EDS file tells where its configuration keeps the hold time; give eds=");
        }
        Bytes configuration = link_.setup.configuration();
        parameter->set(configuration, (time + hold_time_unit - 1us) / hold_time_unit);
        link_.configure(std::move(configuration));
    }

    Link& link_;
};

}  // namespace

std::unique_ptr<Automation> make_automation(Link& link) { return std::make_unique<HeadAutomation>(link); }

}  // namespace rfid::hf
