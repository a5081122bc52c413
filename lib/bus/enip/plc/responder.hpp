#pragma once

#include <map>

#include "bus/enip/connection_manager.hpp"
#include "bus/enip/encapsulation.hpp"
#include "bus/enip/plc/data_table.hpp"

namespace rfid::enip {

/// A PLC's side of one TCP connection: its session, its class 3 connections and its messages. No I/O.
class Responder {
public:
    /// The table must outlive it.
    Responder(DataTable& table, Caller caller) : table_(table), caller_(caller) {}

    /// Nothing for a frame that gets no answer. A malformed one is refused, and never throws.
    std::optional<Frame> answer(const Frame& request);
    /// Whether the client has given up its session, so that the connection is to be closed.
    [[nodiscard]] bool ended() const { return ended_; }

private:
    struct Connected {
        ForwardOpen terms;
        std::optional<std::uint16_t> last_sequence = {};
        Bytes last_reply = {};
    };

    Frame register_session(const Frame& request);
    Frame send_data(const Frame& request);
    Items connected_message(const Items& items);
    Reply route(Request request);
    Reply dispatch(const Request& request);
    Reply manage_connections(const Request& request);

    DataTable& table_;
    Caller caller_;
    std::uint32_t session_ = 0;
    bool ended_ = false;
    std::uint32_t last_id_ = 0;
    std::map<std::uint32_t, Connected> connections_;
};

}  // namespace rfid::enip
