#include "rfid-fields/layout/xml.hpp"

#include <algorithm>
#include <pugixml.hpp>

#include "core/size.hpp"
#include "rfid-fields/layout/built_in.hpp"
#include "rfid-fields/layout/source.hpp"
#include "rfid-fields/refuse.hpp"

namespace rfid::fields {
namespace {

constexpr std::size_t nowhere = std::string_view::npos;

/// Where the markup that starts `text` has its last character.
std::size_t markup_end(std::string_view text) {
    if (text.starts_with("<![CDATA[")) return text.find("]]>");
    if (text.starts_with("<!--")) return text.find("-->");
    std::size_t at = text.find_first_of("\"'>");
    while (at != nowhere && text[at] != '>') {
        at = text.find(text[at], at + 1);
        if (at != nowhere) at = text.find_first_of("\"'>", at + 1);
    }
    return at;
}

std::string_view element_name(std::string_view markup) {
    markup.remove_prefix(1);
    return markup.substr(0, markup.find_first_of(" \t\n/>"));
}

/// A tree takes several times its text in memory. So the limits are checked before one is built, and a
/// controller's export is cut off after its types. Returns the text with the open elements closed.
std::string part_with_types(std::string_view text) {
    std::vector<std::string_view> open;
    std::size_t items = 0;
    for (std::size_t at = text.find('<'); at != nowhere; at = text.find('<', at)) {
        const std::size_t end = markup_end(text.substr(at));
        if (end == nowhere) break;
        const std::string_view markup = text.substr(at, end + 1);
        at += markup.size();
        if (markup.starts_with("<!DOCTYPE")) refuse("it has a DOCTYPE, which no PLC's export has");
        const bool is_element = markup[1] != '!' && markup[1] != '?' && markup[1] != '/';
        items += 1 + (is_element ? static_cast<std::size_t>(std::ranges::count(markup, '=')) : 0);
        if (items > xml_item_limit) refuse("it has more than {} XML elements and attributes", xml_item_limit);
        if (is_element) open.push_back(element_name(markup));
        if (open.size() > xml_depth_limit) refuse("its XML is nested more than {} deep", xml_depth_limit);
        if (open.empty() || (markup[1] != '/' && !(is_element && markup.ends_with("/>")))) continue;
        if (open.size() == 3 && open[0] == "RSLogix5000Content" && open[2] == "DataTypes")
            return fmt::format("{}</{}></{}>", text.substr(0, at), open[1], open[0]);
        open.pop_back();
    }
    return std::string(text);
}

std::string required(pugi::xml_node node, const char* attribute) {
    std::string value = node.attribute(attribute).value();
    if (value.empty()) refuse("an element {} has no {}", node.name(), attribute);
    if (value.size() > name_limit)
        refuse("the {} of an element {} is longer than {} bytes", attribute, node.name(), name_limit);
    return value;
}

Member logix_member(pugi::xml_node node) {
    Member member{required(node, "Name"), {.name = required(node, "DataType")}};
    member.is_hidden = node.attribute("Hidden").as_bool();
    in_context(printable(member.name), [&] {
        const std::size_t count = parse_size(node.attribute("Dimension").as_string("0"), 0, UINT32_MAX);
        if (node.attribute("Target") || lower_case(member.type.name) == "bit") {
            member.host = required(node, "Target");
            member.bit = parse_size(required(node, "BitNumber"), 0, 63);
        } else if (count > 0) {
            member.type = {.form = Type::Form::array,
                           .bounds = {{{"0"}, {std::to_string(count - 1)}}},
                           .members = {{"", member.type}}};
        }
    });
    return member;
}

Type logix_type(pugi::xml_node node, Declarations& into) {
    Type type{Type::Form::structure};
    for (const pugi::xml_node member : node.child("Members").children("Member")) {
        into.count();
        try {
            type.members.push_back(logix_member(member));
        } catch (const Error& error) {
            // One odd type must not spoil the others in a controller's export.
            return {Type::Form::unplaceable, error.what()};
        }
    }
    if (std::string_view(node.attribute("Family").value()) != "StringFamily") return type;
    const pugi::xml_node data = node.child("Members").find_child_by_attribute("Member", "Name", "DATA");
    if (type.members.size() != 2 || type.members[0].type.name != "DINT" || !data)
        return {Type::Form::unplaceable, "a string type must hold just LEN and DATA"};
    return {.form = Type::Form::string, .length = {required(data, "Dimension")}};
}

/// Their members lie in an order that the export does not give, so a type that holds one is refused by name.
void note_add_on_instructions(std::string_view text, const std::string& file, Declarations& into) {
    constexpr std::string_view start = "<AddOnInstructionDefinition ";
    for (std::size_t at = text.find(start); at != nowhere; at = text.find(start, at + 1)) {
        const std::string_view head = text.substr(at, 200);
        const std::size_t name = head.find(" Name=\"");
        if (name == nowhere) continue;
        into.count();
        into.types.push_back({.name = std::string(split(head.substr(name + 7), '"').front()),
                              .type = {Type::Form::unplaceable,
                                       "it is an Add-On Instruction, whose layout an export does not give"},
                              .vendor = Vendor::rockwell,
                              .place = printable(file)});
    }
}

void add_logix_types(pugi::xml_node root, const std::string& file, Declarations& into) {
    const pugi::xml_node controller = root.child("Controller");
    const int revision = root.attribute("SoftwareRevision").as_int(controller.attribute("MajorRev").as_int());
    Origin origin = revision >= 27 ? Origin::logix_from_27 : Origin::logix_to_26;
    if (revision <= 0) origin = Origin::unknown;
    for (const pugi::xml_node node : controller.child("DataTypes").children("DataType")) {
        into.count();
        const std::string name = required(node, "Name");
        const std::string_view kind = node.attribute("Class").value();
        const bool is_own = kind == "ProductDefined" || kind == "IO";
        if (is_own && (!node.child("Members") || built_in_type(Vendor::rockwell, name))) continue;
        into.types.push_back(
            {.name = name,
             .type = in_context(printable(name), [&] { return logix_type(node, into); }),
             .vendor = Vendor::rockwell,
             .origin = origin,
             .place = printable(file),
             .is_target = std::string_view(node.attribute("Use").value()) == "Target",
             .is_vendors_own = is_own,
             .warning = is_own ? "that Rockwell's own types lie as a user's do is assumed" : ""});
    }
}

void add_twincat_declarations(pugi::xml_node root, const std::string& file, Declarations& into) {
    for (const pugi::xml_node object : root.children()) {
        const std::string_view kind = object.name();
        if (kind != "DUT" && kind != "GVL") continue;
        // Text that holds "]]>" is kept in several sections.
        std::string text;
        for (const pugi::xml_node part : object.child("Declaration").children()) text += part.value();
        parse_source(text, {file, Origin::twincat3, object.attribute("Name").value()}, into);
    }
}

}  // namespace

void parse_xml(std::string_view text, const std::string& file, Declarations& into) {
    std::string part = part_with_types(text);
    pugi::xml_document document;
    const pugi::xml_parse_result result =
        document.load_buffer_inplace(part.data(), part.size(), pugi::parse_default, pugi::encoding_utf8);
    if (!result) {
        const std::string_view before = text.substr(0, static_cast<std::size_t>(result.offset));
        refuse("line {}: the XML is damaged or cut off ({})", std::ranges::count(before, '\n') + 1,
               result.description());
    }
    const pugi::xml_node root = document.document_element();
    const std::string_view kind = root.name();
    if (kind == "TcPlcObject") return add_twincat_declarations(root, file, into);
    if (kind != "RSLogix5000Content") {
        refuse("XML with the root {} is neither L5X nor TcDUT; {}", quote(kind),
               kind == "Document" ? "in TIA Portal, use 'Generate source from blocks'"
                                  : "copy the type's declaration into a text file");
    }
    add_logix_types(root, file, into);
    note_add_on_instructions(text, file, into);
}

}  // namespace rfid::fields
