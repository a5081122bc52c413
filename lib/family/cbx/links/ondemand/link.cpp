// cbx+ondemand: we stand in for the PLC that the gateway calls (manual 5.5 to 5.8).

#include <sys/eventfd.h>

#include <algorithm>
#include <condition_variable>

#include "bus/enip/encapsulation.hpp"
#include "bus/enip/plc/server.hpp"
#include "core/fail.hpp"
#include "core/keys.hpp"
#include "core/size.hpp"
#include "family/cbx/channels/channel.hpp"
#include "family/cbx/links/ondemand/node.hpp"
#include "family/links.hpp"
#include "link/tcp.hpp"
#include "rfid/waiting.hpp"

namespace rfid::cbx {
namespace {

constexpr std::size_t handshake_words = 3;
constexpr std::size_t most_waiting = 256;
constexpr Duration factory_read_delay = 1s;
constexpr Duration least_read_delay = 25ms;
/// An area that was not read while another was read this often is not enabled in the gateway.
constexpr std::uint64_t rounds_to_be_sure = 4;

class OnDemandChannel final : public PacketChannel {
public:
    OnDemandChannel(const Device& device, const Options& options, const Handover& handover)
        : words_(as_size(device.number("words"))),
          call_wait_(device.has("call") ? device.duration("call")
                                        : options.timeout.value_or(device.duration("call"))),
          timeout_(options.timeout) {
        if (!news_)
            fail(Failure::link, "cannot wait for the gateway ({}); raise ulimit -n", system_message());
        lay_out(device, handover);
        const Endpoint local = parse_endpoint(device.where(), enip::explicit_port);
        const std::string peer =
            device.has("peer") ? resolve({device.value("peer")}, after(default_connect_time)).host : "";
        server_.emplace(enip::PlcServer::Setup{local, peer, options.trace}, table_, mutex_);
        std::unique_lock lock(mutex_);
        const Waiting waiting("a gateway to call " + local.text());
        const Deadline deadline = after(call_wait_);
        while (!wait(lock, std::min(deadline, after(50ms)), [&] { return last_read_.has_value(); })) {
            throw_if_stopped();
            if (has_passed(deadline)) fail_uncalled(local);
        }
        facts = {2 * words_, 2 * words_, exchange_time()};
        facts.advice = "see the gateway's OnDemand status page";
        abilities.arrivals = &news_;
        abilities.listen_to = [this](Node node) { listen_to(node); };
        abilities.inspect = [this](Report& report) { inspect(report); };
    }

    [[nodiscard]] bool broken() const override {
        const std::lock_guard lock(mutex_);
        return failure_.has_value();
    }

    /// Lets the gateway see our last acknowledgements, so that the next tool finds a clean slate.
    CloseResult prepare_to_close() override {
        std::unique_lock lock(mutex_);
        wait(lock, after(std::min<Duration>(3 * read_delay(), 2s)), [&] {
            return failure_ || std::ranges::none_of(
                                   nodes_, [](auto& each) { return each.second.areas.has_unseen_output(); });
        });
        return {};
    }

    void send(ByteView packet) override {
        std::unique_lock lock(mutex_);
        const Node node = node_of(packet);
        const auto found = nodes_.find(node);
        if (found == nodes_.end()) {
            fail(Failure::refused, Cause::not_offered,
                 "node {0} has no areas; add +{0}@AREA to both read-tag= and write-tag=", number(node));
        }
        Served& served = found->second;
        wait(lock, after(exchange_time()),
             [&] { return failure_ || served.areas.reads() != 0 || rounds_ >= rounds_to_be_sure; });
        check_health();
        if (served.areas.reads() == 0) {
            fail(Failure::refused, Cause::not_offered,
                 "the gateway does not read {}; enable node {} on its OnDemand page{}", served.read_name,
                 number(node), refused_request());
        }
        if (!served.areas.handshake().sending()) served.moved_at = Clock::now();
        served.areas.queue(packet);
    }

