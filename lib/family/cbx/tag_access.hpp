#pragma once

#include "family/cbx/client.hpp"
#include "family/cbx/protocol/id_and_data.hpp"

namespace rfid::cbx {

/// Reads and writes one part of a tag. It learns from the controller's answers what the manual leaves open.
class TagAccess {
public:
    explicit TagAccess(const Client& client) : client_(client) {}

    /// As Reader's.
    Bytes read_part(ByteRange wanted, const Uid& expected);
    std::optional<TagData> read_with_uid(ByteRange wanted);
    void write_part(std::size_t address, ByteView data);

private:
    /// Radio errors in a row at one address.
    struct Trouble {
        std::size_t address = 0;
        unsigned count = 0;
        Deadline forgotten = {};

        [[nodiscard]] unsigned count_at(std::size_t place) const {
            return place == address && !has_passed(forgotten) ? count : 0;
        }
    };

    [[nodiscard]] Command command_for(Opcode opcode, ByteRange range, Duration access_time) const;
    void note_outcome(std::size_t address, const Response& response);
    Response read(Opcode opcode, ByteRange range);
    Bytes read_what_fits(ByteRange wanted, const Uid& expected);
    std::optional<Bytes> data_beside_uid(ByteView response, std::size_t length, const Uid& expected);
    std::optional<Bytes> read_and_look(ByteRange range, const Uid& expected);
    void rule_out_the_end(ByteRange range, const Response& rejection);

    const Client& client_;
    bool reads_id_ = client_.device().is_on("id-read");
    std::optional<UidPlace> uid_place_;
    std::size_t largest_read_ = largest_transfer;
    Trouble trouble_;
};

}  // namespace rfid::cbx
