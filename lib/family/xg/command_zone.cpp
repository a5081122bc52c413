#include "family/xg/command_zone.hpp"

#include "bus/modbus/rtu_scanner.hpp"
#include "core/fail.hpp"

namespace rfid::xg {
namespace {

std::optional<Bytes> read_if_offered(Registers& station, Register first, std::size_t words) {
    return unless_refused([&] { return station.read(first, words, {}); });
}

}  // namespace

std::optional<Mode> read_mode(Registers& station) {
    const auto word = read_if_offered(station, registers::command, 1);
    if (!word) return std::nullopt;
    const auto shows = [&](Command command) {
        return (word->at(1) & low_byte(static_cast<std::uint16_t>(command))) != 0;
    };
    return Mode{shows(Command::run_once), shows(Command::run_always), shows(Command::sleep)};
}

LoadedBlock read_block(Registers& station) {
    Bytes words;
    try {
        words = station.read(registers::instructions, instruction_block_words, {});
    } catch (const Error& error) {
        if (error.failure() != Failure::refused) throw;
        // Any other refusal says that the station has no such registers.
        return {.words = {}, .is_unreadable = error.cause() == Cause::radio};
    }
    // An older station may answer anything in these reserved registers, so only an instruction counts.
    if (!holds_instruction(words)) return {std::move(words)};
    const auto table = read_if_offered(station, registers::write_table, write_table_words);
    const bool signed_by_us =
        table && copy_of(ByteView(*table).last(signature_words * 2)) == signature_of(words, *table);
    return {std::move(words), signed_by_us ? BlockOwner::our_tools : BlockOwner::another_master};
}

Bytes signature_of(ByteView block, ByteView write_table) {
    const Bytes signed_part =
        Builder().bytes(block).bytes(write_table.first(words_written_by(block) * 2)).take();
    return Builder().text("rf").be16(modbus::crc16(signed_part)).take();
}

void yield_to_block(const LoadedBlock& block, MasterGuard& guard) {
    if (block.is_unreadable)
        guard.yield("the station failed to show its instruction block, which may be a PLC's", "try again");
    if (block.owner != BlockOwner::another_master) return;
    guard.yield("another master, such as a PLC, has loaded an instruction block, which may be armed already",
                "see it in the setting block, follow its results");
}

}  // namespace rfid::xg
