#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "rfid/api.hpp"

namespace RFID_API rfid {

/// What failed. The value is the tools' exit status.
enum class Failure : std::uint8_t { check_failed = 1, bad_input, no_tag, link, refused, wrong_tag };

/// The word that stands for a failure in records: "check-failed", "bad-input" and so on.
std::string_view to_string(Failure failure);
std::optional<Failure> failure_named(std::string_view word);

/// Why it failed, where a caller can act on that.
enum class Cause : std::uint8_t {
    other,
    past_end,      ///< The reader says that the tag has no such address.
    radio,         ///< The reader could not talk to the tag; another try may work.
    unanswered,    ///< No usable answer came, so the request may or may not have run.
    not_offered,   ///< The device lacks that function.
    other_master,  ///< A PLC or another program is using the device; never try again unasked.
    interrupted,   ///< A stop was requested.
};

/// The one exception that the library throws. Its text says what happened and what to try.
class Error : public std::runtime_error {
public:
    Error(Failure failure, const std::string& message, Cause cause = Cause::other,
          std::optional<std::uint32_t> code = {})
        : std::runtime_error(message), failure_(failure), cause_(cause), code_(code) {}

    [[nodiscard]] Failure failure() const { return failure_; }
    [[nodiscard]] Cause cause() const { return cause_; }
    /// The device's own code, if it gave one.
    [[nodiscard]] std::optional<std::uint32_t> code() const { return code_; }
    /// Whether nothing more may be sent to the device: a stop was requested, or another master has it.
    [[nodiscard]] bool ends_work() const {
        return cause_ == Cause::interrupted || cause_ == Cause::other_master;
    }

    /// The same failure with `where: ` before its text.
    [[nodiscard]] Error at(std::string_view where) const;
    /// The same failure with `; more` after its text.
    [[nodiscard]] Error adding(std::string_view more) const;

private:
    Failure failure_;
    Cause cause_;
    std::optional<std::uint32_t> code_;
};

}  // namespace rfid
