// libvitrine-vulkan under the toolkits that only Debian 13 has, each with its own surface function.

#include <filesystem>

#include "programs/linked_program.hpp"

namespace vitrine::test {
namespace {

class LinkedToolkit : public testing::TestWithParam<std::tuple<std::string, LinkedProgram::Layer>> {
protected:
    static LinkedProgram launch(std::vector<std::string> command, Environment variables,
                                const std::string& directory = {}) {
        return {std::get<0>(GetParam()), std::move(command), std::move(variables), std::get<1>(GetParam()), directory};
    }

    /// The toolkit has a swapchain of Vitrine's, and each of its instances was taken on once.
    static void expect_one_copy(LinkedProgram& program, std::size_t instances = 1) {
        EXPECT_TRUE(program.says("platform " + program.platform + ", transport"));
        EXPECT_TRUE(program.has_mapped("libvitrine-vulkan"));
        EXPECT_EQ(program.has_mapped("VkLayer_VITRINE"), std::get<1>(GetParam()) == LinkedProgram::Layer::on);
        EXPECT_EQ(program.instances_served(), instances);
    }
};
INSTANTIATE_TEST_SUITE_P(, LinkedToolkit,
                         testing::Combine(testing::Values("xvfb", "sway"),
                                          testing::Values(LinkedProgram::Layer::off, LinkedProgram::Layer::on)),
                         [](const auto& info) {
                             const bool layer = std::get<1>(info.param) == LinkedProgram::Layer::on;
                             return std::get<0>(info.param) + (layer ? "_with_the_layer" : "");
                         });

TEST_P(LinkedToolkit, Sdl3) {
    for (const char* variable : {"CLIENT_LOADS", "SDL_VULKAN_LIBRARY"}) {
        LinkedProgram program = launch({build_path("tests/programs/sdl3-client")}, {{variable, libvitrine_vulkan()}});
        ASSERT_TRUE(program.shows_orange());
        EXPECT_TRUE(program.reaches_its_swapchain());
        expect_one_copy(program);
        EXPECT_TRUE(program.ends_cleanly());
    }
}

TEST_P(LinkedToolkit, Sdl3GpuApi) {
    for (const char* variable : {"CLIENT_LOADS", "SDL_VULKAN_LIBRARY"}) {
        LinkedProgram program =
            launch({build_path("tests/programs/sdl3-gpu-client")}, {{variable, libvitrine_vulkan()}});
        ASSERT_TRUE(program.shows_orange());
        // SDL tries Vulkan out on a first instance.
        expect_one_copy(program, 2);
        EXPECT_TRUE(program.ends_cleanly());
    }
}

TEST_P(LinkedToolkit, Glfw) {
    LinkedProgram program = launch({build_path("tests/programs/glfw-linked-client")}, {});
    // On sway, GLFW has the picture stretched over its tile.
    ASSERT_TRUE(program.comes_to([&] { return program.count(0xff6600) >= 160 * 120; }));
    EXPECT_TRUE(program.reaches_its_swapchain());
    expect_one_copy(program);
}

TEST_P(LinkedToolkit, Qt6) {
    const TemporaryDirectory directory;
    std::filesystem::copy(build_path("tests/programs/toolkits/quarters.qml"), directory.path());
    write_png(directory / "quarters.png", quarters({320, 240}, {0, 0, 320, 240}));
    // Its first frame compiles shaders on the CPU.
    const ScopedVariable longer("TEST_TIME_SCALE", std::to_string(scaled(6s) / 1s));
    LinkedProgram program =
        launch({"qml6", "quarters.qml"}, {{"QSG_RHI_BACKEND", "vulkan"}, {"QT_VULKAN_LIB", libvitrine_vulkan()}},
               directory.path());
    // Sway stretches the window, which blurs the seams.
    ASSERT_TRUE(program.comes_to([&] {
        return std::ranges::all_of(std::array{0xff0000U, 0x00ff00U, 0x0000ffU, 0xffffffU},
                                   [&](std::uint32_t colour) { return program.count(colour) >= 160 * 120; });
    }));
    expect_one_copy(program);
}

}  // namespace
}  // namespace vitrine::test
