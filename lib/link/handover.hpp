#pragma once

#include <optional>
#include <string>

namespace rfid {

/// What the last of this user's tools on a link left for the next.
struct Handover {
    /// It had the link in the last 10 s and heard no other master, so there is no need to listen again.
    bool recent = false;
    /// It was killed, so an answer to it may still be on its way.
    bool abandoned = false;
    std::string note = {};
};

/// The file behind a Handover, in a folder that only this user can enter. Without one, every tool listens.
class HandoverFile {
public:
    explicit HandoverFile(const std::string& place);

    [[nodiscard]] Handover read() const;
    void mark_in_use() const;
    /// Without a note, the next tool must listen first.
    void leave(const std::optional<std::string>& note) const;

private:
    void write(char state, const std::string& note) const;

    std::string path_;
    std::string identity_;
};

}  // namespace rfid
