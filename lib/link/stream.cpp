#include "link/stream.hpp"

#include <sys/socket.h>

#include <array>

#include "core/fail.hpp"
#include "core/wire.hpp"

namespace rfid {

Stream::~Stream() {
    if (!only_client_ || !descriptor_ || broken_) return;
    ::shutdown(descriptor_.get(), SHUT_WR);
    try {
        Bytes unwanted;
        for (const Deadline deadline = after(500ms); !has_passed(deadline); unwanted.clear())
            read(unwanted, deadline);
    } catch (const Error&) {
        // It has closed, which is what we waited for.
    }
}

Stream Stream::as_only_client() && {
    only_client_ = true;
    return std::move(*this);
}

void Stream::lose(int error) {
    broken_ = true;
    const std::string reason = error == 0 ? "" : fmt::format(" ({})", system_message(error));
    if (kind_ == Kind::terminal) {
        fail(Failure::link, Cause::unanswered, "the serial port is gone{}; check the adapter", reason);
    }
    fail(Failure::link, Cause::unanswered,
         "the device closed the connection{}; it may have restarted, or have no connection free", reason);
}

std::size_t Stream::read(Bytes& into, Deadline deadline, OnStop on_stop) {
    while (wait_for(descriptor_, Readiness::readable, deadline, on_stop)) {
        std::array<std::uint8_t, 4096> chunk;
        const ssize_t count = ::read(descriptor_.get(), chunk.data(), chunk.size());
        if (count > 0) {
            append(into, std::span(chunk).first(static_cast<std::size_t>(count)));
            return static_cast<std::size_t>(count);
        }
        if (count == 0) lose(0);
        if (errno != EAGAIN && errno != EINTR) lose(errno);
        if (has_passed(deadline)) break;
    }
    return 0;
}

void Stream::write(ByteView bytes) {
    const Deadline deadline = after(5s);
    while (!bytes.empty()) {
        const ssize_t count = kind_ == Kind::socket
                                  ? ::send(descriptor_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL)
                                  : ::write(descriptor_.get(), bytes.data(), bytes.size());
        if (count >= 0) {
            bytes = bytes.subspan(static_cast<std::size_t>(count));
        } else if (errno != EAGAIN && errno != EINTR) {
            lose(errno);
        } else if (!wait_for(descriptor_, Readiness::writable, deadline)) {
            lose(ETIMEDOUT);
        }
    }
}

}  // namespace rfid
