#include "common/tag_records.hpp"

using namespace rfid;
using namespace rfid::cli;

namespace {

std::string locks_text(const Record& record) {
    std::vector<std::string> blocks;
    for (const Json& block : record["blocks"].array()) blocks.push_back(block.text());
    std::string text =
        fmt::format("{}: tag {}: locked blocks of {} bytes: {}", name_in(record), record["uid"].text(),
                    record["block_size"].text(), blocks.empty() ? "none" : join(blocks, " "));
    if (record.has("afi")) text += "; AFI locked";
    if (record.has("dsfid")) text += "; DSFID locked";
    return text + '\n';
}

void show_or_lock(Run& run) {
    const auto blocks =
        run.args.parsed("blocks", [](std::string_view text) { return parse_numbers(text, 0, 65535); });
    const LockRequest request{blocks.value_or(std::vector<std::size_t>()), run.args.has("afi"),
                              run.args.has("dsfid")};
    std::vector<std::string> wanted;
    if (blocks) wanted.push_back("blocks " + *run.args.text("blocks"));
    if (request.afi) wanted.emplace_back("the AFI");
    if (request.dsfid) wanted.emplace_back("the DSFID");
    if (wanted.empty()) run.args.forbid({"permanent"}, "needs --blocks, --afi or --dsfid");

    run_jobs(run, Subject::tags, [&](Job& job) {
        const bool rehearsal = !wanted.empty() && !run.args.has("permanent");
        const TagLocks locks =
            lock_tag(job.reader(), rehearsal ? LockRequest() : request, approach_for(run, job.target, ""));
        if (rehearsal) {
            fail(Failure::bad_input, "this would lock {} of tag {} for ever; add --permanent to do it",
                 join(wanted, " and "), locks.tag.uid.text());
        }
        Record record = job.target.record("locks");
        record.set("uid", locks.tag.uid)
            .set("blocks", Json::Array(locks.state.blocks.begin(), locks.state.blocks.end()));
        record.set("block_size", locks.state.block_size);
        if (request.afi) record.set("afi", true);
        if (request.dsfid) record.set("dsfid", true);
        job.emit(std::move(record));
    });
}

}  // namespace

int main(int argc, char** argv) {
    const Tool tool{
        .name = "rfid-lock",
        .summary = "Show a tag's locked blocks, or lock blocks, the AFI or the DSFID for ever.",
        .usage = {"[-d DEVICE] [--uid UID]", "[-d DEVICE] [--blocks LIST] [--afi] [--dsfid] --permanent"},
        .flags = {{0, "blocks", "LIST", "Lock these blocks, counted from 0, such as 2-3 or 0,7."},
                  {0, "afi", "", "Lock the application family identifier."},
                  {0, "dsfid", "", "Lock the data storage format identifier."},
                  {0, "permanent", "",
                   "Really do it. Without this the tool says what it would lock, and exits 2."},
                  uid_flag()},
        .examples = {"rfid-lock -d head1", "rfid-lock -d head1 --blocks 2-3 --permanent"},
        .text = locks_text,
    };
    return run_tool(tool, {argv, argv + argc}, show_or_lock);
}
