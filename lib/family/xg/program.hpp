#pragma once

#include "rfid/abilities.hpp"

namespace rfid::xg {

inline constexpr std::size_t instruction_block_words = 80;
inline constexpr std::size_t write_table_words = 87;

/// Steps as the Ethernet station's instruction block and write table, and the way back from its read table.
class Program {
public:
    /// Writes must be of whole words. Throws Failure::refused if the steps overflow a table.
    Program(std::span<const Step> steps, bool swap);

    /// All 80 words, so that nothing of an earlier program is left.
    [[nodiscard]] Bytes block() const;
    [[nodiscard]] const Bytes& write_table() const { return write_table_; }
    /// From register 8110h on.
    [[nodiscard]] std::size_t read_table_words() const { return 2 + result_words_; }

    /// Whether register 8111h shows that the block has run to its end or to an error.
    [[nodiscard]] bool has_ended(std::uint16_t progress) const;
    /// All but the UID, from a read table that has_ended().
    [[nodiscard]] Pass results(ByteView read_table) const;
    /// The 16 UID bytes that the last instruction copied, if there was room for it and it ran.
    [[nodiscard]] std::optional<Bytes> raw_uid(ByteView read_table) const;

private:
    struct Placed {
        Step step;
        std::size_t last_instruction;
        std::size_t result_offset;
    };

    void add(const Step& step);
    void add_instruction(std::uint8_t code, std::size_t words, std::initializer_list<std::size_t> operands);
    [[nodiscard]] std::size_t instructions() const { return block_.size() / 16; }

    bool swap_;
    Bytes block_;
    Bytes write_table_;
    std::size_t result_words_ = 0;
    std::vector<Placed> placed_;
    bool copies_uid_ = false;
};

}  // namespace rfid::xg
