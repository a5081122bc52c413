#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "rfid/bytes.hpp"
#include "rfid/device.hpp"
#include "rfid/error.hpp"
#include "rfid/time.hpp"

namespace RFID_API rfid {

class Addressing;
class Automation;
class Locks;
class Settings;
class Trace;
namespace cbx {
class Messenger;
}

struct Options {
    /// The wait for one answer or to connect. By default it follows from the link and the work.
    std::optional<Duration> timeout = {};
    /// Further tries after a lost or damaged answer.
    unsigned retries = 3;
    /// Go on although a PLC may be using the reader.
    bool take_over = false;
    Trace* trace = nullptr;
    /// Told what a user should know although nothing failed. Called from any thread.
    std::function<void(const std::string&)> notice = [](const std::string&) {};
    /// Ends the job in hand after its frame, with Cause::interrupted, and refuses later ones on this reader.
    /// Other readers go on, also on the same link.
    std::stop_token stop = {};
};

/// Told how much of a long job is done, and how much there is.
using Progress = std::function<void(std::size_t done, std::size_t total)>;

/// A fact as a device gives it; the first alternative is "not known".
using Scalar = std::variant<std::monostate, bool, std::int64_t, double, std::string>;
using Facts = std::vector<std::pair<std::string, Scalar>>;

struct Tag {
    Uid uid;
    std::string family = {};  ///< The radio standard, such as "ISO 15693", if the reader tells.
    Bytes uid_raw = {};       ///< The reader's own bytes, where turning them into a UID rests on a guess.
    std::optional<unsigned> rssi = {};
};

struct TagData {
    Tag tag;
    Bytes data;
};

/// What is in front of a reader.
struct Presence {
    std::optional<Tag> tag = {};
    /// Goes up with each arrival, on readers that count them.
    std::optional<std::uint16_t> counter = {};
    bool configuration_badge = false;
};

/// What a reader does with an address past the tag's end.
enum class PastTheEnd : std::uint8_t {
    refuses,          ///< With Cause::past_end.
    refuses_vaguely,  ///< Perhaps with a code that also means something else.
    may_answer,       ///< Likewise, or it makes bytes up.
};

/// How a reader reaches tag memory. All figures are bytes.
struct Geometry {
    std::size_t unit = 1;                              ///< Addresses and lengths must be multiples of this.
    std::size_t largest_write = 0;                     ///< What one write_part() takes.
    std::size_t address_limit = std::size_t{1} << 16;  ///< From here on, addresses are not the tag's.
    std::size_t largest_tag = std::size_t{1} << 16;    ///< Answers from beyond make the tag's end doubtful.
    std::optional<std::size_t> tag_size = {};          ///< Known from the user or the reader.
    /// Rewriting this many unchanged bytes between two changes costs less than a further write.
    std::size_t merge_gap = 4;
    PastTheEnd past_the_end = PastTheEnd::refuses;
};

struct Identity {
    std::string vendor = {};
    std::string model = {};
    std::string firmware = {};
};

/// What became of a link's requests since it was made.
struct LinkCounts {
    std::uint64_t requests = 0;
    std::uint64_t lost = 0;     ///< Nothing came back.
    std::uint64_t damaged = 0;  ///< What came back was broken.
    std::uint64_t stray = 0;    ///< Whole answers that nothing was waiting for.
};

struct Check {
    std::string name;
    bool ok = false;
    std::string detail;  ///< What was found and, for a fault, what to try.
};

/// A reader's account of itself. Names are lower case with underscores.
struct Report {
    Facts identity;
    std::vector<std::pair<std::string, double>> counters;
    std::vector<Check> checks;
};

/// While one exists, other tools wait for the link. Holds nest, and end on the thread that took them.
using Hold = std::shared_ptr<void>;

/// One antenna. These are single steps with no guarantee between them: use tag.hpp to move data.
class Reader {
public:
    virtual ~Reader() = default;

    /// Keeps the link for a piece of work. The other calls take it for themselves if need be.
    [[nodiscard]] virtual Hold hold() = 0;
    virtual Identity identity() = 0;
    /// Asks the reader now; never an earlier result.
    virtual Presence presence() = 0;
    virtual Geometry geometry() = 0;

    /// Reads from the start of `wanted`, as much as one request brings and at least one unit. Repeats the
    /// request after a lost answer. `expected` lets a reader that learns the UID in passing check it.
    /// Throws Cause::past_end only if some of `wanted` lies beyond the tag.
    virtual Bytes read_part(ByteRange wanted, const Uid& expected) = 0;
    /// Sends one write, once: after Cause::unanswered the caller checks the tag before it tries again.
    virtual void write_part(std::size_t address, ByteView data, const Uid& expected) = 0;

    /// One round trip that leaves the tag alone: the protocol's mirror test, where it has one.
    virtual void ping() = 0;
    virtual LinkCounts link_counts() = 0;
    /// Adds what only this family or link knows: more identity, counters and the device's own errors.
    virtual void inspect(Report& report) = 0;
    virtual void clear_counters() = 0;

    /// Null where the reader lacks the ability; see abilities.hpp.
    virtual Addressing* addressing() { return nullptr; }
    virtual Settings* settings() { return nullptr; }
    virtual Locks* locks() { return nullptr; }
    virtual Automation* automation() { return nullptr; }

    /// Throws Cause::other_master if a write would now disturb a PLC. write_part() looks by itself; a caller
    /// that looks first knows that a failure here has changed nothing.
    virtual void check_for_plc() {}
    /// A shortcut for a reader that names the tag in every answer: the whole range, with no look before or
    /// after. Nothing if it cannot be sure that all is of one tag.
    virtual std::optional<TagData> read_with_uid(ByteRange /*wanted*/) { return std::nullopt; }
    /// Tells the user of a doubt about this reader, through Options::notice.
    virtual void warn_user(const std::string& /*doubt*/) {}
    /// While the result exists, the calls on this thread are one job, which a stop ends as a whole.
    [[nodiscard]] virtual Hold begin_job();
    /// presence() for a loop that calls it again and again. A reader that announces tags by itself may wait
    /// up to 50 ms for one instead of being asked, which is far less work.
    virtual Presence watch_presence() { return presence(); }
};

/// A node that a sweep found, or that should be there and is not well.
struct Sighting {
    Node node{};
    std::optional<Error> trouble = {};
};

/// A bus, gateway or host. It opens when first used, and again after a failure. Its readers keep it alive.
class Connection {
public:
    virtual ~Connection() = default;

    /// Touches no device. Throws Failure::bad_input for a device that is not on this connection.
    virtual std::unique_ptr<Reader> reader(const Device& device) = 0;
    /// Those of `nodes` that are there, in order.
    virtual std::vector<Sighting> sweep(std::span<const Node> nodes, const Progress& progress) = 0;
    /// One brief try at a node that is most likely absent, so that the other nodes are hardly kept waiting.
    /// Returns all that have shown themselves since the last glance, as a slow one is heard only later.
    virtual std::vector<Node> glance(Node node) {
        const std::vector<Sighting> found = sweep({&node, 1}, {});
        return found.empty() || found.front().trouble ? std::vector<Node>() : std::vector{node};
    }
    /// Null unless it is to a gateway; see cbx_live.hpp.
    virtual cbx::Messenger* messenger() { return nullptr; }
};

inline std::unique_ptr<Connection> connect(const Device& device, const Options& options = {}) {
    return device.type().connect(device, options);
}

}  // namespace rfid
