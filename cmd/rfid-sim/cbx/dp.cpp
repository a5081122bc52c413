// The Profibus model of the gateway, after chapter 9 of its manual.

#include <utility>

#include "core/fail.hpp"
#include "core/wire.hpp"
#include "rfid-sim/cbx/counter_device.hpp"
#include "rfid-sim/cbx/gateway.hpp"
#include "rfid-sim/models.hpp"
#include "rfid-sim/plc/programs.hpp"
#include "rfid-sim/profibus/image_layout.hpp"
#include "rfid-sim/profibus/slave.hpp"
#include "rfid-sim/profibus/speed.hpp"
#include "rfid/text.hpp"
#include "rfid/toggle.hpp"

namespace rfid::sim {
namespace {

using namespace profibus;

constexpr LineSettings usual_line{Baud{19200}, Parity::even};
constexpr Duration refresh_time = 30ms;
constexpr std::size_t most_image_bytes = 152;
constexpr StationAddress foreign_master{2};
constexpr Duration plc_beat = 40ms;

DpSlave::Setup dp_setup_of(Rig& rig) {
    // The real gateway's ident number and identifiers are not known; these are made up.
    DpSlave::Setup setup{static_cast<StationAddress>(parse_number(rig.option("station", "63"), 0, 126)),
                         static_cast<Ident>(parse_number(rig.option("ident", "0x5151"), 0, UINT16_MAX)),
                         parse_hex(rig.option("config", "6F6F5F5F"))};
    const std::string user = rig.option("prm", "any");
    if (user != "any") setup.user_parameters = user == "none" ? Bytes() : parse_hex(user);
    setup.extended_diagnosis = parse_hex(rig.option("diagnosis", ""));
    if (rig.follows("dp-slow-to-judge")) setup.time_to_judge = 150ms;
    if (rig.follows("dp-not-valid-at-first")) setup.not_valid_for = 300ms;
    setup.tells_config = !rig.follows("dp-untold-configuration");
    setup.heeds_release = !rig.follows("dp-ignores-release");
    setup.heeds_count_bit = !rig.follows("dp-repeats-afresh");
    setup.always_urgent = rig.follows("dp-always-urgent");
    const ImageSizes sizes = sizes_of(setup.config);
    if (sizes.output + sizes.input > most_image_bytes) {
        fail(Failure::bad_input, "config: the gateway's images have at most {} bytes together",
             most_image_bytes);
    }
    if (setup.extended_diagnosis.size() > largest_data - 6)
        fail(Failure::bad_input, "diagnosis: too long for a telegram");
    return setup;
}

SpeedFinder speed_finder_of(Rig& rig) {
    using Way = SpeedFinder::Way;
    const std::string kept = rig.option("keeps-baud", "");
    if (!kept.empty()) return {Way::keeps_first, static_cast<Baud>(parse_number(kept, 9600, 12'000'000))};
    return {rig.follows("dp-searches-speed") ? Way::in_turn : Way::at_once, std::nullopt};
}

/// Other slaves on the bus, from "STATION:IDENT:CONFIG ...".
std::vector<DpSlave> neighbours_of(Rig& rig) {
    std::vector<DpSlave> slaves;
    const std::string list = rig.option("neighbours", "");
    for (const std::string_view each : split_words(list)) {
        const auto parts = split(each, ':');
        if (parts.size() != 3)
            fail(Failure::bad_input, "neighbours: {} is not STATION:IDENT:CONFIG", quote(each));
        slaves.emplace_back(DpSlave::Setup{static_cast<StationAddress>(parse_number(parts[0], 0, 126)),
                                           static_cast<Ident>(parse_number(parts[1], 0, UINT16_MAX)),
                                           parse_hex(parts[2])});
    }
    return slaves;
}

class DpGateway : public Model {
public:
    explicit DpGateway(Rig& rig)
        : rig_(rig),
          setup_(dp_setup_of(rig)),
          slave_(setup_),
          neighbours_(neighbours_of(rig)),
          speed_(speed_finder_of(rig)),
          layout_(rig),
          handshake_(layout_.handshake_for(slave_)),
          gateway_(rig, "GWY-01-PBS-01") {
        slave_.inputs = older_inputs_ = layout_.inputs_of(handshake_);
        const std::string owner = rig.option("owner", "");
        if (!owner.empty()) slave_.lock_for(static_cast<StationAddress>(parse_number(owner, 0, 125)));
        gateway_.on_output([this] { schedule_refresh(); });
        where_ =
            rig.serve_serial(usual_line, [this](Port& port) { return std::make_unique<Line>(*this, port); });
        gateway_.offer_to_plc([this](Plc& plc) {
            const DpTerms terms{setup_.station, setup_.ident, setup_.config,
                                setup_.user_parameters.value_or(Bytes())};
            return toggle_host(dp_master(plc, rig_.plug_plc(), terms),
                               {slave_.outputs().size(), slave_.inputs.size()});
        });
    }

