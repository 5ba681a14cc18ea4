// Toolkits, players and translation layers, unmodified, on real desktops. They need the Debian 13 root.

#include <poll.h>

#include <filesystem>
#include <regex>

#include "harness/fixture.hpp"
#include "programs/window_manager.hpp"

namespace vitrine::test {
namespace {

namespace fs = std::filesystem;

/// It shows `quarters` over its whole window, from the files in tests/programs/toolkits.
struct Program {
    std::string name;
    std::vector<std::string> command;
    Environment variables;
    std::string only_on;         ///< The start of the names of the desktops that it runs on.
    std::string error_on_close;  ///< For a program that takes the closing of its window as an error.
};

std::ostream& operator<<(std::ostream& out, const Program& program) {
    return out << program.name;
}

std::vector<Program> programs() {
    return {
        {"Gtk4", {"python3", "quarters_gtk4.py"}, {{"GSK_RENDERER", "vulkan"}, {"GTK_A11Y", "none"}}},
        {"Qt6", {"qml6", "quarters.qml"}, {{"QSG_RHI_BACKEND", "vulkan"}}},
        {"Sdl3", {"python3", "quarters_sdl3.py"}, {{"SDL_RENDER_DRIVER", "vulkan"}}},
        {"Zink",
         {"python3", "quarters_sdl3.py"},
         {{"SDL_RENDER_DRIVER", "opengl"}, {"MESA_LOADER_DRIVER_OVERRIDE", "zink"}, {"LIBGL_ALWAYS_SOFTWARE", "1"}}},
        {"Mpv",
         {"mpv", "--no-config", "--quiet", "--load-scripts=no", "--osc=no", "--osd-level=0", "--vo=gpu",
          "--gpu-api=vulkan", "--gpu-sw", "--profile=fast", "--no-keepaspect", "--mf-fps=10", "--loop",
          "mf://quarters.png,quarters.png"}},
        // Its Wayland window keeps its size when it is maximised, on Mesa's WSI too.
        {"GStreamer",
         {"gst-launch-1.0", "filesrc", "location=quarters.png", "!", "pngdec", "!", "videoconvert", "!", "imagefreeze",
          "!", "video/x-raw,format=BGRA,framerate=10/1", "!", "vulkanupload", "!", "vulkansink",
          "force-aspect-ratio=false"},
         {},
         "xwayland",
         "Output window was closed"},
        // On Mutter it does not end on Alt+F4, on Mesa's WSI either.
        {"Direct3D11",
         {"wine", "quarters_d3d11.exe"},
         {{"WINEDLLOVERRIDES", "d3d11,dxgi=n;mscoree,mshtml="}, {"WINEDEBUG", "-all"}},
         "xwayland-kwin"},
    };
}

/// The rectangle that the screen shows `quarters` in; empty if it does not.
Rect find_quarters(const Picture& screen) {
    const auto matches = [&](std::int32_t x, std::int32_t y, std::uint32_t colour) {
        return std::ranges::all_of(std::array{0, 8, 16}, [&](int shift) {
            return std::abs(static_cast<int>(screen.at(x, y) >> shift & 0xff) -
                            static_cast<int>(colour >> shift & 0xff)) <= 4;
        });
    };
    Rect found;
    for (std::int32_t y = 0; y < rect_of(screen.extent).height; ++y) {
        for (std::int32_t x = 0; x < rect_of(screen.extent).width; ++x) {
            if (matches(x, y, 0xff0000) || matches(x, y, 0x00ff00) || matches(x, y, 0x0000ff))
                found = found.empty() ? Rect{x, y, 1, 1} : bounds(found, {x, y, 1, 1});
        }
    }
    if (found.width < 100 || found.height < 100) return {};
    // Scaling blurs the seams, frames round the corners, and the desktop's pointer covers a few pixels.
    constexpr std::int32_t margin = 8;
    int pointer_pixels = 400;
    const Picture wanted = quarters(screen.extent, found);
    for (std::int32_t y = margin; y < found.height - margin; ++y) {
        for (std::int32_t x = margin; x < found.width - margin; ++x) {
            const bool seam = std::abs(x - found.width / 2) < margin || std::abs(y - found.height / 2) < margin;
            if (!seam && !matches(found.x + x, found.y + y, wanted.at(found.x + x, found.y + y))) --pointer_pixels;
        }
    }
    return pointer_pixels >= 0 ? found : Rect{};
}

/// The width of the last swapchain that Vitrine's log names; 0 if there is none.
int swapchain_width(const std::string& log, const std::string& platform) {
    const std::regex line("platform " + platform + ", transport [^\n]*\\), ([0-9]+)x");
    int width = 0;
    for (std::sregex_iterator each(log.begin(), log.end(), line), end; each != end; ++each)
        width = std::stoi((*each)[1]);
    return width;
}

class Toolkit : public testing::TestWithParam<std::tuple<std::string, Program>> {};

std::vector<Toolkit::ParamType> toolkit_runs() {
    std::vector<Toolkit::ParamType> runs;
    for (const std::string desktop : {"mutter", "xwayland-mutter", "kwin", "xwayland-kwin"}) {
        for (const Program& program : programs()) {
            if (desktop.starts_with(program.only_on)) runs.emplace_back(desktop, program);
        }
    }
    return runs;
}
INSTANTIATE_TEST_SUITE_P(, Toolkit, testing::ValuesIn(toolkit_runs()), [](const auto& info) {
    std::string name = std::get<1>(info.param).name + "_" + std::get<0>(info.param);
    std::ranges::replace(name, '-', '_');
    return name;
});

TEST_P(Toolkit, ShowsItsPictureThroughAResizeAndHidingAndClosesCleanly) {
    using Action = WindowManager::Action;
    const auto& [desktop_name, program] = GetParam();
    Server& desktop = shared_server(desktop_name);
    WindowManager manager(desktop, desktop_name);
    const bool x11 = desktop_name.starts_with("x");

    const TemporaryDirectory directory;
    fs::copy(build_path("tests/programs/toolkits"), directory.path());
    write_png(directory / "quarters.png", quarters({320, 240}, {0, 0, 320, 240}));
    Environment variables = desktop.environment();
    variables.insert(program.variables.begin(), program.variables.end());
    variables.insert({{"QT_QPA_PLATFORM", x11 ? "xcb" : "wayland"},
                      {"SDL_VIDEO_DRIVER", x11 ? "x11" : "wayland"},
                      {"SDL_VIDEO_WAYLAND_ALLOW_LIBDECOR", "0"}});
    std::vector<std::string> command = program.command;
    command.insert(command.begin(), {build_path("src/cli/vitrine"), "run", "--log=info", "--"});
    Process process(command, {variables, directory.path()});

    const std::string shot = build_path("tests/" + program.name + "-" + desktop_name + ".png");
    Rect shown;
    const auto comes_to = [&](const std::function<bool()>& holds) {
        // A program's first frame compiles shaders on the CPU.
        const ScopedVariable longer("TEST_TIME_SCALE", std::to_string(scaled(6s) / 1s));
        eventually([&] { return shown = find_quarters(desktop.screenshot()), holds() || !process.running(); });
        if (holds() && process.running()) return true;
        write_png(shot, desktop.screenshot());
        std::cout << "The screen is in " << shot << '\n';
        return false;
    };
    const auto drawn_at_its_size = [&] {
        // A program that draws its own frame has a larger swapchain.
        return !shown.empty() && swapchain_width(process.output(), x11 ? "xcb" : "wayland") >= shown.width;
    };
    ASSERT_TRUE(comes_to(drawn_at_its_size)) << process.output();
    const Rect first = shown;

    manager.perform(Action::maximise);
    ASSERT_TRUE(comes_to([&] { return drawn_at_its_size() && shown.width > 2 * first.width; })) << process.output();
    const Rect maximised = shown;

    manager.perform(Action::hide);
    ASSERT_TRUE(comes_to([&] { return shown.empty(); })) << process.output();
    // Long enough for Vitrine to take the window as hidden, and pace it by its timer.
    poll(nullptr, 0, 300);
    manager.perform(Action::show);
    ASSERT_TRUE(comes_to([&] { return shown.width >= maximised.width; })) << process.output();

    manager.perform(Action::close);
    EXPECT_EQ(process.wait(), program.error_on_close.empty() ? 0 : 1) << process.output();
    EXPECT_THAT(process.output(), HasSubstr(program.error_on_close));
    EXPECT_THAT(process.output(), Not(HasSubstr("vitrine: error")));
}

}  // namespace
}  // namespace vitrine::test
