#include "bus/enip/plc/server.hpp"

#include <sys/socket.h>

#include "bus/enip/plc/responder.hpp"
#include "link/tcp.hpp"
#include "link/tracer.hpp"

namespace rfid::enip {
namespace {

/// Two for each of a gateway's nodes, and some that a restart has left half open.
constexpr std::size_t most_clients = 48;

}  // namespace

struct PlcServer::Client {
    Stream stream;
    std::string host;
    Responder responder;
    Tracer tracer;
    Bytes received = {};
    EventLoop::Subscription reading = {};
};

PlcServer::PlcServer(const Setup& setup, DataTable& table, std::mutex& guard)
    : table_(table),
      guard_(guard),
      trace_(setup.trace),
      callers_{setup.peer},
      listener_(listen_tcp(setup.local)),
      loop_(EventLoop::shared()) {
    loop_->call([this] { listening_ = loop_->on_readable(listener_, [this] { accept(); }); });
}

PlcServer::~PlcServer() {
    loop_->call([this] {
        listening_.reset();
        listener_ = Descriptor();  // First, so that a client that calls again at once finds nobody.
        clients_.clear();
    });
}

bool PlcServer::admits(const std::string& host) {
    if (callers_.peer.empty() || callers_.peer == host) return true;
    callers_.turned_away = host;
    return false;
}

void PlcServer::accept() {
    auto stream = accept_tcp(listener_);
    if (!stream) return;
    const std::lock_guard lock(guard_);
    const std::string host = peer_endpoint(stream->descriptor()).host;
    if (!admits(host)) return;
    if (clients_.size() == most_clients) clients_.pop_front();
    const Wire wire{.medium = Medium::tcp, .place = host, .port = explicit_port, .we_serve = true};
    const auto client = clients_.insert(
        clients_.end(), {std::move(*stream), host, {table_, Caller{++callers_.connections}}, {trace_, wire}});
    client->reading = loop_->on_readable(client->stream.descriptor(), [this, client] {
        clients_.splice(clients_.end(), clients_, client);
        if (!serve(*client)) clients_.erase(client);
    });
}

/// False once the connection is to be closed.
bool PlcServer::serve(Client& client) {
    const std::lock_guard lock(guard_);
    try {
        client.stream.read_waiting(client.received);
        while (const auto request = take_frame(client.received)) {
            if (!admits(client.host)) return false;
            client.tracer.received(encode(*request), [&] { return describe(*request); });
            const auto served = table_.served();
            const auto answer = client.responder.answer(*request);
            // Two gateways that read one area would both run its commands.
            if (table_.served() != served) callers_.peer = client.host;
            if (client.responder.ended()) return false;
            if (!answer) continue;
            const Bytes bytes = encode(*answer);
            client.tracer.sent(bytes, [&] { return describe(*answer); });
            // The loop must not wait for a client that leaves its answers unread.
            const int socket = client.stream.descriptor().get();
            if (::send(socket, bytes.data(), bytes.size(), MSG_NOSIGNAL) != std::ssize(bytes)) return false;
        }
        return true;
    } catch (const Error&) {
        return false;
    }
}

}  // namespace rfid::enip
