#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <string>

#include "common/json.hpp"
#include "rfid/error.hpp"

namespace rfid::cli {

/// A record as whole lines; it may keep state, since records reach it one at a time and in order.
using View = std::function<std::string(const Record&)>;

/// Standard output and error, and the exit status. Safe to use from many threads.
class Output {
public:
    explicit Output(std::string tool);

    /// "text", "json", "hex" or "raw", or any other name with its own view. Hex and raw show the record's
    /// `packet`, else its `data`, else its `uid`.
    void choose(std::string format, View view);
    [[nodiscard]] const std::string& format() const { return format_; }

    /// An `error` record also goes to stderr, and the first one sets the exit status.
    void emit(const Record& record);
    /// An earlier tool's `error` record.
    void pass_on(const Record& error);
    /// What emit() would write, for a tool with one thread that writes many records at once.
    std::string render(const Record& record);
    /// Writes to standard output as it is.
    void write(std::string_view text);
    /// A line on stderr that is no failure.
    void notice(std::string_view text);
    /// A line on stderr as it is.
    void log(std::string_view line);
    /// Replaces the passing line at the foot of a terminal; nothing happens if stderr is not one.
    void show_status(std::string_view line);
    /// A bar with the time left, once a job has taken a while. Null if stderr is no terminal.
    Progress progress_bar(std::string label);

    /// Sets the exit status unless an earlier failure has.
    void fail_with(Failure failure) { set_status(static_cast<int>(failure)); }
    void set_status(int status);
    [[nodiscard]] int status() const { return status_; }
    /// The text of the first `error` record that was emitted.
    [[nodiscard]] const std::string& first_failure() const { return first_failure_; }
    /// Whoever read our output has gone.
    [[nodiscard]] bool closed() const { return closed_; }
    /// From now on, asks all work to stop when the reader of our output goes, even while nothing is written.
    void stop_when_closed();

private:
    std::string tool_;
    std::string format_;
    View view_;
    std::string first_failure_;
    std::recursive_mutex mutex_;
    std::atomic<int> status_ = 0;
    std::atomic<bool> closed_ = false;
    bool failed_ = false;
    bool status_shown_ = false;
    std::shared_ptr<void> pipe_watcher_;
};

Record error_record(const Error& error);
inline bool is_type(const Record& record, std::string_view type) {
    return record["type"].is_string() && record["type"].string() == type;
}
/// The shortest text that -d takes for the record's reader.
std::string name_in(const Record& record);

}  // namespace rfid::cli
