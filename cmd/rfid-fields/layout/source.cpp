#include "rfid-fields/layout/source.hpp"

#include <algorithm>
#include <utility>

#include "rfid-fields/layout/tokens.hpp"
#include "rfid-fields/refuse.hpp"

namespace rfid::fields {
namespace {

using Pragmas = std::vector<std::string_view>;

/// What follows the attribute's name and `:=`, in lower case and without quotes; empty if nothing does.
std::optional<std::string> attribute_in(const Pragmas& pragmas, std::string_view name) {
    for (const std::string_view pragma : pragmas) {
        std::string plain = lower_case(pragma);
        // The bytes past ASCII go too, since text that was copied from a document has no-break spaces.
        std::erase_if(plain, [](unsigned char each) {
            return each <= ' ' || each >= 0x80 || each == '\'' || each == '"';
        });
        if (plain.starts_with("attribute")) plain.erase(0, 9);
        for (const std::string_view part : split(plain, ';')) {
            const std::size_t sign = part.find(":=");
            if (part.substr(0, sign) == name)
                return std::string(sign == std::string_view::npos ? "" : part.substr(sign + 2));
        }
    }
    return std::nullopt;
}

bool is_one_of(const Token& token, std::initializer_list<std::string_view> words) {
    return std::ranges::any_of(words, [&](std::string_view word) { return token.is(word); });
}

class SourceParser {
public:
    SourceParser(std::string_view text, const SourceContext& context, Declarations& into)
        : tokens_(text), context_(context), into_(into) {}

    void parse() {
        try {
            blocks();
        } catch (const Error& error) {
            // Two branches in a row are seldom good syntax.
            if (tokens_.condition()) throw error.adding(condition_refusal());
            throw;
        }
    }

private:
    void blocks() {
        while (!tokens_.at_end()) {
            tokens_.forget_condition();
            const Token token = take();
            if (token.is("TYPE")) {
                types();
            } else if (token.is("DATA_BLOCK")) {
                data_block();
            } else if (token.is("VAR_GLOBAL")) {
                if (tokens_.take_if("CONSTANT")) constants();
            } else if (is_one_of(token, {"FUNCTION", "FUNCTION_BLOCK", "ORGANIZATION_BLOCK", "PROGRAM"})) {
                if (token.is("FUNCTION_BLOCK")) note_function_block();
                skip_code("END_" + std::string(token.text));
            }
            pragmas_.clear();
        }
    }

    [[nodiscard]] std::string condition_refusal() const {
        const auto condition = tokens_.condition();
        if (!condition) return "";
        return fmt::format(
            "the pragma {} makes the type depend on how it is compiled; keep only the lines that apply",
            quote(fmt::format("{{{}}}", *condition)));
    }

    void end_declaration(Declaration declared) {
        declared.refusal = condition_refusal();
        tokens_.forget_condition();
        into_.types.push_back(std::move(declared));
    }

    /// Keeps the token's pragmas for the declaration that it is part of.
    Token take() {
        Token token = tokens_.take();
        if (pragmas_.size() < 1000)
            pragmas_.insert(pragmas_.end(), token.pragmas.begin(), token.pragmas.end());
        return token;
    }

    /// So that a type or block that holds one is refused for what it is.
    void note_function_block() {
        while (is_one_of(tokens_.peek(), {"INTERNAL", "PUBLIC", "FINAL", "ABSTRACT"})) take();
        if (!tokens_.peek().is_name()) return;
        Declaration declared = begin_declaration();
        declared.type = {Type::Form::unplaceable,
                         "it is a function block's instance, which is no plain data"};
        into_.types.push_back(std::move(declared));
    }

    /// Text copied out of an editor has no END_ word, so a type at the start of a line ends the code too.
    void skip_code(const std::string& end) {
        for (std::size_t line = tokens_.peek().line; !tokens_.at_end() && !tokens_.take_if(end);) {
            if (tokens_.peek().line != line && is_one_of(tokens_.peek(), {"TYPE", "DATA_BLOCK"})) {
                Tokens ahead = tokens_;
                ahead.take();
                if (ahead.peek().is_name() && !ahead.peek().is("AT")) return;
            }
            line = tokens_.take().line;
        }
    }

    std::string name(std::string_view wanted) {
        if (!tokens_.peek().is_name() || tokens_.peek().text.empty()) tokens_.unexpected(wanted);
        if (tokens_.peek().text.size() > name_limit)
            refuse("line {}: a name is longer than {} bytes", tokens_.peek().line, name_limit);
        return std::string(take().text);
    }

