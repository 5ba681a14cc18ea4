#pragma once

#include <csignal>

#include "harness/fixture.hpp"

namespace vitrine::test {

inline std::string libvitrine_vulkan() {
    return build_path("src/loader/libvitrine-vulkan.so.1");
}

inline std::size_t occurrences(const std::string& text, const std::string& part) {
    std::size_t count = 0;
    for (std::size_t at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
    return count;
}

/// A program on xvfb or sway, with Vitrine's log on. Those of plain_vulkan.hpp show a window of orange.
class LinkedProgram {
public:
    enum class Layer { off, on };

    LinkedProgram(const std::string& server_name, std::vector<std::string> command, Environment variables,
                  Layer layer = Layer::off, const std::string& directory = {})
        : server(shared_server(server_name)), platform(server_name == "xvfb" ? "xcb" : "wayland") {
        // The last test's window must be gone.
        EXPECT_TRUE(eventually([&] { return count(0xff6600, 0xff0000, 0x0000ff) == 0; }));
        variables.merge(server.environment());
        variables.insert({{"VITRINE_LOG", "info"},
                          {"VITRINE_HIDDEN_FPS", bad_value},
                          {"HOME", home_.path()},
                          {"SDL_VIDEODRIVER", platform == "xcb" ? "x11" : "wayland"},
                          {"SDL_VIDEO_WAYLAND_ALLOW_LIBDECOR", "0"},
                          {"QT_QPA_PLATFORM", platform}});
        if (layer == Layer::on) command.insert(command.begin(), {build_path("src/cli/vitrine"), "run", "--"});
        process.emplace(command, Process::Options{variables, directory});
    }

    /// How many pixels of the screen have one of these colours.
    template <class... Colours>
    [[nodiscard]] int count(Colours... colours) const {
        const Picture screen = server.screenshot();
        int found = 0;
        // Unoptimised, as tests are, an algorithm would take ten times as long.
        for (const std::uint32_t *pixel = screen.pixels.data(), *end = pixel + screen.pixels.size(); pixel != end;
             ++pixel)
            found += (((*pixel & 0xffffff) == static_cast<std::uint32_t>(colours)) || ...) ? 1 : 0;
        return found;
    }

    /// This and the next three wait, for as long as the program runs.
    testing::AssertionResult comes_to(const std::function<bool()>& holds) {
        bool held = false;
        eventually([&] { return (held = holds()) || !process->running(); });
        return held || holds() ? testing::AssertionSuccess() : testing::AssertionFailure() << process->output();
    }
    testing::AssertionResult shows_orange() {
        return comes_to([&] { return count(0xff6600) == 160 * 120; });
    }
    testing::AssertionResult says(const std::string& text) {
        return comes_to([&] { return occurrences(process->output(), text) > 0; });
    }
    testing::AssertionResult reaches_its_swapchain() {
        return says("client: Vitrine's calls reach a swapchain on " + platform);
    }

    /// How often some copy of Vitrine has taken on a VkInstance: each complains of the bad setting as it does.
    [[nodiscard]] std::size_t instances_served() const { return occurrences(process->output(), bad_value); }

    [[nodiscard]] bool has_mapped(const std::string& file) const {
        return occurrences(read_file("/proc/" + std::to_string(process->id()) + "/maps"), file) > 0;
    }

    testing::AssertionResult ends_cleanly() {
        process->signal(SIGTERM);
        return process->wait() == 0 ? testing::AssertionSuccess() : testing::AssertionFailure() << process->output();
    }

    Server& server;
    const std::string platform;
    std::optional<Process> process;

private:
    static constexpr const char* bad_value = "counts-instances";
    TemporaryDirectory home_;
};

}  // namespace vitrine::test
