#include <net/if_arp.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "common/command_line.hpp"
#include "core/endpoint.hpp"

namespace rfid::cli {
namespace {

using Words = std::vector<std::string>;

std::vector<NamedDevice> named_devices() {
    try {
        return load_device_file();
    } catch (const Error&) {
        return {};  // The tool itself will say what is wrong with the file.
    }
}

const LinkType* link_of(std::string_view device) {
    for (const LinkType& type : link_types()) {
        if (device.starts_with(type.name + ':')) return &type;
    }
    for (const NamedDevice& named : named_devices()) {
        if (split(device, ',').front() == named.name) return &named.device.type();
    }
    return nullptr;
}

/// The files whose paths begin as `typed` does from `start` on, each after what stands before that.
Words path_choices(const std::string& typed, std::size_t start) {
    const std::size_t slash = typed.rfind('/');
    const std::size_t name_at = slash == std::string::npos || slash < start ? start : slash + 1;
    const std::string folder = typed.substr(start, name_at - start);
    Words choices;
    std::error_code ignored;
    for (const auto& entry : std::filesystem::directory_iterator(folder.empty() ? "." : folder, ignored)) {
        const std::string name = entry.path().filename();
        const bool is_hidden = name.starts_with('.') && typed.size() == name_at;
        if (!is_hidden && printable(name) == name)
            choices.push_back(typed.substr(0, name_at) + name + (entry.is_directory(ignored) ? "/" : ""));
    }
    std::ranges::sort(choices);
    return choices;
}

/// Ports, and for CAN also network interfaces.
Words place_choices(const std::string& typed, const LinkType& type) {
    const std::string link = type.name + ':';
    if (type.place != Place::serial && type.place != Place::can) return {};
    if (is_path(typed.substr(link.size()))) return path_choices(typed, link.size());
    Words choices;
    for (const std::string& path : path_choices(link + "/dev/", link.size())) {
        for (const char* kind : {"/dev/ttyUSB", "/dev/ttyACM", "/dev/ttyAMA", "/dev/ttyS", "/dev/serial/"}) {
            if (path.starts_with(link + kind)) choices.push_back(path);
        }
    }
    if (choices.empty()) choices.push_back(link + "/dev/");
    std::error_code ignored;
    for (const auto& interface : std::filesystem::directory_iterator("/sys/class/net", ignored)) {
        int hardware = 0;
        std::ifstream(interface.path() / "type") >> hardware;
        if (type.place == Place::can && hardware == ARPHRD_CAN)
            choices.push_back(link + interface.path().filename().string());
    }
    return choices;
}

Words key_choices(const std::string& typed, const LinkType& type) {
    Words choices;
    for (const Key& key : type.keys) {
        const std::string start = typed.substr(0, typed.rfind(',') + 1) + key.name + '=';
        if (!typed.starts_with(start)) {
            choices.push_back(start);
        } else if (key.syntax == "FILE") {
            return path_choices(typed, start.size());
        } else {
            for (const std::string& value : key.choices) choices.push_back(start + value);
        }
    }
    return choices;
}

Words device_choices(const std::string& typed) {
    const LinkType* type = link_of(typed);
    if (typed.find(',') != std::string::npos) return type != nullptr ? key_choices(typed, *type) : Words();
    if (type != nullptr && typed.starts_with(type->name + ':')) return place_choices(typed, *type);
    Words choices;
    for (const NamedDevice& named : named_devices()) choices.push_back(named.name);
    for (const LinkType& each : link_types()) choices.push_back(each.name + ':');
    return choices;
}

Words value_choices(const Flag& flag, const std::string& typed) {
    if (flag.value == "FILE") return path_choices(typed, 0);
    return flag.value == "DEVICE" ? device_choices(typed) : flag.choices;
}

const Flag* flag_with_value(const std::vector<Flag>& flags, std::string_view word) {
    const auto found = std::ranges::find_if(flags, [&](const Flag& flag) {
        return !flag.value.empty() && (word == "--" + flag.name || word == std::string{'-', flag.letter});
    });
    return found == flags.end() ? nullptr : &*found;
}

/// A word of the form --flag=value.
struct JoinedFlag {
    const Flag& flag;
    std::string head;  ///< Up to and with the equals sign.
    std::string value;
};

std::optional<JoinedFlag> joined_flag(const std::vector<Flag>& flags, const std::string& word) {
    const std::size_t equals = word.find('=');
    const Flag* flag = equals == std::string::npos ? nullptr : flag_with_value(flags, word.substr(0, equals));
    if (flag == nullptr) return std::nullopt;
    return JoinedFlag{*flag, word.substr(0, equals + 1), word.substr(equals + 1)};
}

/// Also returns the flag that still lacks its value, if there is one.
std::pair<Typed, const Flag*> read_so_far(const std::vector<Flag>& flags,
                                          std::span<const std::string> words) {
    Typed typed;
    const Flag* open_flag = nullptr;
    for (const std::string& word : words) {
        if (open_flag != nullptr) {
            typed.values[std::exchange(open_flag, nullptr)->name].push_back(word);
        } else if (const auto joined = joined_flag(flags, word)) {
            typed.values[joined->flag.name].push_back(joined->value);
        } else if (word.starts_with('-')) {
            open_flag = flag_with_value(flags, word);
        } else {
            typed.operands.push_back(word);
        }
    }
    return {typed, open_flag};
}

}  // namespace

std::vector<const LinkType*> Typed::links() const {
    std::vector<const LinkType*> types;
    const auto devices = values.find("device");
    if (devices == values.end()) return types;
    for (const std::string& device : devices->second) {
        if (const LinkType* type = link_of(device)) types.push_back(type);
    }
    return types;
}

std::string completions(const Tool& tool, std::span<const std::string> words) {
    const std::vector<Flag> flags = all_flags(tool);
    const std::string last = words.empty() ? "" : words.back();
    const auto [typed, open_flag] = read_so_far(flags, words.first(words.empty() ? 0 : words.size() - 1));

    Words choices;
    if (open_flag != nullptr) {
        if (open_flag->value == "FILE") return ":files\n";
        choices = value_choices(*open_flag, last);
    } else if (const auto joined = joined_flag(flags, last)) {
        for (const std::string& value : value_choices(joined->flag, joined->value))
            choices.push_back(joined->head + value);
    } else if (!last.starts_with('-') && typed.operands.empty() && !tool.subcommands.empty()) {
        for (const Subcommand& each : tool.subcommands) choices.push_back(each.name);
    } else if (!last.starts_with('-') && tool.operands_are_files &&
               typed.operands.size() < tool.most_operands) {
        return ":files\n";
    } else if (!last.starts_with('-') && tool.operand_choices && typed.operands.size() < tool.most_operands) {
        choices = tool.operand_choices(typed);
    } else {
        for (const Flag& flag : flags) choices.push_back("--" + flag.name);
    }

    std::string lines;
    for (const std::string& choice : choices) {
        if (choice.starts_with(last)) lines += choice + '\n';
    }
    return lines;
}

}  // namespace rfid::cli
