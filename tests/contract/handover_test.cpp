// One native window, and swapchains on two surfaces of it.

#include "harness/fixture.hpp"

namespace vitrine::test {
namespace {

class Handover : public OnServer {};
ON_SETUPS(Handover, setup.server != "headless" && setup.transport != "copy");

TEST_P(Handover, ToAnotherSurfaceMakesALatePresentOutOfDateInEveryMode) {
    std::uint32_t seed = 0;
    for (const VkPresentModeKHR mode :
         {VK_PRESENT_MODE_IMMEDIATE_KHR, VK_PRESENT_MODE_FIFO_KHR, VK_PRESENT_MODE_MAILBOX_KHR}) {
        if (!offers(mode)) continue;
        SCOPED_TRACE(testing::Message() << "mode " << mode);
        const auto old = chain({.mode = mode});
        ASSERT_EQ(old->show(pattern(extent, ++seed)), VK_SUCCESS);
        ASSERT_EQ(old->acquire(), VK_SUCCESS);
        old->paint(old->index);

        const TestSurface second(*client, *window);
        Chain successor(*client, second, {.extent = extent, .mode = mode, .old = old->handle});
        const Picture newer = pattern(extent, ++seed);
        ASSERT_EQ(successor.show(newer), VK_SUCCESS);
        ASSERT_EQ(shows(newer), "");
        EXPECT_EQ(old->present(old->index), VK_ERROR_OUT_OF_DATE_KHR);
        ASSERT_TRUE(window->undisturbed());
        EXPECT_EQ(shows(newer), "");
        for (int frame = 0; frame < 5; ++frame) ASSERT_EQ(successor.frame(), VK_SUCCESS);
    }
}

TEST_P(Handover, LeavesEachSurfacesPreTransformToItself) {
    const bool turns =
        (client->capabilities(*surface).supportedTransforms & VK_SURFACE_TRANSFORM_ROTATE_180_BIT_KHR) != 0;
    const auto half_turn = turns ? VK_SURFACE_TRANSFORM_ROTATE_180_BIT_KHR : VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR;
    std::uint32_t seed = 0;
    for (const auto transform : {VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR, half_turn}) {
        auto first = std::make_unique<TestSurface>(*client, *window);
        auto old = std::make_unique<Chain>(*client, *first, Chain::Options{.extent = extent, .transform = half_turn});
        ASSERT_EQ(old->frame(), VK_SUCCESS);
        const auto successor = chain({.transform = transform, .old = old->handle});
        const int quarter_turns = transform == VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR ? 0 : 2;
        for (int round = 0; round < 2; ++round) {
            const Picture upright = pattern(extent, ++seed);
            ASSERT_EQ(successor->show(upright.turned_clockwise(quarter_turns)), VK_SUCCESS);
            EXPECT_EQ(shows(upright), "") << "round " << round;
            old.reset();
            first.reset();
        }
    }
}

}  // namespace
}  // namespace vitrine::test