    [[nodiscard]] std::string where() const override {
        return setup_.station == StationAddress{63}
                   ? where_
                   : fmt::format("{},station={}", where_, number(setup_.station));
    }

    void restart() override {
        gateway_.restart();
        slave_ = DpSlave(setup_);
        speed_.cut_power();
        handshake_ = layout_.handshake_for(slave_);
        slave_.inputs = older_inputs_ = layout_.inputs_of(handshake_);
    }

private:
    class Line : public Conversation {
    public:
        Line(DpGateway& model, Port& port) : model_(model), port_(port) { beat_as_plc(); }

        void receive(ByteView bytes) override {
            if (since(last_heard_) > longest_burst_gap) received_.clear();
            last_heard_ = Clock::now();
            append(received_, bytes);
            for (Scan found; (found = scan(received_, MoreBytes::possible)).length > 0;) {
                consume(received_, found.length);
                if (found.kind == Scan::Kind::telegram) serve_when_through(found);
            }
        }

    private:
        /// The inputs are those at the end of the request, which a pty delivers too early.
        void serve_when_through(const Scan& found) {
            Rig& rig = model_.rig_;
            const Baud baud = port_.client_baud().value_or(usual_line.baud);
            const LineSettings line{baud == Baud{0} ? usual_line.baud : baud, Parity::even};
            if (!model_.speed_.hears(line.baud, found.length, Clock::now())) return;
            if (!rig.paced()) return model_.serve(port_, found.telegram);
            rig.later(line.time_for(found.length) + line.time_for_bits(11),
                      [&model = model_, weak = port_.weak_from_this(), request = found.telegram] {
                          if (const auto port = weak.lock()) model.serve(*port, request);
                      });
        }

        /// A PLC that is there for good speaks unasked, so that a listener hears it.
        void beat_as_plc() {
            if (model_.rig_.faults().is_constant(Fault::master)) speak_as_plc(port_);
            beat_ = model_.rig_.loop().at(after(plc_beat), [this] { beat_as_plc(); });
        }

        DpGateway& model_;
        Port& port_;
        Bytes received_;
        Clock::time_point last_heard_;
        EventLoop::Subscription beat_;
    };

    static void speak_as_plc(Port& port) {
        Bytes frames =
            encode(Telegram{.to = foreign_master, .from = foreign_master, .kind = Telegram::Kind::token});
        append(frames, encode(Telegram{StationAddress{3}, foreign_master, request::flag | request::status}));
        port.send(frames);
    }

    void serve(Port& port, const Telegram& request) {
        if (rig_.faults().strikes(Fault::master)) speak_as_plc(port);
        const Bytes inputs = layout_.inputs_of(handshake_);
        slave_.inputs = inputs;
        if (inputs != older_inputs_ && layout_.can_tear() && rig_.faults().strikes(Fault::tear)) {
            slave_.inputs = torn_image(inputs, older_inputs_, 1 + rig_.faults().below(inputs.size() - 1));
        }
        older_inputs_ = inputs;
        if (const auto reply = slave_.serve(request, Clock::now())) port.answer(encode(*reply));
        for (DpSlave& neighbour : neighbours_) {
            if (const auto reply = neighbour.serve(request, Clock::now())) port.answer(encode(*reply));
        }
        if (rig_.paced()) return schedule_refresh();
        refresh();
    }

    void schedule_refresh() {
        if (std::exchange(refresh_due_, true)) return;
        rig_.later(rig_.pace(refresh_time - since(started_) % refresh_time), [this] {
            refresh_due_ = false;
            refresh();
        });
    }

    /// The gateway's own look at its images.
    void refresh() {
        for (const toggle::Event& event : handshake_.step(layout_.outputs_of(slave_))) {
            if (event.kind != toggle::Event::Kind::packet) continue;
            const auto submit = [&] { gateway_.submit(event.bytes); };
            const bool from_plc = rig_.plc() != nullptr && slave_.owner() == foreign_master;
            from_plc ? rig_.plc()->speak(submit) : submit();
        }
        if (!slave_.exchanging() || handshake_.waiting() > 0) return;
        if (auto packet = gateway_.take()) handshake_.queue(std::move(*packet));
    }

    Rig& rig_;
    const DpSlave::Setup setup_;
    DpSlave slave_;
    std::vector<DpSlave> neighbours_;
    SpeedFinder speed_;
    ImageLayout layout_;
    toggle::Handshake handshake_;
    Gateway gateway_;
    std::string where_;
    Bytes older_inputs_;
    const Clock::time_point started_ = Clock::now();
    bool refresh_due_ = false;
};

}  // namespace

std::unique_ptr<Model> make_cbx_dp(Rig& rig) { return std::make_unique<DpGateway>(rig); }

}  // namespace rfid::sim