    /// With the library's name before it; STEP 7's `UDT 7` and `UDT7` are one name.
    std::string dotted_name(std::string_view wanted) {
        const bool is_numbered = is_one_of(tokens_.peek(), {"UDT", "DB", "FB", "SFB"});
        std::string text = name(wanted);
        const std::string_view next = tokens_.peek().text;
        if (is_numbered && !next.empty() && next[0] >= '0' && next[0] <= '9') return text + name(wanted);
        while (text.size() < name_limit && tokens_.take_if(".")) text += '.' + name(wanted);
        return text.starts_with("_.") ? text.substr(2) : text;
    }

    Declaration begin_declaration() {
        into_.count();
        Declaration declared{.name = {}, .type = {}, .origin = context_.origin};
        declared.place = fmt::format("{}, line {}", printable(context_.file), tokens_.peek().line);
        if (tokens_.peek().what == Token::Class::quoted) declared.vendor = Vendor::siemens;
        declared.name = dotted_name("the type's name");
        return declared;
    }

    void types() {
        while (!tokens_.take_if("END_TYPE")) {
            while (is_one_of(tokens_.peek(), {"INTERNAL", "PUBLIC"})) take();
            Declaration declared = begin_declaration();
            if (is_one_of(tokens_.peek(), {":", "EXTENDS"})) {
                iec_type(declared);
            } else {
                declared.vendor = Vendor::siemens;
                skip_headers();
                if (!tokens_.peek().is("STRUCT")) tokens_.unexpected("':' or STRUCT");
                declared.type = type(0);
            }
            end_declaration(std::move(declared));
            while (tokens_.take_if(";")) {
            }
        }
    }

    void iec_type(Declaration& declared) {
        std::optional<std::string> base;
        if (tokens_.take_if("EXTENDS")) base = dotted_name("the base's name");
        tokens_.expect(":");
        const Pragmas above = std::exchange(pragmas_, {});
        declared.pack = pack_mode(above, declared.name);
        if (!declared.pack) declared.pack = pack_mode(tokens_.peek().pragmas, declared.name);
        saw_siemens_attribute_ = false;
        note_siemens_attributes(above);
        const bool is_strict =
            attribute_in(above, "strict") || attribute_in(tokens_.peek().pragmas, "strict");
        declared.type = type(0, declared.name);
        declared.type.is_strict = is_strict && declared.type.form == Type::Form::enumeration;
        if (saw_siemens_attribute_) declared.vendor = Vendor::siemens;
        if (base) {
            if (declared.type.form != Type::Form::structure)
                refuse("{} extends a type, but is no STRUCT", quote(declared.name));
            declared.type.members.insert(declared.type.members.begin(), {"", {.name = *base}});
        }
        if (tokens_.take_if(":=")) skip_value();
        pragmas_.clear();
    }

    static std::optional<std::size_t> pack_mode(const Pragmas& pragmas, const std::string& type) {
        const auto mode = attribute_in(pragmas, "pack_mode");
        if (!mode) return std::nullopt;
        if (mode->size() != 1 || std::string_view("01248").find(*mode) == std::string_view::npos)
            refuse("the pack_mode of {} is {}, not 0, 1, 2, 4 or 8", quote(type), quote(*mode));
        return std::max(mode->front() - '0', 1);
    }

    /// TIA Portal's newer text has IEC's colon after the name, but its attributes give it away.
    void note_siemens_attributes(const Pragmas& pragmas) {
        for (const std::string_view pragma : pragmas) {
            const std::string start = lower_case(trim(pragma).substr(0, 8));
            if (start.starts_with("s7_") || start == "external") saw_siemens_attribute_ = true;
        }
    }

    void skip_headers() {
        while (true) {
            if (is_one_of(tokens_.peek(), {"VERSION", "AUTHOR", "FAMILY", "NAME"})) {
                take();
                tokens_.skip_line();
            } else if (is_one_of(tokens_.peek(), {"KNOW_HOW_PROTECT", "NON_RETAIN", "UNLINKED", "READ_ONLY",
                                                  "CODE_VERSION1", "STANDARD"})) {
                take();
            } else {
                return;
            }
        }
    }

