// Runs bench-client through the driver's own WSI and through Vitrine in turn, on one server, and prints
// medians as Markdown tables.
//
// usage: bench [ROUNDS [PART]]

#include <iostream>
#include <sstream>

#include "harness/server.hpp"
#include "harness/test_driver.hpp"
#include "measure/figure.hpp"

namespace vitrine::test {
namespace {

struct Run {
    std::string workload;
    Extent extent{1920, 1080};
    /// Options of `vitrine run`; none at all for the driver's own WSI.
    std::vector<std::string> vitrine;
    int windows = 1;
};
using Medians = std::map<std::string, double>;

const std::vector<std::string> through_vitrine{"--latency=normal"};
int rounds = 5;

void run_once(Server& server, const Run& run, std::map<std::string, std::vector<double>>& samples) {
    const Environment found = server.environment();
    std::vector<std::string> command{build_path("tests/bench-client"),
                                     run.workload,
                                     found.contains("DISPLAY") ? found.at("DISPLAY") : found.at("WAYLAND_DISPLAY"),
                                     std::to_string(server.process()->id()),
                                     std::to_string(run.extent.width),
                                     std::to_string(run.extent.height),
                                     std::to_string(run.windows)};
    if (!run.vitrine.empty()) {
        command.insert(command.begin(), run.vitrine.begin(), run.vitrine.end());
        command.insert(command.begin(), {build_path("src/cli/vitrine"), "run"});
    }
    Process client(command);
    if (client.wait(120s) != 0) throw std::runtime_error(run.workload + " failed:\n" + client.output());
    std::istringstream lines(client.output());
    std::string name;
    for (double value = 0; lines >> name >> value;) samples[name].push_back(value);
}

/// Takes the runs in turn, round after round, so that a change in the machine's load touches all alike.
/// Work that memory bandwidth limits varies most, and gets `times` as many rounds.
std::vector<Medians> alternate(const std::string& server_name, const std::vector<Run>& runs, int times = 1,
                               const char* screen = "1920x1080") {
    const ScopedVariable size("TEST_SCREEN", screen);
    const std::unique_ptr<Server> server = start_server(server_name);
    std::vector<std::map<std::string, std::vector<double>>> samples(runs.size());
    for (int round = 0; round < rounds * times; ++round) {
        for (std::size_t at = 0; at < runs.size(); ++at) run_once(*server, runs[at], samples[at]);
    }
    std::vector<Medians> medians(runs.size());
    for (std::size_t at = 0; at < runs.size(); ++at) {
        for (const auto& [name, values] : samples[at]) medians[at][name] = median(values);
    }
    return medians;
}

void row(const std::string& work, const char* quantity, const Medians& peer, const Medians& own,
         const std::string& target, const Medians* ceiling = nullptr) {
    const double base = peer.at(quantity);
    std::cout << "| " << work << " | " << figure(base) << " | " << figure(own.at(quantity)) << " | "
              << figure(own.at(quantity) / base) << "x | " << target << " | "
              << (ceiling != nullptr
                      ? figure(ceiling->at(quantity)) + " (" + figure(ceiling->at(quantity) / base) + "x)"
                      : "")
              << " |" << std::endl;
}

std::vector<Run> both(const std::string& workload, Extent extent = {1920, 1080}, int windows = 1) {
    return {{workload, extent, {}, windows}, {workload, extent, through_vitrine, windows}};
}

std::vector<Run> operator+(std::vector<Run> runs, const std::vector<Run>& more) {
    runs.insert(runs.end(), more.begin(), more.end());
    return runs;
}

void throughput_on_x11() {
    const auto got = alternate("xvfb", both("frames") + both("damage") + std::vector<Run>{{"bare-shm"}}, 3);
    row("Xvfb, IMMEDIATE, frames/s", "rate", got[0], got[1], "2.5x", &got[4]);
    row("The same, CPU ms a frame with the server's", "cpu", got[0], got[1], "0.5x", &got[4]);
    row("The same with 64x64 damage, frames/s", "rate", got[2], got[3], "8x");
}

void throughput_on_wayland() {
    const auto got = alternate("sway", both("frames") + std::vector<Run>{{"unpresented"}}, 3);
    row("sway, MAILBOX, frames/s", "rate", got[0], got[1], "1.25x", &got[2]);
}

void resizing() {
    for (const char* server : {"xvfb", "sway"}) {
        const auto got = alternate(server, both("resize", {1280, 720}));
        row(std::string("Resize step on ") + (*server == 'x' ? "Xvfb" : server) + ", ms", "ms", got[0], got[1],
            "0.33x");
    }
}

void latency() {
    const auto got =
        alternate("weston", both("latency", {640, 480}) + std::vector<Run>{{"latency", {640, 480}, {"--latency=low"}}});
    row("weston, FIFO, acquire to screen, ms", "latency", got[0], got[1], "0.7x");
    row("The same, frames/s", "rate", got[0], got[1], "0.97x");
    row("With low latency, ms", "latency", got[0], got[2], "0.45x");
    row("With low latency, frames/s", "rate", got[0], got[2], "0.97x");
}

void many_windows() {
    for (const char* server : {"xvfb", "sway"}) {
        auto got = alternate(server, both("windows", {64, 64}, 1) + both("windows", {64, 64}, 32));
        for (std::size_t side = 0; side < 2; ++side)
            got[2 + side]["more"] = got[2 + side]["threads"] - got[side]["threads"];
        const std::string on = std::string("32 FIFO windows on ") + (*server == 'x' ? "Xvfb" : server);
        row(on + ", frames/s each", "rate", got[2], got[3], "the refresh rate");
        std::cout << "| The same, threads more than for one | " << got[2]["more"] << " | " << got[3]["more"]
                  << " | | at most 2 | |" << std::endl;
    }
}

void growth() {
    const auto pixels = alternate("xvfb",
                                  {{"frames", {1920, 1080}, through_vitrine},
                                   {"frames", {7680, 4320}, through_vitrine},
                                   {"bare-shm"},
                                   {"bare-shm", {7680, 4320}}},
                                  1, "7680x4320");
    const auto windows = alternate("xvfb", both("windows", {16, 16}, 32) + both("windows", {16, 16}, 320));
    const auto line = [](const char* what, double small, double large, int factor) {
        std::cout << "| " << what << " | " << figure(small) << " | " << figure(large) << " | " << figure(large / small)
                  << "x | " << factor << "x |\n";
    };
    std::cout << "\n| Growth on Xvfb | Small | Large | Cost | Work |\n|---|---|---|---|---|\n";
    line("CPU ms a frame, 1080p and 8K", pixels[0].at("cpu"), pixels[1].at("cpu"), 16);
    line("The same for the bare MIT-SHM loop", pixels[2].at("cpu"), pixels[3].at("cpu"), 16);
    line("CPU ms for a frame in each of 32 and of 320 windows", windows[1].at("cpu"), windows[3].at("cpu"), 10);
    line("The same through the driver's WSI", windows[0].at("cpu"), windows[2].at("cpu"), 10);
    std::cout << "\nMemory beside the images: " << figure(windows[1].at("memory")) << " MiB a surface and swapchain.\n";
}

}  // namespace
}  // namespace vitrine::test

int main(int count, char** words) {
    using namespace vitrine::test;
    try {
        if (count > 1) rounds = std::max(std::stoi(words[1]), 1);
        std::cout << "| Work | The driver's WSI | Vitrine | Ratio | Target | Ceiling |\n|---|---|---|---|---|---|\n";
        for (const auto& [name, part] : {std::pair("x11", &throughput_on_x11),
                                         {"wayland", throughput_on_wayland},
                                         {"resize", resizing},
                                         {"latency", latency},
                                         {"windows", many_windows},
                                         {"growth", growth}}) {
            if (count <= 2 || std::string(words[2]) == name) part();
        }
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
