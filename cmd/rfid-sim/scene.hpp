#pragma once

#include <map>
#include <string>
#include <vector>

#include "rfid-sim/field.hpp"
#include "rfid-sim/plc/setup.hpp"
#include "rfid/device.hpp"

namespace rfid::sim {

/// The model of a tag for which none is given.
inline constexpr std::string_view usual_model = "XGHB221346";

struct SceneReader {
    std::string name;
    std::string link;
    /// The names of the tags before each node.
    std::map<Node, std::vector<std::string>> nodes = {};
    std::map<std::string, std::string> options = {};
    /// A fault's name, and when it strikes as the command `fault` takes it.
    std::map<std::string, std::string> faults = {};
    std::optional<PlcSetup> plc = {};
    std::vector<std::string> readings = {};
};

struct Scene {
    std::string host = "127.0.0.1";
    bool paced = false;
    std::uint64_t seed = 1;
    std::vector<Tag> tags = {};
    std::vector<SceneReader> readers = {};
};

/// A scene file's text. Throws Failure::bad_input.
Scene parse_scene(std::string_view text);

/// One reader for each of `links`, or for every link, named like "xg-rtu". Each has a 256-byte tag of the
/// same name at node 1.
Scene default_scene(std::span<const std::string> links = {});

/// A blank tag of a catalogue model, with a UID that follows from `serial`.
Tag make_tag(std::string name, const TagModel& model, std::uint32_t serial);

}  // namespace rfid::sim
