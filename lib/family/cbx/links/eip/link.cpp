// The gateway on EtherNet/IP: its pages by explicit messages, or the counter handshake in cyclic assemblies.

#include "bus/enip/io_connection.hpp"
#include "bus/enip/objects.hpp"
#include "core/fail.hpp"
#include "core/keys.hpp"
#include "family/cbx/channels/counter_channel.hpp"
#include "family/cbx/channels/page_channel.hpp"
#include "family/cbx/links/eip/pages.hpp"
#include "family/cbx/links/eip/settings.hpp"
#include "family/links.hpp"

namespace rfid::cbx {
namespace {

constexpr enip::Assembly configuration{0x80};
constexpr enip::Assembly heartbeat{0x81};

struct Assemblies {
    enip::Assembly output;
    enip::Assembly input;
    CounterLayout layout;

    /// The counters, the size word and 100 words.
    [[nodiscard]] std::size_t size() const { return layout.header_size() + 202; }
};

Assemblies assemblies_of(const Device& device) {
    if (device.value("assemblies") == "node1") return {enip::Assembly{0x70}, enip::Assembly{0x65}, {}};
    return {enip::Assembly{0x71}, enip::Assembly{0x66}, {.node_word = true}};
}

enip::IoSpec owner_spec(const Device& device) {
    const Assemblies used = assemblies_of(device);
    enip::IoSpec spec =
        enip::with_io_keys({{configuration, used.output, used.input}, used.size(), used.size()}, device);
    // The first input then answers the handshake's first image, which saves a cycle.
    spec.first_output = CounterHandshake({.output_size = used.size(), .layout = used.layout}).output();
    return spec;
}

enip::IoSpec listener_spec(const Device& device) {
    enip::IoSpec spec = owner_spec(device);
    spec.path.output = heartbeat;
    spec.output_size = 0;
    spec.first_output.clear();
    spec.output_header = false;
    return spec;
}

/// The explicit session. It is a base class so that it outlives the pages or the connection of the next one.
struct Messaging {
    enip::Client client;
};

/// Adds the standard objects and the settings to one of the three ways of carrying packets.
template <class Carrier>
class WithObjects : protected Messaging, public Carrier {
public:
    /// `open` makes the carrier's first argument from the client.
    template <class Open, class... Rest>
    WithObjects(const Device& device, const Options& options, MasterGuard& guard, const Open& open,
                Rest&&... rest)
        : Messaging{{device, options}},
          Carrier(open(client), rest...),
          addressing_(
              client, device, guard,
              [this] {
                  actions.yield_to_plc();
                  return Hold();
              },
              device.value("io") == "cyclic") {
        this->abilities.addressing = &addressing_;
        this->abilities.settings = [this](Node node) { return eip_settings(client, node, actions); };
        this->abilities.inspect = [this, of_carrier = this->abilities.inspect](Report& report) {
            of_carrier(report);
            enip::inspect(client, report);
        };
    }

    [[nodiscard]] bool broken() const override { return Carrier::broken() || restarted_; }

protected:
    EipActions actions{[this] { this->abilities.yield_to_plc(all_nodes(), Intent::change); },
                       [this] {
                           restarted_ = true;
                           enip::restart(client);
                       }};

private:
    enip::TcpIpAddressing addressing_;
    bool restarted_ = false;
};

class ExplicitChannel final : public WithObjects<PageChannel> {
public:
    ExplicitChannel(const Device& device, const Options& options, const Handover& handover,
                    MasterGuard& guard)
        : WithObjects(
              device, options, guard, [](enip::Client& to) { return std::make_unique<EipPages>(to); },
              options, handover, guard),
          abandoned_(handover.abandoned) {
        client.ends();  // Opens the session, so that a gateway out of reach fails here.
        actions.reset_pages = [this](Node node) {
            empty_pages(node, [&] { static_cast<EipPages&>(pages()).reset(node); });
        };
        abilities.yield_to_plc = std::bind_front(&ExplicitChannel::yield_to_any_plc, this);
    }

