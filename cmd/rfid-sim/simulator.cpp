#include "rfid-sim/simulator.hpp"

#include <algorithm>
#include <thread>

#include "core/fail.hpp"
#include "core/size.hpp"
#include "rfid-sim/models.hpp"
#include "rfid-sim/xg/address_map.hpp"
#include "rfid/text.hpp"

namespace rfid::sim {
namespace {

using Words = std::span<const std::string_view>;

template <class Value>
Value& named(std::map<std::string, Value>& all, std::string_view name, std::string_view what) {
    const auto found = all.find(std::string(name));
    if (found != all.end()) return found->second;
    std::vector<std::string> names;
    names.reserve(all.size());
    for (const auto& each : all) names.push_back(each.first);
    fail(Failure::bad_input, "no {} is named {}{}", what, quote(name), did_you_mean(name, names));
}

const ModelType& model_for(std::string_view link) {
    std::map<std::string, const ModelType*> types;
    for (const ModelType& type : model_types()) types.emplace(type.link, &type);
    return *named(types, link, "link");
}

/// `when` is "on", "off", "once", "at N" or a probability.
void plan_fault(Faults& faults, std::string_view name, Words when) {
    const Fault fault = fault_named(name);
    const std::string_view word = when.empty() ? "on" : when[0];
    if (word == "at" && when.size() == 2) {
        faults.set_once(fault, static_cast<unsigned>(parse_number(when[1], 1, 1'000'000)));
    } else if (when.size() > 1) {
        fail(Failure::bad_input, "say when it strikes as on, off, once, at N or a probability");
    } else if (word == "once") {
        faults.set_once(fault, 1);
    } else if (word.find_first_not_of("0123456789.") == std::string_view::npos) {
        faults.set_probability(fault, parse_decimal(word, 0, 1));
    } else {
        faults.set_probability(fault, parse_switch(word) ? 1 : 0);
    }
}

}  // namespace

/// Lives on the loop's thread.
class Simulator::World {
public:
    World(EventLoop& loop, const Scene& scene) {
        for (const Tag& tag : scene.tags) tags[tag.name] = std::make_shared<Tag>(tag);
        for (const SceneReader& reader : scene.readers) {
            in_context(reader.name, [&] { add_reader(loop, scene, reader); });
        }
    }

    std::string command(Words words) {
        struct Command {
            std::string_view usage;
            std::size_t least;
            std::size_t most;
            std::string (World::*run)(Words);
        };
        static std::map<std::string, Command> commands{
            {"put", {"READER[:NODE] TAG", 2, 2, &World::put}},
            {"take", {"READER[:NODE] [TAG]", 1, 2, &World::take}},
            {"swap", {"READER[:NODE] TAG", 2, 2, &World::swap}},
            {"tags", {"READER[:NODE]", 1, 1, &World::list}},
            {"spare", {"READER [TAG]", 1, 2, &World::spare}},
            {"pass", {"READER[:NODE] COUNT STAY GAP", 4, 4, &World::pass}},
            {"badge", {"READER[:NODE] on|off", 2, 2, &World::badge}},
            {"power", {"READER[:NODE] on|off", 2, 2, &World::power}},
            {"tag", {"TAG [MODEL [UID [BLOCK-SIZE]]]", 1, 4, &World::make}},
            {"dump", {"TAG", 1, 1, &World::dump}},
            {"load", {"TAG ADDRESS HEX", 3, 3, &World::load}},
            {"wear", {"TAG ADDRESS", 2, 2, &World::wear}},
            {"written", {"TAG", 1, 1, &World::written}},
            {"fault", {"READER FAULT|none [on|off|once|at N|PROBABILITY]", 2, 4, &World::fault}},
            {"restart", {"READER", 1, 1, &World::restart}},
            {"plc", {"READER quick|slow|late|idle|stopped|off", 2, 2, &World::plc}},
            {"account", {"READER [clear]", 1, 2, &World::account}},
        };
        const Command& command = named(commands, words[0], "command");
        const Words operands = words.subspan(1);
        if (operands.size() < command.least || operands.size() > command.most) {
            fail(Failure::bad_input, "write: {} {}", words[0], command.usage);
        }
        return (this->*command.run)(operands);
    }