    std::optional<Bytes> receive(Deadline deadline) override {
        std::unique_lock lock(mutex_);
        const auto has_news = [&] { return failure_ || !waiting_.empty(); };
        while (!wait(lock, std::min(deadline, after(100ms)), has_news) || waiting_.empty()) {
            eventfd_t count = 0;
            ::eventfd_read(news_.get(), &count);
            check_health();
            if (has_passed(deadline)) return std::nullopt;
        }
        Bytes packet = std::move(waiting_.front());
        waiting_.pop_front();
        return packet;
    }

private:
    void listen_to(Node node) {
        const std::lock_guard lock(mutex_);
        if (nodes_.contains(node)) nodes_.at(node).areas.want();
    }

    void inspect(Report& report) {
        const std::lock_guard lock(mutex_);
        report.identity.emplace_back("peer", server_->callers().peer);
        report.counters.emplace_back("ondemand_connections",
                                     static_cast<double>(server_->callers().connections));
        report.counters.emplace_back("ondemand_accesses", static_cast<double>(table_.served()));
        if (read_gap_) report.counters.emplace_back("read_delay_ms", in_milliseconds(*read_gap_));
        const bool whole = furthest_read_ >= words_ + handshake_words - 1;
        report.checks.push_back(
            {"ondemand_areas", whole,
             fmt::format("the gateway reads {} of the {} words of an area{}{}", furthest_read_,
                         words_ + handshake_words, whole ? "" : "; set words= to its Read Size",
                         refused_request())});
    }

    struct Served {
        OnDemandNode areas;
        std::string read_name;
        Clock::time_point read_at = {};
        Clock::time_point moved_at = {};  ///< When its queue of commands last began or advanced.
    };

    void lay_out(const Device& device, const Handover& handover) {
        const Addresses reads = parse_areas(device.value("read-tag"), device.nodes().front());
        const Addresses writes = parse_areas(device.value("write-tag"), device.nodes().front());
        const auto blind = static_cast<std::uint16_t>(Clock::now().time_since_epoch().count() % 30000 + 1);
        for (const auto& [node, address] : reads) {
            if (!writes.contains(node)) continue;
            const OnDemandNode areas({node, words_, handover.abandoned, blind});
            Served& served = nodes_.emplace(node, Served{areas, address.text()}).first->second;
            const std::size_t size = words_ + handshake_words;
            table_.add({address, size,
                        [this, &served](auto caller, auto end) { return show(served, caller, end); }});
            table_.add({writes.at(node), size, [&served](auto, auto) { return served.areas.write_area(); },
                        [this, &served](std::size_t offset, ByteView data) {
                            served.areas.store(offset, data);
                            advance(served);
                        }});
        }
        if (nodes_.empty()) fail(Failure::bad_input, "read-tag= and write-tag= have no node in common");
    }

    // These three run on the server's thread, which holds the mutex.

    Bytes show(Served& served, enip::Caller caller, std::size_t end) {
        if (served.areas.reads() != 0) {
            // A maximum that fades, since a gateway may read an area in several quick parts.
            read_gap_ = std::max(since(served.read_at), read_gap_.value_or(0s) * 7 / 8);
        }
        last_read_ = served.read_at = Clock::now();
        furthest_read_ = std::max(furthest_read_, end);
        rounds_ = std::max(rounds_, served.areas.reads());
        advance(served);
        try {
            if (!failure_) return served.areas.show(caller);
        } catch (const Error& error) {
            give_up(error);
        }
        return Bytes(2 * (words_ + handshake_words));
    }

    void advance(Served& served) {
        changed_.notify_all();
        if (failure_ || waiting_.size() >= most_waiting) return;  // The gateway then keeps its packets.
        try {
            const auto taken = served.areas.handshake().commands_taken();
            if (auto packet = served.areas.collect()) {
                waiting_.push_back(std::move(*packet));
                ::eventfd_write(news_.get(), 1);
            }
            if (served.areas.handshake().commands_taken() != taken) served.moved_at = Clock::now();
        } catch (const Error& error) {
            give_up(error);
        }
    }

    void give_up(const Error& error) {
        failure_ = error;
        ::eventfd_write(news_.get(), 1);
    }

