// Prints the parts of the manual that follow from the table of links, as scdoc.

#include <algorithm>
#include <cstdio>
#include <map>

#include "rfid/device.hpp"
#include "rfid/text.hpp"

using namespace rfid;

namespace {

std::string plain(std::string_view text) {
    std::string escaped;
    for (const char each : text) {
        if (each == '*' || each == '_' || each == '\\') escaped += '\\';
        escaped += each;
    }
    return escaped;
}

std::string place_of(const LinkType& type) {
    const std::string port = "[:" + std::to_string(type.default_port) + "]";
    switch (type.place) {
        case Place::serial: return "TTY";
        case Place::host: return "HOST" + port;
        case Place::local_address: return "LOCAL-ADDRESS" + port;
        case Place::can: return "INTERFACE|TTY";
    }
    return {};
}

/// A key that stands under an earlier link just as here is only named.
std::string links() {
    std::string text;
    std::map<std::string, std::string> last_entry;
    for (const LinkType& type : link_types()) {
        text += "## " + type.name + ":" + place_of(type) + "\n\n" + plain(type.summary) + ".\n\n";
        std::vector<std::string> as_above;
        for (const Key& key : type.keys) {
            const std::string entry = "*" + key.name + "*=" + plain(key.syntax) +
                                      (key.fallback.empty() ? "" : " (default " + plain(key.fallback) + ")") +
                                      "\n\t" + plain(key.help) + "\n\n";
            if (last_entry[key.name] == entry) {
                as_above.push_back("*" + key.name + "*");
            } else {
                text += last_entry[key.name] = entry;
            }
        }
        if (!as_above.empty()) text += "As last described above: " + join(as_above, ", ") + ".\n\n";
    }
    return text;
}

std::string assumed() {
    struct Row {
        const Key* key;
        std::vector<std::string> links;
    };
    std::vector<Row> rows;
    for (const LinkType& type : link_types()) {
        for (const Key& key : type.keys) {
            if (key.assumed.empty()) continue;
            auto row = std::ranges::find_if(rows, [&](const Row& each) {
                return each.key->name == key.name && each.key->assumed == key.assumed;
            });
            if (row == rows.end()) row = rows.insert(row, {&key, {}});
            row->links.push_back(type.name);
        }
    }
    std::string text;
    for (const Row& row : rows) {
        text += "*" + row.key->name + "=* on " + join(row.links, ", ") + "\n\t" + plain(row.key->assumed) +
                "\n\n";
    }
    return text;
}

}  // namespace

int main(int argc, char** argv) {
    const bool wants_links = argc > 1 && std::string_view(argv[1]) == "--manual-links";
    return std::fputs((wants_links ? links() : assumed()).c_str(), stdout) < 0 ? 1 : 0;
}
