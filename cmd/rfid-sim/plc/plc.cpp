#include "rfid-sim/plc/plc.hpp"

#include <algorithm>

#include "core/fail.hpp"
#include "core/keys.hpp"
#include "rfid-sim/rig.hpp"
#include "rfid/text.hpp"

namespace rfid::sim {
namespace {

constexpr Duration quick_cycle = 30ms;
constexpr Duration slow_cycle = 2s;
constexpr Duration set_up_cycle = 5ms;
constexpr Duration lateness = 600ms;
constexpr std::size_t cycles_per_late_one = 10;
constexpr Duration before_connecting_again = 100ms;
/// For the device to take its last frames.
constexpr Duration time_to_leave = 50ms;

}  // namespace

std::span<const std::string> plc_kind_names() {
    static const std::vector<std::string> names{"quick", "slow", "late", "idle", "stopped", "off"};
    return names;
}

PlcKind plc_kind_named(std::string_view name) {
    const auto names = plc_kind_names();
    choice_key("kind", "", {names.begin(), names.end()}, "").check(name);
    return static_cast<PlcKind>(std::ranges::find(names, name) - names.begin());
}

Plc::Plc(Rig& rig, PlcSetup setup) : rig_(rig), setup_(std::move(setup)) {
    if (rig.fields().empty() || (setup_.node && !rig.fields().contains(*setup_.node)))
        fail(Failure::bad_input, "plc: its node is not among the reader's");
    setup_.node = setup_.node.value_or(rig.fields().begin()->first);
}

void Plc::offer(PlcOffer offer) {
    offer_ = std::move(offer);
    if (setup_.program.empty()) setup_.program = offer_.programs.front();
    in_context("plc: program", [&] { choice_key("", "", offer_.programs, "").check(setup_.program); });
    if (setup_.kind == PlcKind::off) return;
    if (!setup_.power_up) account_.state = "starting";
    next_step_ = rig_.loop().at(after(setup_.power_up.value_or(0s)), [this] {
        become(setup_.kind);
        there_first_ = !setup_.power_up;
    });
}

void Plc::become(PlcKind kind) {
    kind_ = kind;
    there_first_ = false;
    if (kind == PlcKind::off) {
        end_program();
        next_step_.reset();
        as_left_.reset();
        account_.lasting_sign.reset();
        account_.state = "off";
        return;
    }
    account_.state = "starting";
    next_step_ = rig_.loop().at(Clock::now(), [this] { program_ ? scan() : start_program(); });
}

Duration Plc::cycle() const {
    return setup_.cycle.value_or(kind_ == PlcKind::slow ? slow_cycle : quick_cycle);
}

Duration Plc::longest_cycle() const { return cycle() + (kind_ == PlcKind::late ? lateness : 0ms); }

void Plc::start_program() {
    end_program();
    as_left_.reset();
    try {
        program_ = offer_.make(*this);
    } catch (const Error& error) {
        return lose_connection(error.what());
    }
    scan();
}

void Plc::end_program() {
    answer_timer_.reset();
    account_.asking = false;
    program_.reset();
}

void Plc::settle(std::string state) {
    if (!as_left_) as_left_ = offer_.state();
    account_.state = std::move(state);
    was_locked_out_ = false;
}

void Plc::scan() {
    audit();
    if (program_->is_set_up() && kind_ == PlcKind::stopped && !is_asking()) {
        program_->stop();
        if (!program_->leaves_a_sign()) account_.lasting_sign.reset();
        as_left_.reset();
        end_program();
        next_step_ = rig_.loop().at(after(time_to_leave), [this] { settle("stopped"); });
        return;
    }
    const bool set_up = program_->is_set_up() && kind_ != PlcKind::stopped;
    if (set_up) settle(has_work() ? "running" : "idle");
    const bool late = kind_ == PlcKind::late && rig_.faults().below(cycles_per_late_one) == 0;
    // First, since the program may lose its connection, which plans another step.
    next_step_ =
        rig_.loop().at(after(set_up ? cycle() + (late ? lateness : 0ms) : set_up_cycle), [this] { scan(); });
    try {
        program_->scan();
    } catch (const Error& error) {
        lose_connection(error.what());
    }
}

void Plc::ask(Duration timeout, std::function<void()> give_up) {
    ++account_.asked;
    account_.asking = true;
    answer_is_accounted_for_ = false;
    answer_timer_ = rig_.loop().at(after(timeout), [this, give_up = std::move(give_up)] {
        if (!answer_is_accounted_for_) suffer(Harm::answer, "a request got no answer");
        account_.asking = false;
        give_up();
    });
}

void Plc::note_answer() {
    ++account_.answered;
    account_.asking = false;
    answer_timer_.reset();
}

void Plc::lose_connection(const std::string& detail) {
    if (program_ && !program_->leaves_a_sign()) account_.lasting_sign.reset();
    if (as_left_) {
        suffer(Harm::connection, detail);
    } else if (!was_locked_out_) {
        suffer(Harm::locked_out, detail);
    }
    was_locked_out_ = true;
    as_left_.reset();
    account_.state = "starting";
    account_.asking = false;
    answer_timer_.reset();
    // Its program may be the caller, so that ends in a task of its own.
    next_step_ = rig_.loop().at(Clock::now(), [this] {
        end_program();
        next_step_ = rig_.loop().at(after(before_connecting_again), [this] { start_program(); });
    });
}

void Plc::suffer(Harm harm, std::string detail, Duration waited) {
    if (harm == Harm::answer || harm == Harm::collision) answer_is_accounted_for_ = true;
    ++account_.harms.at(static_cast<std::size_t>(harm));
    if (account_.incidents.size() == Account::most_listed) return;
    account_.incidents.push_back(
        {harm, std::move(detail), last_foreign_action_.value_or(Clock::now()), waited});
}

void Plc::note_sign(Clock::time_point time) {
    if (account_.signs.size() == Account::most_listed) account_.signs.pop_front();
    account_.signs.push_back(time);
}

void Plc::note_lasting_sign() {
    if (!account_.lasting_sign) account_.lasting_sign = Clock::now();
}

void Plc::note_action() {
    if (speaking_) return;
    audit();
    last_foreign_action_ = Clock::now();
    if (!account_.first_foreign_action) account_.first_foreign_action = last_foreign_action_;
}

void Plc::audit() {
    std::map<const void*, std::size_t> written;
    for (const auto& [node, field] : rig_.fields()) {
        for (const TagPointer& tag : field.tags()) {
            written[tag.get()] = tag->bytes_written;
            const auto before = bytes_written_.find(tag.get());
            if (kind_ != PlcKind::off && before != bytes_written_.end() &&
                tag->bytes_written > before->second)
                suffer(Harm::tag_write, fmt::format("tag {} was written to", tag->uid.text()));
        }
    }
    bytes_written_ = std::move(written);
    if (!as_left_) return;
    for (auto& [name, value] : offer_.state()) {
        std::string& before = (*as_left_)[name];
        if (value == before) continue;
        suffer(name.starts_with("output") ? Harm::output : Harm::setting,
               fmt::format("{} went from {:.48} to {:.48}", name, before, value));
        before = std::move(value);
    }
}

void Plc::speak(const std::function<void()>& deliver) {
    const std::shared_ptr<void> end(nullptr, [this, before = speaking_](const void*) { speaking_ = before; });
    speaking_ = true;
    deliver();
}

const Account& Plc::account() {
    audit();
    return account_;
}

void Plc::clear_account() {
    audit();
    Account fresh;
    fresh.state = account_.state;
    fresh.asking = account_.asking;
    fresh.asked = account_.asking ? 1 : 0;
    fresh.lasting_sign = account_.lasting_sign;
    account_ = std::move(fresh);
    last_foreign_action_.reset();
}

}  // namespace rfid::sim
