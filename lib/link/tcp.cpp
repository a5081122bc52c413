#include "link/tcp.hpp"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>

#include <array>
#include <cstring>
#include <future>
#include <thread>

#include "core/fail.hpp"
#include "link/socket.hpp"
#include "rfid/waiting.hpp"

namespace rfid {
namespace {

struct SocketAddress {
    sockaddr_storage storage{};
    socklen_t length = sizeof storage;
    int error = 0;  ///< From getaddrinfo().

    sockaddr* get() { return reinterpret_cast<sockaddr*>(&storage); }
};

SocketAddress look_up(const Endpoint& endpoint, int flags) {
    addrinfo hints{};
    hints.ai_flags = flags | AI_NUMERICSERV;
    hints.ai_socktype = SOCK_STREAM;
    addrinfo* list = nullptr;
    SocketAddress address;
    address.error =
        ::getaddrinfo(endpoint.host.c_str(), std::to_string(endpoint.port).c_str(), &hints, &list);
    if (address.error != 0) return address;
    // The readers speak only IPv4, so prefer it where a name has both.
    const addrinfo* best = list;
    for (const addrinfo* each = list; each != nullptr && best->ai_family != AF_INET; each = each->ai_next) {
        if (each->ai_family == AF_INET) best = each;
    }
    std::memcpy(&address.storage, best->ai_addr, best->ai_addrlen);
    address.length = best->ai_addrlen;
    ::freeaddrinfo(list);
    return address;
}

SocketAddress address_of(const Endpoint& endpoint, Deadline deadline) {
    if (const SocketAddress numeric = look_up(endpoint, AI_NUMERICHOST); numeric.error == 0) return numeric;
    // The resolver has no deadline of its own, so it gets a thread that can be left behind.
    std::packaged_task<SocketAddress()> task([endpoint] { return look_up(endpoint, 0); });
    auto result = task.get_future();
    const Waiting waiting("the address of " + endpoint.host);
    std::thread(std::move(task)).detach();
    if (result.wait_until(deadline) != std::future_status::ready) {
        fail(Failure::link, "no answer when looking up {}; try its IP address", endpoint.host);
    }
    const SocketAddress address = result.get();
    if (address.error != 0) {
        fail(Failure::link, "cannot look up {} ({}); try its IP address", endpoint.host,
             ::gai_strerror(address.error));
    }
    return address;
}

Endpoint endpoint_of(SocketAddress address) {
    std::array<char, NI_MAXHOST> host{};
    std::array<char, NI_MAXSERV> port{};
    ::getnameinfo(address.get(), address.length, host.data(), host.size(), port.data(), port.size(),
                  NI_NUMERICHOST | NI_NUMERICSERV);
    return {host.data(), static_cast<std::uint16_t>(std::strtoul(port.data(), nullptr, 10))};
}

/// Returns the errno, or 0.
int connect_to(const Descriptor& socket, SocketAddress address, Deadline deadline) {
    if (::connect(socket.get(), address.get(), address.length) == 0) return 0;
    if (errno != EINPROGRESS) return errno;
    int error = ETIMEDOUT;
    socklen_t length = sizeof error;
    // A connection that is begun after a stop is for putting something back.
    const OnStop on_stop = stop_requested() ? OnStop::keep_waiting : OnStop::give_up;
    if (wait_for(socket, Readiness::writable, deadline, on_stop))
        ::getsockopt(socket.get(), SOL_SOCKET, SO_ERROR, &error, &length);
    return error;
}

Stream as_stream(Descriptor socket) {
    set_socket_option(socket, IPPROTO_TCP, TCP_NODELAY, 1);
    return {std::move(socket), Stream::Kind::socket};
}

}  // namespace

Endpoint resolve(const Endpoint& endpoint, Deadline deadline) {
    return endpoint_of(address_of(endpoint, deadline));
}

Stream connect_tcp(const Endpoint& endpoint, std::optional<Duration> timeout) {
    const Deadline deadline = after(timeout.value_or(default_connect_time));
    const Waiting waiting("a connection to " + endpoint.text());
    SocketAddress address = address_of(endpoint, deadline);
    Descriptor socket = open_socket(address.storage.ss_family, SOCK_STREAM);
    if (const int error = connect_to(socket, address, deadline); error != 0) {
        fail(Failure::link, "cannot connect to {} ({}); check {}", endpoint.text(), system_message(error),
             error == ECONNREFUSED ? "the port, and whether another client holds the device"
                                   : "the address, the cable and the device's power");
    }
    return as_stream(std::move(socket));
}

int connection_error(const Endpoint& endpoint, Deadline deadline) {
    const SocketAddress address = address_of(endpoint, deadline);
    return connect_to(open_socket(address.storage.ss_family, SOCK_STREAM), address, deadline);
}

Descriptor listen_tcp(const Endpoint& local) {
    SocketAddress address = address_of(local, after(default_connect_time));
    Descriptor socket = open_socket(address.storage.ss_family, SOCK_STREAM);
    set_socket_option(socket, SOL_SOCKET, SO_REUSEADDR, 1);
    if (::bind(socket.get(), address.get(), address.length) != 0 || ::listen(socket.get(), SOMAXCONN) != 0) {
        fail(Failure::link,
             "cannot listen on {} ({}); it must be a free port on one of this machine's addresses",
             local.text(), system_message());
    }
    return socket;
}

std::optional<Stream> accept_tcp(const Descriptor& listener) {
    Descriptor socket(::accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK));
    if (!socket) return std::nullopt;
    return as_stream(std::move(socket));
}

Endpoint local_endpoint(const Descriptor& socket) {
    SocketAddress address;
    ::getsockname(socket.get(), address.get(), &address.length);
    return endpoint_of(address);
}

Endpoint peer_endpoint(const Descriptor& socket) {
    SocketAddress address;
    ::getpeername(socket.get(), address.get(), &address.length);
    return endpoint_of(address);
}

}  // namespace rfid
