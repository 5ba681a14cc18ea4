// Khronos's sample, unmodified, under `vitrine run --xr`.

#include <fcntl.h>
#include <sys/stat.h>

#include <sstream>

#include "base/fd.hpp"
#include "harness/fixture.hpp"

namespace vitrine::test {
namespace {

/// The front of the cube that hello_xr holds two metres ahead, and its background.
constexpr std::uint32_t cube_blue = 0x0000ff;
constexpr std::uint32_t slate = 0x779797;

bool is_near(std::uint32_t pixel, std::uint32_t colour) {
    return difference(Picture({1, 1}, pixel), Picture({1, 1}, colour), 3).empty();
}

/// Where the cube lies on the middle row of one eye's square, as parts of its side.
struct Span {
    double middle = 0;
    double width = 0;
};

Span cube_in(const Picture& eye) {
    Span span;
    const double side = eye.extent.width;
    int pixels = 0;
    for (std::uint32_t x = 0; x < eye.extent.width; ++x) {
        if (!is_near(eye.at(x, eye.extent.height / 2), cube_blue)) continue;
        span.middle += x + 0.5;
        ++pixels;
    }
    return pixels == 0 ? Span{} : Span{span.middle / pixels / side, pixels / side};
}

using HelloXr = testing::TestWithParam<std::tuple<std::string, std::string>>;

TEST_P(HelloXr, DrawsItsCubesForBothEyesWithTheValidationLayersSilent) {
    const auto& [server_name, graphics] = GetParam();
    Server& server = shared_server(server_name);
    // It runs until its standard input ends.
    const TemporaryDirectory directory;
    ASSERT_EQ(mkfifo((directory / "keys").c_str(), 0600), 0);
    UniqueFd keys(open((directory / "keys").c_str(), O_RDWR | O_CLOEXEC));
    Environment environment = server.environment();
    environment.insert({{"XR_ENABLE_API_LAYERS", "XR_APILAYER_LUNARG_core_validation"},
                        {"XR_CORE_VALIDATION_EXPORT_TYPE", "text"},
                        {"VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation"},
                        {"VITRINE_LOG", "info"}});
    Process program({"sh", "-c", "exec \"$@\" <keys", "sh", build_path("src/cli/vitrine"), "run", "--xr", "--",
                     "hello_xr", "-g", graphics},
                    {environment, directory.path()});

    // Xvfb gives the window the size that it asks for, and sway all of an 800x600 screen.
    const std::int32_t side = server_name == "xvfb" ? 640 : 400;
    const std::int32_t top = server_name == "xvfb" ? 0 : 100;
    std::array<Picture, 2> eyes;
    ASSERT_TRUE(eventually([&] {
        const Picture screen = server.screenshot();
        eyes = {screen.part({0, top, side, side}), screen.part({side, top, side, side})};
        return cube_in(eyes[0]).width > 0 && cube_in(eyes[1]).width > 0;
    })) << program.output();
    EXPECT_THAT(read_file("/proc/" + std::to_string(program.id()) + "/maps"),
                testing::AllOf(HasSubstr("XrApiLayer_core_validation"), HasSubstr("VkLayer_khronos_validation")));

    // The cube is 0.25 m wide and its front 1.875 m away, where a view of 100 degrees is 4.469 m wide.
    for (const auto& [eye, shift] : {std::pair{eyes[0], 0.032}, std::pair{eyes[1], -0.032}}) {
        EXPECT_PRED2(is_near, eye.at(5, 5), slate);
        EXPECT_NEAR(cube_in(eye).width, 0.25 / 4.469, 2.0 / side);
        EXPECT_NEAR(cube_in(eye).middle, 0.5 + shift / 4.469, 1.0 / side);
    }

    keys.reset();
    EXPECT_EQ(program.wait(), 0);
    std::string output;
    std::istringstream lines(program.output());
    for (std::string line; std::getline(lines, line);) {
        // Newer layers announce their start and end, and newer loaders that a variable has added a layer.
        const bool greeting = line.find("[VALID_DEBUG|VUID-CoreValidation-") != std::string::npos ||
                              line.find("env var 'VK_INSTANCE_LAYERS' defined") != std::string::npos;
        if (!greeting) output += line + '\n';
    }
    for (const char* complaint : {"VALID_", "VUID", "Validation Error", "[Error", "[Warning", "vitrine: error"})
        EXPECT_THAT(output, Not(HasSubstr(complaint)));
    // Only a device that the runtime made has the extension for drawing into shared memory.
    EXPECT_THAT(output, HasSubstr(graphics == "Vulkan2" ? "transport shared" : "transport copy"));
}

INSTANTIATE_TEST_SUITE_P(, HelloXr,
                         testing::Combine(testing::Values("xvfb", "sway"), testing::Values("Vulkan", "Vulkan2")),
                         [](const auto& info) { return std::get<0>(info.param) + "_" + std::get<1>(info.param); });

}  // namespace
}  // namespace vitrine::test
