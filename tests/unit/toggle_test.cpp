#include "rfid/toggle.hpp"

#include <algorithm>
#include <random>

#include "core/wire.hpp"
#include "unit/support.hpp"

using namespace rfid;
using namespace rfid::test;
using namespace rfid::toggle;

namespace {

constexpr Sizes manual_sizes{32, 32};

struct Cycle {
    Bytes output;
    Bytes input;

    Bytes& of(Side side) { return side == Side::master ? output : input; }
};
using Cycles = std::vector<Cycle>;

Cycles trace(const std::string& name) {
    const std::string text = data_file("toggle/" + name + ".txt");
    Cycles cycles;
    for (const auto line : split(text, '\n')) {
        const auto words = split_words(line);
        if (words.size() == 2) cycles.push_back({hex(words[0]), hex(words[1])});
    }
    return cycles;
}

Bytes image(std::uint8_t control, std::string_view data = "", std::size_t size = 8) {
    const Bytes bytes = hex(data);
    return Builder()
        .u8(control)
        .u8(0)
        .u8(bytes.size())
        .bytes(bytes)
        .zeros(size - 4 - bytes.size())
        .u8(control)
        .take();
}

Events audit(const Cycles& cycles) {
    Auditor auditor({cycles[0].output.size(), cycles[0].input.size()});
    Events all;
    for (std::size_t line = 0; line <= cycles.size(); ++line) {
        for (Event& event : line < cycles.size() ? auditor.cycle(cycles[line].output, cycles[line].input)
                                                 : auditor.finish()) {
            event.text = std::to_string(line + 1) + ": " + event.text;
            all.push_back(event);
        }
    }
    return all;
}

std::vector<Bytes> packets(const Events& events, Side side) {
    std::vector<Bytes> found;
    for (const Event& event : events) {
        if (event.kind == Event::Kind::packet && event.side == side) found.push_back(event.bytes);
    }
    return found;
}

std::string faults(const Events& events) {
    std::string text;
    for (const Event& event : events) {
        if (event.kind == Event::Kind::broken_rule)
            text += std::string(to_string(event.side)) + " " + event.text + "\n";
    }
    return text;
}

/// Plays one side against the other's images. `due` says at which line each packet is first offered.
void replay(const std::string& name, Side side, const std::vector<std::pair<std::size_t, Bytes>>& due) {
    INFO(name, " as ", std::string(to_string(side)));
    Cycles cycles = trace(name);
    const Side other = side == Side::master ? Side::slave : Side::master;
    Handshake handshake(side, manual_sizes);
    std::vector<Bytes> expected;
    std::vector<Bytes> shown;
    // The manual writes the data one step before it toggles; only the steps that change the control byte
    // count.
    const auto note = [](std::vector<Bytes>& list, const Bytes& now) {
        if (now[0] != (list.empty() ? 0x80 : list.back()[0])) list.push_back(now);
    };
    Events events;
    for (std::size_t line = 1; line <= cycles.size(); ++line) {
        for (const auto& [when, packet] : due) {
            if (when == line) handshake.queue(packet);
        }
        note(shown, handshake.image());
        for (const Event& event : handshake.step(cycles[line - 1].of(other))) events.push_back(event);
        note(shown, handshake.image());
        note(expected, cycles[line - 1].of(side));
    }
    CHECK(shown == expected);
    CHECK(faults(events) == "");
    CHECK(packets(events, other) == packets(audit(cycles), other));
    CHECK(handshake.waiting() == 0);
}

const Bytes read_id = hex("0006 AA07 0001 03E8 0000 0000");
const Bytes no_tag = hex("0007 FFFF 0001 0101 0013 2201 0700");
const Bytes tag_id = hex("000A AA07 0101 0101 0117 5808 E00401000E20DDAF");

Bytes long_response() {
    Bytes packet = hex("001F AA05 0001 0101 0001 1D32 2F13194594D1B5FAC7423358A3558849");
    packet.resize(62, 2);
    return packet;
}

const Bytes long_command =
    hex("001F AA06 0001 03E8 0000 0032 41424344454647484950 51525354555657585960 61626364656667686970"
        "71727374757677787980 81828384858687888990");

}  // namespace

