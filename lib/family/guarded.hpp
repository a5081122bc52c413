// What stands between a program and every driver, so that misuse throws instead of reaching a device.
#pragma once

#include "rfid/abilities.hpp"

namespace rfid {

/// Lets the code below call `notice` although a program has emptied it.
inline Options with_defaults(Options options) {
    if (!options.notice) options.notice = [](const std::string&) {};
    return options;
}

/// A driver's connection, whose readers keep it alive, take turns if they come from several threads, heed
/// Options::stop, and refuse addresses that are not the tag's. `device` is what it was made for.
std::unique_ptr<Connection> guarded(std::unique_ptr<Connection> driver, const Device& device,
                                    const Options& options);

/// Refuses a range that no tag at this reader can have.
void check_addressable(const Geometry& geometry, ByteRange range);
/// Likewise, and a step that goes past a tag size that is known, or whose data does not fill its range.
void check_steps(const Geometry& geometry, std::span<const Step> steps);

}  // namespace rfid
