#pragma once

#include <optional>
#include <span>
#include <vector>

#include "bus/more_bytes.hpp"
#include "rfid/bytes.hpp"
#include "rfid/device.hpp"

namespace rfid::modbus {

std::uint16_t crc16(ByteView bytes);
/// The node, the protocol data unit and the CRC.
Bytes rtu_frame(Node node, ByteView pdu);
inline ByteView pdu_of(ByteView frame) { return frame.subspan(1, frame.size() - 3); }

/// Cuts what an RTU line delivers into frames by their lengths and CRCs. Silences are no guide, because USB
/// adapters and serial servers add and remove them.
class RtuScanner {
public:
    enum class Kind : std::uint8_t {
        frame,    ///< Whole, with a good CRC.
        damaged,  ///< Starts like an awaited answer and has its length, but not its CRC.
        noise,
    };
    struct Piece {
        Kind kind;
        Bytes bytes;
    };

    /// `asked` are request frames whose echoes or answers may come. Inside one of those nothing else is
    /// looked for, so that tag data which happens to look like a frame is never taken for one.
    std::optional<Piece> next(std::span<const Bytes> asked, MoreBytes more);

    Bytes input;
    std::size_t missing = 0;  ///< Of the awaited answer that next() has found begun; 0 until that is known.

private:
    Piece take(std::size_t offset, std::size_t length, Kind kind);
};

}  // namespace rfid::modbus
