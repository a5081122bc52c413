#include "rfid-fields/live.hpp"

#include <algorithm>

#include "common/tag_records.hpp"
#include "core/wire.hpp"

namespace rfid::fields {
namespace {

bool share_bytes(ByteRange one, ByteRange other) {
    return std::max(one.address, other.address) < std::min(one.end(), other.end());
}

/// `approach` then names the tag that was read.
TagImage read_ranges(Reader& reader, std::span<const ByteRange> ranges, Approach& approach) {
    TagImage image{ranges.front().address, Bytes(ranges.back().end() - ranges.front().address)};
    // Each read vouches for itself; only the reader's counter shows what happened between two.
    const Presence start = ranges.size() > 1 ? await_tag(reader, approach) : Presence();
    for (const ByteRange range : ranges) {
        const TagData read = read_tag(reader, range.address, range.length, approach);
        std::ranges::copy(read.data, &image.bytes[range.address - image.address]);
        approach.uid = read.tag.uid;
    }
    if (start.counter && await_tag(reader, approach).counter != start.counter)
        fail(Failure::wrong_tag, "tag {} was away between two of its fields; try again",
             approach.uid->text());
    return image;
}

std::vector<Patch> patches_of(const Request& request, const TagImage& after) {
    std::vector<Patch> patches;
    for (const Assignment& each : request.assignments) {
        const ByteRange range = each.to.field.range();
        patches.push_back({range.address, copy_of(after.view(range))});
    }
    return patches;
}

enum class Outcome : std::uint8_t { written, doubtful, untouched };

Outcome outcome_of(const Field& field, const IncompleteWrite& error, const TagImage& before,
                   const TagImage& after) {
    if (share_bytes(field.range(), error.doubtful)) return Outcome::doubtful;
    TagImage now = before;
    for (const ByteRange range : error.written) {
        const std::size_t end = std::min(range.end(), field.range().end());
        for (std::size_t at = std::max(range.address, field.range().address); at < end; ++at)
            now.bytes[at - now.address] = after.bytes[at - now.address];
    }
    const auto is_as = [&](const TagImage& image) {
        return now.value_of(field).value.dump() == image.value_of(field).value.dump();
    };
    if (is_as(after)) return Outcome::written;
    return is_as(before) ? Outcome::untouched : Outcome::doubtful;
}

/// Says by name what the library says in bytes.
Record incomplete_record(const cli::Target& target, const IncompleteWrite& error, const Request& request,
                         const TagImage& before, const TagImage& after) {
    std::map<Outcome, std::vector<std::string>> names;
    std::vector<std::string> sums;
    for (const Assignment& each : request.assignments) {
        const Field& field = each.to.field;
        names[outcome_of(field, error, before, after)].push_back(field.name);
        if (each.operation != Assignment::Operation::set)
            sums.push_back(field.name + '=' + after.value_of(field).value.text());
    }
    std::string message = error.what();
    message.erase(std::min(message.rfind("; run it again"), message.size()));
    const std::vector<std::string>& written = names[Outcome::written];
    message += written.empty() ? "; no field is known to be written" : "; written: " + join(written, ", ");
    if (!names[Outcome::doubtful].empty()) message += "; in doubt: " + join(names[Outcome::doubtful], ", ");
    message += sums.empty() ? "; the same write to this tag finishes it"
                            : "; counting again may count twice, so finish it with " + join(sums, " ");

    Record record = target.error(Error(error.failure(), message, error.cause(), error.code()));
    const auto array_of = [&](Outcome outcome) {
        return Json::Array(names[outcome].begin(), names[outcome].end());
    };
    record.set("written_fields", array_of(Outcome::written))
        .set("doubtful_fields", array_of(Outcome::doubtful));
    return record;
}

}  // namespace

std::vector<ByteRange> ranges_of(const Selection& fields, const Layout& layout) {
    constexpr std::size_t longest_padding = 7;
    std::vector<std::size_t> starts;
    for (const Field& field : layout.fields()) starts.push_back(field.range().address);
    std::ranges::sort(starts);
    std::vector<ByteRange> wanted;
    for (const Field* field : fields) wanted.push_back(field->range());
    std::ranges::sort(wanted, {}, &ByteRange::address);

    std::vector<ByteRange> ranges;
    for (const ByteRange range : wanted) {
        const std::size_t end = ranges.empty() ? 0 : ranges.back().end();
        const bool joins = !ranges.empty() && (range.address <= end ||
                                               (range.address - end <= longest_padding &&
                                                *std::ranges::lower_bound(starts, end) == range.address));
        if (!joins) ranges.push_back(range);
        ranges.back().length = std::max(end, range.end()) - ranges.back().address;
    }
    return ranges;
}

void work_on_tag(cli::Run& run, cli::Job& job, const TagWork& work) {
    const Request& request = work.request;
    Reader& reader = job.reader();
    Approach approach = cli::approach_for(run, job.target, "working");
    // Other tools get the link while this one waits for a tag.
    if (approach.wait > 0s) approach.uid = await_tag(reader, approach).tag->uid;
    approach.wait = 0s;

    Hold hold = reader.hold();
    const TagImage before = read_ranges(reader, work.ranges, approach);
    const TagImage after = request.applied_to(before);
    const bool writes = !request.assignments.empty() && request.effect == Effect::write;
    if (writes) {
        work.before_writing();
        try {
            write_tag(reader, patches_of(request, after), WriteMode::verified, approach);
        } catch (const IncompleteWrite& error) {
            work.after_stopping(error);
            return job.emit(
                incomplete_record(job.target, error, request, before, after).set("uid", approach.uid));
        }
    }
    hold.reset();

    Record record = job.target.record("fields");
    record.set("uid", approach.uid);
    if (job.target.source && job.target.source->has("time")) record.set("time", (*job.target.source)["time"]);
    if (request.assignments.empty()) {
        add_values(record, request.shown, before);
    } else {
        add_change(record, request, before, after, writes);
    }
    report_invalid(run.out, record, job.target.name());
    job.emit(std::move(record));
    insist_on_match(request, before, after);
}

}  // namespace rfid::fields