    void data_block() {
        Declaration declared = begin_declaration();
        declared.vendor = Vendor::siemens;
        skip_headers();
        pragmas_.insert(pragmas_.end(), tokens_.peek().pragmas.begin(), tokens_.peek().pragmas.end());
        if (attribute_in(pragmas_, "s7_optimized_access") == "true")
            declared.warning =
                "the block is optimized; these are its offsets with standard access, or serialized";
        if (tokens_.peek().is("VAR")) {
            declared.type.form = Type::Form::structure;
            while (tokens_.take_if("VAR")) {
                while (is_one_of(tokens_.peek(), {"RETAIN", "NON_RETAIN", "DB_SPECIFIC"})) take();
                members(declared.type, "END_VAR", 1);
            }
        } else if (is_one_of(tokens_.peek(), {"BEGIN", "END_DATA_BLOCK"})) {
            declared.type.form = Type::Form::structure;
        } else {
            declared.type = type(0);
        }
        end_declaration(std::move(declared));
        while (!tokens_.take_if("END_DATA_BLOCK")) {
            if (tokens_.at_end()) tokens_.unexpected("END_DATA_BLOCK");
            tokens_.take();
        }
    }

    /// Lists hold much that is no number, so only what a type uses is ever worked out.
    void constants() {
        while (is_one_of(tokens_.peek(), {"INTERNAL", "RETAIN", "PERSISTENT"})) take();
        while (!tokens_.at_end() && !tokens_.take_if("END_VAR")) {
            if (tokens_.take_if(";")) continue;
            const std::string constant = name("a constant's name");
            while (!tokens_.at_end() && !is_one_of(tokens_.peek(), {":=", ";", "END_VAR"})) tokens_.take();
            if (tokens_.take_if(":=") && !tokens_.peek().is("["))
                into_.add_constant(context_.list, {constant, std::make_shared<Expression>(expression())});
            skip_value();
        }
    }

    /// An initial value says nothing of the layout.
    void skip_value() {
        while (!tokens_.at_end() &&
               !is_one_of(tokens_.peek(), {";", "END_STRUCT", "END_UNION", "END_VAR", "END_TYPE"})) {
            const Token token = tokens_.take();
            // A colon between digits is a time of day. Any other starts the next member, which must not be
            // lost.
            const std::string_view next = tokens_.peek().text;
            if (token.is(":") && (next.empty() || next[0] < '0' || next[0] > '9'))
                refuse("line {}: the member before this one lacks its ';'", token.line);
        }
    }

    Expression expression() {
        Expression terms;
        for (std::size_t open = 0; !tokens_.at_end() && !tokens_.peek().is(";");) {
            const Token& next = tokens_.peek();
            if (open == 0 && is_one_of(next, {",", "..", ")", "]", "END_VAR"})) break;
            if (is_one_of(next, {"(", "["})) ++open;
            if (is_one_of(next, {")", "]"})) --open;
            if (terms.size() > 8) into_.count();
            const bool may_be_dotted =
                next.what == Token::Class::word && static_cast<unsigned char>(next.text[0]) > '9';
            terms.push_back(may_be_dotted ? dotted_name("a constant") : std::string(tokens_.take().text));
        }
        if (terms.empty()) tokens_.unexpected("a number");
        return terms;
    }

    Bounds bounds() {
        Expression low = expression();
        tokens_.expect("..");
        return {std::move(low), expression()};
    }

    Type type(std::size_t depth, std::string_view scope = {}) {
        if (depth > depth_limit)
            refuse("line {}: types are nested more than {} deep", tokens_.peek().line, depth_limit);
        if (tokens_.take_if("STRUCT")) return body(Type::Form::structure, "END_STRUCT", depth);
        if (tokens_.take_if("UNION")) return body(Type::Form::overlay, "END_UNION", depth);
        if (tokens_.take_if("ARRAY")) return array(depth);
        if (tokens_.take_if("STRING")) return string(Type::Form::string);
        if (tokens_.take_if("WSTRING")) return string(Type::Form::wide_string);
        if (tokens_.take_if("(")) return enumeration(scope);
        if (is_one_of(tokens_.peek(), {"POINTER", "REFERENCE", "REF_TO"})) {
            const Token word = take();
            if (word.is("REF_TO") || tokens_.take_if("TO")) type(depth + 1);
            return {Type::Form::unplaceable,
                    "the size of a pointer or reference depends on the PLC's processor"};
        }
        Type named{.is_quoted = tokens_.peek().what == Token::Class::quoted};
        named.name = dotted_name("a type");
        if (tokens_.take_if("(")) narrow(named);
        return named;
    }