    Plc& plc_at(std::string_view place) {
        Plc* const found = rig_at(place).plc();
        if (found == nullptr)
            fail(Failure::bad_input,
                 "{} has no PLC; give it one in the scene, or with --plc, which may be off", quote(place));
        return *found;
    }

    std::map<std::string, TagPointer> tags;
    std::map<std::string, std::unique_ptr<Rig>> rigs;

private:
    void add_reader(EventLoop& loop, const Scene& scene, const SceneReader& reader) {
        if (rigs.contains(reader.name)) fail(Failure::bad_input, "the name stands twice");
        Rig& rig = *(rigs[reader.name] = std::make_unique<Rig>(loop, scene, reader));
        rig.start(model_for(reader.link).make);
        const std::string spare = reader.name + "-spare";
        rig.spare = tags.contains(spare) ? tags[spare] : add_tag(spare, tag_model(usual_model));
        for (const auto& [node, names] : reader.nodes) {
            for (const std::string& name : names) rig.fields()[node].put(tag_named(name));
        }
        for (const auto& [name, when] : reader.faults) plan_fault(rig.faults(), name, split_words(when));
        rig.faults_changed();
    }

    TagPointer new_tag(std::string name, const TagModel& model) {
        return std::make_shared<Tag>(make_tag(std::move(name), model, 0x1000000 + ++tags_made_));
    }
    TagPointer add_tag(const std::string& name, const TagModel& model) {
        return tags[name] = new_tag(name, model);
    }
    TagPointer tag_named(std::string_view name) { return named(tags, name, "tag"); }
    Rig& rig_at(std::string_view place) { return *named(rigs, split(place, ':').front(), "reader"); }

    Field& field_at(std::string_view place) {
        const auto parts = split(place, ':');
        auto& fields = rig_at(place).fields();
        const auto found =
            parts.size() > 1 ? fields.find(static_cast<Node>(parse_number(parts[1], 1, 16))) : fields.begin();
        if (found == fields.end()) fail(Failure::bad_input, "the scene has no node at {}", quote(place));
        return found->second;
    }

    /// A tag that is put somewhere leaves the field that it was in.
    void move(const TagPointer& tag, Field& to) {
        for (auto& [name, rig] : rigs) {
            for (auto& [node, field] : rig->fields()) {
                if (&field != &to) field.take(tag);
            }
        }
        to.put(tag);
    }

    std::string put(Words words) {
        move(tag_named(words[1]), field_at(words[0]));
        return "ok";
    }

    std::string take(Words words) {
        Field& field = field_at(words[0]);
        if (words.size() == 1) field.clear();
        if (words.size() == 2) field.take(tag_named(words[1]));
        return "ok";
    }

    std::string swap(Words words) {
        const TagPointer tag = tag_named(words[1]);
        field_at(words[0]).clear();
        move(tag, field_at(words[0]));
        return "ok";
    }

    std::string list(Words words) {
        std::vector<std::string> names;
        for (const TagPointer& tag : field_at(words[0]).tags()) names.push_back(tag->name);
        return names.empty() ? "none" : join(names, " ");
    }

    std::string spare(Words words) {
        if (words.size() == 2) rig_at(words[0]).spare = tag_named(words[1]);
        return rig_at(words[0]).spare->name;
    }

    struct Procession {
        Rig& rig;
        Field& field;
        std::uint64_t left;
        Duration stay;
        Duration gap;
    };

    std::string pass(Words words) {
        const Procession procession{rig_at(words[0]), field_at(words[0]),
                                    parse_number(words[1], 1, 10'000'000), parse_duration(words[2]),
                                    parse_duration(words[3])};
        procession.field.clear();
        advance(procession);
        return "ok";
    }

    /// Each tag is new, and holds its UID in its first bytes so that data can be matched to it.
    void advance(Procession procession) {
        if (procession.left-- == 0) return;
        procession.rig.later(procession.gap, [this, procession] {
            const TagPointer tag = new_tag("passing", tag_model(usual_model));
            std::ranges::copy(tag->uid.bytes, tag->memory.begin());
            procession.field.put(tag);
            procession.rig.later(procession.stay, [this, procession, tag] {
                procession.field.take(tag);
                advance(procession);
            });
        });
    }

