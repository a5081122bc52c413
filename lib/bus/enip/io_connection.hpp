#pragma once

#include <memory>

#include "bus/enip/client.hpp"
#include "bus/enip/cyclic_io.hpp"
#include "bus/process_image.hpp"

namespace rfid::enip {

/// What to connect to. Sizes are those of the data, without the sequence count and run/idle header.
struct IoSpec {
    IoPath path;
    std::size_t output_size = 0;
    std::size_t input_size = 0;
    Duration rpi = 50ms;
    bool output_header = true;  ///< Whether outputs have a run/idle header.
    bool input_header = false;
    bool multicast = false;   ///< Of the inputs. A device that refuses them point to point is asked so too.
    bool run = true;          ///< An idle originator's outputs are not applied.
    Bytes first_output = {};  ///< Sent until the first exchange(); zeros if empty.
    /// The caller has the turn on this device (SharedLink), so a connection under this host's name is one
    /// that a killed tool left, and is closed. Without it the connection gets a name of its own.
    bool has_turn = true;
    /// The data's sizes are certain and the headers are not, so a refused size makes us try the other
    /// headers.
    bool may_change_headers = false;
    /// Nobody has asked for this interval, so a longer one will do if the device refuses it.
    bool may_lengthen_rpi = false;
};

/// A class 1 connection. Its cycle runs on EventLoop::shared(), and a changed output leaves at once. The
/// constructor sends Forward_Open and throws error_of() a refusal; unless the connection is idle it then
/// waits for the first input. The destructor sends Forward_Close. The client must outlive it.
class IoConnection final : public ProcessImage {
public:
    IoConnection(Client& client, IoSpec spec);
    IoConnection(const IoConnection&) = delete;
    IoConnection& operator=(const IoConnection&) = delete;
    ~IoConnection() override { close(); }

    [[nodiscard]] std::size_t output_size() const override { return spec_.output_size; }
    [[nodiscard]] std::size_t input_size() const override { return spec_.input_size; }
    [[nodiscard]] Duration cycle_time() const override { return granted_.input.rpi; }
    Bytes exchange(ByteView output) override;
    /// Also once the watchdog has run out between two calls.
    [[nodiscard]] bool broken() const override { return io_->lost(); }

    /// Leaves the output as it is, and returns an input that had not reached this host before the call.
    Bytes fresh_input();
    /// Whether inputs go on coming for this long, and all begin with `start`. Returns at once if one does
    /// not.
    bool keeps_showing(ByteView start, Duration time);

    /// From now on queues each input that differs from the one before, and its first repeat, until exchange()
    /// has returned it. For a caller that must miss no change although the device does not wait for it. If
    /// too many pile up, the connection is lost.
    void keep_changes() { io_->keep_changes(); }
    /// Whether a queued input is waiting.
    [[nodiscard]] bool has_backlog() const { return io_->has_backlog(); }

    /// Of datagrams: `requests` counts the inputs that were due.
    [[nodiscard]] LinkCounts counts() const { return io_->counts(); }
    /// Adds the intervals, the port and those counts to a diagnosis.
    void inspect(Report& report) const;

private:
    void open(Client::Ends ends);
    Items negotiate();
    Reply offer(Items& items);
    void await_first_input();
    Bytes await_input();
    bool close_stale_connection(const Reply& refusal);
    [[nodiscard]] Request closing_request() const;
    void close() noexcept;

    Client& client_;
    IoSpec spec_;
    ForwardOpen granted_;
    std::unique_ptr<CyclicIo> io_;
    bool accepted_ = false;
    /// Until then the first input, which the constructor has waited for, is as good as the next.
    Deadline first_input_fresh_{};
};

/// `rpi=`, the interval of cyclic I/O.
Key rpi_key(std::string fallback);
/// `headers=`, for a device whose manual does not say which directions have a run/idle header.
Key headers_key();
/// `spec` with what those two keys say.
IoSpec with_io_keys(IoSpec spec, const Device& device);

}  // namespace rfid::enip
