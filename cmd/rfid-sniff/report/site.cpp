#include "rfid-sniff/report/site.hpp"

#include <fmt/format.h>

#include <utility>

#include "rfid-sniff/limits.hpp"

namespace rfid::sniff {

void Site::add_master(const std::string& name) {
    constexpr std::size_t most_named = 8;
    if (masters.size() < most_named) masters.insert(name);
}

void Site::find(std::string_view name, bool held) {
    bool& so_far = findings.try_emplace(name, true).first->second;
    so_far = so_far && held;
}

std::optional<std::string> Site::key(std::string_view name) const {
    return given && given->has(name) ? std::optional(given->value(name)) : std::nullopt;
}

SeenReader::SeenReader(Site& its_site, Node its_node, const Sink& sink, Time start)
    : site(its_site),
      node(its_node),
      name(fmt::format("{}:{}{},node={}", site.link, site.place, site.keys, number(node))),
      tags(statistics, [this](Event event) { publish(std::move(event)); }),
      sink_(sink) {
    statistics.timeline.extend_to(start);
}

void SeenReader::recognise() {
    if (std::exchange(recognised_, true)) return;
    site.has_reader = true;
    for (const Event& event : std::exchange(held_back_, {})) sink_(*this, event);
}

void SeenReader::publish(Event event) {
    if (event.kind == Event::Kind::fault) {
        ++statistics.faults.at(static_cast<std::size_t>(event.fault));
        if (is_of_line(event.fault)) statistics.timeline.add(event.time);
    }
    if (recognised_) return sink_(*this, event);
    if (held_back_.size() == limits::early_records) held_back_.erase(held_back_.begin());
    held_back_.push_back(std::move(event));
}

void SeenReader::note_request(Moment moment) {
    ++statistics.requests;
    is_silence_excused_ = false;
    if (const auto before = std::exchange(answered_request_, std::nullopt))
        usual_pause_ = std::max(moment.time - *before, usual_pause_ - usual_pause_ / 16);
}

void SeenReader::note_answer(Span span) {
    answered_request_ = span.asked.time;
    statistics.round_trips.add(span.length());
}

void SeenReader::note_silence(Span span, Coverage coverage) {
    constexpr Duration shortest_timeout = 100ms;
    if (std::exchange(is_silence_excused_, false)) return;
    // A master that keeps its pace has had the answer.
    if (coverage == Coverage::unknown && span.length() < 2 * usual_pause_ + shortest_timeout)
        return tags.gap(span.asked.time);
    tags.add_fault(span.asked.time, Fault::no_answer, "a request got no answer");
}

void SeenReader::note_damage(Time time) {
    tags.add_fault(time, Fault::damaged, "a frame came damaged");
    excuse_silence();
}

void SeenReader::note_doubtful_answer(Time time) {
    tags.doubt();
    tags.add_fault(time, Fault::doubtful, "an answer fits more than one request, so it is left out");
}

}  // namespace rfid::sniff
