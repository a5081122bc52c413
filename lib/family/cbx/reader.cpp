#include "family/cbx/reader.hpp"

#include <algorithm>

#include "core/fail.hpp"
#include "core/keys.hpp"
#include "core/size.hpp"
#include "family/cbx/tag_access.hpp"

namespace rfid::cbx {
namespace {

class NodeReader final : public Reader {
public:
    explicit NodeReader(const Client& client) : client_(client), dispatcher_(client.dispatcher()) {}

    Hold hold() override { return dispatcher_.hold(); }

    Identity identity() override {
        const bool is_gateway = client_.node() == gateway_node;
        Identity identity{"Balluff", is_gateway ? "Subnet16 gateway" : "Subnet16 controller"};
        if (!dispatcher_.facts().is_roomy()) return identity;
        const Response info =
            client_.ask({.opcode = is_gateway ? Opcode::get_version : Opcode::get_controller_info,
                         .node = client_.node()});
        if (is_node_trouble(info)) throw error_from(info);
        if (info.kind != Kind::error) identity.firmware = shown(info.data);
        return identity;
    }

    Presence presence() override {
        if (client_.node() == gateway_node) {
            client_.ping();
            return {};
        }
        const Response response = client_.look();
        if (response.is(ErrorCode::no_tag)) return {};
        return {.tag = Tag{Uid{data_from(response)}}};
    }

    Geometry geometry() override {
        const std::size_t largest = std::min(data_room(dispatcher_.facts().largest_command),
                                             as_size(client_.device().number("write-size")));
        return {.largest_write = largest, .tag_size = given_tag_size(client_.device())};
    }

    Bytes read_part(ByteRange wanted, const Uid& expected) override {
        return tag_.read_part(wanted, expected);
    }

    std::optional<TagData> read_with_uid(ByteRange wanted) override { return tag_.read_with_uid(wanted); }

    void check_for_plc() override { dispatcher_.yield_to_plc(all_nodes(), Intent::change); }

    void write_part(std::size_t address, ByteView data, const Uid& /*expected*/) override {
        tag_.write_part(address, data);
    }

    void ping() override { client_.ping(); }
    LinkCounts link_counts() override { return dispatcher_.counts(); }
    void inspect(Report& report) override { inspect_gateway(client_, report); }
    void clear_counters() override {
        fail(Failure::refused, Cause::not_offered,
             "the gateway has no published command that clears counters");
    }

    Addressing* addressing() override { return addressing_.get(); }
    Settings* settings() override { return settings_.get(); }
    Automation* automation() override { return automation_.get(); }

private:
    Client client_;
    Dispatcher& dispatcher_;
    TagAccess tag_{client_};
    std::unique_ptr<Addressing> addressing_ = make_addressing(client_);
    std::unique_ptr<Settings> settings_ = make_settings(client_);
    std::unique_ptr<Automation> automation_ = make_automation(client_);
};

}  // namespace

std::unique_ptr<Reader> make_reader(const Client& client) { return std::make_unique<NodeReader>(client); }

}  // namespace rfid::cbx
