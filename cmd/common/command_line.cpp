#include "common/command_line.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include <algorithm>

namespace rfid::cli {
namespace {

[[noreturn]] void reject_flag(const Tool& tool, const std::string& word) {
    std::vector<std::string> known;
    for (const Flag& flag : all_flags(tool)) known.push_back("--" + flag.name);
    const std::string name = word.substr(0, word.find('='));
    const std::string hint = name.size() > 2 ? did_you_mean(name, known) : "";
    fail(Failure::bad_input, "unknown flag {}{}", quote(name), hint.empty() ? "; see --help" : hint);
}

void check_use(const Flag& flag, const std::vector<std::string>& values) {
    if (flag.value.empty()) {
        // The parser takes --flag=no, which must not count as the flag.
        if (std::ranges::count(values, "true") != std::ssize(values)) {
            fail(Failure::bad_input, "--{} takes no value", flag.name);
        }
    } else if (values.size() > 1 && !flag.repeats) {
        fail(Failure::bad_input, "--{} is given twice", flag.name);
    }
}

}  // namespace

void parse_command_line(const Tool& tool, std::span<const std::string> words, Arguments& into) {
    CLI::App parser;
    parser.set_help_flag();
    parser.allow_extras();
    const std::vector<Flag> flags = all_flags(tool);
    std::vector<const CLI::Option*> options;
    for (const Flag& flag : flags) {
        const std::string names = (flag.letter != 0 ? fmt::format("-{},--", flag.letter) : "--") + flag.name;
        options.push_back(flag.value.empty() ? parser.add_flag(names)
                                             : parser.add_option(names)->multi_option_policy(
                                                   CLI::MultiOptionPolicy::TakeAll));
    }

    const auto marker = std::ranges::find(words, "--");
    std::string problem;
    try {
        parser.parse(std::vector(std::make_reverse_iterator(marker), words.rend()));
    } catch (const CLI::ArgumentMismatch& error) {
        problem = std::string(split(error.what(), ':').front()) + " lacks its value";
    } catch (const CLI::Error& error) {
        problem = error.what();
    }
    for (std::size_t i = 0; i < flags.size(); ++i) {
        if (options[i]->count() > 0) into.given[flags[i].name] = options[i]->results();
    }
    if (!problem.empty()) fail(Failure::bad_input, "{}; see --help", problem);

    for (const Flag& flag : flags) check_use(flag, into.all(flag.name));
    for (const std::string& word : parser.remaining()) {
        if (word.size() > 1 && word.starts_with('-')) reject_flag(tool, word);
        into.operands.push_back(word);
    }
    if (marker != words.end()) into.operands.insert(into.operands.end(), marker + 1, words.end());
    if (into.operands.size() > tool.most_operands) {
        fail(Failure::bad_input, "unexpected {}; see --help", quote(into.operands[tool.most_operands]));
    }
}

}  // namespace rfid::cli
