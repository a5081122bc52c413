#include "link/serial.hpp"

#include <asm/termbits.h>
#include <fcntl.h>
#include <grp.h>
#include <linux/serial.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <algorithm>
#include <array>
#include <thread>

#include "core/fail.hpp"
#include "core/keys.hpp"
#include "link/holders.hpp"
#include "link/tcp.hpp"
#include "link/uart.hpp"
#include "rfid/text.hpp"

namespace rfid {
namespace {

/// Merely opening some devices, such as a watchdog, starts something; and a console is no reader either.
bool is_serial_port(const struct stat& file) {
    if (!S_ISCHR(file.st_mode)) return false;
    const unsigned driver = major(file.st_rdev);
    const bool pty = is_pty_driver(driver);
    const bool console = driver == 5 || (driver == 4 && minor(file.st_rdev) < 64);
    if (pty || console) return pty;
    const std::string subsystem = fmt::format("/sys/dev/char/{}:{}/subsystem", driver, minor(file.st_rdev));
    const std::string target = real_path(subsystem);
    return target == subsystem ? driver != 1 && driver != 10 : target.ends_with("/tty");
}

/// Not getgrgid(), whose one buffer the threads of several links would share.
std::string group_name(gid_t id) {
    group entry{};
    group* found = nullptr;
    std::vector<char> texts(65536);
    ::getgrgid_r(id, &entry, texts.data(), texts.size(), &found);
    return found != nullptr ? found->gr_name : std::to_string(id);
}

[[noreturn]] void explain_refusal(const std::string& path, const struct stat& file, int error) {
    if (error == EBUSY || error == EWOULDBLOCK) {
        fail(Failure::link, "{} is in use by {}; stop that program first", path, holder_of(path));
    }
    if (error == EACCES && (file.st_mode & S_IWGRP) != 0) {
        fail(Failure::link, "{0} is for the group {1}; run 'sudo usermod -aG {1} $USER' and log in again",
             path, group_name(file.st_gid));
    }
    fail(Failure::link, "cannot open {} ({}); check its owner and group with ls -l", path,
         system_message(error));
}

void lock_port(const Descriptor& port, const std::string& path, const struct stat& file) {
    if (const auto holder = lock_file_holder(path)) {
        fail(Failure::link, "{} is locked by {}; stop that program first", path, *holder);
    }
    // Our own tools have taken turns already, unless one of them runs in another container.
    const Deadline deadline = after(1s);
    while (::flock(port.get(), LOCK_EX | LOCK_NB) != 0) {
        if (errno != EWOULDBLOCK || has_passed(deadline)) explain_refusal(path, file, errno);
        pause_until(after(5ms));
    }
}

constexpr std::array<std::pair<std::uint32_t, tcflag_t>, 6> classic{
    {{9600, B9600}, {19200, B19200}, {38400, B38400}, {57600, B57600}, {115200, B115200}, {500000, B500000}}};

/// Programs that know only the classic constants can then read the speed too.
tcflag_t speed_flag(Baud baud) {
    for (const auto& [rate, flag] : classic) {
        if (Baud{rate} == baud) return flag;
    }
    return BOTHER;
}

void configure(const Descriptor& port, const std::string& path, LineSettings settings) {
    const auto rate = static_cast<std::uint32_t>(settings.baud);
    termios2 mode{};
    mode.c_iflag = IGNBRK | (settings.parity == Parity::none ? 0U : INPCK);
    mode.c_cflag = CS8 | CREAD | CLOCAL | speed_flag(settings.baud);
    if (settings.parity != Parity::none) mode.c_cflag |= PARENB;
    if (settings.parity == Parity::odd) mode.c_cflag |= PARODD;
    mode.c_cc[VMIN] = 1;
    mode.c_ispeed = mode.c_ospeed = rate;
    // An emulator such as qemu-user may know only the older call, whose structure is the start of this one.
    if (::ioctl(port.get(), TCSETS2, &mode) != 0 && ::ioctl(port.get(), TCSETS, &mode) != 0) {
        fail(Failure::link, "cannot set up {} ({})", path, system_message());
    }
    require_settings(port, path, settings);
    // Cuts an FTDI adapter's delay from 16 ms to 1 ms; other drivers refuse, and that is fine.
    if (serial_struct driver{}; ::ioctl(port.get(), TIOCGSERIAL, &driver) == 0) {
        driver.flags |= static_cast<int>(ASYNC_LOW_LATENCY);
        ::ioctl(port.get(), TIOCSSERIAL, &driver);
    }
    ::ioctl(port.get(), TCFLSH, TCIFLUSH);
}

}  // namespace

Stream open_serial(const std::string& where, LineSettings settings, std::optional<Duration> timeout) {
    if (!is_path(where)) return connect_tcp(parse_endpoint(where, 0), timeout).as_only_client();
    struct stat file {};
    if (::stat(where.c_str(), &file) != 0) {
        fail(Failure::link, "cannot open {} ({}); plug in the adapter and look in /dev/serial/by-id", where,
             system_message());
    }
    if (!is_serial_port(file)) fail(Failure::link, "{} is not a serial port", where);
    Descriptor port(::open(where.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
    if (!port) explain_refusal(where, file, errno);
    if (::isatty(port.get()) == 0) fail(Failure::link, "{} is not a serial port", where);
    if (pid_t session = 0; ::ioctl(port.get(), TIOCGSID, &session) == 0) {
        fail(Failure::link, "{} is this terminal, not a serial port", where);
    }
    lock_port(port, where, file);
    configure(port, where, settings);
    return {std::move(port), Stream::Kind::terminal};
}

void sleep_through(const Stream& port, LineSettings settings, std::size_t bytes, Clock::time_point from,
                   Deadline deadline) {
    if (bytes > 1 && port.kind() == Stream::Kind::terminal)
        std::this_thread::sleep_until(std::min(deadline, from + settings.time_for(bytes)));
}

std::string_view server_advice(const Stream& port) {
    if (port.kind() == Stream::Kind::terminal) return "";
    return "; the serial server must match the line's settings, and be in raw mode, not telnet";
}

void set_line(const Stream& port, const std::string& path, LineSettings settings) {
    configure(port.descriptor(), path, settings);
}

Baud baud_of(const Descriptor& terminal) {
    termios2 mode{};
    if (::ioctl(terminal.get(), TCGETS2, &mode) == 0) return Baud{mode.c_ospeed};
    ::ioctl(terminal.get(), TCGETS, &mode);
    const auto* const known =
        std::ranges::find(classic, mode.c_cflag & CBAUD, &decltype(classic)::value_type::second);
    return Baud{known == classic.end() ? 0 : known->first};
}

Key parity_key() { return choice_key("parity", "even", {"even", "odd", "none"}, "The line's parity."); }

Baud baud_of(const Device& device) { return static_cast<Baud>(device.number("baud")); }

Parity parity_of(const Device& device) {
    const std::string parity = device.value("parity");
    if (parity == "none") return Parity::none;
    return parity == "odd" ? Parity::odd : Parity::even;
}

}  // namespace rfid
