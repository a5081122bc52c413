#include "family/cbx/toggle_channel.hpp"

#include <algorithm>

#include "core/fail.hpp"
#include "core/wire.hpp"
#include "family/cbx/toggle/image.hpp"
#include "rfid/cbx.hpp"

namespace rfid::cbx {
namespace {

/// The gateway looks at its images this often.
constexpr Duration refresh_time = 30ms;
/// The manual lets a resynchronisation take a second.
constexpr Duration gateway_patience = 2s;
/// A fragment and its acknowledgement, each of which a troubled link shows three times.
constexpr unsigned most_cycles_per_fragment = 6;

toggle::Sizes checked_sizes(const ProcessImage& image) {
    if (std::min(image.output_size(), image.input_size()) < toggle::smallest_image) {
        fail(Failure::refused,
             "the slave has {} output and {} input bytes, too few for a gateway; check station= and config=",
             image.output_size(), image.input_size());
    }
    return {image.output_size(), image.input_size()};
}

}  // namespace

ToggleChannel::ToggleChannel(ProcessImage& image, Duration slack)
    : image_(image), slack_(slack), handshake_(toggle::Side::master, checked_sizes(image)) {
    meet_gateway();
    handshake_.resynchronise();
    last_progress_ = Clock::now();
    while (handshake_.resynchronising()) cycle();
}

/// On any other slave our control byte would switch something, so the outputs stay zero until it is known.
void ToggleChannel::meet_gateway() {
    const Bytes zeros(image_.output_size());
    for (const Deadline deadline = after(patience()); !has_passed(deadline); throw_if_stopped()) {
        const Bytes input = image_.exchange(zeros);
        ++cycles_;
        if (!toggle::is_torn(input) && toggle::is_running(input) &&
            !toggle::has(input[0], toggle::reserved_bits))
            return;
    }
    fail(Failure::refused,
         "the slave's inputs do not show the gateway's handshake, so its outputs were left at zero; check "
         "station= and config=");
}

Duration ToggleChannel::patience() const { return gateway_patience + transfer_time(0); }

std::size_t ToggleChannel::largest_command() const { return longest_packet; }

std::size_t ToggleChannel::largest_response() const { return longest_packet; }

std::size_t ToggleChannel::fragment_size() const { return image_.input_size() - toggle::image_overhead; }

Duration ToggleChannel::transfer_time(std::size_t bytes) const {
    const std::size_t room = std::min(image_.output_size(), image_.input_size()) - toggle::image_overhead;
    const auto fragments = static_cast<Duration::rep>(bytes / room + 2);
    return fragments * (most_cycles_per_fragment * image_.cycle_time() + refresh_time) + slack_;
}

void ToggleChannel::send(ByteView packet) {
    if (broken()) fail(Failure::link, "the data exchange with the gateway has ended; try again");
    if (handshake_.waiting() == 0) last_progress_ = Clock::now();
    handshake_.queue(copy_of(packet));
}

std::optional<Bytes> ToggleChannel::receive(Deadline deadline) {
    if (failure_) throw Error(*failure_);
    try {
        do {
            cycle();
        } while (arrived_.empty() && !has_passed(deadline));
    } catch (const Error& error) {
        failure_ = error;
        throw;
    }
    if (arrived_.empty()) return std::nullopt;
    Bytes packet = std::move(arrived_.front());
    arrived_.pop_front();
    return packet;
}

void ToggleChannel::cycle() {
    last_output_ = handshake_.image();
    const Bytes input = image_.exchange(last_output_);
    ++cycles_;
    if (toggle::is_torn(input)) ++torn_images_;
    for (toggle::Event& event : handshake_.step(input)) {
        if (event.kind != toggle::Event::Kind::packet) {
            fail(Failure::link, Cause::unanswered, "the gateway's handshake is out of step ({}); try again",
                 event.text);
        }
        arrived_.push_back(std::move(event.bytes));
    }
    if (handshake_.image() != last_output_) last_progress_ = Clock::now();
    // A command must not wait in the image for ever, to run long after its sender has given up.
    if ((handshake_.waiting() > 0 || handshake_.resynchronising()) && since(last_progress_) > patience()) {
        fail(Failure::link, Cause::unanswered,
             "the gateway exchanges data but has not taken {} within {}; cycle its power",
             handshake_.resynchronising() ? "the resynchronisation" : "the command",
             rfid::to_string(patience()));
    }
}

std::optional<std::string> ToggleChannel::farewell() {
    const Deadline deadline = after(transfer_time(0));
    try {
        while (!broken() && (handshake_.waiting() > 0 || handshake_.image() != last_output_) &&
               !has_passed(deadline)) {
            cycle();
        }
    } catch (const Error& error) {
        failure_ = error;
    }
    return "";
}

void ToggleChannel::inspect(Report& report) {
    report.counters.emplace_back("bus_cycles", static_cast<double>(cycles_));
    report.counters.emplace_back("torn_images", static_cast<double>(torn_images_));
}

}  // namespace rfid::cbx
