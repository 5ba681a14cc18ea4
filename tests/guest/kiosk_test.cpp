#include <set>

#include "guest/on_display.hpp"

namespace vitrine::test {
namespace {

class Kiosk : public OnDisplay {};

TEST_F(Kiosk, TheExampleWaitsForAScreenAndRidesOutItsUnplugging) {
    plug("Virtual-1", false);
    Process kiosk({build_path("examples/kiosk")}, {{{"VITRINE_LOG", "info"}}});
    for (int round = 0; round < 2; ++round) {
        const std::size_t before = round == 0 ? 0 : kiosk.output().size();
        plug("Virtual-1", false);
        ASSERT_TRUE(eventually([&] {
            return kiosk.output().find("waiting for an output", before) != std::string::npos;
        })) << kiosk.output();
        plug("Virtual-1", true);
        ASSERT_TRUE(eventually([&] { return kiosk.output().find("platform drm", before) != std::string::npos; }))
            << kiosk.output();
        EXPECT_EQ(screen_shows(quarters({640, 480}, {0, 0, 640, 480})), "");
    }
}

TEST_F(Kiosk, TheXrRuntimeShowsHelloXr) {
    plug("Virtual-1", true);
    // hello_xr ends when its input does.
    Process program({"bash", "-c", R"(exec "$0" run --xr --log info -- hello_xr -g Vulkan2 < <(sleep 120))",
                     build_path("src/cli/vitrine")});
    // Its background is a dark slate grey, where the console's is black.
    EXPECT_TRUE(eventually([] {
        const Picture screen = screendump();
        const std::uint32_t corner = screen.at(5, 240);
        return (corner & 255) > 32 && (corner >> 16 & 255) < (corner & 255) &&
               std::set(screen.pixels.begin(), screen.pixels.end()).size() > 1;
    })) << program.output();
    EXPECT_THAT(program.output(), HasSubstr("platform drm"));
}

}  // namespace
}  // namespace vitrine::test
