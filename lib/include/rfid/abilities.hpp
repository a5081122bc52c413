#pragma once

// What some readers can do beyond reading and writing tags. LinkType::abilities says which.

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "rfid/reader.hpp"

namespace RFID_API rfid {

/// What the user has agreed to.
struct Consent {
    bool yes = false;         ///< Destructive actions, such as a factory reset.
    bool unverified = false;  ///< Changes whose bytes rest on an assumption.
};

struct Address {
    Device device;          ///< The device that works from now on.
    Facts facts;            ///< `node`, or `ip` with `mask` and `router`, or what else the bus has.
    std::string note = {};  ///< What the user must still do, such as cycle the power.
};

/// As the user typed it; an empty field stays as it is. A reader refuses the fields that it lacks.
struct AddressChange {
    std::string address = {};  ///< A node, "next" or an IP address.
    std::string mask = {};
    std::string router = {};
    std::string bitrate = {};
    Consent consent = {};
};

class Addressing {
public:
    virtual ~Addressing() = default;
    virtual Address address() = 0;
    /// Refuses an address that is in use, and confirms at the new one.
    virtual Address change_address(const AddressChange& change) = 0;
};

enum class SettingKind : std::uint8_t {
    stored,     ///< The reader's own; the only kind that is restored onto a replacement.
    transient,  ///< A running value, or one that lasts only while we hold the connection.
    tag,        ///< A property of the tag in the field.
    output,     ///< Drives a wire.
    read_only,
    action,
};

struct SettingInfo {
    std::string name;
    SettingKind kind = SettingKind::stored;
    std::string range = {};
    std::string unit = {};
    std::string help = {};
};

/// A name that list() does not give is Failure::bad_input, or Failure::refused if other readers have it. A
/// value is text as typed, and empty for a bare action.
class Settings {
public:
    virtual ~Settings() = default;
    virtual std::vector<SettingInfo> list() = 0;
    /// An action has no value. set() takes the result back as text.
    virtual Scalar get(const std::string& name) = 0;
    /// Throws if set() would be refused, and changes nothing.
    virtual void check(const std::string& name, const std::string& value, Consent consent) = 0;
    /// Returns the value as read back; Failure::check_failed if it did not take.
    virtual Scalar set(const std::string& name, const std::string& value, Consent consent) = 0;
};

struct LockState {
    std::size_t block_size = 0;
    std::vector<std::size_t> blocks;  ///< The locked ones, from 0.
};

/// Single steps on the tag in the field. Every lock is for ever.
class Locks {
public:
    virtual ~Locks() = default;
    virtual std::size_t block_count() = 0;
    virtual LockState locked_blocks() = 0;
    virtual void lock_blocks(std::size_t first, std::size_t count) = 0;
    virtual void lock_afi() = 0;
    virtual void lock_dsfid() = 0;
};

/// One thing to do to each passing tag.
struct Step {
    enum class Kind : std::uint8_t { read, write, fill };
    Kind kind = Kind::read;
    ByteRange range;
    Bytes data = {};  ///< All of the range, for a fill too.
};

struct StepResult {
    Bytes data = {};  ///< Of a read.
    bool verified = false;
};

/// What happened to one tag.
struct Pass {
    std::optional<Uid> uid = {};        ///< Only if the reader's mode ties it to the results.
    std::vector<StepResult> done = {};  ///< One for each step that ran, from the first.
    std::optional<Error> failure = {};  ///< Of the step after those.
    unsigned missed = 0;                ///< Tags before this one whose results were overwritten.
};

struct ArmOptions {
    bool once = false;                       ///< Only one tag is wanted.
    std::optional<Duration> hold_time = {};  ///< How long a result stays, or until the same tag counts again.
    Duration interval = 20ms;                ///< Between polls, where results must be fetched.
};

/// A reader at work on its own. The destructor disarms as well as it can.
class Armed {
public:
    virtual ~Armed() = default;
    /// The next tag, or nothing by the deadline. Throws Failure::link if the reader was lost or has forgotten
    /// its steps; the caller then arms it anew. Other threads wait for the reader meanwhile.
    virtual std::optional<Pass> next(Deadline deadline) = 0;
    /// Puts back what was there, and throws if it cannot.
    virtual void disarm() = 0;
};

/// What a reader did to one tag on somebody else's orders.
struct FollowedPass {
    std::vector<Step> steps;  ///< Without the data of writes.
    Pass pass;
    std::optional<Uid> last_uid = {};  ///< The last tag that the reader saw, where the pass names none.
};

/// Reports the automatic work that a PLC has set up, and changes nothing on the reader.
class Follower {
public:
    virtual ~Follower() = default;
    /// The next tag, or nothing by the deadline.
    virtual std::optional<FollowedPass> next(Deadline deadline) = 0;
};

class Automation {
public:
    virtual ~Automation() = default;
    /// Why this reader has no mode for such steps, so that the host must run them; nothing if it has.
    virtual std::optional<std::string> obstacle(std::span<const Step> steps) = 0;
    /// Refuses steps that have an obstacle() or overflow its tables, and a reader that is armed already
    /// unless taking over.
    virtual std::unique_ptr<Armed> arm(std::span<const Step> steps, const ArmOptions& options) = 0;
    /// Ends automatic work, whoever started it.
    virtual void disarm() = 0;

    /// Null where a PLC's automatic work cannot be seen.
    virtual std::unique_ptr<Follower> follower(Duration /*interval*/) { return nullptr; }
    /// Like arm(), but the reader goes on after we have gone. False where it cannot.
    virtual bool arm_for_good(std::span<const Step> /*steps*/, const ArmOptions& /*options*/) {
        return false;
    }
};

/// Only an XG Ethernet station shows such work; any other reader is Failure::refused. The
/// result polls every `interval`.
std::unique_ptr<Follower> follow(Reader& reader, Duration interval = 20ms);

/// Arms an XG Ethernet station, which goes on until Automation::disarm() or a restart. Any other reader is
/// Failure::refused.
void arm_and_leave(Reader& reader, std::span<const Step> steps, const ArmOptions& options = {});

/// The reader's ability, or Failure::refused naming the links that have it.
Addressing& addressing_of(Reader& reader);
Settings& settings_of(Reader& reader);
Locks& locks_of(Reader& reader);
Automation& automation_of(Reader& reader);

}  // namespace rfid
