#pragma once

#include "common/json.hpp"
#include "rfid-sniff/report/site.hpp"

namespace rfid::sniff {

cli::Record event_record(const SeenReader& reader, const Event& event);
cli::Record summary_record(const SeenReader& reader);

/// What went wrong and why, in plain words.
std::string verdict(const Statistics& statistics);

/// Any of these records, for a terminal.
std::string record_text(const cli::Record& record);

}  // namespace rfid::sniff
