#include "rfid/tag.hpp"

#include <functional>
#include <random>

#include "core/wire.hpp"
#include "rfid/catalogue.hpp"
#include "unit/support.hpp"

using namespace rfid;
using namespace rfid::test;

namespace {

const Uid first_uid = parse_uid("E004010011223344");
const Uid second_uid = parse_uid("E004010055667788");

/// A reader of words, 16 bytes at a time, that runs a script before each request.
class FakeReader final : public Reader {
public:
    explicit FakeReader(std::size_t size) : memory(size) {
        for (std::size_t i = 0; i < size; ++i) memory[i] = low_byte(i * 7 + 1);
    }

    Hold hold() override { return nullptr; }
    Identity identity() override { return {}; }
    void ping() override {}
    LinkCounts link_counts() override { return {}; }
    void inspect(Report& /*report*/) override {}
    void clear_counters() override {}
    Geometry geometry() override {
        return {.unit = 2, .largest_write = 16, .largest_tag = 32768, .merge_gap = 2};
    }

    Presence presence() override {
        before_request(++requests);
        return field;
    }

    Bytes read_part(ByteRange wanted, const Uid& /*expected*/) override {
        wanted.length = std::min<std::size_t>(wanted.length, 16);
        admit(wanted);
        return copy_of(ByteView(memory).subspan(wanted.address, wanted.length));
    }

    void write_part(std::size_t address, ByteView data, const Uid& /*expected*/) override {
        admit({address, data.size()});
        writes.push_back({address, data.size()});
        std::ranges::copy(data, &memory[address]);
    }

    Bytes memory;
    Presence field{Tag{first_uid}, 1};
    std::vector<ByteRange> writes;
    unsigned requests = 0;
    std::function<void(unsigned)> before_request = [](unsigned) {};

private:
    void admit(ByteRange range) {
        before_request(++requests);
        REQUIRE((range.address % 2 == 0 && range.length % 2 == 0 && range.length > 0));
        if (!field.tag) throw Error(Failure::refused, "radio", Cause::radio);
        if (range.end() > memory.size()) throw Error(Failure::refused, "address", Cause::past_end);
    }
};

WriteResult write(Reader& reader, const Patch& patch, WriteMode mode = WriteMode::verified) {
    return write_tag(reader, {&patch, 1}, mode);
}

std::string events_of(TagTracker& tracker, const std::optional<Uid>& uid, std::uint16_t counter) {
    std::string text;
    for (const TagEvent& event : tracker.update({uid ? std::optional(Tag{*uid}) : std::nullopt, counter})) {
        text += (event.kind == TagEvent::Kind::arrive ? "+" : "-") + event.tag.uid.text().substr(14);
        if (event.missed > 0) text += "/" + std::to_string(event.missed);
    }
    return text;
}

}  // namespace

TEST_CASE("a whole tag is read at every size, with or without a progress bar") {
    std::vector<std::size_t> sizes{2, 32, 110, 114, 316, 2002, 32766};
    for (const TagModel& model : tag_models()) sizes.push_back(model.size);
    for (const std::size_t size : sizes) {
        FakeReader reader(size);
        CHECK(read_tag(reader, 0, std::nullopt).data == reader.memory);
        CHECK(read_tag(reader, 1, std::nullopt, {.progress = [](auto, auto) {}}).data.size() == size - 1);
        CHECK(error_of([&] { read_tag(reader, size, std::nullopt); }).cause() == Cause::past_end);
    }
}

TEST_CASE("a reader that answers beyond the largest tag shows no end") {
    FakeReader reader(65536);
    CHECK(mentions(error_of([&] { read_tag(reader, 32000, std::nullopt); }), "size="));
}

TEST_CASE("one false address error, wherever it comes, never shortens a tag") {
    for (unsigned when = 2; when < 30; ++when) {
        FakeReader reader(256);
        reader.before_request = [&](unsigned request) {
            if (request == when) throw Error(Failure::refused, "address", Cause::past_end);
        };
        try {
            CHECK(read_tag(reader, 0, std::nullopt).data == reader.memory);
        } catch (const Error& error) {
            CHECK(error.failure() == Failure::refused);
        }
    }
}

