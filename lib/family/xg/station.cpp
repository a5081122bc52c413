#include "family/xg/station.hpp"

#include <algorithm>

#include "bus/modbus/pdu.hpp"
#include "core/fail.hpp"
#include "core/retry.hpp"
#include "rfid/catalogue.hpp"

namespace rfid::xg {

Station::Station(Bus& link, Device name, Options settings)
    : bus(link),
      device(std::move(name)),
      options(std::move(settings)),
      node(device.node()),
      io(bus.registers(node)) {}

Status Station::status() {
    try {
        const Bytes words = io->read(registers::status, 10, {});
        Cursor fields(words);
        return {fields.be16(), fields.be16(), copy_of(fields.bytes(16))};
    } catch (const Error& error) {
        const bool is_busy = error.code() == modbus::busy_exception;
        if (error.cause() == Cause::unanswered && !is_busy && device.type().name == "xg+tcp" &&
            node == Node{1})
            throw error.adding("if this is a splitter, a sweep finds its stations with node=1-15");
        if (error.cause() != Cause::past_end && error.cause() != Cause::not_offered) throw;
        throw Error(Failure::refused,
                    "this device has no status registers, so it is no XG station; check node=", Cause::other,
                    error.code());
    }
}

std::uint16_t Station::word(Register address) { return be16_at(io->read(address, 1, {}), 0); }

void Station::store(Register first, ByteView data) {
    until_answered(options.retries, [&] { io->write(first, data, {}); });
}

void Station::store_word(Register address, std::uint16_t value) {
    store(address, Builder().be16(value).take());
}

bool Station::tag_is_readable() {
    try {
        io->read(Register{}, 1, slowest_read(2));
        return true;
    } catch (const Error& error) {
        if (error.failure() == Failure::link) throw;
        return false;
    }
}

bool Station::has_command_zone() {
    if (!has_command_zone_) has_command_zone_ = bus.is_ethernet_station(node);
    return *has_command_zone_;
}

std::string Station::describe(const LoadedBlock& block) {
    if (block.owner == BlockOwner::nobody) return "none";
    return Program::from_block(block.words, device.is_on("swap"))
        .describe(io->read(registers::write_table, write_table_words, {}));
}

Bytes Station::read_table(const Program& program) {
    return io->read(registers::read_table, program.read_table_words(), {});
}

std::optional<Station::Run> Station::confirm_run(const Program& program, ByteView table) {
    const Status now = status();
    // A second read must agree, except in the status word, which changes when the tag leaves.
    if (!std::ranges::equal(table.subspan(2), ByteView(read_table(program)).subspan(2))) return std::nullopt;
    const auto later_tags = low_byte(now.counter - be16_at(table, 2));
    const auto raw_uid = program.raw_uid(table);
    // The counter may move before the table does. The table is then an earlier tag's, as its UID shows.
    if (raw_uid && later_tags == 0 && now.has_uid() && *raw_uid != now.uid) return std::nullopt;

    Run run{program.results(table), static_cast<std::uint16_t>(now.counter - later_tags), std::nullopt};
    if (raw_uid)
        run.pass.uid =
            tag_of(program.status_word(table).value_or(later_tags == 0 ? now.word : 0), *raw_uid).uid;
    if (!raw_uid && now.has_uid()) run.last_uid = tag_of(now.word, now.uid).uid;
    const Status then{program.status_word(table).value_or(be16_at(table, 0)), 0, {}};
    if (then.badge_present()) {
        run.pass.done.clear();
        run.pass.failure = Error(Failure::wrong_tag, "the steps may have run on the configuration badge");
    }
    // A failed run never copies the UID, yet the user needs it to find the half-written tag.
    if (run.pass.failure && !raw_uid && later_tags == 0) run.pass.uid = std::exchange(run.last_uid, {});
    return run;
}

void Station::yield_to_plc() {
    guard.check();
    if (guard.takes_over()) return;
    bus.yield_to_owner(guard);
    yield_to_block(block(), guard);
}

void Station::check_alone() {
    const Hold hold = bus.hold();
    // Noise can spoil one try, but two stations spoil them all.
    for (unsigned tries = 0; tries <= std::max(options.retries, 2U); ++tries) {
        const LinkCounts before = bus.counts();
        try {
            word(registers::address);
        } catch (const Error& error) {
            if (error.failure() == Failure::link && bus.counts().damaged == before.damaged) throw;
        }
        bus.settle();
        if (bus.counts().damaged == before.damaged && bus.counts().stray == before.stray) return;
    }
    fail(Failure::link, "answers at node {} collide, so more than one station is there; connect only one",
         number(node));
}

Bytes Station::apply_swap_key(ByteView data) const {
    return device.is_on("swap") ? swap_pairs(data) : copy_of(data);
}

}  // namespace rfid::xg
