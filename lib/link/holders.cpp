#include "link/holders.hpp"

#include <fcntl.h>
#include <glob.h>

#include <climits>

#include <array>
#include <csignal>
#include <set>

#include "core/descriptor.hpp"
#include "core/fail.hpp"
#include "rfid/text.hpp"

namespace rfid {
namespace {

std::string first_line_of(const std::string& path) {
    const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOFOLLOW));
    std::array<char, 64> text{};
    if (!file || ::read(file.get(), text.data(), text.size() - 1) <= 0) return {};
    return printable(trim(split(text.data(), '\n').front()));
}

pid_t leading_pid(const char* text) { return static_cast<pid_t>(std::strtol(text, nullptr, 10)); }

}  // namespace

std::string real_path(const std::string& path) {
    std::array<char, PATH_MAX> resolved{};
    return ::realpath(path.c_str(), resolved.data()) != nullptr ? resolved.data() : path;
}

std::string describe_process(pid_t pid) {
    const std::string name = first_line_of(fmt::format("/proc/{}/comm", pid));
    return fmt::format("{} (pid {})", name.empty() ? "a program" : name, pid);
}

std::string holder_of(const std::string& path) {
    const std::string port = real_path(path);
    std::set<pid_t> pids;
    glob_t found{};
    ::glob("/proc/[0-9]*/fd/*", GLOB_NOSORT, nullptr, &found);
    for (const char* entry : std::span(found.gl_pathv, found.gl_pathc)) {
        std::array<char, PATH_MAX> target{};
        if (::readlink(entry, target.data(), target.size() - 1) > 0 && port == target.data()) {
            pids.insert(leading_pid(entry + std::string_view("/proc/").size()));
        }
    }
    ::globfree(&found);
    pids.erase(::getpid());
    std::vector<std::string> holders;
    holders.reserve(pids.size());
    for (const pid_t pid : pids) holders.push_back(describe_process(pid));
    if (holders.empty()) return fmt::format("a program that 'sudo fuser -v {}' will name", port);
    return join(holders, " or ");
}

std::optional<std::string> lock_file_holder(const std::string& path) {
    const std::string port = real_path(path);
    const pid_t pid =
        leading_pid(first_line_of("/run/lock/LCK.." + port.substr(port.rfind('/') + 1)).c_str());
    if (pid <= 0 || (::kill(pid, 0) != 0 && errno == ESRCH)) return std::nullopt;
    return describe_process(pid);
}

}  // namespace rfid