TEST_CASE("toggle: each side reproduces its images of the manual's examples") {
    replay("command", Side::master, {{2, read_id}, {6, read_id}});
    replay("command", Side::slave, {{4, no_tag}, {8, tag_id}});
    replay("unsolicited", Side::master, {});
    replay("unsolicited", Side::slave,
           {{2, hex("0009 AA0D 0101 0101 0212 3406 112233445566")},
            {4, hex("0009 AA0D 0201 0101 0213 3406 778899AABBCC")}});
    replay("long-response", Side::master, {{2, hex("0006 AA05 0001 03E8 0000 0032")}});
    replay("long-response", Side::slave, {{4, long_response()}});
    replay("long-command", Side::master, {{2, long_command}});
    replay("long-command", Side::slave, {{10, hex("0006 AA06 0101 0101 0001 2000")}});
}

TEST_CASE("toggle: each side reproduces the manual's resynchronisation") {
    const Cycles cycles = trace("resync");
    // Two offers of six zeros, of which the slave has taken one, lead to the state that it starts from.
    Handshake master(Side::master, manual_sizes);
    Handshake slave(Side::slave, manual_sizes);
    master.queue(Bytes(6));
    master.queue(Bytes(6));
    master.step(slave.image());
    slave.step(master.image());
    master.step(slave.image());
    for (std::size_t line = 0; line < cycles.size(); ++line) {
        if (line == 1) CHECK(master.resynchronise().at(0).kind == Event::Kind::unconfirmed);
        if (line == 2 || line == 4) slave.step(cycles[line].output);
        if (line >= 3) master.step(cycles[line].input);
        CHECK(master.image() == cycles[line].output);
        CHECK(slave.image() == cycles[line].input);
    }
    CHECK_FALSE(master.resynchronising());
}

TEST_CASE("toggle: the auditor finds the packets of the manual's examples, and no fault") {
    for (const char* name : {"command", "unsolicited", "long-response", "long-command", "resync"}) {
        // A trace may begin anywhere.
        for (Cycles cycles = trace(name); !cycles.empty(); cycles.erase(cycles.begin()))
            CHECK(faults(audit(cycles)) == "");
    }
    CHECK(packets(audit(trace("command")), Side::master) == std::vector{read_id, read_id});
    CHECK(packets(audit(trace("command")), Side::slave) == std::vector{no_tag, tag_id});
    CHECK(packets(audit(trace("long-response")), Side::slave) == std::vector<Bytes>{long_response()});
    CHECK(packets(audit(trace("long-command")), Side::master) == std::vector<Bytes>{long_command});
    CHECK(audit(trace("resync")).empty());

    Cycles tail = trace("long-response");
    tail.erase(tail.begin(), tail.begin() + 4);
    CHECK(audit(tail).empty());
}

