#pragma once

namespace rfid {

/// While one exists, its thread does not see request_stop(): for putting back what a tool has changed.
class Uninterruptible {
public:
    Uninterruptible();
    Uninterruptible(const Uninterruptible&) = delete;
    ~Uninterruptible();
};

}  // namespace rfid
