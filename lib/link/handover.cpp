#include "link/handover.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <fmt/core.h>

#include <array>
#include <cstdlib>

#include "core/descriptor.hpp"
#include "link/turn.hpp"

namespace rfid {
namespace {

constexpr char in_use = 'U';
constexpr char released = 'R';
constexpr char distrusted = 'D';
constexpr Duration trusted_for = 10s;

std::string private_folder() {
    const char* runtime = std::getenv("XDG_RUNTIME_DIR");
    const std::string folder = runtime != nullptr && *runtime == '/'
                                   ? fmt::format("{}/rfid-utils", runtime)
                                   : fmt::format("/tmp/rfid-utils-{}", ::geteuid());
    ::mkdir(folder.c_str(), 0700);
    struct stat found {};
    const bool ours = ::lstat(folder.c_str(), &found) == 0 && S_ISDIR(found.st_mode) &&
                      found.st_uid == ::geteuid() && (found.st_mode & 0077) == 0;
    return ours ? folder : "";
}

/// A port that was plugged in again has the same path but may be on another bus.
std::string identity_of(const std::string& place) {
    struct stat port {};
    ::stat(place.c_str(), &port);
    return fmt::format("{} {}.{}\n", place, port.st_ctim.tv_sec, port.st_ctim.tv_nsec);
}

}  // namespace

HandoverFile::HandoverFile(const std::string& place)
    : path_(private_folder()), identity_(identity_of(place)) {
    if (!path_.empty()) path_ += "/" + digest_of(place);
}

Handover HandoverFile::read() const {
    const Descriptor file(::open(path_.c_str(), O_RDONLY | O_CLOEXEC | O_NOFOLLOW));
    std::array<char, 8192> stored{};
    struct stat status {};
    if (!file || ::fstat(file.get(), &status) != 0 ||
        ::read(file.get(), stored.data(), stored.size() - 1) <= 0) {
        return {};
    }
    const std::string_view text = stored.data();
    const auto age = std::chrono::system_clock::now().time_since_epoch() -
                     std::chrono::seconds(status.st_mtim.tv_sec) -
                     std::chrono::nanoseconds(status.st_mtim.tv_nsec);
    if (!text.starts_with(identity_) || text.size() == identity_.size() || age < 0s || age > trusted_for)
        return {};
    const char state = text[identity_.size()];
    return {state != distrusted, state == in_use, std::string(text.substr(identity_.size() + 1))};
}

void HandoverFile::write(char state, const std::string& note) const {
    // Ended by a NUL instead of being truncated, which some file systems answer with a flush to disk.
    const Descriptor file(::open(path_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600));
    const std::string text = identity_ + state + note;
    if (file && ::write(file.get(), text.c_str(), text.size() + 1) < 0) ::unlink(path_.c_str());
}

void HandoverFile::mark_in_use() const { write(in_use, ""); }

void HandoverFile::leave(const std::optional<std::string>& note) const {
    write(note ? released : distrusted, note.value_or(""));
}

}  // namespace rfid
