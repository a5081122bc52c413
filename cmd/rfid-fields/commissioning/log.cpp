#include "rfid-fields/commissioning/log.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>

#include "common/output.hpp"
#include "common/terminal.hpp"
#include "core/size.hpp"
#include "rfid-fields/files/sheet.hpp"
#include "rfid-fields/refuse.hpp"

namespace rfid::fields {
namespace {

constexpr std::string_view first_line = "{\"type\":\"commissioning\",\"version\":1}\n";
constexpr std::array<std::string_view, 3> step_names{"reserved", "done", "doubtful"};
constexpr std::size_t log_limit = std::size_t{256} << 20;

void check_first_line(std::string_view line) {
    std::optional<std::uint64_t> version;
    try {
        const cli::Record record = cli::Json::parse(line);
        if (cli::is_type(record, "commissioning")) version = record["version"].number();
    } catch (const Error&) {
        // The message below says more.
    }
    if (!version) refuse("it is no commissioning log; name another file");
    if (*version != 1) refuse("it is a log of version {}, which needs a later release", *version);
}

LogEntry entry_of(const cli::Record& record) {
    const auto* const step =
        std::ranges::find_if(step_names, [&](std::string_view name) { return cli::is_type(record, name); });
    if (step == step_names.end()) refuse("{} is no step", quote(record["type"].text()));
    const auto row =
        static_cast<std::size_t>(in_context("row", [&] { return record["row"].number(row_limit); }));
    if (row == 0) refuse("rows count from 1");
    return {static_cast<LogEntry::Step>(step - step_names.begin()), row - 1,
            in_context("uid", [&] { return parse_uid(record["uid"].string()); }), record["values"],
            record["layout"]};
}

}  // namespace

std::size_t parse_log(std::string_view text, const LogReader& read) {
    if (text.size() < first_line.size() - 1 && first_line.starts_with(text)) return 0;
    const std::vector<std::string_view> lines = split(text, '\n');
    check_first_line(lines[0]);
    for (std::size_t i = 1; i < lines.size(); ++i) {
        if (trim(lines[i]).empty()) continue;
        cli::Record record;
        try {
            record = cli::Json::parse(lines[i], i + 1);
        } catch (const Error&) {
            // Nothing was begun on the strength of a line that was never finished.
            if (i + 1 == lines.size()) return text.size() - lines[i].size();
            throw;
        }
        in_context(fmt::format("line {}", i + 1), [&] { read(entry_of(record)); });
    }
    return text.size();
}

Log::Log(std::string path, const LogReader& read)
    : path_(std::move(path)),
      file_(::open(path_.c_str(), O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC | O_NOCTTY | O_NONBLOCK, 0666)) {
    std::string text;
    const std::size_t whole = in_context(printable(path_), [&] { return parse_log(text = content(), read); });
    if (whole < text.size() && ::ftruncate(file_.get(), static_cast<off_t>(whole)) != 0)
        refuse("{}: cannot drop its unfinished line: {}", printable(path_), system_message());
    if (whole > 0 && text[whole - 1] != '\n') write("\n");
    if (whole > 0) return;
    write(first_line);
    // A new file outlasts a power cut only once its folder is on the disk too.
    const Descriptor folder(
        ::open((path_.substr(0, path_.rfind('/') + 1) + '.').c_str(), O_RDONLY | O_CLOEXEC));
    if (folder) ::fsync(folder.get());
}

std::string Log::content() const {
    struct stat status {};
    if (!file_ || ::fstat(file_.get(), &status) != 0) refuse("cannot open it: {}", system_message());
    if (!S_ISREG(status.st_mode)) refuse("a log must be a plain file");
    if (::flock(file_.get(), LOCK_EX | LOCK_NB) != 0) {
        if (errno != EWOULDBLOCK) refuse("cannot lock it: {}", system_message());
        fail(Failure::link, "another run is using this log; end it, or give that run all the readers");
    }
    const std::size_t size = as_size(::lseek(file_.get(), 0, SEEK_END));
    if (size > log_limit) refuse("it is larger than {} MiB", log_limit >> 20);
    std::string text(size, '\0');
    if (::pread(file_.get(), text.data(), size, 0) != std::ssize(text))
        refuse("cannot read it: {}", system_message());
    return text;
}

void Log::write(std::string_view text) {
    // Nothing may follow a line that is cut short.
    if (has_failed_) fail(Failure::link, "the log {} could not be written", printable(path_));
    while (!text.empty() && !has_failed_) {
        const ssize_t count = ::write(file_.get(), text.data(), text.size());
        has_failed_ = count < 0 && errno != EINTR;
        if (count > 0) text.remove_prefix(static_cast<std::size_t>(count));
    }
    has_failed_ = has_failed_ || ::fdatasync(file_.get()) != 0;
    if (has_failed_) fail(Failure::link, "cannot write the log {}: {}", printable(path_), system_message());
}

void Log::append(const LogEntry& entry) {
    cli::Record record = cli::make_record(step_names.at(static_cast<std::size_t>(entry.step)));
    record.set("row", entry.row + 1).set("uid", entry.uid).set("time", cli::timestamp());
    if (!entry.values.is_null()) record.set("values", entry.values);
    if (!entry.layout.is_null()) record.set("layout", entry.layout);
    write(record.dump() + '\n');
}

}  // namespace rfid::fields