    /// Brackets after a type's name hold a range, or else a function block's arguments.
    void narrow(Type& named) {
        while (!tokens_.take_if(")")) {
            Expression first = expression();
            if (tokens_.take_if("..")) {
                named.bounds = {{std::move(first), expression()}};
            } else {
                named = {Type::Form::unplaceable,
                         "a type that takes arguments, as " + quote(named.name) + " does, is not supported"};
            }
            tokens_.take_if(",");
        }
    }

    Type body(Type::Form form, std::string_view end, std::size_t depth) {
        Type whole{form};
        members(whole, end, depth + 1);
        return whole;
    }

    void members(Type& whole, std::string_view end, std::size_t depth) {
        while (!tokens_.take_if(end)) {
            if (tokens_.take_if(";")) continue;
            pragmas_.clear();
            const std::string wanted = "a member or " + std::string(end);
            if (tokens_.peek().is("END_TYPE")) tokens_.unexpected(wanted);
            std::vector<std::string> names;
            do {
                into_.count();
                names.push_back(name(wanted));
            } while (tokens_.take_if(","));
            const bool is_view = skip_location();
            note_siemens_attributes(pragmas_);
            note_siemens_attributes(tokens_.peek().pragmas);
            const bool is_utf8 = attribute_in(pragmas_, "tcencoding") == "utf-8";
            tokens_.expect(":");

            const std::size_t before = into_.member_count;
            Type its = type(depth);
            const bool has_body = its.form == Type::Form::structure || its.form == Type::Form::array;
            if (is_view)
                its = {Type::Form::unplaceable, "AT lays it over another member, which is not supported"};
            // Each further name gets a copy of the type's own members.
            const std::uint64_t inside = into_.member_count - before;
            for (std::uint64_t copies = inside * (names.size() - 1); copies > 0; --copies) into_.count();
            for (std::string& each : names) whole.members.push_back({std::move(each), its, false, is_utf8});
            if (tokens_.take_if(":=")) skip_value();
            if (!tokens_.peek().is(end) && !has_body) tokens_.expect(";");
        }
    }

    /// `AT %I*` only links a member to an input. True for any other AT.
    bool skip_location() {
        if (!tokens_.take_if("AT")) return false;
        const bool is_link = tokens_.peek().is("%");
        while (!tokens_.at_end() && !tokens_.peek().is(":")) tokens_.take();
        return !is_link;
    }

    Type array(std::size_t depth) {
        Type whole{Type::Form::array};
        tokens_.expect("[");
        do {
            into_.count();
            if (tokens_.take_if("*")) {
                whole = {Type::Form::unplaceable, "an ARRAY[*] has no fixed size"};
            } else {
                whole.bounds.push_back(bounds());
            }
        } while (tokens_.take_if(","));
        tokens_.expect("]");
        tokens_.expect("OF");
        whole.members.push_back({"", type(depth + 1)});
        return whole;
    }

    Type string(Type::Form form) {
        Type text{form};
        const bool is_square = tokens_.take_if("[");
        if (is_square || tokens_.take_if("(")) {
            text.length = expression();
            tokens_.expect(is_square ? "]" : ")");
        }
        return text;
    }

    Type enumeration(std::string_view scope) {
        Type whole{Type::Form::enumeration, "INT"};
        Constant value{"", std::make_shared<Expression>(Expression{"0"}), -1};
        while (!tokens_.take_if(")")) {
            value.name = name("a value's name or ')'");
            ++value.plus;
            if (tokens_.take_if(":=")) value = {value.name, std::make_shared<Expression>(expression())};
            whole.enumerators.push_back(value);
            // A value that depends on a condition must size no array.
            if (tokens_.condition()) {
                into_.count();
            } else {
                into_.add_constant(scope, value);
            }
            if (!tokens_.peek().is(")")) tokens_.expect(",");
        }
        if (tokens_.peek().is_name() && !is_one_of(tokens_.peek(), {"END_TYPE", "END_STRUCT"}))
            whole.name = name("a type");
        return whole;
    }

    Tokens tokens_;
    const SourceContext& context_;
    Declarations& into_;
    Pragmas pragmas_;
    bool saw_siemens_attribute_ = false;
};

}  // namespace

void parse_source(std::string_view text, const SourceContext& context, Declarations& into) {
    SourceParser(text, context, into).parse();
}

}  // namespace rfid::fields
