#include "rfid-sniff/source/connections.hpp"

#include <fmt/format.h>

#include "bus/modbus/pdu.hpp"
#include "rfid-sniff/limits.hpp"

namespace rfid::sniff {
namespace {

/// What our own captures show for this host, and for any reader that was given by its name.
constexpr std::string_view our_stand_in = "192.0.2.1";
constexpr std::string_view named_stand_in = "192.0.2.2";

struct Guess {
    std::string_view link;
    From sender;
};

/// For a port that nobody has named. Each protocol stands for all the links that use it.
std::optional<Guess> guess_protocol(ByteView bytes) {
    if (const auto sender = sender_of_enip(bytes)) return Guess{"xg+eip", *sender};
    if (const auto sender = sender_of_modbus_tcp(bytes)) return Guess{"xg+tcp", *sender};
    if (const auto sender = sender_of_cbx(bytes)) return Guess{"cbx+tcp", *sender};
    if (bytes.size() > 3 && rtu_frame_size(bytes) == bytes.size() &&
        modbus::request_length(bytes.subspan(1)) == bytes.size() - 3)
        return Guess{"xg+rtu", From::client};
    return std::nullopt;
}

/// Our own captures start each connection at 1 with no handshake, so joined ones repeat its numbers.
bool starts_anew(const Segment& segment) {
    return (segment.has(Segment::syn) && !segment.has(Segment::ack)) ||
           (segment.sequence == 1 && segment.acknowledged == 1 && segment.length > 0 &&
            (segment.source.host() == our_stand_in || segment.destination.host() == our_stand_in));
}

TcpStream::Listener passing_on(const std::unique_ptr<Conversation>& conversation, From from) {
    return {[&conversation, from](ByteView bytes) { conversation->hear(from, bytes); },
            [&conversation, from] { conversation->gap(from); }};
}

}  // namespace

Connections::Connection::Connection(Socket its_client, Socket its_server,
                                    std::unique_ptr<Conversation> its_conversation)
    : client(its_client),
      server(its_server),
      conversation(std::move(its_conversation)),
      requests(passing_on(conversation, From::client)),
      answers(passing_on(conversation, From::server)) {}

std::optional<std::string_view> Connections::link_at(const Socket& server) const {
    for (const Device& device : plant_.given()) {
        const auto endpoint = endpoint_of(device);
        if (endpoint && endpoint->port == server.port && endpoint->host == server.host())
            return device.type().name;
    }
    for (const std::string_view link : {"xg+tcp", "xg+eip", "cbx+tcp"}) {
        if (find_link_type(link)->default_port == server.port) return link;
    }
    return std::nullopt;
}

std::unique_ptr<Conversation> Connections::converse(std::string_view link, const Socket& client,
                                                    const Socket& server) {
    Ends ends{client.host(), {server.host(), server.port}};
    if (ends.client == our_stand_in && ends.server.host == named_stand_in)
        ends.route = std::to_string(client.port);
    if (link == "xg+tcp" || link == "cbx+modbus") return modbus_tcp_conversation(plant_, ends);
    if (link.ends_with("+eip") || link == "cbx+ondemand") return enip_conversation(plant_, cyclic_, ends);
    if (link != "cbx+tcp")
        return line_conversation(plant_, link, {place_of(ends.server, link), Coverage::complete});
    Site& gateway = plant_.site(link, place_of(ends.server, link), {}, ends.route);
    gateway.add_master(ends.client);
    return cbx_conversation(plant_, gateway, Coverage::complete);
}

Connections::Table::iterator Connections::begin_connection(const Segment& segment) {
    if (segment.payload.empty() && !segment.has(Segment::syn)) return connections_.end();
    std::optional<Guess> found;
    if (const auto link = link_at(segment.destination)) {
        found = {*link, From::client};
    } else if (const auto own = link_at(segment.source)) {
        found = {*own, From::server};
    } else {
        found = guess_protocol(segment.payload);
    }
    if (!found) return connections_.end();
    if (connections_.size() >= limits::connections) {
        const auto oldest = std::ranges::min_element(connections_, {}, [](const auto& each) {
            return std::pair(!each.second.is_closed, each.second.last_heard);
        });
        if (!oldest->second.is_closed) {
            plant_.notice_once(fmt::format("more than {} connections are open, so the quietest are dropped",
                                           limits::connections));
            oldest->second.conversation->gap(From::client);
        }
        end_connection(oldest);
    }
    const Socket& client = found->sender == From::client ? segment.source : segment.destination;
    const Socket& server = found->sender == From::client ? segment.destination : segment.source;
    return connections_
        .try_emplace(std::minmax(client, server), client, server, converse(found->link, client, server))
        .first;
}

void Connections::take(const Segment& segment) {
    if (!segment.is_tcp) {
        if (is_io_packet(segment.payload))
            cyclic_.take(segment.source.host(), {segment.destination.host(), segment.destination.port},
                         segment.payload);
        return;
    }
    auto found = connections_.find(std::minmax(segment.source, segment.destination));
    if (found != connections_.end() && starts_anew(segment))
        end_connection(std::exchange(found, connections_.end()));
    if (found == connections_.end()) found = begin_connection(segment);
    if (found == connections_.end()) return;

    Connection& connection = found->second;
    const bool is_request = segment.source == connection.client;
    connection.last_heard = ++segments_;
    if (segment.has(Segment::ack))
        (is_request ? connection.answers : connection.requests).acknowledge(segment.acknowledged);
    (is_request ? connection.requests : connection.answers).take(segment);
    // A client may close its half and still wait for the answer. A closed one is kept to know its repeated
    // segments.
    const bool has_ended = segment.has(Segment::reset) || connection.answers.has_ended();
    if (has_ended && !std::exchange(connection.is_closed, true)) connection.conversation->close();
}

void Connections::end_connection(Table::iterator connection) {
    const auto ended = connections_.extract(connection);
    ended.mapped().requests.flush();
    ended.mapped().answers.flush();
    ended.mapped().conversation->fall_silent();
    ended.mapped().conversation->finish();
}

void Connections::finish() {
    while (!connections_.empty()) end_connection(connections_.begin());
}

}  // namespace rfid::sniff
