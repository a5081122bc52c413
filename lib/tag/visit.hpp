#pragma once

#include "rfid/tag.hpp"

namespace rfid {

/// One tag's stay before a reader, with the link held. Data from it counts only after a confirm().
class Visit {
public:
    /// Waits for the tag.
    Visit(Reader& reader, const Approach& approach);

    [[nodiscard]] const Tag& tag() const { return *start_.tag; }
    [[nodiscard]] const Geometry& geometry() const { return geometry_; }
    /// The smallest range around `range` that the reader can address.
    [[nodiscard]] ByteRange aligned(ByteRange range) const;

    /// Throws unless the same tag is still there and no other has come between.
    void confirm();
    /// Whether every write so far is known to have gone to this tag.
    [[nodiscard]] bool is_confirmed() const { return confirmed_; }
    /// Refuses a range that is known not to be on the tag, without touching it.
    void check_fits(ByteRange range) const;

    /// Any range, aligned or not.
    Bytes read(ByteRange range, const Progress& progress = {});
    Bytes read_to_end(std::size_t address, const Progress& progress);
    /// The tag's size, given that it has at least `known` bytes.
    std::size_t find_end(std::size_t known = 0);
    /// One aligned part, repeated after a radio error or a lost answer if the tag is still the same.
    void write(std::size_t address, ByteView data);

private:
    Bytes read_part(ByteRange wanted);
    bool reaches(std::size_t size);
    template <class Access>
    auto despite_radio_errors(const Access& access);

    Reader& reader_;
    unsigned retries_;
    Hold hold_;
    Presence start_;
    Geometry geometry_;
    bool confirmed_ = true;
};

/// Refuses a range that no tag at this reader can have, before any device is touched.
void check_addressable(const Geometry& geometry, ByteRange range);

}  // namespace rfid
