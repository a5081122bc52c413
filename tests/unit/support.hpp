#pragma once

#include <doctest/doctest.h>

#include <ostream>

#include "rfid/error.hpp"
#include "rfid/text.hpp"

namespace doctest {

template <>
struct StringMaker<rfid::Bytes> {
    static String convert(const rfid::Bytes& bytes) { return rfid::to_hex(bytes, " ").c_str(); }
};

}  // namespace doctest

namespace rfid::test {

inline Bytes hex(std::string_view text) { return parse_hex(text); }

/// The Error that `work` throws; the test fails if it throws none.
template <class Work>
Error error_of(const Work& work) {
    try {
        work();
    } catch (const Error& error) {
        return error;
    }
    FAIL("no error was thrown");
    return {Failure::check_failed, ""};
}

inline bool mentions(const Error& error, std::string_view text) {
    const bool found = std::string_view(error.what()).find(text) != std::string_view::npos;
    if (!found) MESSAGE("the error says: ", std::string(error.what()));
    return found;
}

/// A file under tests/data; the unit tests run from the top of the checkout.
inline std::string data_file(const std::string& name) { return read_text_file("tests/data/" + name); }

}  // namespace rfid::test
