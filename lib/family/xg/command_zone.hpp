#pragma once

// Reading the Ethernet station's command zone: its instruction block, who loaded it, and whether it runs.

#include "family/xg/protocol/program.hpp"
#include "family/xg/protocol/registers.hpp"
#include "link/master_guard.hpp"

namespace rfid::xg {

/// What the command register shows. A command is a mask and bits, and only the bits are sure to read back.
struct Mode {
    bool once = false;
    bool always = false;
    bool sleeping = false;

    [[nodiscard]] bool armed() const { return once || always; }
};

/// Nothing on a station without the command zone.
std::optional<Mode> read_mode(Registers& station);

enum class BlockOwner : std::uint8_t { nobody, our_tools, another_master };

struct LoadedBlock {
    Bytes words;  ///< Empty on a station without the command zone.
    BlockOwner owner = BlockOwner::nobody;
    bool is_unreadable = false;  ///< The station has reported a fault instead, so the owner is not known.
};

LoadedBlock read_block(Registers& station);

/// Our tools store this in the write table's last words, unless the block needs those. It tells their block
/// from a PLC's, even from another host or after the tool was killed.
Bytes signature_of(ByteView block, ByteView write_table);
inline constexpr std::size_t signature_words = 2;
inline constexpr Register signature_register = registers::write_table + (write_table_words - signature_words);

/// Fails for a block that is or may be another master's, even an idle one: a PLC may arm it anew for each
/// tag.
void yield_to_block(const LoadedBlock& block, MasterGuard& guard);

}  // namespace rfid::xg