TEST_CASE("a tag that leaves, changes or comes back at any request fails the read") {
    const std::vector<std::pair<Presence, Failure>> changes{{{std::nullopt, 1}, Failure::no_tag},
                                                            {{Tag{second_uid}, 1}, Failure::wrong_tag},
                                                            {{Tag{first_uid}, 3}, Failure::wrong_tag}};
    for (const auto& change : changes) {
        for (unsigned when = 2; when <= 5; ++when) {
            FakeReader reader(112);
            reader.before_request = [&](unsigned request) {
                if (request == when) reader.field = change.first;
            };
            CHECK(error_of([&] { read_tag(reader, 0, 48); }).failure() == change.second);
        }
    }
}

TEST_CASE("a UID that matches only when reversed is told so") {
    FakeReader reader(112);
    CHECK(mentions(error_of([&] { read_tag(reader, 0, 2, {.uid = parse_uid("44332211000104E0")}); }),
                   "reversed"));
}

TEST_CASE("only the words that differ are written, near ones together") {
    FakeReader reader(112);
    Patch patch{0, reader.memory};
    for (const std::size_t address : {3U, 6U, 41U}) patch.data[address] ^= 0xFF;
    CHECK(write(reader, patch).patches[0].changed() == 3);
    CHECK(reader.writes == std::vector<ByteRange>{{2, 6}, {40, 2}});
}

TEST_CASE("any patches, in any mode, change exactly their own bytes") {
    std::mt19937 random(7);
    for (int round = 0; round < 300; ++round) {
        FakeReader reader(112);
        const auto mode = static_cast<WriteMode>(random() % 3);
        Bytes wanted = reader.memory;
        std::vector<Patch> patches;
        for (std::size_t at = random() % 9; at < 70; at = patches.back().range().end() + random() % 20) {
            patches.push_back({at, Bytes(1 + random() % 40, low_byte(random()))});
            if (mode != WriteMode::compare) std::ranges::copy(patches.back().data, &wanted[at]);
        }
        write_tag(reader, patches, mode);
        REQUIRE(reader.memory == wanted);
    }
}

TEST_CASE("patches that do not all fit, or that disagree, change nothing") {
    FakeReader reader(112);
    for (const WriteMode mode : {WriteMode::verified, WriteMode::blind}) {
        CHECK(error_of([&] {
                  write_tag(reader, std::vector<Patch>{{0, {1, 1}}, {112, {2, 2}}}, mode);
              }).cause() == Cause::past_end);
    }
    CHECK(mentions(error_of([&] {
                       write_tag(reader, std::vector<Patch>{{0, {1, 1}}, {1, {2}}});
                   }),
                   "two different values"));
    CHECK(reader.writes.empty());
}

TEST_CASE("a write that stops says what is written, and a rerun finishes it") {
    FakeReader reader(112);
    const Patch patch{0, Bytes(48, 0xEE)};
    reader.before_request = [&](unsigned) {
        if (reader.writes.size() == 2) reader.field.tag.reset();
    };
    const Error error = error_of([&] { write(reader, patch); });
    CHECK(error.failure() == Failure::no_tag);
    CHECK(mentions(error, "bytes 0-15 are written, 16-31 may be"));

    reader.before_request = [](unsigned) {};
    reader.field.tag = Tag{first_uid};
    CHECK(write(reader, patch).patches[0].changed() == 16);
}

TEST_CASE("an unanswered write is not repeated onto another tag") {
    FakeReader reader(112);
    reader.before_request = [&](unsigned request) {
        if (request != 4) return;
        reader.field = {Tag{second_uid}, 2};
        throw Error(Failure::link, "no answer", Cause::unanswered);
    };
    CHECK(error_of([&] { write(reader, {0, {9, 9}}); }).failure() == Failure::wrong_tag);
    CHECK(reader.writes.empty());
}

TEST_CASE("a watch counts unseen tags, across a wrap, and takes a reset for none") {
    TagTracker tracker;
    CHECK(events_of(tracker, first_uid, 65534) == "+44");
    CHECK(events_of(tracker, first_uid, 65534).empty());
    CHECK(events_of(tracker, second_uid, 1) == "-44+88/2");
    CHECK(events_of(tracker, second_uid, 2) == "-88+88");
    CHECK(events_of(tracker, std::nullopt, 2) == "-88");
    CHECK(events_of(tracker, std::nullopt, 3).empty());
    CHECK(events_of(tracker, first_uid, 4) == "+44/1");
    CHECK(events_of(tracker, first_uid, 1).empty());

    TagTracker restarted;
    CHECK(events_of(restarted, first_uid, 40000) == "+44");
    CHECK(events_of(restarted, second_uid, 1) == "-44+88");
}
