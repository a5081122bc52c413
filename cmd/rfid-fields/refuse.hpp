#pragma once

#include "core/fail.hpp"
#include "core/size.hpp"

namespace rfid::fields {

/// Nearly all that can go wrong before a tag is touched is bad input.
template <class... Args>
[[noreturn]] void refuse(fmt::format_string<const Args&...> text, const Args&... args) {
    fail(Failure::bad_input, text, args...);
}

}  // namespace rfid::fields
