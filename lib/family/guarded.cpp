#include "family/guarded.hpp"

#include <map>
#include <mutex>

#include "core/fail.hpp"
#include "core/stop.hpp"
#include "link/line_search.hpp"
#include "rfid/cbx_live.hpp"
#include "rfid/rfid.hpp"

namespace rfid {
namespace {

using Mutex = std::recursive_timed_mutex;

/// A driver's connection, and all that its readers share.
struct SharedConnection {
    std::unique_ptr<Connection> driver;
    Device device;
    /// One for each node where those work in parallel, and otherwise only the first.
    std::array<Mutex, 33> mutexes = {};

    Mutex& mutex_of(Node node) { return mutexes.at(device.type().parallel_nodes ? number(node) : 0); }
};

/// The way to the driver for one reader, or for the connection's own calls.
class Access {
public:
    Access(std::shared_ptr<SharedConnection> shared, Node node, std::stop_token stop)
        : connection(std::move(shared)), mutex(connection->mutex_of(node)), stop_state(std::move(stop)) {}

    std::unique_lock<Mutex> lock() {
        std::unique_lock lock(mutex, std::try_to_lock);
        while (!lock && !lock.try_lock_until(std::chrono::system_clock::now() + 50ms)) throw_if_stopped();
        return lock;
    }

    template <class Call>
    auto run(const Call& call) {
        const StopScope job(stop_state);
        job.refuse_if_token_is_spent();
        const auto locked = lock();
        return call();
    }

    const std::shared_ptr<SharedConnection> connection;
    Mutex& mutex;
    StopState stop_state;
};

/// Owns something of the driver's. That is destroyed under the lock, and before whatever `access` owns.
template <class Inner>
class Guarded {
public:
    Guarded(std::shared_ptr<Access> access, std::unique_ptr<Inner> inner)
        : access_(std::move(access)), inner_(std::move(inner)) {}
    Guarded(const Guarded&) = delete;
    ~Guarded() {
        const std::lock_guard lock(access_->mutex);
        inner_.reset();
    }

protected:
    template <class Method, class... Arguments>
    auto call(Method method, Arguments&&... arguments) {
        return access_->run([&] { return (*inner_.*method)(arguments...); });
    }

    std::shared_ptr<Access> access_;
    std::unique_ptr<Inner> inner_;
};

class GuardedArmed final : public Armed, Guarded<Armed> {
public:
    using Guarded::Guarded;
    std::optional<Pass> next(Deadline deadline) override { return call(&Armed::next, deadline); }
    void disarm() override {
        const Uninterruptible putting_back;
        call(&Armed::disarm);
    }
};

class GuardedFollower final : public Follower, Guarded<Follower> {
public:
    using Guarded::Guarded;
    std::optional<FollowedPass> next(Deadline deadline) override { return call(&Follower::next, deadline); }
};

class GuardedListener final : public cbx::Listener, Guarded<cbx::Listener> {
public:
    using Guarded::Guarded;
    std::optional<cbx::Response> next(Deadline deadline) override { return call(&Listener::next, deadline); }
    unsigned take_missed() override { return call(&Listener::take_missed); }
};

/// A driver's reader lives as long as its Access, and so as long as anything that it has handed out.
struct ReaderAccess : Access {
    using Access::Access;
    ~ReaderAccess() {
        const std::lock_guard lock(mutex);
        reader.reset();
    }

    std::unique_ptr<Reader> reader;
};

class GuardedReader final : public Reader, Addressing, Settings, Locks, Automation {
public:
    GuardedReader(const std::shared_ptr<SharedConnection>& connection, const Device& device,
                  const Options& options)
        : access_(std::make_shared<ReaderAccess>(connection, device.node(), options.stop)),
          notice_(std::make_shared<Notice>(with_defaults(options).notice)),
          device_(device) {
        access_->reader = access_->run([&] { return connection->driver->reader(device); });
    }

    using Notice = decltype(Options::notice);
    [[nodiscard]] std::weak_ptr<Notice> notice() const { return notice_; }

    Hold hold() override {
        const StopScope job(access_->stop_state);
        auto locked = access_->lock();
        struct Held {
            std::shared_ptr<Access> access;
            std::unique_lock<Mutex> lock;
            Hold of_driver;
        };
        return std::make_shared<Held>(Held{access_, std::move(locked), access_->reader->hold()});
    }
    Hold begin_job() override { return std::make_shared<StopScope>(access_->stop_state); }

    Geometry geometry() override { return *(geometry_ = call(&Reader::geometry)); }
    Bytes read_part(ByteRange wanted, const Uid& expected) override {
        check_part(wanted);
        return call(&Reader::read_part, wanted, expected);
    }
    std::optional<TagData> read_with_uid(ByteRange wanted) override {
        return call(&Reader::read_with_uid, wanted);
    }
    void write_part(std::size_t address, ByteView data, const Uid& expected) override {
        check_part({address, data.size()});
        if (data.size() > known_geometry().largest_write)
            fail(Failure::bad_input, "this reader takes at most {} bytes in one write",
                 known_geometry().largest_write);
        call(&Reader::write_part, address, data, expected);
    }

