#include "rfid-sim/scene.hpp"

#include <algorithm>

#include "common/json.hpp"
#include "core/fail.hpp"
#include "core/size.hpp"
#include "core/wire.hpp"
#include "rfid-sim/models.hpp"
#include "rfid/text.hpp"

namespace rfid::sim {
namespace {

/// Unlike parse_hex() this suspects no listing, since a scene's rows may well count up.
Bytes tag_data(std::string_view text) {
    HexLines lines;
    Bytes data;
    for (const std::string_view line : split(text, '\n')) append(data, lines.parse(line));
    lines.finish();
    return data;
}

using cli::Json;

constexpr std::uint64_t scene_version = 1;

/// Calls `take` for each member of an object; errors then name the member.
template <class Take>
void for_members(const Json& object, const Take& take) {
    for (const auto& member : object.object()) {
        in_context(printable(member.first), [&] { take(member.first, member.second); });
    }
}

[[noreturn]] void reject_key(const std::string& key, const std::vector<std::string>& known) {
    const std::string hint = did_you_mean(key, known);
    fail(Failure::bad_input, "unknown key{}", hint.empty() ? "; there are " + join(known, ", ") : hint);
}

const std::string& checked_name(const std::string& name) {
    if (name.empty() || printable(name) != name || split_words(name).size() != 1 ||
        name.find_first_of(":,=#") != std::string::npos || name.starts_with('-')) {
        fail(Failure::bad_input, "{} cannot be a name; use letters, digits and dashes", quote(name));
    }
    return name;
}

std::set<std::size_t> numbers_below(const Json& array, std::size_t limit) {
    std::set<std::size_t> numbers;
    for (const Json& element : array.array()) numbers.insert(as_size(element.number(limit - 1)));
    return numbers;
}

void set_property(Tag& tag, const std::string& key, const Json& value) {
    if (key == "uid") {
        tag.uid = parse_uid(value.string());
    } else if (key == "data" || key == "text") {
        const Bytes data = key == "data" ? tag_data(value.string()) : bytes_of(value.string());
        if (data.size() > tag.memory.size()) fail(Failure::bad_input, "longer than the tag");
        std::ranges::copy(data, tag.memory.begin());
    } else if (key == "rssi") {
        tag.rssi = static_cast<unsigned>(value.number(65535));
    } else if (key == "block-size") {
        tag.block_size = parse_size(value.text(), 1, 256);
    } else if (key == "locked") {
        tag.locked_blocks = numbers_below(value, tag.memory.size());
    } else if (key == "worn") {
        tag.worn = numbers_below(value, tag.memory.size());
    } else if (key != "model" && key != "size") {
        reject_key(key, {"model", "size", "uid", "data", "text", "rssi", "block-size", "locked", "worn"});
    }
}

const TagModel& model_of(const Json& tag) {
    return tag_model(tag.has("model") ? tag["model"].text() : usual_model);
}

std::size_t size_of(const Json& tag) {
    if (!tag.has("size")) return model_of(tag).size;
    return in_context("size", [&] { return parse_size(tag["size"].text(), 1, 65536); });
}

void check_total_size(const Json& tags) {
    constexpr std::size_t most_mebibytes = 256;
    std::size_t total = 0;
    for_members(tags, [&](const std::string& /*name*/, const Json& tag) { total += size_of(tag); });
    if (total > most_mebibytes << 20)
        fail(Failure::bad_input, "they hold {} MiB together, and a scene may have {}", total >> 20,
             most_mebibytes);
}

Tag parse_tag(const std::string& name, const Json& json, std::uint32_t serial) {
    Tag tag = make_tag(checked_name(name), model_of(json), serial);
    tag.memory.resize(size_of(json));
    for_members(json, [&](const std::string& key, const Json& value) { set_property(tag, key, value); });
    return tag;
}

std::vector<std::string> names_in(const Json& json) {
    if (json.is_null()) return {};
    if (json.is_string()) return {json.string()};
    std::vector<std::string> names;
    for (const Json& name : json.array()) names.push_back(name.string());
    return names;
}

PlcSetup parse_plc(const Json& json) {
    if (json.is_string()) return {plc_kind_named(json.string())};
    PlcSetup plc;
    for_members(json, [&](const std::string& key, const Json& value) {
        if (key == "kind") {
            plc.kind = plc_kind_named(value.string());
        } else if (key == "program") {
            plc.program = value.string();
        } else if (key == "cycle") {
            plc.cycle = parse_duration(value.text());
            if (plc.cycle < 1ms || plc.cycle > 30s) fail(Failure::bad_input, "a cycle takes from 1ms to 30s");
        } else if (key == "power-up") {
            plc.power_up = parse_duration(value.text());
        } else if (key == "node") {
            plc.node = static_cast<Node>(parse_number(value.text(), 1, 16));
        } else {
            reject_key(key, {"kind", "program", "cycle", "power-up", "node"});
        }
    });
    return plc;
}

SceneReader parse_reader(const std::string& name, const Json& json) {
    SceneReader reader{checked_name(name), in_context("link", [&] { return json["link"].string(); })};
    for_members(json, [&](const std::string& key, const Json& value) {
        if (key == "nodes") {
            for_members(value, [&](const std::string& node, const Json& tags) {
                reader.nodes[static_cast<Node>(parse_number(node, 1, 16))] = names_in(tags);
            });
        } else if (key == "options" || key == "faults") {
            auto& settings = key == "options" ? reader.options : reader.faults;
            for (const auto& [setting, given] : value.object()) settings[setting] = given.text();
        } else if (key == "plc") {
            reader.plc = parse_plc(value);
        } else if (key == "readings") {
            reader.readings = names_in(value);
        } else if (key != "link") {
            reject_key(key, {"link", "nodes", "options", "faults", "plc", "readings"});
        }
    });
    if (!json.has("nodes")) reader.nodes[Node{1}];
    return reader;
}

}  // namespace

Scene parse_scene(std::string_view text) {
    const Json json = Json::parse(text);
    const auto version = in_context("version", [&] { return json["version"].number(); });
    if (version != scene_version) {
        fail(Failure::bad_input, "the scene has version {}; this rfid-sim reads version {}", version,
             scene_version);
    }
    Scene scene;
    for_members(json, [&](const std::string& key, const Json& value) {
        if (key == "paced") {
            scene.paced = value.boolean();
        } else if (key == "seed") {
            scene.seed = value.number();
        } else if (key == "tags") {
            check_total_size(value);
            for_members(value, [&](const std::string& name, const Json& tag) {
                scene.tags.push_back(parse_tag(name, tag, static_cast<std::uint32_t>(scene.tags.size() + 1)));
            });
        } else if (key == "readers") {
            for_members(value, [&](const std::string& name, const Json& reader) {
                scene.readers.push_back(parse_reader(name, reader));
            });
        } else if (key != "version") {
            reject_key(key, {"version", "paced", "seed", "tags", "readers"});
        }
    });
    if (scene.readers.empty()) fail(Failure::bad_input, "the scene has no readers");
    return scene;
}

Scene default_scene(std::span<const std::string> links) {
    std::vector<std::string> chosen(links.begin(), links.end());
    if (chosen.empty()) {
        for (const ModelType& type : model_types()) chosen.emplace_back(type.link);
    }
    Scene scene;
    for (std::string link : chosen) {
        std::string name = link;
        std::ranges::replace(name, '+', '-');
        std::ranges::replace(link, '-', '+');
        const auto serial = static_cast<std::uint32_t>(scene.tags.size() + 1);
        scene.tags.push_back(make_tag(name, tag_model(usual_model), serial));
        scene.readers.push_back({name, link, {{Node{1}, {name}}}});
    }
    return scene;
}

Tag make_tag(std::string name, const TagModel& model, std::uint32_t serial) {
    Builder uid;
    if (model.standard == Standard::iso14443) {
        uid.u8(0x04).be32(serial).be16(0x2A80);
    } else {
        uid.be32(model.memory == Memory::feram ? 0xE0080100 : 0xE0070000).be32(serial);
    }
    return {std::move(name), {uid.take()}, model.standard, Bytes(model.size), model.read, model.write};
}

}  // namespace rfid::sim
