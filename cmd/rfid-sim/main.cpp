#include <spawn.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include <csignal>

#include "common/input.hpp"
#include "common/terminal.hpp"
#include "common/tool.hpp"
#include "rfid-sim/control.hpp"
#include "rfid-sim/models.hpp"

using namespace rfid;
using namespace rfid::cli;

namespace {

Tool tool() {
    std::vector<std::string> links;
    for (const sim::ModelType& type : sim::model_types()) links.emplace_back(type.link);
    std::vector<std::string> readings;
    for (const sim::Reading& reading : sim::all_readings()) readings.push_back(reading.name);
    const auto kinds = sim::plc_kind_names();
    return {
        .name = "rfid-sim",
        .summary = "Simulate readers on real ptys and loopback sockets.",
        .usage = {"[OPTIONS] -- COMMAND...", "[OPTIONS]", "--send LINE"},
        .flags = {{'s', "scene", "FILE",
                   "Readers and tags; by default one reader per link, each with a tag."},
                  {'l', "link", "LINK", "Without a scene, only this link's reader. Repeats.", links, true},
                  {0,
                   "plc",
                   "KIND[,PROGRAM]",
                   "Give each reader a PLC, unless the scene does.",
                   {kinds.begin(), kinds.end()}},
                  {0, "reading", "NAME", "Have each reader that can behave so. Repeats.", readings, true},
                  {0, "readings", "", "List the readings: ways to differ and still keep to the manual."},
                  {0, "paced", "", "Keep the wire's speed and the tags' access times."},
                  {0, "seed", "N", "The seed from which faults strike; default 1."},
                  {0, "listen", "ADDRESS", "Listen on this address instead of 127.0.0.1."},
                  {0, "send", "LINE", "Give a command to the rfid-sim that started us. Repeats.", {}, true}},
        .examples = {"rfid-sim -- rfid-scan --all", "rfid-sim --scene line.json -- ./my-check.sh",
                     "# Inside such a script:", "rfid-sim --send 'take xg-rtu'"},
        .most_operands = SIZE_MAX,
        .uses_devices = false,
        .excludes = {{"scene", {"link"}}},
    };
}

void give_reading(sim::Scene& scene, const sim::Reading& reading) {
    bool given = false;
    for (sim::SceneReader& reader : scene.readers) {
        if (!reading.occurs_on(reader.link)) continue;
        reader.readings.push_back(reading.name);
        given = true;
    }
    if (!given)
        fail(Failure::bad_input, "the reading {} is for {}", reading.name, join(reading.links, " and "));
}

void list_readings(Output& out) {
    for (const sim::Reading& reading : sim::all_readings()) {
        if (::isatty(STDOUT_FILENO) != 0) {
            out.write(fmt::format("{} on {}\n    {}\n", paint(Colour::bold, reading.name),
                                  join(reading.links, " "), wrap(reading.behaviour, 4)));
            continue;
        }
        Json record(Json::Object{{"type", "reading"},
                                 {"name", reading.name},
                                 {"links", Json::Array(reading.links.begin(), reading.links.end())},
                                 {"behaviour", reading.behaviour}});
        if (!reading.cure.empty()) record.set("cure", reading.cure);
        out.write(record.dump() + '\n');
    }
}

sim::Scene scene_of(const Arguments& args) {
    sim::Scene scene = sim::default_scene(args.all("link"));
    if (const auto path = args.text("scene")) {
        const std::string stored = read_file(*path);
        scene = in_context(printable(*path), [&] { return sim::parse_scene(decode_text(stored)); });
    }
    const auto plc = args.parsed("plc", [](std::string_view text) {
        const std::size_t comma = std::min(text.find(','), text.size());
        return sim::PlcSetup{sim::plc_kind_named(text.substr(0, comma)),
                             std::string(text.substr(std::min(comma + 1, text.size())))};
    });
    for (sim::SceneReader& reader : scene.readers) reader.plc = reader.plc ? reader.plc : plc;
    for (const std::string& name : args.all("reading")) give_reading(scene, sim::reading_named(name));
    scene.paced = scene.paced || args.has("paced");
    scene.seed = args.number("seed", 0, INT64_MAX).value_or(scene.seed);
    scene.host = args.text("listen").value_or(scene.host);
    return scene;
}

/// Returns the command's status as a shell would give it.
int run_command(std::vector<std::string> words) {
    std::vector<char*> pointers;
    pointers.reserve(words.size() + 1);
    for (std::string& word : words) pointers.push_back(word.data());
    pointers.push_back(nullptr);

    posix_spawnattr_t attributes;
    ::posix_spawnattr_init(&attributes);
    sigset_t ignored_here;
    ::sigemptyset(&ignored_here);
    ::sigaddset(&ignored_here, SIGPIPE);
    ::sigaddset(&ignored_here, SIGXFSZ);
    ::posix_spawnattr_setsigdefault(&attributes, &ignored_here);
    ::posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);
    pid_t child = 0;
    const int error = ::posix_spawnp(&child, pointers[0], nullptr, &attributes, pointers.data(), environ);
    ::posix_spawnattr_destroy(&attributes);
    if (error != 0) fail(Failure::bad_input, "cannot run {}: {}", quote(words[0]), system_message(error));

    // The readers stay until the command has ended, so that it can leave them in good order.
    int status = 0;
    do {
        if (stop_requested()) ::kill(child, SIGTERM);
    } while (::waitpid(child, &status, 0) < 0 && errno == EINTR);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

void obey_stdin(Run& run, sim::Simulator& simulator) {
    if (::isatty(STDIN_FILENO) != 0) run.out.notice("type commands such as 'take xg-rtu'; Ctrl-D ends");
    Input input(std::nullopt, "");
    while (const auto line = input.line()) {
        if (trim(*line) == "quit") return;
        const std::string reply = sim::reply_to(simulator, *line);
        if (!reply.empty()) run.out.write(reply + '\n');
    }
    // A script's background job gets /dev/null, and should go on serving until it is signalled.
    struct stat source {};
    ::fstat(STDIN_FILENO, &source);
    if (S_ISCHR(source.st_mode) && ::isatty(STDIN_FILENO) == 0) pause_until(Deadline::max());
}

}  // namespace

int main(int argc, char** argv) {
    return run_tool(tool(), {argv, argv + argc}, [](Run& run) {
        if (run.args.has("send")) {
            for (const std::string& line : run.args.all("send")) {
                const std::string reply = sim::send_command(line);
                if (reply != "ok") run.out.write(reply + '\n');
            }
            return;
        }
        if (run.args.has("readings")) return list_readings(run.out);
        sim::Simulator simulator(scene_of(run.args));
        const sim::Control control(simulator);
        run.endless = true;
        if (!run.args.operands.empty()) return run.out.set_status(run_command(run.args.operands));
        run.out.write(
            fmt::format("{}# ready: RFID_SIM={}\n", control.device_lines(), std::getenv("RFID_SIM")));
        obey_stdin(run, simulator);
    });
}
