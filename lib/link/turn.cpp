#include "link/turn.hpp"

#include <sys/socket.h>
#include <sys/un.h>

#include "core/fail.hpp"
#include "link/holders.hpp"

namespace rfid {
namespace {

Descriptor local_socket() {
    Descriptor socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
    if (!socket)
        fail(Failure::link, "cannot open a socket ({}); lower -j, or raise ulimit -n", system_message());
    return socket;
}

Descriptor claim(const std::string& name, const std::string& place, Deadline deadline) {
    sockaddr_un address{.sun_family = AF_UNIX, .sun_path = {}};
    name.copy(&address.sun_path[1], sizeof address.sun_path - 1);
    const auto* generic = reinterpret_cast<const sockaddr*>(&address);
    const auto length = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + 1 + name.size());
    while (true) {
        Descriptor socket = local_socket();
        if (::bind(socket.get(), generic, length) == 0 && ::listen(socket.get(), SOMAXCONN) == 0)
            return socket;
        if (errno != EADDRINUSE) fail(Failure::link, "cannot reserve {} ({})", place, system_message());
        // The holder never accepts, so this connection ends exactly when the name is free.
        const bool queued = ::connect(socket.get(), generic, length) == 0;
        if (queued && wait_for(socket, Readiness::readable, deadline, OnStop::give_up) &&
            !has_passed(deadline)) {
            continue;
        }
        if (has_passed(deadline)) {
            ucred holder{};
            socklen_t size = sizeof holder;
            ::getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &holder, &size);
            fail(Failure::link,
                 "{} is busy: {} has it or is ahead of us; try again, or wait longer with turn=", place,
                 holder.pid > 0 ? describe_process(holder.pid) : "another rfid tool");
        }
        pause_until(after(1ms));
    }
}

}  // namespace

std::string digest_of(std::string_view place) {
    std::uint64_t hash = 0xCBF29CE484222325;  // FNV-1a, since std::hash may differ between releases.
    for (const char each : place) hash = (hash ^ static_cast<unsigned char>(each)) * 0x100000001B3;
    return fmt::format("{:016x}", hash);
}

Turn::Turn(const std::string& place, Duration patience) {
    const Deadline deadline = after(patience);
    const std::string name = "rfid-utils/" + digest_of(place);
    // Whoever holds the queue is next, so a busy tool cannot take the link straight back.
    const Descriptor queue = claim(name + "/next", place, deadline);
    name_ = claim(name, place, deadline);
}

}  // namespace rfid