TEST_CASE("toggle: the auditor names the cycle and the side of each broken rule, once") {
    const auto finds = [](const std::string& expected, Cycles cycles) {
        cycles.insert(cycles.begin(), {image(0x80), image(0x80)});
        const std::string found = faults(audit(cycles));
        CHECK(found.substr(0, expected.size()) == expected);
        CHECK(std::ranges::count(found, '\n') == 1);
    };
    const Bytes idle = image(0x80);
    finds("master 3: offset 0: bit 1 offers",
          {{image(0x82, "01"), idle}, {image(0x80, "02"), idle}, {image(0x80, "02"), image(0x82)}});
    finds("slave 3: offset 0: bit 0 offers", {{idle, image(0x81, "01")}, {idle, image(0x80, "02")}});
    finds("slave 2: offset 0: bit 1 acknowledges", {{idle, image(0x82)}, {image(0x82, "01"), image(0x82)}});
    finds("master 2: offset 0: bit 0 acknowledges", {{image(0x81), idle}});
    finds("master 3: offset 4: the fragment changed",
          {{image(0x82, "0102"), idle}, {image(0x82, "0103"), idle}});
    finds("slave 2: offset 2: a fragment with more", {{idle, image(0x89, "01")}});
    finds("master 2: offset 2: a fragment is offered with the length 0", {{image(0x82), idle}});
    finds("master 2: offset 2: the length byte is 5", {{hex("8200050102030482"), idle}});
    finds("master 2: offset 1: the SAP byte is 2", {{hex("8202010100000082"), idle}});
    finds("slave 2: offset 0: bits 4 and 5", {{idle, image(0x90)}, {idle, image(0x90)}});
    finds("slave 2: offset 0: bit 7", {{idle, image(0)}, {idle, image(0)}, {idle, idle}});
    finds("master 9: offset 7: the last byte", Cycles(12, {hex("8200010100000080"), idle}));
    finds("master 4: offset 7: the last byte", Cycles(2, {hex("8200010100000080"), idle}));
    finds("slave 2: offset 0: bit 2 grants", {{idle, image(0x84)}, {idle, idle}});
    finds("slave 3: offset 0: bits 0 and 1", {{image(0x84), idle}, {image(0x84), image(0x85)}});
    finds("master 3: offset 0: bit 2 was cleared", {{image(0x84), idle}, {idle, idle}});
    finds("slave 3: offset 0: bit 2 was cleared", {{image(0x84), image(0x84)}, {image(0x84), idle}});
    finds("master 3: offset 0: bits 0 and 1", {{image(0x84), image(0x84)}, {image(0x81), image(0x84)}});
    CHECK(faults(audit({{image(0), idle}})).starts_with("master 2: offset 0: the trace ends"));
}

TEST_CASE("toggle: a master copes with a slave that misbehaves") {
    Handshake master(Side::master, {8, 8});
    master.queue(hex("01"));
    master.step(image(0x80));
    master.step(image(0x82));
    SUBCASE("a restart must not run the last command again") {
        CHECK(faults(master.step(image(0x80))).starts_with("slave offset 0: bit 1 acknowledges"));
        CHECK(master.image()[0] == 0x86);
        CHECK(master.image()[2] == 0);
    }
    SUBCASE("zeros are a restart") {
        CHECK(faults(master.step(image(0))).starts_with("slave offset 0: bit 7"));
        CHECK(master.resynchronising());
    }
    SUBCASE("bit 6 marks the protocol too") {
        CHECK(master.step(image(0x43, "AB")).at(0).bytes == hex("AB"));
    }
    SUBCASE("a bad length spoils its whole packet, and no other") {
        CHECK(master.step(hex("8B0009010203048B")).at(0).kind == Event::Kind::broken_rule);
        CHECK(master.step(image(0x82, "05")).empty());
        CHECK(master.step(image(0x83, "06")).at(0).bytes == hex("06"));
    }
    SUBCASE("an endless packet is given up") {
        Events events;
        for (unsigned count = 0; events.empty() && count < 40'000; ++count) {
            events = master.step(image(count % 2 == 0 ? 0x8B : 0x8A, "01020304"));
        }
        CHECK(faults(events).starts_with("slave offset 0: bit 3"));
    }
    SUBCASE("an image of the wrong size") {
        CHECK(mentions(error_of([&] { master.step(Bytes(7)); }), "offset 7: the input image has 7 bytes"));
    }
}

namespace {

/// One side of a random exchange, and the delayed way that its images take.
struct Party {
    Party(Side side, Sizes sizes) : handshake(side, sizes), visible(handshake.image()) {}

    Handshake handshake;
    std::deque<Bytes> under_way;
    Bytes visible;
    std::vector<Bytes> sent, received, dropped, unconfirmed;

