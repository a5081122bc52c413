#include "campaign/trial.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <random>
#include <thread>

#include "core/size.hpp"
#include "rfid-sim/readings.hpp"
#include "rfid-sim/simulator.hpp"
#include "rfid/tag.hpp"

namespace rfid::campaign {
namespace {

constexpr std::size_t tag_size = 600;
constexpr std::size_t worn_cell = tag_size - 1;
constexpr std::uint64_t episode_length = 10;
constexpr std::array fault_names{"lose",    "late",   "twice",  "cut",     "damage", "stray", "burst",
                                 "drop",    "mute",   "refuse", "leave",   "swap",   "swap",  "restart",
                                 "foreign", "master", "radio",  "reorder", "tear"};
const std::array<std::string, 2> tag_names{"a", "reader-spare"};

using Memories = std::array<Bytes, 2>;

bool holds(const Bytes& memory, std::size_t address, ByteView data) {
    return address + data.size() <= memory.size() &&
           std::ranges::equal(ByteView(memory).subspan(address, data.size()), data);
}

bool covers(ByteRange range, std::size_t address) {
    return address >= range.address && address < range.end();
}

class Trial {
public:
    Trial(const std::string& link, std::uint64_t seed)
        : link_(link),
          seed_(seed),
          random_(seed),
          readings_(draw_readings()),
          simulator_(scene()),
          device_(with_cures(quickened(simulator_.device("reader")))) {
        if (const std::size_t comma = link.find(','); comma != std::string::npos)
            device_ = device_.with_keys(link.substr(comma + 1));
    }

    Tally run(std::uint64_t operations, std::uint64_t noisy_reads) {
        for (std::uint64_t i = 0; i < operations; ++i) {
            throw_if_stopped();
            if (i % episode_length == 0) begin_episode();
            (below(2) == 0 ? read() : write());
        }
        calm();
        reconnect();
        recovers([&] { read_tag(*reader_, 0, 2); });
        // TCP and UDP have checksums, so there a damaged answer is one that is cut short.
        const Place place = device_.type().place;
        set_faults({place == Place::serial || place == Place::can ? "damage 0.05" : "cut 0.05"});
        for (; tally_.noisy_reads < noisy_reads; ++tally_.noisy_reads) {
            if (!read_truly(below(tag_size - 16), 16)) ++tally_.noisy_failed;
        }
        calm();
        return tally_;
    }

private:
    std::size_t below(std::size_t limit) { return as_size(random_() % limit); }

    Bytes random_bytes(std::size_t length) {
        Bytes bytes(length);
        for (std::uint8_t& byte : bytes) byte = static_cast<std::uint8_t>(random_());
        return bytes;
    }

    sim::Scene scene() {
        sim::Scene scene{.seed = seed_};
        for (const std::string& name : tag_names) {
            scene.tags.push_back(
                sim::make_tag(name, tag_model("XGHB221346"), static_cast<std::uint32_t>(name.size())));
            scene.tags.back().memory = random_bytes(tag_size);
            scene.tags.back().worn = {worn_cell};
        }
        scene.readers.push_back({"reader",
                                 link_.substr(0, link_.find(',')),
                                 {{Node{1}, {tag_names[0]}}},
                                 {{"lateness", "900ms"}}});
        scene.readers.back().readings = readings_;
        return scene;
    }

    /// A quarter of the readers keep to the default. Each of the others draws up to three readings.
    std::vector<std::string> draw_readings() {
        std::vector<const sim::Reading*> possible;
        for (const sim::Reading& reading : sim::all_readings()) {
            if (reading.occurs_on(link_.substr(0, link_.find(',')))) possible.push_back(&reading);
        }
        std::vector<std::string> names;
        for (std::size_t count = below(4); count > 0 && !possible.empty(); --count) {
            const sim::Reading* const drawn = possible[below(possible.size())];
            names.push_back(drawn->name);
            std::erase_if(possible, [&](const sim::Reading* other) {
                return other == drawn || (!drawn->question.empty() && other->question == drawn->question);
            });
        }
        return names;
    }

