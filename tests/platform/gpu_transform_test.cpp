// The pixels of frames that the GPU turns, scales and converts for a plane. lavapipe passes for the GPU.

#include <set>

#include "harness/fixed_plane.hpp"

namespace vitrine::test {
namespace {

/// The parameter is whether the GPU is discrete, and so cannot write to the plane's memory itself.
class GpuTransforms : public testing::TestWithParam<bool>, public OnFixedPlane {
protected:
    GpuTransforms() { (GetParam() ? TestDriver::discrete : TestDriver::integrated) = true; }

    static GpuTransform panel(int turns, PixelFormat format = PixelFormat::argb8888) {
        return {.screen = mode, .format = format, .image_turns = turns, .window_turns = turns, .needed = true};
    }

    /// No multiple of the shader's workgroup.
    static constexpr Extent mode{203, 117};
};
INSTANTIATE_TEST_SUITE_P(, GpuTransforms, testing::Bool(),
                         [](const auto& each) { return each.param ? "Discrete" : "Integrated"; });

TEST_P(GpuTransforms, TurnsEveryPixelForEachWayThatAPanelIsMounted) {
    for (int turns = 0; turns < 4; ++turns) {
        open_plane(panel(turns));
        const Picture picture = pattern(turned(mode, turns), 1);
        const auto swapchain = chain({picture.extent});
        ASSERT_EQ(swapchain->show(picture), VK_SUCCESS);
        EXPECT_EQ(difference(plane->after(1).picture, picture.turned_clockwise(turns)), "") << turns;
    }
    EXPECT_THAT(client->log(),
                HasSubstr(GetParam() ? "GPU transform, then CPU copy" : "GPU transform into shared memory"));
}

TEST_P(GpuTransforms, ScalesUpAndDownToThePixelsThatTheCpuWouldPick) {
    for (int turns = 0; turns < 4; ++turns) {
        for (const Extent size : {Extent{64, 50}, Extent{333, 400}}) {
            open_plane(panel(turns));
            Picture picture = pattern(size, 2);
            const auto swapchain = chain({size});
            ASSERT_EQ(swapchain->show(picture), VK_SUCCESS);
            Picture wanted(mode);
            draw_pixels({reinterpret_cast<std::byte*>(picture.pixels.data()), size, size.width * 4},
                        {reinterpret_cast<std::byte*>(wanted.pixels.data()), mode, mode.width * 4},
                        {rect_of(size), rect_of(mode), turns}, Damage(rect_of(size)));
            EXPECT_EQ(difference(plane->after(1).picture, wanted), "") << turns << " turns of " << size.width;
        }
    }
}

TEST_P(GpuTransforms, ConvertsEachFormatAndLeavesSrgbValuesAsTheyWereStored) {
    Picture picture = pattern(mode, 3);
    for (std::uint32_t value = 0; value < 256; ++value) picture.pixels[value] = 0xff000000 | value * 0x010101;
    for (const PixelFormatInfo& info : convertible_formats) {
        for (const VkFormat format : {info.plain, info.srgb}) {
            if (format == VK_FORMAT_UNDEFINED) continue;
            open_plane(panel(2));
            const auto swapchain = chain({.extent = mode, .format = format});
            ASSERT_EQ(swapchain->show(picture), VK_SUCCESS);
            const int tolerance = info.bytes == 2 ? 7 : info.bytes == 8 ? 1 : 0;
            EXPECT_EQ(difference(plane->after(1).picture, picture.turned_clockwise(2), tolerance), "") << format;
        }
    }
}

TEST_P(GpuTransforms, KeepsTheOrderAndDepthOfAFormatThatThePlaneTakes) {
    const std::array<std::pair<PixelFormat, std::uint32_t>, 3> stored{
        {{PixelFormat::abgr8888, 0xff0080ff},
         {PixelFormat::argb2101010, 3U << 30 | 1023 << 20 | 513 << 10},
         {PixelFormat::abgr2101010, 3U << 30 | 513 << 10 | 1023}}};
    for (const auto& [format, word] : stored) {
        open_plane(panel(1, format));
        const auto swapchain = chain({.extent = turned(mode, 1), .format = info_of(format).plain});
        ASSERT_EQ(swapchain->show(Picture(turned(mode, 1), 0xffff8000)), VK_SUCCESS);
        EXPECT_EQ(plane->after(1).picture.pixels, Picture(mode, word).pixels);
    }
}

TEST_P(GpuTransforms, FollowsTheRectanglesOfEachPresentAndBlacksOutTheRest) {
    for (const int turns : {0, 3}) {
        open_plane(panel(turns));
        const Extent size = turned(mode, turns);
        const auto swapchain = chain({size, 2});
        std::size_t frames = 0;
        for (const Rect target : {Rect{5, 7, 40, 20}, {30, 50, 80, 60}, {60, 3, 40, 20}, {0, 0, 20, 10}}) {
            const VkDisplayPresentInfoKHR where = display_rectangles({20, 10, 40, 20}, target);
            Picture picture = quarters(size, {20, 10, 40, 20});
            picture.fill({0, 0, 20, 40}, 0xffff00ff);
            ASSERT_EQ(swapchain->show(picture, &where), VK_SUCCESS);
            EXPECT_EQ(difference(plane->after(++frames).picture, quarters(size, target).turned_clockwise(turns)), "");
        }
    }
}

TEST_P(GpuTransforms, GivesAnOverlayOnlyItsOwnArea) {
    GpuTransform overlay = panel(1);
    overlay.fills_screen = false;
    open_plane(overlay);
    const Picture picture = pattern({40, 20}, 4);
    const auto swapchain = chain({picture.extent});
    const VkDisplayPresentInfoKHR where = display_rectangles({0, 0, 40, 20}, {10, 30, 40, 20});
    ASSERT_EQ(swapchain->show(picture, &where), VK_SUCCESS);
    const FixedPlane::Scanout scanout = plane->after(1);
    EXPECT_EQ(scanout.area, (Rect{203 - 50, 10, 20, 40}));
    EXPECT_EQ(difference(scanout.picture.part(scanout.area), picture.turned_clockwise(1)), "");
}

TEST_P(GpuTransforms, TurnsTheDamageTooAndLosesNone) {
    open_plane(panel(1));
    Picture picture = pattern(turned(mode, 1), 5);
    const auto swapchain = chain({picture.extent, 2});
    for (std::int32_t frame = 0; frame < 5; ++frame) {
        const VkRectLayerKHR rect{{frame * 20, frame * 40}, {21, 33}};
        const VkPresentRegionKHR region{1, &rect};
        const VkPresentRegionsKHR regions{VK_STRUCTURE_TYPE_PRESENT_REGIONS_KHR, nullptr, 1, &region};
        picture.fill({frame * 20, frame * 40, 21, 33}, 0xffffff00);
        ASSERT_EQ(swapchain->show(picture, &regions), VK_SUCCESS);
    }
    EXPECT_EQ(difference(plane->after(5).picture, picture.turned_clockwise(1)), "");
}

TEST_P(GpuTransforms, APresentThatRunsOutOfMemoryCanBeRepeated) {
    const Picture picture = pattern(turned(mode, 1), 6);
    std::set<std::string> failed;
    for (int call = 0;; ++call) {
        open_plane(panel(1));
        const auto swapchain = chain({picture.extent});
        ASSERT_EQ(swapchain->acquire(), VK_SUCCESS);
        swapchain->load(picture);
        swapchain->paint(swapchain->index);
        TestDriver::arm(TestDriver::Fault::driver, call);
        const VkResult result = swapchain->present(swapchain->index);
        const char* name = TestDriver::disarm();
        ASSERT_NE(name, nullptr);
        ASSERT_EQ(result, VK_ERROR_OUT_OF_DEVICE_MEMORY) << name;
        ASSERT_EQ(swapchain->present(swapchain->index), VK_SUCCESS) << name;
        EXPECT_EQ(difference(plane->after(1).picture, picture.turned_clockwise(1)), "") << name;
        if (*failed.insert(name).first == "vkQueueSubmit") break;
    }
    EXPECT_THAT(failed,
                testing::IsSupersetOf({"vkCreateComputePipelines", "vkAllocateDescriptorSets", "vkResetCommandPool"}));
}

TEST_P(GpuTransforms, AQueueWithNoComputeCopiesWhatItCanAndThenLeavesTheFramesToThePlatform) {
    TestDriver::hides_compute = true;
    open_plane(panel(0));
    auto swapchain = chain({mode});
    ASSERT_EQ(swapchain->show(pattern(mode, 7)), VK_SUCCESS);
    EXPECT_EQ(difference(plane->after(1).picture, pattern(mode, 7)), "");

    const VkDisplayPresentInfoKHR scaled = display_rectangles(rect_of(mode), {0, 0, 50, 50});
    EXPECT_EQ(swapchain->frame(&scaled), VK_ERROR_OUT_OF_DATE_KHR);
    EXPECT_EQ(plane->after(1).frames, 1U);
    swapchain.reset();
    swapchain = chain({mode});
    ASSERT_EQ(swapchain->frame(&scaled), VK_SUCCESS);
    EXPECT_FALSE(plane->after(2).transformed);
    EXPECT_THAT(client->log(), HasSubstr("the presenting queue's family has no VK_QUEUE_COMPUTE_BIT"));
}

class SoftwareDriver : public testing::Test, public OnFixedPlane {};

TEST_F(SoftwareDriver, LeavesTurningToThePlatform) {
    open_plane({.screen = extent, .image_turns = 2, .window_turns = 2, .needed = true});
    const auto swapchain = chain();
    ASSERT_EQ(swapchain->frame(), VK_SUCCESS);
    EXPECT_FALSE(plane->after(1).transformed);
}

}  // namespace
}  // namespace vitrine::test
