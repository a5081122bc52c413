#include "family/cbx/channels/stream_channel.hpp"

#include <deque>
#include <map>

#include "core/fail.hpp"
#include "core/wire.hpp"
#include "family/cbx/protocol/matcher.hpp"

namespace rfid::cbx {
namespace {

class StreamChannel final : public PacketChannel {
public:
    StreamChannel(Stream stream, std::optional<LineSettings> line, Tracer tracer, MasterGuard& guard,
                  Duration timeout_unit)
        : stream_(std::move(stream)), line_(line), tracer_(std::move(tracer)), timeout_unit_(timeout_unit) {
        facts.advice = advice();
        facts.plc_access = line ? PlcAccess::shares_responses : PlcAccess::unlikely;
        facts.has_checksum = !line;
        facts.packet_time = line ? line->time_for(header_size + 2) : 0ms;
        facts.kilobyte_time = line ? line->time_for(1024) : 0ms;
        abilities.arrivals = &stream_.descriptor();
        guard.listen_first([this](Duration time) { return hears_answers(time); });
    }

    [[nodiscard]] bool broken() const override { return stream_.broken(); }
    [[nodiscard]] ChannelCounts counts() const override { return {damaged_}; }

    [[nodiscard]] std::string advice() const {
        if (!line_) {
            return fmt::format(
                "the gateway may be serving another host, since it may allow only one connection{}",
                timeout_unit_ == 1ms ? "; if it answers only while a tag is there, add timeout-unit=100ms"
                                     : "");
        }
        if (stream_.kind() == Stream::Kind::socket)
            return fmt::format("check the cable{}", server_advice(stream_));
        const bool slow = line_->baud == Baud{9600};
        return fmt::format("check the cable, or try baud={}, or baud=auto",
                           slow ? "115200, which the USB port may want" : "9600");
    }

    void send(ByteView packet) override {
        Bytes& frame = last_sent_[node_of(packet)] = with_prefix(in_gateways_unit(packet));
        tracer_.sent(frame, [&] { return describe(frame, Sender::host); });
        stream_.write(frame);
    }

    std::optional<Bytes> receive(Deadline deadline) override {
        if (heard_early_.empty()) return read_packet(deadline);
        Bytes packet = std::move(heard_early_.front());
        heard_early_.pop_front();
        return packet;
    }

private:
    [[nodiscard]] Bytes in_gateways_unit(ByteView packet) const {
        Command command = decode_command(packet);
        if (timeout_unit_ == 1ms || !waits_for_tag(command.opcode)) return copy_of(packet);
        command.timeout = decltype(Command::timeout){(command.timeout + timeout_unit_ - 1ms) / timeout_unit_};
        return encode(command);
    }

    /// Notifications and continuous reads go on with no master, and are kept for whoever listens to them.
    bool hears_answers(Duration time) {
        bool heard = false;
        const Deadline end = after(time);
        while (const auto packet = read_packet(end)) {
            const bool unasked = comes_unasked(decode_response(*packet));
            if (unasked) heard_early_.push_back(*packet);
            heard = heard || !unasked;
            if (has_passed(end)) break;
        }
        return heard;
    }

    std::optional<Bytes> read_packet(Deadline deadline) {
        for (bool has_read = false;; has_read = true) {
            if (auto packet = next_packet()) return packet;
            if (has_read && has_passed(deadline)) return std::nullopt;
            Bytes bytes;
            if (stream_.read(bytes, deadline) > 0) {
                splitter_.feed(bytes);
                last_byte_ = Clock::now();
            } else if (since(last_byte_) > (line_ ? longest_burst_gap : 500ms)) {
                // A frame that was cut short must not be filled up by the next.
                while (!splitter_.pending().empty()) {
                    splitter_.abandon();
                    if (auto packet = next_packet()) return packet;
                }
            }
        }
    }

    std::optional<Bytes> next_packet() {
        while (true) {
            const auto frame = splitter_.next();
            if (const Bytes noise = splitter_.take_noise(); !noise.empty()) {
                tracer_.received(noise, [] { return "noise"; });
                ++damaged_;
            }
            if (!frame) return std::nullopt;
            const bool echo =
                std::ranges::any_of(last_sent_, [&](const auto& sent) { return sent.second == *frame; });
            tracer_.received(*frame, [&] { return echo ? "echo" : describe(*frame, Sender::gateway); });
            try {
                if (!echo) return copy_of(without_prefix(*frame));
            } catch (const Error&) {
                ++damaged_;
            }
        }
    }

    Stream stream_;
    std::optional<LineSettings> line_;
    Tracer tracer_;
    Duration timeout_unit_;
    Splitter splitter_{Sender::gateway};
    Clock::time_point last_byte_;
    std::deque<Bytes> heard_early_;
    std::map<Node, Bytes> last_sent_;
    std::uint64_t damaged_ = 0;
};

}  // namespace

std::unique_ptr<PacketChannel> stream_channel(Stream stream, std::optional<LineSettings> line, Tracer tracer,
                                              MasterGuard& guard, Duration timeout_unit) {
    return std::make_unique<StreamChannel>(std::move(stream), line, std::move(tracer), guard, timeout_unit);
}

}  // namespace rfid::cbx
