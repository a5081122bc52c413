#include <algorithm>

#include "common/command_line.hpp"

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

Words device_choices(const std::string& typed) {
    Words choices;
    const std::size_t comma = typed.rfind(',');
    if (comma == std::string::npos) {
        for (const NamedDevice& named : named_devices()) choices.push_back(named.name);
        for (const LinkType& type : link_types()) choices.push_back(type.name + ':');
    } else if (const LinkType* type = link_of(typed)) {
        for (const Key& key : type->keys) {
            const std::string start = typed.substr(0, comma + 1) + key.name + '=';
            if (!typed.starts_with(start)) {
                choices.push_back(start);
                continue;
            }
            for (const std::string& value : key.choices) choices.push_back(start + value);
        }
    }
    return choices;
}

const Flag* flag_with_value(const std::vector<Flag>& flags, std::string_view word) {
    const auto found = std::ranges::find_if(flags, [&](const Flag& flag) {
        return !flag.value.empty() && (word == "--" + flag.name || word == std::string{'-', flag.letter});
    });
    return found == flags.end() ? nullptr : &*found;
}

}  // namespace

std::string completions(const Tool& tool, std::span<const std::string> words) {
    const std::vector<Flag> flags = all_flags(tool);
    const std::string typed = words.empty() ? "" : words.back();
    const Flag* open_flag = nullptr;
    Words operands;
    for (const std::string& word : words.first(words.empty() ? 0 : words.size() - 1)) {
        if (open_flag == nullptr && !word.starts_with('-')) operands.push_back(word);
        open_flag = open_flag != nullptr ? nullptr : flag_with_value(flags, word);
    }

    Words choices;
    if (open_flag != nullptr) {
        if (open_flag->value == "FILE") return ":files\n";
        choices = open_flag->value == "DEVICE" ? device_choices(typed) : open_flag->choices;
    } else if (!typed.starts_with('-') && tool.operand_choices && operands.size() < tool.most_operands) {
        choices = tool.operand_choices(operands);
    } else {
        for (const Flag& flag : flags) choices.push_back("--" + flag.name);
    }
    std::string lines;
    for (const std::string& choice : choices) {
        if (choice.starts_with(typed)) lines += choice + '\n';
    }
    return lines;
}

}  // namespace rfid::cli
