// Stations on Uni-Telway.

#include "bus/unitelway/master.hpp"
#include "core/fail.hpp"
#include "core/keys.hpp"
#include "core/retry.hpp"
#include "core/size.hpp"
#include "family/links.hpp"
#include "family/xg/links/bus.hpp"
#include "link/line_search.hpp"
#include "rfid/catalogue.hpp"

namespace rfid::xg {
namespace {

namespace utw = unitelway;

/// In bytes. Holds the 120 words that the manual allows.
constexpr std::uint16_t longest_answer = 248;
/// In words. Fits a message of 128 bytes, even if that limit includes the network header.
constexpr std::size_t usual_largest_write = 57;

class UniTelwayBus final : public Bus {
public:
    UniTelwayBus(const Device& device, const Options& options)
        : Bus(options),
          device_(device),
          link_(device, options, [this](const Handover& handover, MasterGuard& guard) {
              return std::make_unique<utw::Master>(device_, options_, handover, guard, counts_);
          }) {}

    Hold hold() override { return link_.hold(); }
    std::unique_ptr<Registers> registers(Node node) override;
    std::vector<Node> answering(std::span<const Node> nodes, const Progress& progress) override {
        return link_.hold()->sweep(nodes, progress);
    }
    bool replies_to_poll(Node node) override { return link_.hold()->replies(node); }
    std::vector<Node> glance(Node node) override {
        return replies_to_poll(node) ? std::vector{node} : std::vector<Node>();
    }
    void settle() override { link_.hold()->settle(); }
    LinkCounts counts() override { return counts_; }

    Identity identity(Node node) override {
        const auto answer = if_offered(node, utw::identification());
        if (!answer) return {.model = "Ositrack"};
        const utw::Product product = utw::product_in(*answer);
        return {.model = product.name, .firmware = product.version};
    }

    void ping(Node node) override {
        // 10h is DLE, which frames must escape, so that is tested too.
        const Bytes pattern = Builder().be16(++pings_).u8(0x10).u8(0x55).u8(0xAA).take();
        link_.hold()->exchange(node, utw::mirror(pattern), {});
    }

    void inspect(Node node, Report& report) override {
        // A station may limit later answers to the size that we name, so the manual's 32 bytes come second.
        auto version = if_offered(node, utw::protocol_version(longest_answer));
        if (!version) version = if_offered(node, utw::protocol_version());
        if (version) {
            const utw::Protocol protocol = utw::protocol_in(*version);
            report.identity.emplace_back("protocol", "UNI-TE " + protocol.version);
            report.identity.emplace_back("largest_message",
                                         static_cast<std::int64_t>(protocol.largest_message));
        }
        if (const auto answer = if_offered(node, utw::status())) {
            report.identity.emplace_back("unite_status", std::int64_t{utw::status_in(*answer)});
        }
        if (const auto answer = if_offered(node, utw::read_counters())) {
            const utw::Counters counters = utw::counters_in(*answer);
            report.counters.emplace_back("sent_unacknowledged", counters.sent_unacknowledged);
            report.counters.emplace_back("sent_refused", counters.sent_refused);
            report.counters.emplace_back("received_unacknowledged", counters.received_unacknowledged);
            report.counters.emplace_back("received_refused", counters.received_refused);
        }
    }

    void clear_counters(Node node) override {
        if (if_offered(node, utw::clear_counters())) return;
        fail(Failure::refused, Cause::not_offered, "the station refuses to clear its counters");
    }

    /// Repeats the request while no usable answer comes.
    Bytes ask(Node node, const utw::Request& request, Duration work, unsigned retries) {
        const Hold turn = hold();
        return until_answered(retries, [&] { return link_.hold()->exchange(node, request, work); });
    }

private:
    std::optional<Bytes> if_offered(Node node, const utw::Request& request) {
        Bytes answer = ask(node, request, {}, options_.retries);
        if (utw::is_refusal(answer)) return std::nullopt;
        return answer;
    }

    Device device_;
    LinkCounts counts_;
    std::uint16_t pings_ = 0;
    Shared<utw::Master> link_;
};

class UniTelwayRegisters final : public Registers {
public:
    UniTelwayRegisters(UniTelwayBus& bus, Node node, const Device& device, unsigned retries)
        : bus_(bus),
          node_(node),
          retries_(retries),
          segment_(static_cast<utw::Segment>(device.number("segment"))),
          largest_(as_size(device.number("words"))),
          largest_write_(device.has("words") ? largest_ : usual_largest_write),
          single_words_(device.is_on("single-words")),
          repeats_specific_(device.is_on("specific-echo")),
          layout_is_given_(device.has("specific-echo")),
          deferral_(device.duration("defer")) {}

    [[nodiscard]] std::size_t largest_read() const override { return largest_; }
    [[nodiscard]] std::size_t largest_write() const override { return largest_write_; }

