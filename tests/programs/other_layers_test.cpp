// The user's other layers, which see a swapchain only from above Vitrine.

#include <csignal>
#include <fstream>

#include "harness/fixture.hpp"

namespace vitrine::test {
namespace {

constexpr const char* validation = "VK_LAYER_KHRONOS_validation";

/// The parameter is whether `vitrine run` turns Vitrine on, or else VITRINE_ENABLE with its manifest found first.
class OtherLayers : public testing::TestWithParam<bool> {
protected:
    Process start(std::vector<std::string> command, Environment variables) {
        variables.merge(server.environment());
        variables.insert({{"VITRINE_LOG", "info"}, {"HOME", home.path()}, {"SDL_VIDEODRIVER", "x11"}});
        if (GetParam()) {
            command.insert(command.begin(), {build_path("src/cli/vitrine"), "run", "--"});
        } else {
            variables.insert({{"VITRINE_ENABLE", "1"}, {"XDG_DATA_DIRS", build_path("src/layer") + ":/usr/share"}});
        }
        return Process(command, {variables});
    }

    /// The client clears its window to orange, and a layer must put `colour` on over `pixels` of it.
    void expect_drawn_over(const Environment& variables, std::uint32_t colour, std::ptrdiff_t pixels) {
        const auto count = [&] {
            return std::ranges::count(server.screenshot().pixels, colour, [](auto pixel) { return pixel & 0xffffff; });
        };
        ASSERT_TRUE(eventually([&] { return count() == 0; }));
        Process program = start({client}, variables);
        EXPECT_TRUE(eventually([&] { return count() > pixels; })) << program.output();
        EXPECT_THAT(program.output(), HasSubstr("platform xcb"));
        EXPECT_THAT(program.output(), Not(HasSubstr("below Vitrine")));
        program.signal(SIGTERM);
        EXPECT_EQ(program.wait(), 0) << program.output();
    }

    Server& server = shared_server("xvfb");
    TemporaryDirectory home;
    std::string client = build_path("tests/programs/sdl-client");
};
INSTANTIATE_TEST_SUITE_P(, OtherLayers, testing::Bool(),
                         [](const auto& info) { return info.param ? "run" : "variable"; });

TEST_P(OtherLayers, MangoHudDrawsItsHud) {
    expect_drawn_over({{"MANGOHUD", "1"}, {"MANGOHUD_CONFIG", "background_color=0000FF,background_alpha=1"}}, 0x0000ff,
                      1000);
}

TEST_P(OtherLayers, VkBasaltAppliesItsEffect) {
    std::ofstream table(home / "green.cube");
    table << "LUT_3D_SIZE 2\n";
    for (int corner = 0; corner < 8; ++corner) table << "0.0 1.0 0.0\n";
    table.close();
    std::ofstream(home / "config") << "effects = lut\nlutFile = " << home / "green.cube" << '\n';
    expect_drawn_over({{"ENABLE_VKBASALT", "1"}, {"VKBASALT_CONFIG_FILE", home / "config"}}, 0x00ff00, 160 * 120 - 1);
}

TEST_P(OtherLayers, ValidationReportsAPresentWithNoLayoutHoweverItIsEnabled) {
    for (const char* variable : {"VK_INSTANCE_LAYERS", "VK_LOADER_LAYERS_ENABLE", "CLIENT_LAYER"}) {
        Process program = start({client}, {{variable, validation}, {"CLIENT_FORGETS_LAYOUT", "1"}});
        EXPECT_TRUE(eventually([&] {
            return program.output().find("VUID-VkPresentInfoKHR-pImageIndices-01") != std::string::npos;
        })) << variable
            << program.output();
        program.signal(SIGTERM);
        EXPECT_EQ(program.wait(), 0);
        EXPECT_THAT(program.output(), HasSubstr("platform xcb"));
    }
}

TEST_P(OtherLayers, ThatAreKeptBelowVitrineAreNamedInTheLog) {
    Process cube =
        start({"vkcube", "--c", "2"}, {{"VK_INSTANCE_LAYERS", validation}, {"VITRINE_PRIVATE_KEEP_POSITION", "1"}});
    EXPECT_EQ(cube.wait(), 0);
    EXPECT_THAT(cube.output(), HasSubstr("libVkLayer_khronos_validation.so is below Vitrine"));
}

TEST(PresentModes, FitMangoHudsSixUnlessADeviceCanUseSharedImages) {
    for (const bool shared : {false, true}) {
        Client::Options options{.via = Client::Via::layer, .validate = false};
        if (shared) options.extensions = {"VK_KHR_shared_presentable_image"};
        Stage stage;
        stage.open(shared_server("xvfb"), "shared", options);
        EXPECT_EQ(stage.offers(VK_PRESENT_MODE_SHARED_DEMAND_REFRESH_KHR), shared);
        EXPECT_EQ(stage.client->modes(*stage.surface).size() > 6, shared);
    }
}

}  // namespace
}  // namespace vitrine::test
