#pragma once

// Who else has a port, for messages.

#include <sys/types.h>

#include <optional>
#include <string>

namespace rfid {

/// Without symbolic links; unchanged if it does not exist.
std::string real_path(const std::string& path);

/// "minicom (pid 412)"
std::string describe_process(pid_t pid);

/// The processes that have the file open, as far as this user may see them.
std::string holder_of(const std::string& path);

/// The living process that a UUCP lock file, as minicom and its kin write them, names for this port.
std::optional<std::string> lock_file_holder(const std::string& path);

}  // namespace rfid
