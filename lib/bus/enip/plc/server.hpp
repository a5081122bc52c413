#pragma once

#include <list>
#include <mutex>

#include "bus/enip/plc/data_table.hpp"
#include "core/endpoint.hpp"
#include "link/event_loop.hpp"
#include "rfid/trace.hpp"

namespace rfid::enip {

/// Serves a data table to one host, over as many TCP connections as it likes, on the shared event loop.
class PlcServer {
public:
    struct Setup {
        Endpoint local;
        /// The numeric address of the one host to serve. If empty, the first to reach the table is that host.
        std::string peer = {};
        Trace* trace = nullptr;
    };

    /// What the callers were like, for messages.
    struct Callers {
        std::string peer = {};
        std::string turned_away = {};  ///< The last other host.
        std::uint64_t connections = 0;
    };

    /// `guard` is held whenever the table or callers() are used. Both must outlive the server, and nobody may
    /// hold `guard` while it is made or destroyed.
    PlcServer(const Setup& setup, DataTable& table, std::mutex& guard);
    ~PlcServer();

    [[nodiscard]] const Callers& callers() const { return callers_; }

private:
    struct Client;

    void accept();
    bool admits(const std::string& host);
    bool serve(Client& client);

    DataTable& table_;
    std::mutex& guard_;
    Trace* trace_;
    Callers callers_;
    Descriptor listener_;
    std::shared_ptr<EventLoop> loop_;
    EventLoop::Subscription listening_;
    std::list<Client> clients_;  ///< The one that spoke last is at the back.
};

}  // namespace rfid::enip