    void record(const Events& events, Side own) {
        CHECK(faults(events) == "");
        for (const Event& event : events) {
            if (event.kind == Event::Kind::packet) received.push_back(event.bytes);
            if (event.kind == Event::Kind::dropped && event.side == own) dropped.push_back(event.bytes);
            if (event.kind == Event::Kind::unconfirmed) unconfirmed.push_back(event.bytes);
        }
    }

    /// What the other side sees next: the same again, a later image, or a mixture of the two.
    Bytes show(std::mt19937& random) {
        if (under_way.empty() || under_way.back() != handshake.image())
            under_way.push_back(handshake.image());
        if (random() % 3 == 0) return visible;
        Bytes old = visible;
        for (auto steps = 1 + random() % 2; steps > 0 && !under_way.empty(); --steps) {
            visible = under_way.front();
            under_way.pop_front();
        }
        if (random() % 4 != 0) return visible;
        const auto cut = static_cast<std::ptrdiff_t>(1 + random() % (old.size() - 1));
        const bool new_front = random() % 2 == 0;
        std::copy(visible.begin() + (new_front ? 0 : cut), new_front ? visible.begin() + cut : visible.end(),
                  old.begin() + (new_front ? 0 : cut));
        return old;
    }
};

/// Returns how many packets were lost.
std::size_t check_delivery(const Party& sender, const Party& receiver) {
    const auto holds = [](const std::vector<Bytes>& list, const Bytes& packet) {
        return std::ranges::count(list, packet) > 0;
    };
    std::size_t next = 0;
    for (const Bytes& packet : sender.sent) {
        if (next < receiver.received.size() && receiver.received[next] == packet) {
            ++next;
            CHECK_FALSE(holds(sender.dropped, packet));
        } else {
            CHECK((holds(sender.dropped, packet) || holds(sender.unconfirmed, packet)));
        }
    }
    CHECK(next == receiver.received.size());
    CHECK(sender.handshake.waiting() == 0);
    return sender.sent.size() - next;
}

}  // namespace

TEST_CASE("toggle: packets arrive whole, in order and once, or their loss is reported") {
    std::size_t lost = 0;
    std::size_t delivered = 0;
    for (unsigned seed = 1; seed <= 150; ++seed) {
        INFO("seed ", seed);
        std::mt19937 random(seed);
        const Sizes sizes{5 + random() % 72, 5 + random() % 72};
        const bool resynchronises = seed % 3 != 0;
        Party master(Side::master, sizes);
        Party slave(Side::slave, sizes);
        Cycles cycles{{master.handshake.image(), slave.handshake.image()}};
        const auto busy = [&] { return master.handshake.waiting() + slave.handshake.waiting() > 0; };
        for (unsigned tick = 0; tick < 400 || (busy() && tick < 50'000); ++tick) {
            for (Party* party : {&master, &slave}) {
                if (tick >= 400 || random() % 25 != 0) continue;
                Bytes packet = Builder().be16(party->sent.size()).take();
                for (auto more = random() % 150; more > 0; --more) packet.push_back(low_byte(random() % 2));
                party->sent.push_back(packet);
                party->handshake.queue(packet);
            }
            if (resynchronises && tick < 400 && random() % 60 == 0)
                master.record(master.handshake.resynchronise(), Side::master);
            cycles.push_back({master.handshake.image(), slave.handshake.image()});
            if (random() % 2 == 0) {
                master.record(master.handshake.step(slave.show(random)), Side::master);
            } else {
                slave.record(slave.handshake.step(master.show(random)), Side::slave);
            }
            cycles.push_back({master.handshake.image(), slave.handshake.image()});
        }
        const std::size_t missing = check_delivery(master, slave) + check_delivery(slave, master);
        lost += missing;
        delivered += master.received.size() + slave.received.size();
        const Events audited = audit(cycles);
        CHECK(faults(audited) == "");
        if (resynchronises) continue;
        CHECK(missing == 0);
        CHECK(packets(audited, Side::master) == master.sent);
        CHECK(packets(audited, Side::slave) == slave.sent);
    }
    CHECK(lost > 100);
    CHECK(delivered > 2000);
}