    Bytes read(Register first, std::size_t words, Duration work) override {
        const bool defer = deferral_ > Duration{} && first < registers::status;
        const auto answering = defer ? utw::Answering::deferred : utw::Answering::immediate;
        const Hold turn = bus_.hold();
        // A refusal gives no reason. One that recurs while the tag's first word stays readable marks its end.
        constexpr unsigned refusals_that_mark_the_end = 3;
        for (unsigned refusals = 1;; ++refusals) {
            const Bytes answer = fetch(first, words, answering, defer ? work + deferral_ : work);
            if (!utw::is_refusal(answer)) return utw::words_in(answer, words);
            const bool is_first_word = first == Register{} && words == 1;
            if (first >= registers::status || is_first_word || !can_read(Register{})) {
                throw refusal("read", first, Cause::radio);
            }
            if (refusals < refusals_that_mark_the_end) continue;
            if (words == 1 || !can_read(first + (words - 1))) throw refusal("read", first, Cause::past_end);
            throw refusal("read", first, Cause::radio).adding("it gives single words, so try a lower words=");
        }
    }

    /// Never deferred: it would reach whichever tag came next.
    void write(Register first, ByteView data, Duration work) override {
        const utw::Request request =
            data.size() == 2 && single_words_
                ? utw::write_word(first, data)
                : utw::write_objects(segment_, utw::Answering::immediate, first, data);
        if (utw::is_refusal(bus_.ask(node_, request, work, 0))) throw refusal("write", first, Cause::radio);
    }

private:
    /// Returns a refusal or the answer. Its length shows whether the station repeats the specific byte. Line
    /// damage can change the length too, so an unexpected one is believed only when it comes twice.
    Bytes fetch(Register first, std::size_t words, utw::Answering answering, Duration work) {
        if (words == 1 && single_words_ && answering == utw::Answering::immediate) {
            Bytes answer = bus_.ask(node_, utw::read_word(first), work, retries_);
            if (utw::is_refusal(answer) || utw::is_plain_word(answer)) return answer;
            single_words_ = false;
        }
        for (unsigned tries = 0; tries <= retries_ + 1; ++tries) {
            Bytes answer =
                bus_.ask(node_, utw::read_objects(segment_, answering, first, words), work, retries_);
            if (utw::is_refusal(answer) || utw::repeats_specific(answer) == repeats_specific_) return answer;
            if (!layout_is_given_) repeats_specific_ = !repeats_specific_;
        }
        fail(Failure::link,
             "the answers to read objects have another length; check the cable and specific-echo=");
    }

    bool can_read(Register word) {
        const auto request = utw::read_objects(segment_, utw::Answering::immediate, word, 1);
        return !utw::is_refusal(bus_.ask(node_, request, slowest_read(2), retries_));
    }

    static Error refusal(std::string_view verb, Register first, Cause cause) {
        return {Failure::refused,
                fmt::format("the station refused to {} from word {:04X}h; {}", verb, number(first),
                            cause == Cause::past_end ? "it reads the tag's start, so that is past its end"
                                                     : "on Uni-Telway it does not say why"),
                cause, utw::refusal_code};
    }

    UniTelwayBus& bus_;
    Node node_;
    unsigned retries_;
    utw::Segment segment_;
    std::size_t largest_;
    std::size_t largest_write_;
    bool single_words_;
    bool repeats_specific_;
    bool layout_is_given_;
    Duration deferral_;
};

std::unique_ptr<Registers> UniTelwayBus::registers(Node node) {
    return std::make_unique<UniTelwayRegisters>(*this, node, device_, options_.retries);
}

Probed probe_utw(const Device& device, const Options& options, const Handover& handover, MasterGuard& guard) {
    LinkCounts counts;
    utw::Master master(device, options, handover, guard, counts);
    if (master.sweep(nodes_to_probe(device), {}).empty()) return {.heard_noise = master.has_heard_noise()};
    return {.found = {device}, .notes = master.prepare_to_close().notes};
}

}  // namespace

LinkType utw_link() {
    LinkType row{"xg+utw", "Ositrack stations on Uni-Telway", Place::serial};
    row.swept = nodes_from(Node{1}, last_node);
    row.keys = {
        node_key(last_node, std::nullopt, "The station's address."),
        searchable_baud_key("19200", {"9600", "19200"}),
        rs485_key(),
        listen_key(),
        turn_key(),
        utw::header_key(),
        choice_key("segment", "0x68", {"0x68", "0x01"}, "The segment that object requests name."),
        duration_key("defer", "0", "How long a station may hold a read back while its tag is away."),
        assuming("A message holds at most 128 bytes, as the station reports, although the manual allows 120 "
                 "words.",
                 number_key("words", "60", 10, 120,
                            "The most words in one request; unless this is given, a write has 57.")),
        assuming("Read word and write word have the layout that they have on other UNI-TE devices.",
                 switch_key("single-words", "yes", "Whether one word travels in a word request.")),
        assuming("The answer to read objects repeats the specific byte, as on other UNI-TE devices.",
                 switch_key("specific-echo", "yes",
                            "Whether a byte stands before the words that were read; unless this is given, "
                            "the answers show it.")),
    };
    return station_link(std::move(row), [](const Device& device, const Options& options) {
        return std::make_unique<UniTelwayBus>(device, options);
    });
}

std::vector<Device> search_utw(const Device& device, const Options& options, const Progress& progress) {
    const LineSearch search{
        .rates = rates_of(device),
        .probe = [&](const Device& trial, const Handover& handover,
                     MasterGuard& guard) { return probe_utw(trial, options, handover, guard); },
        .advice =
            "check node=, the station's power, the two wires' order, and that its firmware is V3.8 or later"};
    return search_line(device, search, options, progress);
}

}  // namespace rfid::xg
