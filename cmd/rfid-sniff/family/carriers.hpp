// The three ways in which a gateway's packets travel inside registers and process images.
#pragma once

#include "family/cbx/protocol/counter.hpp"
#include "rfid-sniff/family/access.hpp"
#include "rfid-sniff/family/gateway.hpp"
#include "rfid/toggle.hpp"

namespace rfid::sniff {

/// The pages of Modbus TCP and of the objects 64h and 65h. Page N takes commands, and page N + 32 holds
/// responses.
class PageDecoder {
public:
    explicit PageDecoder(GatewayDecoder& its_gateway) : gateway(its_gateway) {}

    void take(unsigned page, const Access& access);
    void forget(unsigned page) { pages_.erase(page); }
    void gap(Time time);

    GatewayDecoder& gateway;

private:
    std::map<unsigned, Shadow> pages_;
    std::map<unsigned, Bytes> last_responses_;
};

PageDecoder& pages_at(Plant& plant, Site& site, Coverage coverage);

/// One direction of the counter handshake.
class CounterDecoder {
public:
    /// A cyclic image may be caught half written, and is sure to come again.
    enum class Images : std::uint8_t { cyclic, whole };

    CounterDecoder(GatewayDecoder& gateway, cbx::Sender sender, cbx::CounterLayout layout, Images images)
        : gateway_(gateway), sender_(sender), layout_(layout), images_(images) {}

    /// Returns the node whose packet it has brought.
    std::optional<Node> take(ByteView image, Moment now);
    /// Images are missing. The counter will show whether packets were among them.
    void skip();
    /// For a new connection, whose very first image may offer a command.
    void start_from_zero() { counter_ = 0; }

private:
    void follow_counter(std::uint16_t counter, Time time);
    std::optional<Node> deliver(Moment now);

    GatewayDecoder& gateway_;
    cbx::Sender sender_;
    cbx::CounterLayout layout_;
    Images images_;
    std::optional<std::uint16_t> counter_;
    bool is_awaited_ = false;  ///< The packet of that count has not been delivered.
    bool has_delivered_ = false;
    bool has_skipped_ = false;
    Bytes candidate_;
    Bytes last_image_;
};

/// The toggle handshake of Profibus.
class ToggleDecoder {
public:
    explicit ToggleDecoder(GatewayDecoder& its_gateway);

    void take_cycle(Bytes output, Bytes input, Span span);
    void gap(Time time);
    void restart();

    GatewayDecoder& gateway;

private:
    std::optional<toggle::Auditor> auditor_;
    toggle::Sizes sizes_;
    std::optional<bool> repeats_control_;
    unsigned unrepeated_ = 0;
};

}  // namespace rfid::sniff
