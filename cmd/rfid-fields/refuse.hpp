#pragma once

#include "core/fail.hpp"
#include "core/size.hpp"

namespace rfid::fields {

/// Nearly all that can go wrong before a tag is touched is bad input.
template <class... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> text, const Args&... args) {
    throw Error(Failure::bad_input, fmt::vformat(text, fmt::make_format_args(args...)));
}

}  // namespace rfid::fields
