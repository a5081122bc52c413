#include <fmt/format.h>

#include <algorithm>
#include <random>

#include "rfid-fields/commissioning/log.hpp"
#include "rfid-fields/commissioning/rows.hpp"
#include "rfid-fields/layout/load.hpp"
#include "rfid-fields/live.hpp"
#include "support.hpp"

using namespace rfid;
using namespace rfid::fields;
using namespace rfid::test;

namespace {

Layout layout_of(const std::string& text, LayoutOptions options = {}) {
    LayoutLoader loader(std::move(options));
    loader.add_text(text, "file");
    return loader.finish();
}

std::string s7(const std::string& members) {
    return "TYPE \"T\"\nSTRUCT " + members + " END_STRUCT; END_TYPE\n";
}
std::string iec(const std::string& members) {
    return "TYPE T : STRUCT " + members + " END_STRUCT END_TYPE\n";
}
std::string table(const std::string& rows) { return "name,address,type\n" + rows; }

/// Each member is NAME:TYPE or NAME:TYPE:DIMENSION, and a ';' ends the type "In" that comes before "T".
std::string l5x(const std::string& revision, const std::string& types) {
    std::string text = "<RSLogix5000Content SoftwareRevision='" + revision + "'><Controller><DataTypes>";
    const auto parts = split(types, ';');
    for (const std::string_view& type : parts) {
        text += fmt::format("<DataType Name='{}'><Members>", &type == &parts.back() ? "T" : "In");
        for (const std::string_view member : split_words(type)) {
            const auto its = split(member, ':');
            text += fmt::format("<Member Name='{}' DataType='{}' Dimension='{}'/>", its[0], its[1],
                                its.size() > 2 ? its[2] : "0");
        }
        text += "</Members></DataType>";
    }
    return text + "</DataTypes></Controller></RSLogix5000Content>";
}

std::string offsets(const std::string& text, const LayoutOptions& options = {}) {
    const Layout layout = layout_of(text, options);
    std::string list;
    for (const Field& field : layout.fields()) {
        list += fmt::format("{}@{}", field.name, field.address);
        list += field.format->kind == Kind::bit ? fmt::format(".{} ", field.bit) : " ";
    }
    return list + fmt::format("={}", layout.extent().length);
}

std::string values(const Layout& layout, const Bytes& bytes) {
    Record record = Json::Object{};
    add_values(record, layout.select({}), {0, bytes});
    return record["values"].dump();
}

Bytes written(const Layout& layout, const std::vector<std::string>& operands, Bytes before = {}) {
    before.resize(layout.extent().end());
    return parse_request(layout, operands, Effect::write).applied_to({0, before}).bytes;
}

bool is_refused(const std::string& text, std::string_view cause, const LayoutOptions& options = {}) {
    const Error error = error_of([&] { layout_of(text, options); });
    return error.failure() == Failure::bad_input && mentions(error, cause);
}

const LayoutOptions little{.order = ByteOrder::little};

std::string repeat(const std::string& text, std::size_t count) {
    std::string all;
    while (count-- > 0) all += text;
    return all;
}

std::string rows_of(const std::string& text) {
    const Layout layout = layout_of(data_file("fields/pallet.csv"));
    const Rows rows(text, layout, {});
    std::string all;
    for (std::size_t row = 0; row < rows.size(); ++row) all += rows.values_of(row).dump();
    return all;
}

TagImage noise(std::size_t size, unsigned most, std::mt19937& random) {
    TagImage image{0, Bytes(size)};
    for (std::uint8_t& byte : image.bytes)
        byte = static_cast<std::uint8_t>(random() % 3 == 0 ? 0 : random() % (most + 1));
    return image;
}

std::string as_typed(const Json& value) { return value.is_string() ? value.string() : value.dump(); }

std::optional<std::string> random_value(const Field& field, std::mt19937& random) {
    const Kind kind = field.format->kind;
    if (kind >= Kind::date) {
        const Wide day = 7305 + random() % 36'000;
        const Wide moment = day * nanoseconds_per_day + Wide{random() % 86'400} * nanoseconds_per_second;
        return to_text(CivilTime::from_1970(moment), parts_of(kind));
    }
    for (int tries = 0; tries < 30; ++tries) {
        // Small bytes are more often a valid length, digit or flag.
        const Json found = noise(field.range().end(), tries == 0 ? 255 : 4, random).value_of(field).value;
        // Milliseconds as a double cannot carry every nanosecond of a long time.
        if (!found.is_null() && (field.format->name != "LTIME" || as_typed(found).size() <= 15))
            return as_typed(found);
    }
    return std::nullopt;
}

}  // namespace

TEST_CASE("fields: each vendor's worked example decodes and encodes") {
    const Layout logix = layout_of(data_file("fields/part.L5X"));
    const Bytes of_logix = hex("02 00 2C 01 03 00 00 00 41 31 37 00 00 00 00 00 00 00 C0 3F");
    CHECK(values(logix, of_logix) == R"({"Good":false,"Rework":true,"Qty":300,"Lot":"A17","Mass":1.5})");
    CHECK(written(logix, {"rework=1", "QTY=300", "lot=A17", "mass=1.5"}) == of_logix);

    const Layout siemens = layout_of(data_file("fields/part.udt"));
    const Bytes of_siemens = hex("02 07 03 02 41 31 00 00 00 00 01 2C");
    CHECK(values(siemens, of_siemens) == R"({"Good":false,"Rework":true,"Line":7,"Lot":"A1","Qty":300})");
    CHECK(written(siemens, {"rework=true", "line=7", "lot=A1", "qty=300"}) == of_siemens);

    for (const auto& [order, bytes] : {std::pair{ByteOrder::little, "01000000 2C010000 41313700 0000 0700"},
                                       {ByteOrder::modicon, "0001 0000 012C 0000 3141 0037 0000 0007"}}) {
        const Layout part = layout_of(data_file("fields/part.st"), {.order = order});
        CHECK(values(part, hex(bytes)) == R"({"Good":true,"Qty":300,"Lot":"A17","Line":7})");
        CHECK(written(part, {"good=on", "qty=300", "lot=A17", "line=7"}) == hex(bytes));
    }
}

TEST_CASE("fields: Logix offsets") {
    CHECK(offsets(l5x("20.01", "x:SINT; a:SINT b:In c:SINT d:INT:3 e:SINT")) ==
          "a@0 b.x@4 c@8 d[0]@12 d[1]@14 d[2]@16 e@20 =24");
    CHECK(offsets(l5x("26.00", "x:LINT; a:DINT b:In c:SINT")) == "a@0 b.x@4 c@12 =16");
    CHECK(offsets(l5x("27.00", "x:LINT; a:DINT b:In c:SINT")) == "a@0 b.x@8 c@16 =24");
    CHECK(offsets(l5x("27.00", "a:DINT b:LINT"), {.pack = 4}) == "a@0 b@4 =12");
    CHECK(offsets(l5x("20.01", "a:SINT s:STRING t:TIMER")) ==
          "a@0 s@4 t.PRE@96 t.ACC@100 t.EN@95.7 t.TT@95.6 t.DN@95.5 =104");
    CHECK(offsets(l5x("20.01", "a:SINT b:BOOL:32")).ends_with("b[30]@7.6 b[31]@7.7 =8"));
    CHECK(is_refused(l5x("", "a:DINT b:LINT"), "--pack"));
    CHECK(is_refused(l5x("20.01", "a:PID"), "T.a: the type 'PID' is in none"));
    CHECK(is_refused(l5x("20.01", "a:Valve") + "<AddOnInstructionDefinition Name=\"Valve\"/>",
                     "Add-On Instruction"));
    CHECK(is_refused(l5x("20.01", "a:DINT").substr(0, 110), "cut off"));
}

TEST_CASE("fields: Siemens offsets") {
    CHECK(
        offsets(s7("a : Bool; b : Byte; c : Bool; d : LReal; e : Struct x : Bool; END_STRUCT; f : Bool;")) ==
        "a@0.0 b@1 c@2.0 d@4 e.x@12.0 f@14.0 =16");
    CHECK(offsets(s7("a : Byte; b : ARRAY  [-1 .. 1 ] OF Byte := 2(0), 1; c : Byte;")) ==
          "a@0 b[-1]@2 b[0]@3 b[1]@4 c@6 =8");
    CHECK(offsets(s7("s : Array[1..2] of String[3]; w : WString[2]; \"a b\" : DTL;")) ==
          "s[1]@0 s[2]@6 w@12 a b@20 =32");
    CHECK(offsets(s7("m : Array[0..1, 1..2] of Bool;")) == "m[0,1]@0.0 m[0,2]@0.1 m[1,1]@1.0 m[1,2]@1.1 =2");
    CHECK(offsets("TYPE UDT 7\nSTRUCT x : INT; END_STRUCT; END_TYPE\n"
                  "FUNCTION FC 1 : VOID\nBEGIN A(; L 'x;\n); END_FUNCTION\n"
                  "DATA_BLOCK DB 2\nVERSION : 0.1\n UDT7\nBEGIN x := 1; END_DATA_BLOCK") == "x@0 =2");
    CHECK(offsets("TYPE \"Time\" STRUCT h : Byte; END_STRUCT; END_TYPE " + s7("a : \"Time\"; b : Time;")) ==
          "a.h@0 b@2 =6");
    CHECK(offsets("TYPE T : STRUCT { S7_MLC := \"x\" } a : Bool; b : Bool; END_STRUCT; END_TYPE") ==
          "a@0.0 b@0.1 =2");
    CHECK(is_refused(s7("a : \"Box\";"), "'Box' is in none"));
    CHECK(is_refused(s7("a : String[255];"), "255"));
    CHECK(is_refused(s7("a : Int := 5\n b : Int;"), "line 3"));
}

TEST_CASE("fields: a byte after an odd Siemens string warns until a flag settles it") {
    const std::string text = s7("s : String[1]; b : Byte; i : Int;");
    int warnings = 0;
    LayoutOptions options{.warn = [&](const std::string&) { ++warnings; }};
    CHECK(offsets(text, options) == "s@0 b@3 i@4 =6");
    CHECK(warnings == 1);
    options.after_string = AfterString::even_byte;
    CHECK(offsets(text, options) == "s@0 b@4 i@6 =8");
    CHECK(warnings == 1);
}

TEST_CASE("fields: IEC offsets") {
    CHECK(offsets(iec("a, b : BIT; c : BOOL; d : WSTRING(1); e : STRING; f AT %I* : INT;")) ==
          "a@0.0 b@0.1 c@1 d@2 e@6 f@88 =90");
    CHECK(is_refused(iec("a : BYTE; b : LREAL;"), "'b' is at byte 4 with --pack 4, and at 8 with --pack 8"));
    CHECK(offsets(iec("a : BYTE; b : LREAL;"), {.pack = 4}) == "a@0 b@4 =12");
    CHECK(offsets(iec("a : LREAL; b : DINT; c : DINT;")) == "a@0 b@8 c@12 =16");
    const std::string inner = "TYPE In : STRUCT x : DINT; y : BYTE; END_STRUCT END_TYPE ";
    CHECK(offsets(inner + "{attribute 'pack_mode' := '1'} " + iec("a : BYTE; b : In; c : INT;"),
                  {.pack = 8}) == "a@0 b.x@1 b.y@5 c@9 =11");
    CHECK(offsets(inner + "TYPE T EXTENDS In : STRUCT z : BYTE; END_STRUCT END_TYPE") == "x@0 y@4 z@8 =12");
    CHECK(offsets("TYPE U : UNION w : WORD; b : ARRAY[0..2] OF BYTE; END_UNION END_TYPE") ==
          "w@0 b[0]@0 b[1]@1 b[2]@2 =4");
    CHECK(offsets("VAR_GLOBAL CONSTANT N : INT := 16#2 * (M - 1); M : INT := INT#2; END_VAR " +
                  iec("s : STRING(GVL.N + 1); b : BYTE;")) == "s@0 b@4 =5");
    CHECK(is_refused(iec("a : BYTE; b : INT;") + "(* @END_DECLARATION := '0' *)", "--pack 1"));
    CHECK(is_refused(iec("s : STRING(N);"), "the constant 'N'"));
    CHECK(is_refused(iec("p : POINTER TO INT;"), "pointer"));
    CHECK(is_refused(iec("a : INT; A : INT;"), "two fields"));
    CHECK(is_refused(inner + iec("a : INT;"), "--type among In, T"));
    CHECK(is_refused(iec("a : INT;") + iec("a : DINT;"), "two ways"));
    CHECK(is_refused(inner + s7("a : Int;"), "different vendors"));
}

TEST_CASE("fields: source with bytes past ASCII reads the same whether or not char has a sign") {
    CHECK(offsets("{attribute\u00A0'pack_mode' := '1'} " + iec("a : BYTE; b : DINT;")) == "a@0 b@1 =5");
    CHECK(offsets("VAR_GLOBAL CONSTANT N : INT := 3; END_VAR " +
                  iec("s : STRING(\u00DCbergabe.N); b : BYTE;")) == "s@0 b@4 =5");
}

TEST_CASE("fields: what is past a limit is refused before it is built") {
    CHECK(is_refused(iec("a : ARRAY[1..200001] OF BYTE;"), "more than 200000 fields"));
    CHECK(is_refused(iec("a : ARRAY[0..2000000000, 0..2000000000, 0..2000000000] OF LINT;"),
                     "larger than 16 MiB"));
    CHECK(is_refused(iec("a : T;"), "holds itself"));
    CHECK(is_refused(s7(repeat("a : STRUCT ", 50'000)), "nested more than 32"));
    CHECK(is_refused(iec("a : STRING(" + repeat("(", 5000) + "1" + repeat(")", 5000) + ");"),
                     "too long a chain"));
    CHECK(is_refused("VAR_GLOBAL CONSTANT N : INT := N; END_VAR " + iec("a : STRING(N);"),
                     "depends on itself"));
    CHECK(is_refused(repeat("<a>", 100), "nested more than 64"));
    std::string doubling = "TYPE T0 : STRUCT a : BYTE; END_STRUCT END_TYPE ";
    for (int i = 1; i < 30; ++i)
        doubling += fmt::format("TYPE T{0} : STRUCT a, b : T{1}; END_STRUCT END_TYPE ", i, i - 1);
    CHECK(is_refused(doubling, "more than 200000 fields"));
    CHECK(is_refused(iec(repeat("a, b : STRUCT ", 30) + repeat("END_STRUCT; ", 30)),
                     "more than 500000 members"));
    // The copies are 2 to the power of 32.
    CHECK(is_refused(iec(repeat("a, ", 65536) + "a : STRUCT " + repeat("b : INT; ", 65536) + "END_STRUCT;"),
                     "more than 500000 members"));
}

TEST_CASE("fields: a table names what it cannot tell, by row and column") {
    CHECK(offsets("Pallet;;\n\nTYPE;Address;Name\nbool;12,3;a\n;;\nBool;12;b\nint;0x10;c\n") ==
          "a@12.3 b@12.0 c@16 =18");
    CHECK(is_refused(table("a,0,STRING\n"), "row 2, column C (type): PLCs store a STRING in different ways"));
    CHECK(is_refused(table("a,12.8,BOOL\n"), "row 2, column B"));
    CHECK(is_refused(table("a,12.3,INT\n"), "whole byte"));
    CHECK(is_refused(table("a,0,DINT\nb,2,INT\n"), "'b' overlaps 'a'"));
    CHECK(is_refused(table("a,0.1,BOOL\nb,0.1,BOOL\n"), "overlaps"));
    CHECK(is_refused("name,type\na,INT\n", "no column named 'address'"));
    CHECK(offsets(table("word,0,WORD\nbit,1.2,BOOL\n")) == "word@0 bit@1.2 =2");
    const Layout layout = layout_of(table("text,0,CHAR[2]\nnumber,2,INT\n"));
    require_order(layout.fields()[0]);
    CHECK(mentions(error_of([&] { require_order(layout.fields()[1]); }), "byte order of 'number'"));
}

TEST_CASE("fields: a column that speaks of the layout is not passed over") {
    for (const std::string heading :
         {"bit", "Bit no.", "byte order", "ByteOrder", "Count", "length", "word_swap"}) {
        CHECK(is_refused("name,address,type," + heading + "\na,0,BOOL,3\n", "column D: '" + heading + "'"));
        CHECK(offsets("name,address,type,#" + heading + "\na,0,BOOL,3\n") == "a@0.0 =1");
    }
    CHECK(offsets("name,address,type,bit,country,unit\na,0,BOOL,,FR,kg\n") == "a@0.0 =1");
}

TEST_CASE("fields: files of two Logix revisions need a packing where it matters") {
    const auto load = [](const std::string& first, const std::string& second, const std::string& members,
                         const LayoutOptions& options = {}) {
        LayoutLoader loader(options);
        for (const std::string& revision : {first, second}) loader.add_text(l5x(revision, members), revision);
        return loader.finish().fields().back().address;
    };
    CHECK(mentions(error_of([&] { load("24", "32", "a:DINT b:LINT"); }), "--pack 4"));
    CHECK(mentions(error_of([&] { load("32", "24", "a:DINT b:LINT"); }), "--pack 4"));
    CHECK(load("32", "24", "a:DINT b:LINT", {.pack = 4}) == 4);
    CHECK(load("32", "28", "a:DINT b:LINT") == 8);
    CHECK(load("32", "24", "a:SINT b:DINT") == 4);
}

TEST_CASE("fields: a type with a conditional pragma is refused, and spoils no other") {
    const std::string cause = "'{IF defined(X)}'";
    const std::string inner = "TYPE In : STRUCT x : INT; END_STRUCT END_TYPE ";
    const std::string outer = iec("a : In; {IF defined(X)} b : DINT; {END_IF}");
    CHECK(is_refused(inner + outer, cause));
    CHECK(offsets(outer + inner, {.type = "In"}) == "x@0 =2");
    CHECK(is_refused(iec("a : {IF defined(X)} INT {ELSE} DINT {END_IF};"), cause));
    CHECK(is_refused("{IF defined(X)} {attribute 'pack_mode' := '1'} {END_IF}" + iec("a : INT;"), cause));
    CHECK(is_refused("TYPE E : (A, {IF defined(X)} B, {END_IF} N); END_TYPE " + iec("s : STRING(E.N);"),
                     "'E.N'"));
}

TEST_CASE("fields: a strict enumeration takes only its own values") {
    const std::string type = "TYPE E : (A, B := 5) BYTE; END_TYPE " + iec("e : E;");
    const Layout strict = layout_of("{attribute 'strict'} " + type);
    CHECK(written(strict, {"e=5"}) == Bytes{5});
    CHECK(written(layout_of(type), {"e=7"}) == Bytes{7});
    for (const char* operand : {"e=7", "e+=1"})
        CHECK(mentions(error_of([&] { written(strict, {operand}); }), "strict enumeration 'E'"));
}

TEST_CASE("fields: a library's type that is found by its last name warns once") {
    std::vector<std::string> warnings;
    const LayoutOptions options{.warn = [&](const std::string& text) { warnings.push_back(text); }};
    CHECK(offsets("TYPE In : BYTE; END_TYPE " + iec("a : In; b : Lib.In;"), options) == "a@0 b@1 =2");
    REQUIRE(warnings.size() == 1);
    CHECK(warnings[0].starts_with("T.b: 'Lib.In' is taken to be the 'In' of file"));
}

TEST_CASE("fields: wide numbers") {
    const Wide most = UINT64_MAX;
    CHECK(decimal(most * INT64_MIN) == "-170141183460469231722463931679029329920");
    CHECK(decimal(most * 1'000'000'007 / -(most + 2)) == "-1000000006");
    std::mt19937_64 random(128);
    for (int round = 0; round < 300; ++round) {
        const Wide one = static_cast<std::int64_t>(random());
        const Wide other = Wide(random() >> random() % 64) + 1;
        const Wide rest = Wide(random()) % other * (one < 0 ? -1 : 1);
        CHECK(decimal((one * other + rest) / other) == decimal(one));
        CHECK(decimal((one * other + rest) % other) == decimal(rest));
    }
}

TEST_CASE("fields: byte orders") {
    const std::string text = table("a,0,UINT\nb,2,UDINT\nc,6,ULINT\n");
    const std::vector<std::string> set{"a=0x0102", "b=16#0A0B0C0D", "c=0x1122334455667788"};
    for (const auto& [order, bytes] : {std::pair{"ABCD", "0102 0A0B0C0D 1122334455667788"},
                                       {"DCBA", "0201 0D0C0B0A 8877665544332211"},
                                       {"CDAB", "0102 0C0D0A0B 7788556633441122"},
                                       {"BADC", "0201 0B0A0D0C 2211443366558877"},
                                       {"modicon", "0102 0C0D0A0B 7788556633441122"}}) {
        CHECK(written(layout_of(text, {.order = parse_order(order)}), set) == hex(bytes));
    }
}

TEST_CASE("fields: values and their bytes") {
    struct Case {
        std::string layout, given, bytes, json;
    };
    for (const Case& each : std::vector<Case>{
             {s7("v : DT;"), "2024-02-29T13:45:06.789", "24 02 29 13 45 06 78 95",
              R"("2024-02-29T13:45:06.789")"},
             {s7("v : DT;"), "DT#1995-01-01-00:00:00", "95 01 01 00 00 00 00 01", R"("1995-01-01T00:00:00")"},
             {s7("v : DTL;"), "2024-02-29 13:45:06.000000001", "07E8 02 1D 05 0D 2D 06 00000001",
              R"("2024-02-29T13:45:06.000000001")"},
             {s7("v : Date;"), "2.1.1990", "0001", R"("1990-01-02")"},
             {s7("v : TOD;"), "00:01", "0000EA60", R"("00:01:00")"},
             {s7("v : Time;"), "T#-1m0.5s", "FFFF13AC", "-60500"},
             {s7("v : S5Time;"), "127s", "2127", "127000"},
             {s7("v : LTime;"), "1.5", "000000000016E360", "1.5"},
             {s7("v : Real;"), "0.1", "3DCCCCCD", "0.1"},
             {s7("v : ULInt;"), "18446744073709551615", "FFFFFFFFFFFFFFFF", "18446744073709551615"},
             {s7("v : LInt;"), "-9223372036854775808", "8000000000000000", "-9223372036854775808"},
             {s7("v : String[2];"), "Ä", "02 01 C4 00", R"("\u00c4")"},
             {s7("v : WString[2];"), "€", "0002 0001 20AC 0000", R"("\u20ac")"},
             {iec("v : DT;"), "2001-09-09T01:46:40", "00CA9A3B", R"("2001-09-09T01:46:40")"},
             {iec("v : DATE;"), "1970-01-02", "80510100", R"("1970-01-02")"},
             {iec("v : WSTRING(1);"), "€", "AC20 0000", R"("\u20ac")"},
             {iec("{attribute 'TcEncoding' := 'UTF-8'} v : STRING(2);"), "Ä", "C3 84 00", R"("\u00c4")"},
             {"TYPE E : (A, B := 5, C) BYTE; END_TYPE " + iec("v : E;"), "e.c", "06", "6"},
             {table("v,0,BCD[2]\n"), "0912", "1209", "912"},
             {table("v,0,HEX[2]\n"), "be ef", "BEEF", R"("BEEF")"}}) {
        CAPTURE(each.given);
        const Layout layout =
            layout_of(each.layout, each.layout.starts_with("TYPE \"") ? LayoutOptions() : little);
        CHECK(written(layout, {"v=" + each.given}) == hex(each.bytes));
        CHECK(values(layout, hex(each.bytes)) == "{\"v\":" + each.json + "}");
    }
}

TEST_CASE("fields: bytes that are no value give null and a reason") {
    for (const auto& [text, bytes] : {std::pair{table("v,0,BCD[1]\n"), "1A"},
                                      {s7("v : String[2];"), "02 03 41 41"},
                                      {s7("v : String[2];"), "08 01 41 41"},
                                      {s7("v : Real;"), "0000C07F"},
                                      {s7("v : DT;"), "23 02 29 00 00 00 00 01"},
                                      {s7("v : TOD;"), "005C2605"},
                                      {iec("v : BOOL;"), "02"},
                                      {iec("v : STRING(1);"), "41 41"},
                                      {table("v,0,LOGIXSTRING[1]\n"), "FFFFFFFF 41"}}) {
        const Decoded decoded = decode(layout_of(text, little).fields()[0], hex(bytes));
        CHECK(decoded.value.is_null());
        CHECK(!decoded.invalid.empty());
    }
}

TEST_CASE("fields: an assignment replaces all of its field and nothing else, or is refused") {
    const Layout layout =
        layout_of(s7("a : Bool; b : Bool; n : SInt; s : String[4]; c : Array[1..2] of Char; r : Real; d : "
                     "Date; t : S5Time;"));
    const Bytes old = hex("FF 7F 0404 41424344 5858 4B800000 0000 0000");
    CHECK(written(layout, {"b=0", "n-=0xFF", "s=Z", "c=Y", "t+=1s"}, old) ==
          hex("FD 80 0401 5A000000 5900 4B800000 0000 0100"));
    for (const auto& [operand, cause] : {std::pair{"n=128", "outside -128 to 127"},
                                         {"n+=1", "127 + 1 is outside"},
                                         {"n=1.5", "not a whole number"},
                                         {"n=", "missing"},
                                         {"s=ABCDE", "holds 4"},
                                         {"s=€", "latin1"},
                                         {"s+=1", "only numbers"},
                                         {"a=2", "neither"},
                                         {"r=16777217", "nearest is 16777216"},
                                         {"r=1e39", "outside"},
                                         {"r=nan", "not a number"},
                                         {"r+=1", "too coarse"},
                                         {"d=2023-02-29", "there is no"},
                                         {"d=1989-12-31", "outside 1990-01-01"},
                                         {"d=01/02/2024", "year first"},
                                         {"d=2024-01-01T10:00", "only a date"},
                                         {"t=10010", "no S5TIME"},
                                         {"ss=1", "did you mean 's'"}}) {
        CHECK(mentions(error_of([&, text = operand] { written(layout, {text}, old); }), cause));
    }
    CHECK(mentions(error_of([&] { written(layout, {"n=1", "N=2"}); }), "two values"));
    CHECK(mentions(error_of([&] { written(layout, {"c=AB", "c[2]=C"}); }), "share their bytes"));
    CHECK(mentions(error_of([&] { written(layout_of(iec("v : INT(0..9);"), little), {"v=10"}); }), "0 to 9"));
}

TEST_CASE("fields: only the wanted fields and the padding between them are read") {
    const Layout layout = layout_of(iec("a : BYTE; b : DINT; c : BYTE; d : BYTE; e : BYTE;"), little);
    const auto ranges = [&](const std::vector<std::string>& names) {
        return ranges_of(layout.select(names), layout);
    };
    CHECK(ranges({}) == std::vector<ByteRange>{{0, 11}});
    CHECK(ranges({"e", "c"}) == std::vector<ByteRange>{{8, 1}, {10, 1}});
}

TEST_CASE("fields: whatever decodes encodes to the same value, and leaves all other fields alone") {
    const std::string common = "SINT USINT INT WORD DINT UDINT LINT ULINT REAL LREAL BOOL ";
    const std::string times = "TIME LTIME DATE TOD LTOD DT LDT STRING[3] STRING[4] WSTRING[2] CHAR ";
    const std::array types{common + times + "S5TIME DTL", common + times + "BIT LDATE",
                           common + "CHAR[3] S7STRING[3] LOGIXSTRING[2] BCD[1] BCD[4] HEX[3]"};
    std::mt19937 random(16);
    std::map<Kind, int> tried;
    for (std::size_t round = 0; round < 450; ++round) {
        const auto choices = split_words(types[round % 3]);
        std::string members;
        for (int i = 0; i < 8; ++i) {
            const std::string_view type = choices[random() % choices.size()];
            members += round % 3 == 2 ? fmt::format("f{},{},{}\n", i, 9 * i, type)
                                      : fmt::format("f{} : {}; ", i, type);
        }
        LayoutOptions options{.order = static_cast<ByteOrder>(random() % 5)};
        if (round % 3 == 1) options.pack = 1 << random() % 4;
        const Layout layout = layout_of(std::array{s7, iec, table}[round % 3](members), options);
        for (const Field& field : layout.fields()) {
            const std::optional<std::string> text = random_value(field, random);
            if (!text) continue;
            CAPTURE(members);
            CAPTURE(field.name);
            const TagImage before = noise(layout.extent().end() + 1, 255, random);
            TagImage after = before;
            Assignment{{field, {}}, Assignment::Operation::set, *text}.apply(after);
            CHECK(as_typed(after.value_of(field).value) == *text);
            CHECK(std::ranges::all_of(layout.fields(), [&](const Field& other) {
                return &other == &field ||
                       before.value_of(other).value.dump() == after.value_of(other).value.dump();
            }));
            ++tried[field.format->kind];
        }
    }
    CHECK(tried.size() == static_cast<std::size_t>(Kind::dtl) + 1);
}

TEST_CASE("fields: rows are the same however a spreadsheet saved them") {
    const std::string expected =
        R"({"lot":"A,B","count":7,"passed":true,"mass":1.5}{"lot":"=1","count":8,"passed":false,"mass":1.234})";
    for (const char* text :
         {"count,lot,mass,passed\n7,\"A,B\",1.5,true\n8,'=1,1.234,0",
          "sep=;\nLot;;;\n;;;\nCOUNT;Lot;Mass;Passed;\n7,00;A,B;1,5;WAHR\n\n8;=1;1,234;FALSCH;\n;;;\n",
          "count\tlot\tmass\tpassed\n 7 \t=\"A,B\"\t1,5\tTRUE\n8\t=1\t1,234\tFALSE\n",
          "\"count\",\"lot\",\"mass\",\"passed\"\n\"7\",\"A,B\",\"1,5\",\"1\"\n8,=1,\"1,234\",no\n"}) {
        CHECK(rows_of(text) == expected);
    }
    CHECK(rows_of("# Remark;count;mass\nx;1.234.567;1.234,5\n;-1 000;2\n") ==
          R"({"count":1234567,"mass":1234.5}{"count":-1000,"mass":2.0})");
    CHECK(rows_of("mass\n1,5\n2\n") == R"({"mass":1.5}{"mass":2.0})");
}

TEST_CASE("fields: what a spreadsheet has spoilt is refused with its row and column") {
    for (const auto& [text, cause] :
         {std::pair{"lot,serial\nA,1\n\nB,1.2E+11\n", "row 4, column B (serial): a spreadsheet has rounded"},
          {"lot;count\n1,2E+11;1\n", "column A (lot): a spreadsheet has rounded"},
          {"lot\n#N/A\n", "error"},
          {"count\n1234567890123450000\n", "15 digits"},
          {"count;lot\n1.000;A\n", "thousands"},
          {"mass;lot\n1.234;A\n", "thousands"},
          {"count,lot\n,A\n", "missing"},
          {"lot,mass\nA,1,5\n", "no heading"},
          {"lot,cuont\nA,1\n", "did you mean 'count'"},
          {"lot,LOT\nA,B\n", "two values"},
          {"lot\n", "no rows"},
          {"count,lot\n1,A\n2", "row 3, column B (lot): the row ends"},
          {"lot\nA\nlot\nB\n", "repeats the heading"},
          {"lot\n\"A\nB\n", "never closed"},
          {"a,b\n1,2\n", "names a field"}}) {
        CHECK(mentions(error_of([&, rows = text] { rows_of(rows); }), cause));
    }
}

TEST_CASE("fields: a log that is cut anywhere gives just its whole entries") {
    const std::string log = data_file("fields/log-1.json");
    for (std::size_t length = 0; length <= log.size(); ++length) {
        std::ptrdiff_t entries = 0;
        const std::size_t whole = parse_log(log.substr(0, length), [&](const LogEntry&) { ++entries; });
        const bool ends_line = length == log.size() || log[length] == '\n';
        CHECK(whole == (ends_line ? length : log.substr(0, length).rfind('\n') + 1));
        const auto lines = std::ranges::count(log.substr(0, length + 1), '\n');
        CHECK(entries == std::max<std::ptrdiff_t>(lines - 1, 0));
    }
    CHECK(mentions(error_of([] { parse_log(R"({"type":"commissioning","version":2})", {}); }),
                   "later release"));
}