    /// As its user would, once an error has named them.
    [[nodiscard]] Device with_cures(Device device) const {
        for (const std::string& name : readings_) {
            std::string cure = sim::reading_named(name).cure;
            if (const std::size_t mark = cure.find("SIZE"); mark != std::string::npos)
                cure.replace(mark, 4, std::to_string(tag_size));
            if (cure.find('=') != std::string::npos) device = device.with_keys(cure);
        }
        return device;
    }

    /// Shorter waits than a real line needs let more operations into the same time.
    static Device quickened(Device device) {
        for (const Key& key : device.type().keys) {
            if (key.name == "listen") device = device.with(key.name, "30ms");
            if (key.name == "rpi") device = device.with(key.name, "10ms");
            if (key.name == "baud" && device.type().name == "cbx+dp")
                device = device.with(key.name, "500000");
        }
        return device;
    }

    /// As a new run of a tool would.
    void reconnect() {
        reader_.reset();
        connection_.reset();
        connection_ = connect(device_, {.timeout = 250ms});
        reader_ = connection_->reader(device_);
    }

    /// A connection that has heard another master may refuse all further work.
    void start_over_after(const Error& error) {
        if (error.cause() == Cause::other_master) reconnect();
    }

    void begin_episode() {
        calm();
        reconnect();
        std::vector<std::string> faults;
        for (std::size_t kinds = 1 + below(3); kinds > 0; --kinds) {
            faults.push_back(fmt::format("{} {}", fault_names.at(below(fault_names.size())),
                                         std::array{0.01, 0.03, 0.08}.at(below(3))));
        }
        if (below(5) == 0) faults.emplace_back("echo on");
        set_faults(std::move(faults));
    }

    void set_faults(std::vector<std::string> faults) {
        faults_ = std::move(faults);
        for (const std::string& fault : faults_) simulator_.command("fault reader " + fault);
    }

    /// An adapter's echo is no passing fault, so it stays for as long as the connection does.
    void calm() {
        simulator_.command("fault reader none");
        if (std::ranges::count(faults_, "echo on") > 0 && reader_) simulator_.command("fault reader echo on");
    }

    Memories memories() { return {simulator_.tag(tag_names[0]).memory, simulator_.tag(tag_names[1]).memory}; }

    std::optional<std::size_t> index_of(const Uid& uid) {
        for (std::size_t i = 0; i < tag_names.size(); ++i) {
            if (simulator_.tag(tag_names.at(i)).uid == uid) return i;
        }
        return std::nullopt;
    }

    void lie(const std::string& what) {
        std::string faults;
        for (const std::string& reading : readings_) faults += " (" + reading + ")";
        for (const std::string& fault : faults_) faults += " [" + fault + "]";
        tally_.lies.push_back(fmt::format("{} seed {} operation {}{}: {}", link_, seed_,
                                          tally_.reads + tally_.writes, faults, what));
    }

    void read() {
        ++tally_.reads;
        const std::size_t address = below(tag_size);
        const std::size_t kind = below(10);
        const std::size_t length = 1 + below(std::min(kind < 3 ? tag_size : 32, tag_size - address));
        if (!read_truly(address, kind == 0 ? std::nullopt : std::optional(length))) note_failure();
    }

    bool read_truly(std::size_t address, std::optional<std::size_t> length) {
        try {
            const TagData result = read_tag(*reader_, address, length);
            const auto tag = index_of(result.tag.uid);
            if (!tag || result.data.size() != length.value_or(tag_size - address) ||
                !holds(memories().at(*tag), address, result.data)) {
                lie(fmt::format("read {} bytes at {} that tag {} does not hold", result.data.size(), address,
                                result.tag.uid.text()));
            }
            return true;
        } catch (const Error& error) {
            start_over_after(error);
            return false;
        }
    }

    /// A tag that has left is put back, or the rest of the episode would test nothing.
    void note_failure() {
        ++tally_.failed;
        calm();
        if (simulator_.command("tags reader") == "none") simulator_.command("put reader " + absent_tag());
        set_faults(faults_);
    }

    std::string absent_tag() {
        return simulator_.command("spare reader") == tag_names[0] ? tag_names[1] : tag_names[0];
    }

