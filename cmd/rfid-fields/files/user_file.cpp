#include "rfid-fields/files/user_file.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>

#include <array>

#include "core/descriptor.hpp"
#include "core/size.hpp"
#include "rfid-fields/refuse.hpp"

namespace rfid::fields {
namespace {

/// Appends what comes next; false at the end.
bool read_more(const Descriptor& file, std::string& stored) {
    const Deadline deadline = after(10s);
    std::array<char, 65536> chunk;
    while (true) {
        throw_if_stopped();
        if (has_passed(deadline)) refuse("nothing comes from it");
        pollfd watched{file.get(), POLLIN, 0};
        if (::poll(&watched, 1, 50) <= 0) continue;
        const ssize_t count = ::read(file.get(), chunk.data(), chunk.size());
        if (count < 0 && (errno == EINTR || errno == EAGAIN)) continue;
        if (count < 0) refuse("cannot read it: {}", system_message());
        stored.append(chunk.data(), static_cast<std::size_t>(count));
        return count > 0;
    }
}

void refuse_binary(std::string_view start) {
    if (start.starts_with("PK\x03\x04") || start.starts_with("\xD0\xCF\x11\xE0"))
        refuse("it is a workbook or a packed project; save the sheet as CSV, or export the type");
    if (!utf16_of(start) && start.find('\0') != std::string_view::npos)
        refuse("it is binary; a PLC project must be exported as text or XML, and a sheet saved as CSV");
}

}  // namespace

bool looks_like_xml(std::string_view start) {
    using namespace std::string_view_literals;
    const std::size_t first = start.find_first_not_of(" \t\r\n\xEF\xBB\xBF\xFF\xFE\0"sv);
    return first != std::string_view::npos && start[first] == '<';
}

FileText read_user_file(const std::string& path, const std::string& code_page) {
    const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK));
    struct stat status {};
    if (!file || ::fstat(file.get(), &status) != 0) refuse("cannot open it: {}", system_message());
    std::string stored;
    bool more = read_more(file, stored);
    refuse_binary(stored);
    const std::size_t limit = looks_like_xml(stored) ? xml_file_limit : text_file_limit;
    const auto check_size = [&](std::size_t size) {
        if (size > limit) refuse("it is larger than {} MiB", limit >> 20);
    };
    check_size(as_size(status.st_size));
    stored.reserve(as_size(status.st_size));
    while (more) {
        more = read_more(file, stored);
        check_size(stored.size());
    }
    return text_of_file(std::move(stored), code_page);
}

}  // namespace rfid::fields
