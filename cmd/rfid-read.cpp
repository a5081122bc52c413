#include "common/tag_records.hpp"

using namespace rfid;
using namespace rfid::cli;

int main(int argc, char** argv) {
    const Tool tool{
        .name = "rfid-read",
        .summary = "Read a tag's memory. The data is of one tag, whole, or it is an error.",
        .usage = {"[-d DEVICE] [-a ADDRESS] [-n LENGTH] [--uid UID]"},
        .flags = {address_flag(), length_flag("How many bytes; by default, to the tag's end."), words_flag(),
                  uid_flag()},
        .examples = {"# Back up a whole tag:", "rfid-read -d press3 > pallet.json",
                     "# The first 16 bytes of every tag on a bus:",
                     "rfid-scan -d xg+rtu:/dev/ttyUSB0 | rfid-read -n 16"},
        .text = data_text,
    };
    return run_tool(tool, {argv, argv + argc}, [](Run& run) {
        const std::size_t address = address_of(run.args).value_or(0);
        const auto length = length_of(run.args);
        run_jobs(run, Subject::tags, [&](Job& job) {
            const TagData read =
                read_tag(job.reader(), address, length, approach_for(run, job.target, "reading"));
            Record record = data_record(job.target, read.tag.uid, address, read.data);
            describe_tag(record, read.tag);
            job.emit(std::move(record));
        });
    });
}
