#include "bus/modbus/unanswered_requests.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "bus/modbus/pdu.hpp"
#include "bus/modbus/rtu_scanner.hpp"
#include "core/wire.hpp"
#include "rfid/text.hpp"

namespace rfid::modbus {

bool frame_answers(ByteView request, ByteView answer) {
    return request[0] == answer[0] && answers(pdu_of(request), pdu_of(answer));
}

void UnansweredRequests::lost(ByteView request, Clock::time_point now) {
    requests_.push_back({copy_of(request), now + memory});
}

void UnansweredRequests::answered(ByteView request, ByteView answer) {
    last_request_ = copy_of(request);
    last_answer_ = copy_of(answer);
}

void UnansweredRequests::forget_old(Clock::time_point now) {
    std::erase_if(requests_, [&](const Unanswered& lost) { return lost.until < now; });
    if (unknown_until_ < now) unknown_until_.reset();
}

std::size_t UnansweredRequests::doubts(ByteView request, ByteView answer) const {
    const auto late =
        std::ranges::count_if(requests_, [&](auto& lost) { return frame_answers(lost.request, answer); });
    const bool doubled =
        std::ranges::equal(answer, last_answer_) && !std::ranges::equal(request, last_request_);
    return static_cast<std::size_t>(late) + (doubled ? 1 : 0) + (unknown_until_ ? 1 : 0);
}

bool UnansweredRequests::explain(ByteView frame) {
    if (std::ranges::equal(frame, last_answer_)) return true;
    const auto lost =
        std::ranges::find_if(requests_, [&](auto& each) { return frame_answers(each.request, frame); });
    if (lost == requests_.end()) return false;
    requests_.erase(lost);
    return true;
}

std::vector<Bytes> UnansweredRequests::open_requests() const {
    std::vector<Bytes> requests;
    requests.reserve(requests_.size() + 1);
    for (const Unanswered& lost : requests_) requests.push_back(lost.request);
    return requests;
}

std::string UnansweredRequests::save() const {
    constexpr std::size_t room = 4000;
    // An entry with no request stands for those of a killed tool.
    std::string text = unknown_until_ ? fmt::format("{}: ", unknown_until_->time_since_epoch().count()) : "";
    for (auto lost = requests_.rbegin(); lost != requests_.rend() && text.size() < room; ++lost) {
        text += fmt::format("{}:{} ", lost->until.time_since_epoch().count(), to_hex(lost->request));
    }
    return text;
}

void UnansweredRequests::restore(std::string_view saved) {
    for (const std::string_view entry : split_words(saved)) {
        try {
            const auto parts = split(entry, ':');
            const Clock::duration until(parse_number(parts.front(), 0, INT64_MAX));
            const Bytes request = parse_hex(parts.back());
            if (request.empty()) unknown_until_ = Clock::time_point(until);
            if (request.size() > 3 && request_length(pdu_of(request)) == request.size() - 3) {
                requests_.push_back({request, Clock::time_point(until)});
            }
        } catch (const Error&) {
            return;  // The file is damaged.
        }
    }
}

}  // namespace rfid::modbus
