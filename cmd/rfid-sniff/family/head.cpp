#include "rfid-sniff/family/head.hpp"

#include "core/wire.hpp"
#include "rfid-sniff/report/facts.hpp"

namespace rfid::sniff {
namespace {

/// The head shows a tag for its hold time after it has left. We cannot tell how long that is set to.
constexpr Duration longest_hold_time = 2550ms;
constexpr Duration time_to_fetch_codes = 300ms;

bool has_mode(const hf::Command& command, std::uint8_t bits) { return (command.modes & bits) != 0; }

bool is_operation(const hf::Command& command, hf::Operation operation) {
    return command.get_set && hf::Operation{command.subject} == operation;
}

bool fetches_codes(const hf::Command& command) {
    return has_mode(command, hf::bit::diagnostics) || is_operation(command, hf::Operation::get_diagnosis);
}

bool is_on_user_data(const hf::Command& command) {
    return !command.get_set && !fetches_codes(command) && has_mode(command, hf::bit::user_data) &&
           command.length > 0;
}

hf::Command command_in(ByteView image) {
    hf::Command command{low_byte(image[0] & hf::bit::modes), (image[1] & 0x80) != 0, be16_at(image, 2),
                        be16_at(image, 4)};
    if (has_mode(command, hf::bit::write) && hf::header_size + command.length <= image.size())
        command.data = copy_of(image.subspan(hf::header_size, command.length));
    return command;
}

/// `bytes` start with the length of the signal strength and the UID.
std::optional<Uid> head_uid_in(ByteView bytes) {
    constexpr std::size_t longest = 18;
    if (bytes.size() < 4 || be16_at(bytes, 0) > std::min(longest, bytes.size() - 2)) return std::nullopt;
    const auto tag = hf::tag_in(bytes);
    return tag ? std::optional(tag->uid) : std::nullopt;
}

}  // namespace

void HeadDecoder::take_output(ByteView image, Moment now) {
    if (image.size() < hf::command_module_sizes.front()) return;
    const Bytes before = std::exchange(output_, copy_of(image));
    const bool toggle = (image[1] & 1) != 0;
    const bool was_blind = std::exchange(outputs_are_missing_, false) && before != output_;
    if (before.empty() || (was_blind && toggle == ((before[1] & 1) != 0))) {
        // Its start was not seen, so only what it does to later tags counts.
        job_ = Job{command_in(image), toggle, now, true};
        return;
    }
    if (toggle == ((before[1] & 1) != 0)) return;
    if (job_ && !job_->is_done && job_->result) job_before_ = job_;
    job_ = Job{command_in(image), toggle, now};
    reader.note_request(now);
}

void HeadDecoder::take_input(ByteView image, Moment now) {
    if (image.size() < hf::command_module_sizes.front()) return;
    const hf::Input input(copy_of(image));
    if (auto job = std::exchange(job_before_, std::nullopt)) conclude(*job);
    const bool has_tag = input.has(hf::bit::tag_present);
    if (has_tag) see_field(input, image, now);
    if (job_ && !outputs_are_missing_) follow_job(input, image.size(), now);
    const bool is_leaving = !has_tag && reader.tags.has_tag();
    if (failure_ && (is_leaving || now.time - failure_->span.answered.time > time_to_fetch_codes))
        give_up_on_code();
    if (!has_tag) see_field(input, image, now);
    input_ = copy_of(image);
    input_at_ = now;
}

void HeadDecoder::see_field(const hf::Input& input, ByteView image, Moment now) {
    Sighting sighting{.span = {input_.empty() ? now : input_at_, now},
                      .present = input.has(hf::bit::tag_present),
                      .stale_by = longest_hold_time};
    const bool shows_uid = *sighting.present && !input.has(hf::bit::modes) && (image[1] & 0x80) == 0;
    if (shows_uid && std::ranges::equal(
                         image.first(hf::command_module_sizes.front()),
                         ByteView(input_).first(std::min(input_.size(), hf::command_module_sizes.front())))) {
        shown_uid_ = head_uid_in(image.subspan(2));
        if (shown_uid_ && shown_uid_->is_iso_15693()) reader.recognise();
        // The tag's own answer counts for more than what the head still holds.
        if (!asked_uid_ || asked_uid_ == shown_uid_) sighting.uid = shown_uid_;
    }
    if (!*sighting.present) shown_uid_ = asked_uid_ = std::nullopt;
    reader.tags.see(sighting);
}

void HeadDecoder::follow_job(const hf::Input& input, std::size_t size, Moment now) {
    Job& job = *job_;
    if (input.toggle() != job.toggle || !input.shows_mode_of(job.command)) return;
    if (has_mode(job.command, hf::bit::on_event) && !fetches_codes(job.command)) {
        const bool has_result = input.has(hf::bit::tag_present) && input.answers(job.command);
        if (!has_result && job.result && !job.is_done) conclude(job);
        if (!input.has(hf::bit::tag_present)) job.is_done = false;
        if (!has_result) return;
    }
    if (job.is_done) return;
    const bool is_repeated = job.result && input.same_result(*job.result);
    if (!is_repeated) job.answered = now;
    job.result = input;
    if (is_repeated || (input_.size() == size && input.has_fresh_last_byte(hf::Input(input_)))) conclude(job);
}

void HeadDecoder::conclude(Job& job) {
    const hf::Input result = *std::exchange(job.result, std::nullopt);
    const hf::Command& command = job.command;
    const Span span{job.asked, job.answered};
    const bool on_event = has_mode(command, hf::bit::on_event);
    job.is_done = true;
    if (!on_event) reader.note_answer(span);
    if (fetches_codes(command)) {
        const ByteView codes =
            result.payload().subspan(std::min<std::size_t>(command.get_set ? 2 : 0, result.payload().size()));
        return take_codes(hf::codes_in(codes.first(codes.size() / 4 * 4)), span.answered.time);
    }
    give_up_on_code();
    if (is_operation(command, hf::Operation::get_uid) && result.answers(command))
        return take_uid(result.payload(), span);
    if (!is_on_user_data(command)) return;

    Transfer transfer{span, has_mode(command, hf::bit::write), command.subject};
    if (!result.answers(command)) {
        failure_ = std::move(transfer);
        failed_on_tag_ = reader.tags.has_tag();
        return;
    }
    transfer.data = transfer.writes ? command.data : copy_of(result.payload());
    if (transfer.data.size() != command.length) return;
    // Another device that mirrors its outputs would pass every other test.
    if (result.has(hf::bit::tag_present) && (output_.empty() || (output_[0] & hf::bit::tag_present) == 0))
        reader.recognise();
    if (!on_event) return reader.tags.add_transfer(std::move(transfer));
    ++reader.statistics.passes;
    reader.tags.add_result(std::move(transfer), std::nullopt);
}

void HeadDecoder::take_uid(ByteView payload, Span span) {
    std::optional<Uid> uid = head_uid_in(payload);
    if (!uid) return reader.tags.doubt();
    const Uid reversed{Bytes(uid->bytes.rbegin(), uid->bytes.rend())};
    const bool is_reversed = !uid->is_iso_15693() && (reversed.is_iso_15693() || reversed == shown_uid_);
    if (is_reversed) uid = reversed;
    if (uid->is_iso_15693()) {
        reader.site.find(fact::head_uid_order, !is_reversed);
        reader.recognise();
    }
    asked_uid_ = uid;
    reader.tags.see({span, std::nullopt, uid});
}

void HeadDecoder::take_codes(std::span<const hf::Code> codes, Time time) {
    if (failure_) reader.site.find(fact::head_queues_code, !codes.empty());
    if (codes.empty()) return give_up_on_code();
    const auto failure = std::exchange(failure_, std::nullopt);
    for (const hf::Code code : codes) {
        const auto value = static_cast<std::uint32_t>(code);
        if (code != hf::Code::tag_lost) {
            reader.tags.add_fault(time, code == hf::Code::tag_error ? Fault::radio : Fault::refused,
                                  hf::describe(code), value);
        } else if (failure && (failed_on_tag_ || failure->writes)) {
            reader.tags.add_miss(*failure, value);
        }
    }
}

void HeadDecoder::give_up_on_code() {
    if (const auto failure = std::exchange(failure_, std::nullopt);
        failure && (failed_on_tag_ || failure->writes))
        reader.tags.add_miss(*failure, std::nullopt);
}

void HeadDecoder::gap(Time time) {
    job_before_.reset();
    if (job_) job_->result.reset();
    outputs_are_missing_ = true;
    input_.clear();
    reader.tags.gap(time);
}

void HeadDecoder::restart() {
    job_.reset();
    job_before_.reset();
    output_.assign(hf::command_module_sizes.front(), 0);
    input_.clear();
    reader.tags.doubt();
}

}  // namespace rfid::sniff