    void write() {
        ++tally_.writes;
        const std::size_t address = below(tag_size);
        const Patch patch{
            address, random_bytes(1 + below(std::min(below(4) == 0 ? tag_size : 24, tag_size - address)))};
        const std::string present = simulator_.command("tags reader");
        const std::size_t target = present == tag_names[1] ? 1 : 0;
        const Approach approach{.uid = simulator_.tag(tag_names.at(target)).uid};
        const Memories before = memories();
        try {
            write_tag(*reader_, {&patch, 1}, WriteMode::verified, approach);
            Memories wanted = before;
            std::ranges::copy(patch.data, &wanted.at(target)[address]);
            const Memories now = memories();
            if (now.at(target) != wanted.at(target)) lie("a verified write is not on the tag");
            if (now.at(1 - target) != before.at(1 - target)) lie("a verified write changed another tag");
        } catch (const IncompleteWrite& error) {
            ++tally_.stopped_early;
            judge(error, patch, before, target);
            start_over_after(error);
            finish(patch, target, approach);
            note_failure();
        } catch (const Error& error) {
            if (memories() != before)
                lie(fmt::format("bytes changed, yet the error is only: {}", error.what()));
            start_over_after(error);
            note_failure();
        }
    }

    void judge(const IncompleteWrite& error, const Patch& patch, const Memories& before, std::size_t target) {
        const Memories now = memories();
        for (std::size_t i = 0; i < tag_size; ++i) {
            if (covers(error.doubtful, i)) continue;
            const bool written =
                covers(patch.range(), i) &&
                std::ranges::any_of(error.written, [&](auto range) { return covers(range, i); });
            if (now.at(target)[i] == (written ? patch.data[i - patch.address] : before.at(target)[i]) &&
                now.at(1 - target)[i] == before.at(1 - target)[i]) {
                continue;
            }
            return lie(fmt::format("byte {} is not as this says: {}", i, error.what()));
        }
        if (now.at(1 - target) == before.at(1 - target)) return;
        ++tally_.other_tag_hit;
        if (std::string_view(error.what()).find("another tag") == std::string_view::npos) {
            lie(fmt::format("another tag was changed, and this does not warn of it: {}", error.what()));
        }
    }

    /// A rerun on a calm line must finish the job, unless the worn cell is in its way.
    void finish(const Patch& patch, std::size_t target, const Approach& approach) {
        if (covers(patch.range(), worn_cell)) return;
        calm();
        if (simulator_.command("tags reader") != tag_names.at(target)) {
            simulator_.command("swap reader " + tag_names.at(target));
            simulator_.command("spare reader " + tag_names.at(1 - target));
        }
        const bool done = recovers([&] { write_tag(*reader_, {&patch, 1}, WriteMode::verified, approach); });
        if (done && !holds(memories().at(target), patch.address, patch.data))
            lie("a rerun did not finish the write");
    }

    /// Stragglers of the faults may spoil the first tries.
    template <class Work>
    bool recovers(const Work& work) {
        for (const Deadline deadline = after(30s);; std::this_thread::sleep_for(100ms)) {
            try {
                work();
                return true;
            } catch (const Error& error) {
                start_over_after(error);
                throw_if_stopped();
                if (!has_passed(deadline)) continue;
                lie(fmt::format("no recovery on a calm line: {}", error.what()));
                return false;
            }
        }
    }

    std::string link_;
    std::uint64_t seed_;
    std::mt19937_64 random_;
    std::vector<std::string> readings_;
    sim::Simulator simulator_;
    Device device_;
    std::unique_ptr<Connection> connection_;
    std::unique_ptr<Reader> reader_;
    std::vector<std::string> faults_;
    Tally tally_;
};

}  // namespace

Tally& Tally::operator+=(const Tally& more) {
    reads += more.reads;
    writes += more.writes;
    failed += more.failed;
    stopped_early += more.stopped_early;
    other_tag_hit += more.other_tag_hit;
    noisy_reads += more.noisy_reads;
    noisy_failed += more.noisy_failed;
    lies.insert(lies.end(), more.lies.begin(), more.lies.end());
    return *this;
}

Tally run_trial(const std::string& link, std::uint64_t seed, std::uint64_t operations,
                std::uint64_t noisy_reads) {
    return Trial(link, seed).run(operations, noisy_reads);
}

}  // namespace rfid::campaign
