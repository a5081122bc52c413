#include <fmt/format.h>

#include "rfid-sniff/report/records.hpp"
#include "rfid/text.hpp"

namespace rfid::sniff {
namespace {

std::string with_commas(std::uint64_t count) {
    std::string digits = std::to_string(count);
    for (std::size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, ",");
    return digits;
}

std::string count_of(std::uint64_t count, std::string_view thing) {
    return fmt::format("{} {}{}", with_commas(count), thing, count == 1 ? "" : "s");
}

std::string median_ms(const Spread& spread) {
    return with_commas(static_cast<std::uint64_t>((spread.percentile(50) + 500us) / 1ms));
}

std::string early_leavers(const TransferStatistics& transfers, std::string_view kind, std::uint64_t tags) {
    std::string text = fmt::format("{} of {} left during a {}", with_commas(transfers.tags_lost),
                                   count_of(std::max(tags, transfers.tags_lost), "tag"), kind);
    if (transfers.cut_short.count() == 0) return text;
    text += fmt::format("; they stay {} ms", median_ms(transfers.cut_short));
    if (transfers.needed.count() == 0) return text;
    return text + fmt::format(" and the {} needs {}", kind, median_ms(transfers.needed));
}

}  // namespace

std::string verdict(const Statistics& statistics) {
    std::vector<std::string> findings;
    const auto tell = [&](std::uint64_t count, std::string_view thing, std::string_view rest) {
        if (count != 0) findings.push_back(fmt::format("{} {}", count_of(count, thing), rest));
    };
    if (statistics.writes.tags_lost != 0)
        findings.push_back(early_leavers(statistics.writes, "write", statistics.tags()));
    if (statistics.reads.tags_lost != 0)
        findings.push_back(early_leavers(statistics.reads, "read", statistics.tags()));
    tell(statistics.late_writes, "write", "came after the tag had left");
    tell(statistics.missed, "tag", "came and went between two polls; poll more often");
    tell(statistics.unexplained, "transfer", "failed because the tag had left, or could not be reached");
    tell(statistics.count_of(Fault::radio) - statistics.unexplained, "transfer",
         "failed on the radio; check the distance, and metal nearby");
    tell(statistics.count_of(Fault::no_answer), "request",
         "got no answer; check the cable and the reader's supply");
    tell(statistics.count_of(Fault::damaged), "frame", "came damaged; check the terminators and the shield");
    tell(statistics.count_of(Fault::refused), "request", "met a refusal; the fault records have the codes");
    tell(statistics.count_of(Fault::handshake), "step",
         "broke the handshake; check the PLC's program, and for restarts");
    if (findings.empty()) {
        findings.push_back(fmt::format("No fault in {} and {}", count_of(statistics.requests, "request"),
                                       count_of(statistics.tags(), "tag")));
    }
    tell(statistics.count_of(Fault::gap), "gap", "in the capture may hide more");
    tell(statistics.count_of(Fault::doubtful), "answer", "in doubt may hide more");
    return join(findings, ". ") + '.';
}

}  // namespace rfid::sniff
