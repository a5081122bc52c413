#include <algorithm>
#include <atomic>

#include "common/cbx_input.hpp"
#include "common/cbx_record.hpp"
#include "common/event_count.hpp"
#include "common/jobs.hpp"
#include "common/outage.hpp"
#include "core/wire.hpp"
#include "rfid/cbx_live.hpp"

using namespace rfid;
using namespace rfid::cli;
using namespace rfid::cbx;

namespace {

const std::vector<std::string> field_flags{"address", "length", "hold", "limit", "tag-timeout"};

std::uint16_t word_of(const Arguments& args, const std::string& flag, std::uint64_t fallback = 0) {
    return static_cast<std::uint16_t>(args.number(flag, 0, UINT16_MAX).value_or(fallback));
}

/// Word 4: how long the controller waits for a tag, or holds the same tag back.
std::uint16_t time_word(const Arguments& args, Layout layout, const std::string& timeout_flag) {
    if (layout == Layout::continuous) {
        args.forbid({timeout_flag}, "does not go with a continuous read; use --hold");
        const Duration hold = args.duration("hold").value_or(1s);
        if (hold > 255s || hold % 1s != 0s) fail(Failure::bad_input, "--hold: whole seconds, up to 255");
        return static_cast<std::uint16_t>(hold / 1s);
    }
    args.forbid({"hold"}, "goes only with a continuous read");
    const auto given = args.duration(timeout_flag);
    if (given && (given < 1ms || given > 65534ms))
        fail(Failure::bad_input, "--{}: from 1ms to 65.534s", timeout_flag);
    if (layout == Layout::setting && (given || word_of(args, "address") != 0))
        fail(Failure::bad_input, "a set command has its value in place of a timeout and an address");
    const bool waits = layout != Layout::query && layout != Layout::setting && layout != Layout::unknown;
    return static_cast<std::uint16_t>(given.value_or(waits ? 1s : 0s) / 1ms);
}

/// The command that the operands NAME [HEX...] and the flags describe. Its node is left to the caller.
Command command_of(const Arguments& args, const std::string& timeout_flag) {
    if (args.operands.size() < 2)
        fail(Failure::bad_input, "name a command, such as read-id; see rfid-cbx(1)");
    const OpcodeInfo info = info_of(parse_opcode(args.operands[1]));
    const std::string name = to_string(info.opcode);
    Bytes data = parse_hex(join(std::span(args.operands).subspan(2), " "));
    if (data.size() > longest_packet - header_size)
        fail(Failure::bad_input, "no packet holds that much data");
    const bool counted = info.layout == Layout::write || info.layout == Layout::setting;
    Command command{.opcode = info.opcode,
                    .timeout = decltype(Command::timeout){time_word(args, info.layout, timeout_flag)},
                    .address = word_of(args, "address"),
                    .length = word_of(args, "length", counted ? data.size() : 0)};

    if (counted && (data.empty() || command.length != data.size())) {
        fail(Failure::bad_input, "{} needs its data in hex, and no -n that says otherwise", name);
    } else if (info.layout == Layout::fill) {
        if (data.size() != 1 || !args.has("length")) {
            fail(Failure::bad_input, "fill needs one byte in hex, and -n; -n 0 is the whole tag");
        }
        data.push_back(0);
    } else if (!counted && info.layout != Layout::unknown && !data.empty()) {
        fail(Failure::bad_input, "{} takes no data", name);
    }
    if (info.layout == Layout::range && command.length == 0)
        fail(Failure::bad_input, "{} needs a length, -n", name);
    if (info.layout == Layout::continuous && !args.has("length")) {
        fail(Failure::bad_input, "{} needs a length, -n; -n 0 stops it", name);
    }
    if (info.all_tags) {
        command.data = {0, 0, static_cast<std::uint8_t>(args.number("limit").value_or(100)), 0};
    } else {
        args.forbid({"limit"}, "goes only with a command for all tags");
    }
    command.data.insert(command.data.end(), data.begin(), data.end());
    return command;
}

Node node_for(const Arguments& args, Opcode opcode, Node fallback) {
    const unsigned usual = number(info_of(opcode).for_gateway ? gateway_node : fallback);
    const auto node = static_cast<Node>(args.number("node", 1, 32).value_or(usual));
    if (node > last_node && node != gateway_node)
        fail(Failure::bad_input, "--node: 1 to 16, or 32 for the gateway");
    return node;
}

void own_up_to_layout(Run& run, Opcode opcode) {
    const OpcodeInfo info = info_of(opcode);
    if (info.layout == Layout::setting) {
        run.out.notice(
            fmt::format("the layout of {} is assumed, not published: its value starts in word 4", info.name));
    } else if (info.layout == Layout::unknown && !info.name.empty()) {
        run.out.notice(
            fmt::format("the layout of {} is unknown, so its words are only what you gave", info.name));
    }
}

void encode_one(Run& run) {
    if (run.args.has("tag-timeout")) run.args.forbid({"timeout"}, "and --tag-timeout do not go together");
    Command command = command_of(run.args, run.args.has("timeout") ? "timeout" : "tag-timeout");
    command.node = node_for(run.args, command.opcode, Node{1});
    const Bytes packet = encode(command);
    Record record = cbx_record(packet, Sender::host);
    if (run.args.has("prefix")) record.set("packet", to_hex(with_prefix(packet)));
    if (!run.args.has("node") && command.node != gateway_node) record.set("default_node", true);
    own_up_to_layout(run, command.opcode);
    run.out.emit(record);
}

void decode_all(Run& run) {
    const Sender sender = run.args.has("commands") ? Sender::host : Sender::gateway;
    const bool has_operands = run.args.operands.size() > 1;
    if (has_operands) {
        run.args.forbid({"file"}, "does not go with a packet on the command line");
        return run.out.emit(
            cbx_record(parse_hex(join(std::span(run.args.operands).subspan(1), " ")), sender));
    }
    Input input(run.args.text("file"), "give a packet in hex, or pipe some in");
    // Records that are made together are written together, since a write costs more than decoding.
    std::string batch;
    const auto flush = [&] { run.out.write(std::exchange(batch, {})); };
    bool any = false;
    try {
        FrameInput frames(input, sender, [&](const Record& error) {
            flush();
            run.out.pass_on(error);
            any = true;
        });
        while (const auto frame = frames.next(flush)) {
            Record record = cbx_record(*frame, sender);
            if (frames.node_choice() == NodeChoice::by_default) record.set("default_node", true);
            batch += run.out.render(record);
            if (batch.size() > 32768) flush();
            any = true;
        }
    } catch (const Error&) {
        flush();
        throw;
    }
    flush();
    if (!any) fail(Failure::bad_input, "the input holds no packet");
}

struct Order {
    Command command;
    NodeChoice node_choice;
};

/// All of them, so that bad input sends nothing. None if an earlier tool has failed.
std::vector<Order> commands_on_input(Run& run) {
    run.args.forbid(field_flags, "goes only with a command's name");
    run.args.forbid({"node"}, "goes only with a command's name");
    Input input(run.args.text("file"), "name a command, or pipe packets in");
    input.limit_total();
    FrameInput frames(input, Sender::host, [&](const Record& error) { run.out.pass_on(error); });
    std::vector<Order> commands;
    while (const auto frame = frames.next())
        commands.push_back({decode_command(*frame), frames.node_choice()});
    if (run.out.status() != 0) return {};
    if (commands.empty()) fail(Failure::bad_input, "the input holds no packet");
    return commands;
}

Record packet_record(const Target& target, const Response& response) {
    const bool nameable =
        response.node == gateway_node || (response.node >= Node{1} && response.node <= last_node);
    const Target sender{nameable ? target.device.at(response.node) : target.device, target.alias};
    Record record = cbx_record(encode(response), Sender::gateway, sender.record("cbx"));
    if (response.kind == Kind::notification && target.device.number("first-event") == 0)
        record.set("name", to_string(static_cast<Event>(static_cast<unsigned>(response.event()) + 1)));
    return record;
}

Order named_order(const Arguments& args) {
    Command command = command_of(args, args.has("wait") ? "wait" : "tag-timeout");
    command.node = node_for(args, command.opcode, Node{1});
    const bool has_node = args.has("node") || command.node == gateway_node;
    return {std::move(command), has_node ? NodeChoice::given : NodeChoice::by_default};
}

/// Bare hex cannot tell node 1 from encode's default, so nothing is changed there if the device names
/// another.
Command addressed(Run& run, Order order, const Device& device) {
    Command& command = order.command;
    if (order.node_choice == NodeChoice::by_default) command.node = device.node();
    if (order.node_choice != NodeChoice::unknown || command.node != Node{1} || device.node() == Node{1})
        return command;
    const std::string clash = fmt::format("the {} packet names node 1, but the device node {}",
                                          to_string(command.opcode), number(device.node()));
    if (!only_asks(command.opcode)) {
        fail(Failure::bad_input, "{}; give encode its --node, pipe its records instead of hex, or use node=1",
             clash);
    }
    run.out.notice(clash + "; it goes to node 1");
    return command;
}

/// A command for all tags tells of its failure in the data of the closing response: a count, and a status.
void check_tag_list(const Command& command, std::span<const Response> responses) {
    Response closing = responses.back();
    if (closing.data.empty()) return;
    const std::size_t count = closing.data[0];
    const ErrorCode status{closing.data.size() > 1 ? closing.data[1] : std::uint8_t{0}};
    if (status != ErrorCode{0} || count == 0) {
        closing.data = {static_cast<std::uint8_t>(status == ErrorCode{0} ? ErrorCode::no_tag : status)};
        throw error_from(closing).at(fmt::format("{} reached {} tag(s)", to_string(command.opcode), count));
    }
    const bool answers_for_each = command.opcode != Opcode::write_all && command.opcode != Opcode::count_tags;
    if (answers_for_each && responses.size() - 1 < count) {
        fail(Failure::link, "the controller counts {} tags, but only {} responses came; try again", count,
             responses.size() - 1);
    }
}

/// At the most, where a UID of unknown length comes with them.
std::size_t tag_bytes_in(const Response& response) {
    const ByteView data = response.data;
    if (response.opcode != Opcode::read_id_and_data && response.opcode != Opcode::read_id_and_data_all)
        return data.size();
    const bool starts_with_iso_15693_uid = data.size() >= 8 && Uid{copy_of(data.first(8))}.is_iso_15693();
    return data.size() - std::min<std::size_t>(data.size(), starts_with_iso_15693_uid ? 8 : 4);
}

void check_responses(const Command& command, std::span<const Response> responses) {
    const OpcodeInfo info = info_of(command.opcode);
    for (const Response& response : responses) {
        if (response.kind == Kind::error) throw error_from(response);
        if (info.layout != Layout::range || response.opcode != command.opcode) continue;
        if (const std::size_t came = tag_bytes_in(response); came < command.length)
            fail(Failure::refused, "only {} of the {} bytes came; the tag may end there", came,
                 command.length);
    }
    if (info.all_tags) check_tag_list(command, responses);
}

/// After two words of zeros and a count.
bool has_value_in_word_7(const Command& command) {
    const ByteView data = command.data;
    return info_of(command.opcode).layout == Layout::setting && data.size() > 6 &&
           is_all_zeros(data.first(4)) && (data[4] * 256U + data[5] + 1) / 2 * 2 == data.size() - 6;
}

void send_all(Run& run) {
    const bool named = run.args.operands.size() > 1;
    if (named) run.args.forbid({"file"}, "does not go with a command's name");
    if (!named && !has_named_targets(run))
        fail(Failure::bad_input, "send needs -d DEVICE when packets come on stdin");
    const auto orders = named ? std::vector{named_order(run.args)} : commands_on_input(run);
    const auto locks = [](const Order& order) { return order.command.opcode == Opcode::lock_blocks; };
    if (std::ranges::any_of(orders, locks) && !run.args.has("permanent")) {
        fail(Failure::bad_input,
             "lock-blocks locks for ever, and its layout is unknown, so it may hit other blocks; add "
             "--permanent to send it");
    }
    if (named) own_up_to_layout(run, orders.front().command.opcode);
    if (std::ranges::any_of(orders, has_value_in_word_7, &Order::command)) {
        run.out.notice(
            "a set- packet has its value in word 7, as release 1 encoded it, and goes out so; if the "
            "setting comes out wrong, encode it anew");
    }
    run_jobs(run, Subject::readers, [&](Job& job) {
        Messenger& gateway = messenger_of(job.connection);
        std::vector<Command> commands;
        commands.reserve(orders.size());
        for (const Order& order : orders) {
            // A range repeats only the commands that name no node.
            if (order.node_choice == NodeChoice::by_default || job.target.index == 0)
                commands.push_back(addressed(run, order, job.target.device));
        }
        for (const Command& command : commands) {
            throw_if_stopped();
            const std::vector<Response> responses = gateway.send(command);
            for (const Response& response : responses) job.emit(packet_record(job.target, response));
            check_responses(command, responses);
        }
    });
}

void listen_to(Run& run, Connection& connection, const Target& given, EventCount& packets) {
    std::vector<Node> nodes = given.device.has("node") ? given.device.nodes() : given.device.type().swept;
    if (!given.device.has("node")) nodes.push_back(gateway_node);
    const Target target{given.device.at(nodes.front()), given.alias};
    std::unique_ptr<Listener> listener;
    bool has_advised = false;
    Outage outage(run, target);
    const auto step = [&] {
        // A listener that has thrown is not used again.
        auto current = listener ? std::move(listener) : messenger_of(connection).listen(nodes);
        const auto packet = current->next(after(50ms));
        if (const unsigned missed = current->take_missed(); missed > 0) {
            run.out.notice(fmt::format("{}: {} packets were missed", target.name(), missed));
        }
        listener = std::move(current);
        outage.note_answer();
        if (!packet) return;
        if (packet->kind == Kind::notification && packet->event() == Event{0} &&
            target.device.number("first-event") != 0 && !std::exchange(has_advised, true)) {
            run.out.notice("this gateway numbers its events from 0, so their names need first-event=0");
        }
        packets.add([&] { run.out.emit(packet_record(target, *packet)); });
    };
    while (outage.attempt(step)) {
        if (!listener) pause_until(after(20ms));
    }
}

void listen_all(Run& run) {
    if (run.args.operands.size() > 1) fail(Failure::bad_input, "listen takes no operand");
    EventCount packets(run);
    run.sweeps = true;
    const std::vector<Target> targets = all_targets(run);
    run.run_until_stopped();
    const Waiting waiting("packets");
    run_on_each_link(run, targets, [&](Connection& connection, const std::vector<Target>& sharing) {
        // Without node=, a target shares node 1's lane and stands for all nodes.
        const auto whole =
            std::ranges::find_if(sharing, [](const Target& each) { return !each.device.has("node"); });
        listen_to(run, connection, whole == sharing.end() ? sharing.front() : *whole, packets);
    });
}

std::vector<std::string> next_operand(const Typed& typed) {
    const std::vector<std::string>& before = typed.operands;

    std::vector<std::string> names;
    if (before.size() != 1 || (before[0] != "encode" && before[0] != "send")) return names;
    for (const OpcodeInfo& info : opcodes()) names.emplace_back(info.name);
    return names;
}

}  // namespace