    template <class Condition>
    bool wait(std::unique_lock<std::mutex>& lock, Deadline deadline, const Condition& condition) {
        return condition() || (!has_passed(deadline) && changed_.wait_until(lock, deadline, condition));
    }

    [[nodiscard]] Duration read_delay() const {
        return std::max(read_gap_.value_or(factory_read_delay), least_read_delay);
    }
    /// The query, the command and the acknowledgements each wait for a read.
    [[nodiscard]] Duration exchange_time() const { return 6 * read_delay(); }

    /// A failure also withdraws every command, so that none runs long after its sender has given up.
    void check_health() {
        const auto lose = [&](const std::string& message) {
            if (!failure_) failure_.emplace(Failure::link, message, Cause::unanswered);
        };
        if (since(*last_read_) > call_wait_ + exchange_time()) {
            lose("the gateway has stopped calling; check its power and the cable");
        }
        for (const auto& [node, served] : nodes_) {
            const bool stuck = since(served.moved_at) > timeout_.value_or(2s) + exchange_time();
            if (!served.areas.handshake().sending() || !stuck) continue;
            lose(
                fmt::format("the gateway did not take node {}'s command; check its write heartbeat, "
                            "write-tag= and words={}",
                            number(node), refused_request()));
        }
        if (failure_) throw Error(*failure_);
    }

    [[nodiscard]] std::string refused_request() const {
        return table_.last_refusal().empty()
                   ? ""
                   : fmt::format(" (it asked in vain to {})", table_.last_refusal());
    }

    [[noreturn]] void fail_uncalled(const Endpoint& local) const {
        const auto& callers = server_->callers();
        if (callers.connections != 0) {
            fail(Failure::link, "a gateway called but read none of our areas{}; check read-tag= and words=",
                 refused_request());
        }
        if (!callers.turned_away.empty()) {
            fail(Failure::link, "only {} called, which is not peer={}", callers.turned_away, callers.peer);
        }
        fail(Failure::link,
             "no gateway called {} within {}; enter that as the PLC on its OnDemand page, open the firewall, "
             "or give a slow one longer with call=",
             local.text(), rfid::to_string(call_wait_));
    }

    const std::size_t words_;
    const Duration call_wait_;
    const std::optional<Duration> timeout_;

    const Descriptor news_{::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};

    mutable std::mutex mutex_;
    std::condition_variable changed_;
    std::map<Node, Served> nodes_;
    enip::DataTable table_;
    std::deque<Bytes> waiting_;
    std::optional<Error> failure_;
    std::optional<Clock::time_point> last_read_;
    std::optional<Duration> read_gap_;
    std::size_t furthest_read_ = 0;
    std::uint64_t rounds_ = 0;
    std::optional<enip::PlcServer> server_;  ///< Last, so that it stops first.
};

Key areas_key(std::string name, std::string fallback, std::string help) {
    return {std::move(name), std::move(fallback), "[NODE@]AREA[+...]", std::move(help),
            [](std::string_view value) { parse_areas(value, Node{1}); }};
}

}  // namespace

LinkType ondemand_link() {
    LinkType row{.name = "cbx+ondemand",
                 .summary = "Subnet16 gateway that calls us as its PLC",
                 .place = Place::local_address,
                 .default_port = enip::explicit_port};
    row.keys = {
        areas_key("read-tag", "EMS_READ%", "The tag or file address with commands; % is the node's number."),
        areas_key("write-tag", "EMS_WRITE%", "The tag or file address for responses."),
        number_key("words", "100", 10, 100, "The gateway's Read Size and Write Size."),
        {"peer", "", "HOST", "The gateway's address; no other host is served."},
        assuming("The gateway calls again within 5 s of finding nobody.",
                 duration_key("call", "5s", "How long to wait for the gateway's call.")),
    };
    return gateway_link(std::move(row), [](const Device& device, const Options& options,
                                           const Handover& handover, MasterGuard&) {
        return std::make_unique<OnDemandChannel>(device, options, handover);
    });
}

}  // namespace rfid::cbx
