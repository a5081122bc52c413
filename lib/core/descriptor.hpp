#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <cstdint>
#include <utility>

#include "rfid/time.hpp"

namespace rfid {

/// Puts /dev/null in the place of a closed stdin, stdout or stderr; writing there still fails. Otherwise a
/// port, a capture or one of Asio's own descriptors gets that number, and the program reads or prints there.
inline void fill_standard_descriptors() {
    int filler = 0;
    while (filler >= 0 && filler <= STDERR_FILENO) filler = ::open("/dev/null", O_RDONLY);
    if (filler >= 0) ::close(filler);
}

/// Owns a file descriptor.
class Descriptor {
public:
    Descriptor() = default;
    /// Never keeps 0, 1 or 2: if the program has closed its stdout, what it prints must not go out on a bus.
    explicit Descriptor(int fd) : fd_(fd) {
        if (fd < 0 || fd > STDERR_FILENO) return;
        fd_ = ::fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
        ::close(fd);
        fill_standard_descriptors();
    }
    Descriptor(Descriptor&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
    Descriptor& operator=(Descriptor other) noexcept {
        std::swap(fd_, other.fd_);
        return *this;
    }
    ~Descriptor() {
        if (fd_ >= 0) ::close(fd_);
    }

    [[nodiscard]] int get() const { return fd_; }
    explicit operator bool() const { return fd_ >= 0; }

private:
    int fd_ = -1;
};

enum class Readiness : std::uint8_t { readable, writable };

/// What a request to stop does to a wait. Once a frame is sent, its answer is awaited in any case.
enum class OnStop : std::uint8_t { keep_waiting, give_up };

/// False if the deadline came first. A hang-up counts as ready, so that the next call can report it.
/// One ppoll() serves here because an Asio context for each waiting thread would cost three descriptors.
bool wait_for(const Descriptor& descriptor, Readiness readiness, Deadline deadline,
              OnStop on_stop = OnStop::keep_waiting);

}  // namespace rfid