    std::string badge(Words words) {
        field_at(words[0]).configuration_badge = parse_switch(words[1]);
        return "ok";
    }

    std::string power(Words words) {
        field_at(words[0]).powered = parse_switch(words[1]);
        return "ok";
    }

    std::string make(Words words) {
        const std::string name(words[0]);
        if (tags.contains(name)) fail(Failure::bad_input, "a tag is named {} already", quote(name));
        const auto uid = words.size() > 2 ? std::optional(parse_uid(words[2])) : std::nullopt;
        const std::size_t block_size = words.size() > 3 ? parse_size(words[3], 1, 256) : Tag().block_size;
        const TagPointer tag = add_tag(name, tag_model(words.size() > 1 ? words[1] : usual_model));
        tag->block_size = block_size;
        tag->uid = uid.value_or(tag->uid);
        return tag->uid.text();
    }

    std::string dump(Words words) { return to_hex(tag_named(words[0])->memory); }

    std::string load(Words words) {
        Tag& tag = *tag_named(words[0]);
        const Bytes data = parse_hex(words[2]);
        const std::size_t address = parse_size(words[1], 0, tag.memory.size() - 1);
        if (!tag.holds({address, data.size()})) fail(Failure::bad_input, "that goes past the tag's end");
        std::ranges::copy(data, tag.memory.begin() + static_cast<std::ptrdiff_t>(address));
        return "ok";
    }

    std::string wear(Words words) {
        Tag& tag = *tag_named(words[0]);
        tag.worn.insert(parse_size(words[1], 0, tag.memory.size() - 1));
        return "ok";
    }

    std::string written(Words words) { return std::to_string(tag_named(words[0])->bytes_written); }

    std::string fault(Words words) {
        Rig& rig = rig_at(words[0]);
        if (words[1] == "none") rig.faults().clear();
        if (words[1] != "none") plan_fault(rig.faults(), words[1], words.subspan(2));
        rig.faults_changed();
        return "ok";
    }

    std::string restart(Words words) {
        rig_at(words[0]).restart();
        return "ok";
    }

    std::string plc(Words words) {
        plc_at(words[0]).become(plc_kind_named(words[1]));
        return "ok";
    }

    std::string account(Words words) {
        if (words.size() == 1) return to_json(plc_at(words[0]).account());
        if (words[1] != "clear") fail(Failure::bad_input, "write: account READER [clear]");
        plc_at(words[0]).clear_account();
        return "ok";
    }

    std::uint32_t tags_made_ = 0;
};

Simulator::Simulator(const Scene& scene) {
    loop_.call([&] {
        world_ = std::make_unique<World>(loop_, scene);
        for (const SceneReader& reader : scene.readers) {
            devices_.emplace_back(reader.name, reader.link + ":" +
                                                   world_->rigs[reader.name]->model().where() +
                                                   xg::keys_for_scene(scene, reader));
        }
    });
    await_plcs();
}

void Simulator::await_plcs() {
    const auto is_settled = [](const auto& each) {
        return each.second->plc() == nullptr || each.second->plc()->is_settled();
    };
    for (const Deadline deadline = after(5s); !has_passed(deadline); std::this_thread::sleep_for(5ms)) {
        bool settled = false;
        loop_.call([&] { settled = std::ranges::all_of(world_->rigs, is_settled); });
        if (settled) return;
    }
}

Simulator::~Simulator() {
    loop_.call([&] { world_.reset(); });
}

Device Simulator::device(std::string_view name) const {
    std::map<std::string, std::string> all(devices_.begin(), devices_.end());
    return Device::parse(named(all, name, "reader"));
}

std::string Simulator::command(std::string_view line) {
    const auto words = split_words(line);
    if (words.empty() || words[0].starts_with('#')) return {};
    std::string reply;
    loop_.call([&] { reply = world_->command(words); });
    return reply;
}

Account Simulator::account(const std::string& reader) {
    Account copy;
    loop_.call([&] { copy = world_->plc_at(reader).account(); });
    return copy;
}

Tag Simulator::tag(const std::string& name) {
    Tag copy;
    loop_.call([&] { copy = *named(world_->tags, name, "tag"); });
    return copy;
}

}  // namespace rfid::sim