    [[nodiscard]] bool broken() const override {
        return WithObjects::broken() || static_cast<const EipPages&>(pages()).interrupted();
    }

private:
    /// The owner of a cyclic connection would be handed our responses, and we might take its own.
    void yield_to_any_plc(std::span<const Node> nodes, Intent intent) {
        if (intent != Intent::ask || has_passed(next_owner_check_)) {
            enip::yield_to_owner(client, guard(), std::exchange(abandoned_, false),
                                 "stop it, watch with io=listen");
            next_owner_check_ = after(1s);
        }
        PageChannel::yield_to_plc(nodes, intent);
    }

    bool abandoned_;
    Deadline next_owner_check_{};
};

class CyclicChannel final : public WithObjects<CounterChannel> {
public:
    CyclicChannel(const Device& device, const Options& options, const Handover& handover, MasterGuard& guard)
        : WithObjects(
              device, options, guard, [&](enip::Client& to) { return own(to, device, handover, guard); },
              assemblies_of(device).layout, options, handover),
          guard_(guard),
          any_node_(assemblies_of(device).layout.node_word),
          pages_(client),
          watch_(pages_, guard, options.retries) {
        pages_.ignore_hang_ups();
        facts.plc_access = PlcAccess::loses_responses;
        abilities.yield_to_plc = std::bind_front(&CyclicChannel::yield_to_ondemand_plc, this);
        abilities.inspect = [this, of_objects = abilities.inspect](Report& report) {
            of_objects(report);
            static_cast<const enip::IoConnection&>(image()).inspect(report);
        };
    }

    /// Each acknowledgement would bring us one more of a PLC's packets.
    CloseResult prepare_to_close() override {
        return guard_.has_yielded() ? CloseResult{.link_was_ours = false}
                                    : CounterChannel::prepare_to_close();
    }

    std::optional<Bytes> receive(Deadline deadline) override {
        auto packet = CounterChannel::receive(deadline);
        if (packet && packet->size() >= header_size) unanswered_.erase(node_of(*packet));
        return packet;
    }

    void send(ByteView packet) override {
        if (!any_node_ && node_of(packet) != Node{1}) {
            fail(Failure::refused, Cause::not_offered,
                 "assemblies=node1 cannot reach node {}; use assemblies=any", number(node_of(packet)));
        }
        CounterChannel::send(packet);
        unanswered_.insert(node_of(packet));
    }

private:
    void yield_to_ondemand_plc(std::span<const Node> nodes, Intent intent) {
        for (const Node node : nodes) {
            if (unanswered_.contains(node)) watch_.recheck_ondemand(node);
        }
        watch_.check_ondemand(nodes, intent);
    }

    /// Our connection would be handed the responses of a PLC that uses the pages.
    static void yield_to_pages(enip::Client& to, const Handover& handover, MasterGuard& guard) {
        // An owner is refused with its own code, or is a killed run of ours.
        if (guard.takes_over() || enip::is_owned(to.identity())) return;
        try {
            EipPages pages(to);
            PageWatch watch(pages, guard, to.options().retries);
            // However lately our tools have listened: a mistake here costs a PLC every answer.
            guard.set_history({guard.history().listened, guard.history().suspicious, true});
            watch.listen_first();
            watch.wait_out_responses(expects_leftovers(handover));
            watch.await_masks();
        } catch (const Error& error) {
            if (error.cause() != Cause::not_offered) throw;
        }
    }

    static std::unique_ptr<ProcessImage> own(enip::Client& to, const Device& device, const Handover& handover,
                                             MasterGuard& guard) {
        yield_to_pages(to, handover, guard);
        try {
            return std::make_unique<enip::IoConnection>(to, owner_spec(device));
        } catch (const Error& error) {
            if (error.cause() != Cause::other_master) throw;
            throw error.adding("a packet listener can watch it with io=listen");
        }
    }

