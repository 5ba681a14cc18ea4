#include "harness/fixed_plane.hpp"

namespace vitrine::test {
namespace {

class AnyTransform : public testing::Test, public OnFixedPlane {};

// drm-shim runs nothing, so this shows that the driver compiles the shader and that the commands are valid.
TEST_F(AnyTransform, ReachesThePlaneAsADmaBufWithNothingMapped) {
    constexpr Extent mode{1280, 720};
    const long mappings = TestDriver::mappings;
    for (const int turns : {0, 1}) {
        open_plane({.screen = mode, .image_turns = turns, .window_turns = turns}, true);
        const auto swapchain = chain({.extent = turned(mode, turns), .format = VK_FORMAT_B8G8R8A8_SRGB});
        const VkDisplayPresentInfoKHR moved = display_rectangles({10, 10, 300, 200}, {50, 60, 300, 200});
        for (int frame = 0; frame < 8; ++frame) ASSERT_EQ(swapchain->frame(frame < 4 ? nullptr : &moved), VK_SUCCESS);
        const FixedPlane::Scanout scanout = plane->after(8);
        EXPECT_TRUE(scanout.transformed);
        EXPECT_TRUE(scanout.dma_buf);
    }
    EXPECT_THAT(client->log(), HasSubstr("transport dmabuf (GPU transform into an exported buffer), "));
    EXPECT_EQ(TestDriver::mappings, mappings);
}

}  // namespace
}  // namespace vitrine::test
