// Unmodified programs under `vitrine run`, with the validation layer below.

#include <csignal>
#include <filesystem>
#include <set>

#include "harness/fixture.hpp"

namespace vitrine::test {
namespace {

Process run_on(Server& server, std::vector<std::string> command, Environment variables = {}) {
    variables.merge(server.environment());
    variables.emplace("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation");
    variables.emplace("VITRINE_PRIVATE_KEEP_POSITION", "1");
    command.insert(command.begin(), {build_path("src/cli/vitrine"), "run", "--log=info", "--"});
    return Process(command, {variables});
}

void expect_drawn(const std::string& server_name, const std::vector<std::string>& command,
                  const std::function<bool(const Picture&)>& drawn, const Environment& variables = {}) {
    Server& server = shared_server(server_name);
    ASSERT_TRUE(eventually([&] { return !drawn(server.screenshot()); }));
    Process program = run_on(server, command, variables);
    EXPECT_TRUE(eventually([&] { return drawn(server.screenshot()); })) << program.output();
    EXPECT_THAT(program.output(), HasSubstr(server_name.starts_with("x") ? "platform xcb, transport shared"
                                                                         : "platform wayland, transport shared"));
    EXPECT_THAT(program.output(), Not(testing::AnyOf(HasSubstr("Validation"), HasSubstr("vitrine: error"))));
}

std::ptrdiff_t count_of(const Picture& picture, std::uint32_t colour) {
    return std::ranges::count_if(picture.pixels, [=](std::uint32_t pixel) { return (pixel & 0xffffff) == colour; });
}

/// Its grey background, and the many shades of a lit, textured cube.
bool shows_cube(const Picture& picture) {
    return count_of(picture, 0x333333) > 50000 && std::set(picture.pixels.begin(), picture.pixels.end()).size() > 200;
}

bool shows_orange(const Picture& picture) {
    return count_of(picture, 0xff6600) == 160 * 120;
}

TEST(RealClients, VkcubeDrawsOnX11) {
    expect_drawn("xvfb", {"vkcube"}, shows_cube);
}

TEST(RealClients, VkcubeDrawsOnWayland) {
    // Newer versions have one program for every platform.
    using Command = std::vector<std::string>;
    const bool separate = access("/usr/bin/vkcube-wayland", X_OK) == 0;
    expect_drawn("sway", separate ? Command{"vkcube-wayland"} : Command{"vkcube", "--wsi", "wayland"}, shows_cube);
}

TEST(RealClients, SdlDrawsOnXlibAndWayland) {
    expect_drawn("xvfb", {build_path("tests/programs/sdl-client")}, shows_orange, {{"SDL_VIDEODRIVER", "x11"}});
    expect_drawn("sway", {build_path("tests/programs/sdl-client")}, shows_orange, {{"SDL_VIDEODRIVER", "wayland"}});
}

TEST(RealClients, GlfwDraws) {
    expect_drawn("xvfb", {build_path("tests/programs/glfw-client")}, shows_orange);
}

TEST(RealClients, EndCleanlyThoughTheyLeakTheirSwapchain) {
    for (const auto& [name, driver] : {std::pair("xvfb", "x11"), std::pair("sway", "wayland")}) {
        Server& server = shared_server(name);
        Process program =
            run_on(server, {build_path("tests/programs/sdl-client")},
                   {{"SDL_VIDEODRIVER", driver}, {"CLIENT_LEAKS_SWAPCHAIN", "1"}, {"VK_INSTANCE_LAYERS", ""}});
        ASSERT_TRUE(eventually([&] {
            return program.output().find("platform") != std::string::npos && shows_orange(server.screenshot());
        }));
        program.signal(SIGTERM);
        EXPECT_EQ(program.wait(), 0);
        EXPECT_THAT(program.output(), HasSubstr("the device is destroyed before its swapchain"));
    }
}

TEST(RealClients, VulkaninfoListsVitrinesExtensionsAndSurfaces) {
    for (const char* name : {"xvfb", "sway"}) {
        Process info = run_on(shared_server(name), {"vulkaninfo"}, {{"VK_INSTANCE_LAYERS", ""}});
        EXPECT_EQ(info.wait(), 0) << info.output().substr(0, 2000);
        for (const char* text :
             {"VK_KHR_present_wait2", "VK_EXT_headless_surface", "maxImageCount = 16", "PRESENT_MODE_MAILBOX_KHR"}) {
            EXPECT_NE(info.output().find(text), std::string::npos) << name << " lacks " << text;
        }
    }
}

TEST(RealClients, GetTheCommandsOwnLayerThoughAnotherIsInstalled) {
    const TemporaryDirectory other;
    std::filesystem::create_directories(other / "vulkan");
    std::filesystem::copy(build_path("src/layer/vulkan/implicit_layer.d"), other / "vulkan/implicit_layer.d");
    // The copy's manifest names a library that is not there.
    Process cube =
        run_on(shared_server("xvfb"), {"vkcube", "--c", "2"}, {{"XDG_DATA_DIRS", other.path() + ":/usr/share"}});
    EXPECT_EQ(cube.wait(), 0);
    EXPECT_THAT(cube.output(), HasSubstr("platform xcb"));
}

TEST(RealClients, TheLayerIsOffUnlessEnabled) {
    Environment variables = shared_server("xvfb").environment();
    variables.insert({{"XDG_DATA_DIRS", build_path("src/layer") + ":/usr/share"}, {"VITRINE_LOG", "info"}});
    for (const bool enabled : {false, true}) {
        variables["VITRINE_ENABLE"] = enabled ? "1" : "";
        Process cube({"vkcube", "--c", "2"}, {variables});
        EXPECT_EQ(cube.wait(), 0);
        EXPECT_EQ(cube.output().find("platform xcb") != std::string::npos, enabled);
    }
}

}  // namespace
}  // namespace vitrine::test