    Identity identity() override { return call(&Reader::identity); }
    Presence presence() override { return call(&Reader::presence); }
    Presence watch_presence() override { return call(&Reader::watch_presence); }
    void ping() override { call(&Reader::ping); }
    LinkCounts link_counts() override { return call(&Reader::link_counts); }
    void inspect(Report& report) override { call(&Reader::inspect, report); }
    void clear_counters() override { call(&Reader::clear_counters); }
    void check_for_plc() override { call(&Reader::check_for_plc); }
    void warn_user(const std::string& doubt) override { (*notice_)(device_.text() + ": " + doubt); }

    Addressing* addressing() override { return call(&Reader::addressing) != nullptr ? this : nullptr; }
    Settings* settings() override { return call(&Reader::settings) != nullptr ? this : nullptr; }
    Locks* locks() override { return call(&Reader::locks) != nullptr ? this : nullptr; }
    Automation* automation() override { return call(&Reader::automation) != nullptr ? this : nullptr; }

private:
    template <class Result, class... Parameters, class... Arguments>
    Result call(Result (Reader::*method)(Parameters...), Arguments&&... arguments) {
        return access_->run([&] { return (*access_->reader.*method)(arguments...); });
    }
    template <class Part, class Result, class... Parameters, class... Arguments>
    Result on(Part* (Reader::*part)(), Result (Part::*method)(Parameters...), Arguments&&... arguments) {
        return access_->run([&] { return ((*access_->reader.*part)()->*method)(arguments...); });
    }

    Geometry known_geometry() { return geometry_ ? *geometry_ : geometry(); }

    void check_part(ByteRange range) {
        const std::size_t unit = known_geometry().unit;
        check_addressable(known_geometry(), range);
        if (range.length == 0 || range.address % unit != 0 || range.length % unit != 0)
            fail(Failure::bad_input, "this reader takes one or more whole units of {} bytes", unit);
    }

    Address address() override { return on(&Reader::addressing, &Addressing::address); }
    Address change_address(const AddressChange& change) override {
        return on(&Reader::addressing, &Addressing::change_address, change);
    }

    std::vector<SettingInfo> list() override { return on(&Reader::settings, &Settings::list); }
    Scalar get(const std::string& name) override { return on(&Reader::settings, &Settings::get, name); }
    void check(const std::string& name, const std::string& value, Consent consent) override {
        on(&Reader::settings, &Settings::check, name, value, consent);
    }
    Scalar set(const std::string& name, const std::string& value, Consent consent) override {
        return on(&Reader::settings, &Settings::set, name, value, consent);
    }

    std::size_t block_count() override { return on(&Reader::locks, &Locks::block_count); }
    LockState locked_blocks() override { return on(&Reader::locks, &Locks::locked_blocks); }
    void lock_blocks(std::size_t first, std::size_t count) override {
        on(&Reader::locks, &Locks::lock_blocks, first, count);
    }
    void lock_afi() override { on(&Reader::locks, &Locks::lock_afi); }
    void lock_dsfid() override { on(&Reader::locks, &Locks::lock_dsfid); }

    std::optional<std::string> obstacle(std::span<const Step> steps) override {
        return on(&Reader::automation, &Automation::obstacle, steps);
    }
    std::unique_ptr<Armed> arm(std::span<const Step> steps, const ArmOptions& options) override {
        check_steps(known_geometry(), steps);
        return std::make_unique<GuardedArmed>(access_,
                                              on(&Reader::automation, &Automation::arm, steps, options));
    }
    bool arm_for_good(std::span<const Step> steps, const ArmOptions& options) override {
        check_steps(known_geometry(), steps);
        return on(&Reader::automation, &Automation::arm_for_good, steps, options);
    }
    void disarm() override { on(&Reader::automation, &Automation::disarm); }
    std::unique_ptr<Follower> follower(Duration interval) override {
        auto inner = on(&Reader::automation, &Automation::follower, interval);
        return inner ? std::make_unique<GuardedFollower>(access_, std::move(inner)) : nullptr;
    }

    std::shared_ptr<ReaderAccess> access_;
    std::shared_ptr<Notice> notice_;
    Device device_;
    std::optional<Geometry> geometry_;
};

class GuardedConnection final : public Connection, cbx::Messenger {
public:
    GuardedConnection(std::unique_ptr<Connection> inner, const Device& device, Options options)
        : shared(std::make_shared<SharedConnection>(std::move(inner), device)),
          options_(std::move(options)) {}

