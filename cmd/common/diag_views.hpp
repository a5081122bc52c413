#pragma once

// `diag` records as reports for people and for other programs.

#include "common/json.hpp"

namespace rfid::cli {

std::string diag_text(const Record& diagnosis);
std::string tap_report(std::span<const Record> diagnoses);
std::string junit_report(std::span<const Record> diagnoses);
std::string prometheus_report(std::span<const Record> diagnoses);
/// Its first word after "RFID" is OK or CRITICAL.
std::string nagios_report(std::span<const Record> diagnoses);
/// One line in which nothing can pass for performance data.
std::string nagios_text(std::string_view text);

}  // namespace rfid::cli
