// Modbus TCP with our own header: libmodbus 3.1.6 gives every raw request the transaction id 0, so it could
// not tell a late answer from the current one.

#include <algorithm>

#include "bus/modbus/client.hpp"
#include "bus/modbus/pdu.hpp"
#include "core/fail.hpp"
#include "core/wire.hpp"
#include "link/tcp.hpp"
#include "link/tracer.hpp"

namespace rfid::modbus {
namespace {

constexpr std::size_t header_size = 7;
constexpr Duration usual_wait = 1s;

struct Frame {
    std::uint16_t transaction;
    Node node;
    Bytes pdu;
};

class TcpTransport final : public Transport {
public:
    TcpTransport(const Device& device, const Options& options)
        : server_(parse_endpoint(device.where(), device.type().default_port)), options_(options) {}

    Hold hold() override { return nullptr; }
    [[nodiscard]] LinkCounts counts() const override { return counts_; }

    Bytes exchange(Node node, ByteView request, Duration work) override {
        const Duration wait = options_.timeout.value_or(usual_wait + work);
        try {
            const std::uint16_t transaction = send(node, request);
            const Deadline deadline = after(wait);
            while (auto frame = receive(deadline)) {
                const bool ours = frame->transaction == transaction && frame->node == node;
                if (ours && answers(request, frame->pdu)) return std::move(frame->pdu);
                if (ours) reject("it does not fit the request");
                ++counts_.stray;
            }
        } catch (const Error&) {
            stream_.reset();
            throw;
        }
        // The connection itself may be what hangs.
        stream_.reset();
        ++(input_.empty() ? counts_.lost : counts_.damaged);
        fail(Failure::link, Cause::unanswered, "{} answer within {}; check node=, or raise --timeout",
             input_.empty() ? "no" : "only part of an", to_string(wait));
    }

    std::vector<Node> sweep(std::span<const Node> nodes, ByteView request,
                            const Progress& progress) override {
        std::map<std::uint16_t, Node> asked;
        std::vector<Node> found;
        // After one try each, further tries go on only while the whole sweep stays short.
        const Deadline enough = after(4s);
        for (unsigned round = 0; round <= options_.retries; ++round) {
            for (const Node& node : nodes) {
                throw_if_stopped();
                if (std::ranges::count(found, node) > 0 || (round > 0 && has_passed(enough))) continue;
                probe(node, request, asked, found);
                if (progress && round == 0)
                    progress(static_cast<std::size_t>(&node - nodes.data()), nodes.size());
            }
        }
        std::ranges::sort(found);
        return found;
    }

private:
    /// A slow station's answer counts whenever it comes.
    void probe(Node node, ByteView request, std::map<std::uint16_t, Node>& asked, std::vector<Node>& found) {
        try {
            const std::uint16_t transaction = send(node, request);
            asked[transaction] = node;
            const Deadline deadline = after(options_.timeout.value_or(250ms));
            while (const auto frame = receive(deadline)) {
                const auto sender = asked.find(frame->transaction);
                if (sender == asked.end() || sender->second != frame->node || !answers(request, frame->pdu))
                    continue;
                if (!reports_absence(frame->pdu) && std::ranges::count(found, frame->node) == 0) {
                    found.push_back(frame->node);
                }
                if (frame->transaction == transaction) return;
            }
        } catch (const Error& error) {
            stream_.reset();
            if (error.cause() != Cause::unanswered) throw;
        }
    }

    std::uint16_t send(Node node, ByteView request) {
        if (!stream_) {
            stream_ = connect_tcp(server_, options_.timeout);
            tracer_.emplace(options_.trace, Wire{Medium::tcp, server_.host, 502});
            input_.clear();
        }
        const Bytes frame = Builder()
                                .be16(++transaction_)
                                .be16(0)
                                .be16(request.size() + 1)
                                .u8(number(node))
                                .bytes(request)
                                .take();
        tracer_->sent(frame,
                      [&] { return fmt::format("node {}: {}", number(node), describe_request(request)); });
        ++counts_.requests;
        stream_->write(frame);
        return transaction_;
    }

    std::optional<Frame> receive(Deadline deadline) {
        while (input_.size() < header_size || input_.size() < frame_size()) {
            if (has_passed(deadline) || stream_->read(input_, deadline) == 0) return std::nullopt;
        }
        const ByteView bytes = ByteView(input_).first(frame_size());
        Frame frame{be16_at(bytes, 0), Node{bytes[6]}, copy_of(bytes.subspan(header_size))};
        tracer_->received(bytes, [&] {
            const bool whole = answer_length(frame.pdu) == frame.pdu.size();
            return fmt::format("node {}: {}", bytes[6], whole ? describe_answer(frame.pdu) : "malformed");
        });
        consume(input_, bytes.size());
        return frame;
    }

    std::size_t frame_size() {
        const std::size_t length = be16_at(input_, 4);
        if (be16_at(input_, 2) != 0 || length < 3 || length > 254) {
            tracer_->received(input_, [] { return "not Modbus TCP"; });
            reject("it is not Modbus TCP; for RTU through a serial server use xg+rtu:HOST:PORT");
        }
        return header_size - 1 + length;
    }

    [[noreturn]] void reject(std::string_view why) {
        ++counts_.damaged;
        fail(Failure::link, Cause::unanswered, "a bad answer: {}", why);
    }

    Endpoint server_;
    Options options_;
    std::optional<Stream> stream_;
    std::optional<Tracer> tracer_;
    Bytes input_;
    std::uint16_t transaction_ = 0;
    LinkCounts counts_;
};

}  // namespace

std::unique_ptr<Transport> tcp_transport(const Device& device, const Options& options) {
    return std::make_unique<TcpTransport>(device, options);
}

}  // namespace rfid::modbus
