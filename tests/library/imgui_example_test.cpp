#include <filesystem>
#include <thread>

#include "harness/x_server.hpp"
#include "library/desktop.hpp"

namespace vitrine::test {
namespace {

constexpr std::uint32_t background = 0xff333366;
/// The interface lies in here.
constexpr Rect panel{20, 20, 280, 190};

/// How often each of the process's threads has left the CPU. Empty unless all of them sleep.
std::string activity_of(const Process& process) {
    std::string activity;
    for (const auto& task : std::filesystem::directory_iterator("/proc/" + std::to_string(process.id()) + "/task")) {
        const std::string status = read_file(task.path() / "status");
        // A thread that spins may go a long time with no switch.
        const bool asleep = status.find("State:\tS") != std::string::npos;
        if (!asleep) return {};
        activity += status.substr(status.find("voluntary_ctxt_switches"));
    }
    return activity;
}

/// The parameter names the server.
class ImguiExample : public testing::TestWithParam<std::string> {
protected:
    /// Validation needs the layer on, to see the example's use of the swapchain.
    void start(bool validated) {
        ASSERT_TRUE(eventually([&] { return server.screenshot().at(5, 5) != background; }));
        Environment variables = server.environment();
        variables.insert({{"SDL_VIDEODRIVER", GetParam() == "xvfb" ? "x11" : "wayland"},
                          {"SDL_VIDEO_WAYLAND_ALLOW_LIBDECOR", "0"},
                          {"VITRINE_LOG", "info"}});
        std::vector<std::string> command{build_path("examples/imgui/imgui")};
        if (validated) {
            variables["VK_INSTANCE_LAYERS"] = "VK_LAYER_KHRONOS_validation";
            command.insert(command.begin(), {build_path("src/cli/vitrine"), "run", "--"});
        }
        example.emplace(command, Process::Options{variables});
        ASSERT_TRUE(shows_swatch_after(0));
    }

    void TearDown() override {
        if (HasFatalFailure()) return;
        close_only_window(server);
        EXPECT_EQ(example->wait(), 0);
        EXPECT_THAT(example->output(), HasSubstr(GetParam() == "xvfb" ? "platform xcb" : "platform wayland"));
        EXPECT_THAT(example->output(), Not(testing::AnyOf(HasSubstr("Validation"), HasSubstr("vitrine: error"))));
    }

    /// Each click gives the swatch another colour and width, and leaves nothing of the last.
    testing::AssertionResult shows_swatch_after(std::uint32_t clicks) {
        const std::array colours{red, green, blue};
        const bool shown = eventually([&] {
            const Picture screen = server.screenshot().part({0, 0, 800, 600});
            return area_of(screen, colours.at(clicks % 3)) == Extent{240 - 80 * (clicks % 3), 40} &&
                   std::ranges::count(screen.pixels, colours.at((clicks + 1) % 3)) == 0 &&
                   std::ranges::count(screen.pixels, colours.at((clicks + 2) % 3)) == 0;
        });
        return shown ? testing::AssertionSuccess() : testing::AssertionFailure() << example->output();
    }

    bool falls_idle() {
        return eventually([&] {
            const std::string before = activity_of(*example);
            std::this_thread::sleep_for(1200ms);
            return !before.empty() && activity_of(*example) == before;
        });
    }

    std::string xdotool(std::vector<std::string> arguments) {
        arguments.insert(arguments.begin(), "xdotool");
        Process tool(arguments, {server.environment()});
        EXPECT_EQ(tool.wait(), 0) << tool.output();
        return tool.output();
    }

    void click_swatch() { xdotool({"mousemove", "50", "80", "click", "1"}); }

    Server& server = shared_server(GetParam());
    std::optional<Process> example;
};
INSTANTIATE_TEST_SUITE_P(, ImguiExample, testing::Values("sway", "xvfb"), [](const auto& info) { return info.param; });

TEST_P(ImguiExample, ShowsItsInterfaceThroughAResizeAndIsValid) {
    ASSERT_NO_FATAL_FAILURE(start(true));
    resize_only_window(server, {555, 333});
    EXPECT_TRUE(eventually([&] {
        const Picture screen = server.screenshot();
        return std::ranges::count(screen.pixels, background) == 555 * 333 - panel.width * panel.height &&
               area_of(screen, red) == Extent{240, 40};
    }));
}

TEST_P(ImguiExample, WakesNoThreadWhenLeftAlone) {
    ASSERT_NO_FATAL_FAILURE(start(false));
    EXPECT_TRUE(falls_idle());
}

/// Headless sway has no pointer.
class ImguiExampleWithPointer : public ImguiExample {};
INSTANTIATE_TEST_SUITE_P(, ImguiExampleWithPointer, testing::Values("xvfb"),
                         [](const auto& info) { return info.param; });

TEST_P(ImguiExampleWithPointer, AnswersClicksBySendingOnlyWhatChangedAndSleepsAgain) {
    ASSERT_NO_FATAL_FAILURE(start(true));
    click_swatch();
    ASSERT_TRUE(shows_swatch_after(1));
    ASSERT_TRUE(falls_idle());

    // A mark on the window lasts only as long as nothing sends the pixels under it.
    constexpr std::uint32_t yellow = 0xffffff00;
    const XConnection connection = connect_to_x(server.environment().at("DISPLAY"));
    xcb_connection_t* c = connection.get();
    const xcb_gcontext_t pen = xcb_generate_id(c);
    const std::array<std::uint32_t, 2> pen_values{yellow & 0xffffff, XCB_SUBWINDOW_MODE_INCLUDE_INFERIORS};
    xcb_create_gc(c, pen, screen_of(c).root, XCB_GC_FOREGROUND | XCB_GC_SUBWINDOW_MODE, pen_values.data());
    const xcb_rectangle_t mark{400, 250, 30, 20};
    xcb_poly_fill_rectangle(c, screen_of(c).root, pen, 1, &mark);
    ASSERT_TRUE(round_trip(c));

    for (std::uint32_t clicks = 2; clicks <= 7; ++clicks) {
        click_swatch();
        ASSERT_TRUE(shows_swatch_after(clicks));
    }
    ASSERT_TRUE(falls_idle());
    const Picture piecemeal = server.screenshot();
    EXPECT_EQ(area_of(piecemeal, yellow), (Extent{30, 20}));

    // A new size is drawn whole, and must come out the same.
    resize_only_window(server, {500, 340});
    Picture wanted({500, 340}, background);
    for (std::int32_t y = panel.y; y < panel.y + panel.height; ++y) {
        for (std::int32_t x = panel.x; x < panel.x + panel.width; ++x) wanted.at(x, y) = piecemeal.at(x, y);
    }
    EXPECT_EQ(await_screen(server, wanted), "");
    xdotool({"mousemove", "900", "900"});
}

}  // namespace
}  // namespace vitrine::test