int main(int argc, char** argv) {
    const Tool tool{
        .name = "rfid-cbx",
        .summary = "Build, decode, send and listen to a Subnet16 gateway's CBx packets.",
        .usage = {"encode NAME [--node N] [--timeout T] [-a ADDRESS] [-n LENGTH] [HEX]",
                  "decode [--commands] [HEX]", "send -d DEVICE [NAME [-a ADDRESS] [-n LENGTH] [HEX]]",
                  "listen -d DEVICE [--count N]"},
        .flags = {{0, "node", "N",
                   "The command's node; by default the device's, 1, or 32 for the gateway's own."},
                  {'a', "address", "ADDRESS", "The start address in bytes; default 0."},
                  {'n', "length", "LENGTH", "The byte count; by default, that of the data."},
                  {0, "tag-timeout", "T", "How long the controller waits for a tag; default 1s."},
                  {0, "timeout", "T",
                   "With encode, the same as --tag-timeout; else the wait for one answer."},
                  {0, "hold", "T",
                   "In a continuous read, how long a tag must stay away to count again; default 1s."},
                  number_flag(
                      {0, "limit", "N", "The most tags that a command for all tags works on; default 100."},
                      1, 100),
                  {0, "permanent", "", "Let send lock blocks, which can never be undone."},
                  {0, "prefix", "", "Encode with the FF NODE prefix of the TCP and serial links."},
                  {0, "commands", "", "Decode commands instead of responses."},
                  {0, "file", "FILE", "Read packets from here instead of stdin."},
                  count_flag(0, "Stop listening after this many packets."),
                  persist_flag()},
        .examples = {"# The bytes for a PLC program:", "rfid-cbx encode read --node 3 -a 0x20 -n 4 -o hex",
                     "# What did the gateway say?", "rfid-cbx decode 0007 FFFF 0001 0101 0013 2201 0700",
                     "# All tags before node 3:", "rfid-cbx send -d line1,node=3 inventory"},
        .text = cbx_text,
        .most_operands = longest_packet + 2,
        .operand_choices = next_operand,
        .subcommands = {{"encode",
                         encode_one,
                         {"node", "address", "length", "hold", "limit", "tag-timeout", "prefix"}},
                        {"decode", decode_all, {"commands", "file"}},
                        {"send",
                         send_all,
                         {"device", "all", "node", "address", "length", "hold", "limit", "tag-timeout",
                          "file", "permanent"}},
                        {"listen", listen_all, {"device", "all", "count", "persist"}}},
    };
    return run_tool(tool, {argv, argv + argc});
}