    std::unique_ptr<Reader> reader(const Device& device) override {
        const Device& own = shared->device;
        const auto agrees = [&](const Key& key) {
            return key.per_reader || is_left_open(own, key.name) ||
                   own.value(key.name) == device.value(key.name);
        };
        if (device.type().name != own.type().name || device.where() != own.where() ||
            !std::ranges::all_of(own.type().keys, agrees)) {
            fail(Failure::bad_input, "{} is not on the connection to {}; connect to it", device.text(),
                 own.text());
        }
        return std::make_unique<GuardedReader>(shared, device, options_);
    }

    std::vector<Sighting> sweep(std::span<const Node> nodes, const Progress& progress) override {
        return access_->run([&] { return shared->driver->sweep(nodes, progress); });
    }
    std::vector<Node> glance(Node node) override {
        return access_->run([&] { return shared->driver->glance(node); });
    }
    Messenger* messenger() override { return shared->driver->messenger() != nullptr ? this : nullptr; }

    const std::shared_ptr<SharedConnection> shared;

private:
    // A gateway's driver takes commands from many threads, so these need no lock.
    std::vector<cbx::Response> send(const cbx::Command& command) override {
        const StopScope job(access_->stop_state);
        job.refuse_if_token_is_spent();
        return shared->driver->messenger()->send(command);
    }
    std::unique_ptr<cbx::Listener> listen(std::span<const Node> nodes) override {
        const StopScope job(access_->stop_state);
        const auto own =
            std::make_shared<Access>(shared, nodes.empty() ? Node{} : nodes.front(), options_.stop);
        return std::make_unique<GuardedListener>(own, shared->driver->messenger()->listen(nodes));
    }

    Options options_;
    std::shared_ptr<Access> access_ = std::make_shared<Access>(shared, Node{}, options_.stop);
};

/// What open() knows of a link.
struct OpenLink {
    std::mutex connecting;
    std::weak_ptr<SharedConnection> connection;
    std::mutex notifying;
    std::vector<std::weak_ptr<GuardedReader::Notice>> listeners;

    void notify(const std::string& text) {
        const std::lock_guard lock(notifying);
        for (const auto& listener : listeners) {
            if (const auto notice = listener.lock()) (*notice)(text);
        }
    }
};

std::shared_ptr<OpenLink> open_link(const Device& device, const Options& options) {
    using Id = std::tuple<std::string, std::optional<Duration>, unsigned, bool, Trace*>;
    static std::mutex mutex;
    static std::map<Id, std::weak_ptr<OpenLink>> links;
    const std::lock_guard lock(mutex);
    std::erase_if(links, [](const auto& each) { return each.second.expired(); });
    auto& known =
        links[{device.connection_id(), options.timeout, options.retries, options.take_over, options.trace}];
    auto link = known.lock();
    if (!link) known = link = std::make_shared<OpenLink>();
    return link;
}

}  // namespace

std::unique_ptr<Connection> guarded(std::unique_ptr<Connection> driver, const Device& device,
                                    const Options& options) {
    return std::make_unique<GuardedConnection>(std::move(driver), device, options);
}

std::unique_ptr<Reader> open(const Device& device, const Options& options) {
    (void)device.node();  // A range is refused before any search.
    const std::shared_ptr<OpenLink> link = open_link(device, options);
    const std::lock_guard connecting(link->connecting);
    auto connection = link->connection.lock();
    if (!connection) {
        Options for_all = options;
        for_all.notice = [link](const std::string& text) { link->notify(text); };
        link->connection = connection = dynamic_cast<GuardedConnection&>(*connect(device, for_all)).shared;
    }
    auto reader = std::make_unique<GuardedReader>(connection, device, options);
    const std::lock_guard notifying(link->notifying);
    std::erase_if(link->listeners, [](const auto& listener) { return listener.expired(); });
    link->listeners.push_back(reader->notice());
    return reader;
}

std::unique_ptr<Reader> open(std::string_view name_or_device, const Options& options) {
    const std::string_view text = trim(name_or_device);
    return open(is_device_name(text) ? look_up(text, load_device_file()).device : Device::parse(text),
                options);
}

/// For a reader that a program has implemented itself.
Hold Reader::begin_job() {
    static StopState of_all_such_readers;
    return std::make_shared<StopScope>(of_all_such_readers);
}

void check_addressable(const Geometry& geometry, ByteRange range) {
    if (range.length > geometry.address_limit || range.address > geometry.address_limit - range.length) {
        fail(Failure::refused, Cause::past_end, "byte {} is past the end of any tag at this reader",
             std::max(range.address, range.end() - 1));
    }
}

void check_steps(const Geometry& geometry, std::span<const Step> steps) {
    for (const Step& step : steps) {
        check_addressable(geometry, step.range);
        if (geometry.tag_size && step.range.end() > *geometry.tag_size) {
            fail(Failure::refused, Cause::past_end, "a step goes past the end of a tag of size={}",
                 *geometry.tag_size);
        }
        if (step.range.length == 0 ||
            (step.kind != Step::Kind::read && step.data.size() != step.range.length))
            fail(Failure::bad_input,
                 "a step needs a range of one byte or more, and to write it, as much data");
    }
}

}  // namespace rfid
