#include "rfid-sniff/family/instruction_block.hpp"

#include <fmt/format.h>

#include "core/wire.hpp"
#include "family/xg/protocol/program.hpp"
#include "family/xg/protocol/registers.hpp"
#include "rfid-sniff/report/facts.hpp"

namespace rfid::sniff {
namespace {

constexpr std::size_t command_at = number(xg::registers::command);
constexpr std::size_t block_at = number(xg::registers::instructions);
constexpr std::size_t results_at = number(xg::registers::read_table);
constexpr std::size_t results_words = 101;
constexpr std::size_t results_head_size = 4;
constexpr std::size_t instruction_bytes = 16;

/// The data of each instruction that writes to the tag; empty where the write table was not seen.
std::vector<Bytes> data_written_by(ByteView block, ByteView write_table) {
    constexpr std::uint8_t copy_out = 0xC0;
    constexpr std::uint8_t copy_value = 0xCD;
    constexpr std::size_t tag_words = number(xg::registers::status);
    std::vector<Bytes> all;
    std::size_t used = 0;
    for (; !block.empty() && be16_at(block, 0) != 0; block = block.subspan(instruction_bytes)) {
        const std::size_t size = std::size_t{2} * block[1];
        if (block[0] == copy_value && be16_at(block, 4) < tag_words)
            all.push_back(repeated(block.subspan(2, 2), std::min(size * be16_at(block, 6), 2 * tag_words)));
        if (block[0] != copy_out) continue;
        used += size;
        if (be16_at(block, 2) < tag_words)
            all.push_back(used <= write_table.size() ? copy_of(write_table.subspan(used - size, size))
                                                     : Bytes());
    }
    return all;
}

}  // namespace

InstructionBlock::InstructionBlock(Plant& plant, SeenReader& reader, TagFormat format)
    : plant_(plant),
      reader_(reader),
      format_(std::move(format)),
      block_(block_at, xg::instruction_block_words),
      write_table_(number(xg::registers::write_table), xg::write_table_words),
      table_(results_at, results_words) {}

void InstructionBlock::take(const Access& access) {
    if (access.covers(command_at)) {
        const std::uint16_t word = be16_at(access.data, 2 * (command_at - access.first));
        access.writes ? take_command(word) : take_mode(word);
    }
    const std::size_t end = access.first + access.data.size() / 2;
    if (end <= block_at) return;
    block_.store(access.first, access.data);
    write_table_.store(access.first, access.data);
    if (access.writes) {
        arm(mode_);
        if (access.first == block_at && xg::holds_instruction(access.data)) reader_.recognise();
    } else if (end > results_at && access.first < results_at + results_words) {
        take_table(access);
    }
}

void InstructionBlock::arm(Mode mode) {
    mode_ = mode;
    old_count_.reset();
    table_is_new_ = false;
    table_.clear();
}

void InstructionBlock::take_command(std::uint16_t command) {
    switch (xg::Command{command}) {
        case xg::Command::run_once: return arm(Mode::once);
        case xg::Command::run_always: return arm(Mode::always);
        case xg::Command::stop_once: return arm(mode_ == Mode::once ? Mode::idle : mode_);
        case xg::Command::stop_always: return arm(mode_ == Mode::always ? Mode::idle : mode_);
        case xg::Command::sleep: return arm(Mode::idle);
        case xg::Command::wake: return;
        case xg::Command::restart:
        case xg::Command::factory_reset: reader_.tags.recount(); return forget();
    }
}

void InstructionBlock::take_mode(std::uint16_t shown) {
    const bool always =
        (low_byte(shown) & low_byte(static_cast<std::uint16_t>(xg::Command::run_always))) != 0;
    if (mode_ == Mode::always) reader_.site.find(fact::mode_reads_back, always);
    if (mode_ == Mode::unknown && always) arm(Mode::always);
}

void InstructionBlock::take_counter(std::uint8_t counter) {
    if (!old_count_) old_count_ = counter;
}

void InstructionBlock::forget() {
    arm(Mode::unknown);
    block_.clear();
    write_table_.clear();
}

std::optional<Bytes> InstructionBlock::known_instructions() const {
    Bytes block = block_.known();
    if (block.size() < instruction_bytes) return std::nullopt;
    std::size_t end = 0;
    while (end + instruction_bytes <= block.size() && be16_at(block, end) != 0) end += instruction_bytes;
    block.resize(end);
    return block;
}

/// Parts that were read one by one count once the table's head is the same before and after them.
void InstructionBlock::take_table(const Access& access) {
    if (!access.covers(results_at, 2)) {
        if (access.first >= results_at + 2 && !table_.known().empty())
            table_.store(access.first, access.data);
        return;
    }
    const ByteView now = ByteView(access.data).subspan(2 * (results_at - access.first));
    const Bytes before = table_.known();
    if (before.size() > now.size() && be16_at(before, 2) == be16_at(now, 2)) report(before, access.span);
    report(now, access.span);
    table_.clear();
    table_.store(results_at, now.first(results_head_size));
}

void InstructionBlock::report(ByteView table, Span span) {
    const std::uint16_t progress = be16_at(table, 2);
    const auto block = known_instructions();
    if (!block || mode_ == Mode::unknown) {
        if (high_byte(progress) == 0 || !reader_.is_recognised()) return;
        return plant_.notice_once(reader_.name +
                                  " runs an instruction block whose loading was not seen, so its results "
                                  "are left out; capture the PLC's start-up too");
    }
    const xg::Program program = xg::Program::from_block(*block, format_.swaps);
    const bool runs_at_once = mode_ == Mode::once && (table[1] & 1) != 0;
    take_counter(low_byte(progress));
    table_is_new_ =
        table_is_new_ || runs_at_once || !program.has_ended(progress) || old_count_ != low_byte(progress);
    if (mode_ == Mode::idle || block->empty() || !table_is_new_ || !program.has_ended(progress)) return;
    if (table.size() < 2 * program.read_table_words()) return;
    table_is_new_ = false;
    old_count_ = low_byte(progress);
    if (mode_ == Mode::once) mode_ = Mode::idle;
    ++reader_.statistics.passes;

    std::optional<Uid> uid = reader_.tags.tag_counted_as(low_byte(progress));
    if (const auto raw = program.raw_uid(table); raw && !is_all_zeros(*raw))
        uid = xg::decode_tag(program.status_word(table).value_or(0), *raw, format_.uid_order).uid;
    if (uid) reader_.tags.name_counted_tag(low_byte(progress), *uid);
    const Pass pass = program.results(table);
    const std::vector<Step> steps = program.steps();
    const std::vector<Bytes> written = data_written_by(*block, write_table_.known());
    std::size_t writes_done = 0;
    for (std::size_t index = 0; index < pass.done.size(); ++index) {
        Transfer transfer{span, steps[index].kind != Step::Kind::read, steps[index].range.address,
                          pass.done[index].data};
        if (transfer.writes) transfer.data = written.at(writes_done++);
        if (transfer.writes && format_.swaps) transfer.data = swap_pairs(transfer.data);
        if (!transfer.data.empty()) reader_.tags.add_result(std::move(transfer), uid);
    }
    if (!pass.failure) return;
    const bool has_left = pass.failure->cause() == Cause::radio && (table[1] & 1) == 0;
    if (has_left)
        return reader_.tags.add_loss({span, steps[pass.done.size()].kind != Step::Kind::read},
                                     pass.failure->code());
    reader_.tags.add_fault(
        span.answered.time, pass.failure->cause() == Cause::radio ? Fault::radio : Fault::refused,
        fmt::format("the instruction block's {}", pass.failure->what()), pass.failure->code());
}

}  // namespace rfid::sniff