    MasterGuard& guard_;
    bool any_node_;
    EipPages pages_;
    PageWatch watch_;
    std::set<Node> unanswered_;
};

/// Sees the packets that the gateway hands to its owner, and acknowledges none.
class ListenOnlyChannel : public PacketChannel {
public:
    ListenOnlyChannel(std::unique_ptr<enip::IoConnection> io, CounterLayout layout, const Options& options)
        : io_(std::move(io)), layout_(layout), notice_(options.notice) {
        io_->keep_changes();
        facts = {layout.packet_limit, layout.packet_limit, io_->cycle_time()};
        abilities.yield_to_plc = [](std::span<const Node>, Intent) { refuse(); };
    }

    [[nodiscard]] bool broken() const override { return io_->broken(); }
    /// Only looking on, it cannot vouch that no PLC is there.
    CloseResult prepare_to_close() override { return {.link_was_ours = false}; }
    void send(ByteView /*packet*/) override { refuse(); }

    std::optional<Bytes> receive(Deadline deadline) override {
        do {
            if (auto packet = news_in(decode_counter_image(io_->exchange({}), layout_))) return packet;
        } while (!has_passed(deadline));
        return std::nullopt;
    }

private:
    [[noreturn]] static void refuse() {
        fail(Failure::refused,
             "io=listen only watches, as a packet listener does; use io=explicit or io=cyclic");
    }

    std::optional<Bytes> news_in(CounterImage image) {
        const auto before = std::exchange(counter_, image.counter);
        if (before == image.counter) return std::nullopt;
        if (before && image.counter != 0) {
            const unsigned steps = (image.counter + UINT16_MAX - *before) % UINT16_MAX;
            const unsigned seen = image.packet.empty() ? 0 : 1;
            if (steps > seen) {
                notice_(fmt::format(
                    "{} packets came and went between two inputs; use a shorter rpi= than the PLC's",
                    steps - seen));
            }
        }
        return image.packet.empty() ? std::nullopt : std::optional(std::move(image.packet));
    }

    std::unique_ptr<enip::IoConnection> io_;
    CounterLayout layout_;
    std::function<void(const std::string&)> notice_;
    std::optional<std::uint16_t> counter_;
};

class ListeningChannel final : public WithObjects<ListenOnlyChannel> {
public:
    ListeningChannel(const Device& device, const Options& options, MasterGuard& guard)
        : WithObjects(
              device, options, guard,
              [&](enip::Client& to) {
                  return std::make_unique<enip::IoConnection>(to, listener_spec(device));
              },
              assemblies_of(device).layout, options) {}
};

std::unique_ptr<PacketChannel> open_channel(const Device& device, const Options& options,
                                            const Handover& handover, MasterGuard& guard) {
    const std::string io = device.value("io");
    if (io == "cyclic") return std::make_unique<CyclicChannel>(device, options, handover, guard);
    if (io == "listen") return std::make_unique<ListeningChannel>(device, options, guard);
    return std::make_unique<ExplicitChannel>(device, options, handover, guard);
}

}  // namespace

LinkType eip_link() {
    LinkType row{"cbx+eip", "Subnet16 gateway, EtherNet/IP", Place::host, enip::explicit_port};
    row.keys = {
        assuming("The objects 64h and 65h work as the Modbus pages do.",
                 choice_key("io", "explicit", {"explicit", "cyclic", "listen"},
                            "Explicit messages, the cyclic assemblies, or their input alone beside a PLC.")),
        choice_key("assemblies", "any", {"any", "node1"},
                   "The cyclic assemblies: 66h and 71h for any node, or 65h and 70h."),
        enip::rpi_key("10ms"),
        enip::headers_key(),
        listen_key(),
    };
    row.setting_names = eip_setting_names();
    return gateway_link(std::move(row), open_channel);
}

}  // namespace rfid::cbx
