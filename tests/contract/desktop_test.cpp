// fifo-v1, commit-timing and colour management, on the real compositors that have them.

#include <set>

#include "harness/fixture.hpp"

namespace vitrine::test {
namespace {

class MutterTiming : public OnServerUnvalidated {
protected:
    /// Presents a frame for each target, and returns the times of those that were shown.
    std::vector<Time> shown_times(Chain& swapchain, const std::vector<Time>& targets) {
        for (const Time target : targets) {
            const VkPresentTimeGOOGLE time{0, to_nanoseconds(target)};
            const VkPresentTimesInfoGOOGLE times{VK_STRUCTURE_TYPE_PRESENT_TIMES_INFO_GOOGLE, nullptr, 1, &time};
            const VkPresentIdKHR id{VK_STRUCTURE_TYPE_PRESENT_ID_KHR, &times, 1, &++id_};
            must(swapchain.frame(&id, static_cast<std::uint64_t>(scaled(10s).count())), "a frame");
        }
        must(CALL(*client, vkWaitForPresentKHR)(client->device, swapchain.handle, id_, UINT64_MAX), "the wait");
        std::vector<Time> times;
        for (const auto& past : list_of<VkPastPresentationTimingGOOGLE>(
                 CALL(*client, vkGetPastPresentationTimingGOOGLE), client->device, swapchain.handle)) {
            EXPECT_GE(past.actualPresentTime, past.desiredPresentTime);
            times.emplace_back(Duration(past.actualPresentTime));
        }
        return times;
    }

private:
    std::uint64_t id_ = 0;
};
ON_SETUPS(MutterTiming, setup.server == "mutter" || setup.server == "headless-mutter");

// A frame that Mutter is 100 ms late with has no time, so each test goes on until it has had an undisturbed run.

TEST_P(MutterTiming, ShowsEachFifoFrameInARepaintOfItsOwn) {
    const auto swapchain = chain({.images = 5});
    std::vector<Time> times;
    ASSERT_TRUE(eventually([&] { return (times = shown_times(*swapchain, std::vector(8, long_ago))).size() == 8; }));
    EXPECT_EQ(std::set(times.begin(), times.end()).size(), 8U);
}

TEST_P(MutterTiming, ShowsEachFrameWithASpacedTargetThoughIdle) {
    const auto swapchain = chain();
    EXPECT_TRUE(eventually([&] {
        std::vector<Time> targets;
        for (int frame = 1; frame <= 8; ++frame) targets.push_back(Clock::now() + frame * 50ms);
        return shown_times(*swapchain, targets).size() == targets.size();
    }));
}

class ColorManagement : public OnServerUnvalidated {};
ON_SETUPS(ColorManagement, setup.server == "mutter" || setup.server == "kwin");

TEST_P(ColorManagement, TakesEveryListedColourSpaceWithMetadataAndThenSrgbAgain) {
    const VkHdrMetadataEXT metadata{VK_STRUCTURE_TYPE_HDR_METADATA_EXT,
                                    nullptr,
                                    {0.68F, 0.32F},
                                    {0.265F, 0.69F},
                                    {0.15F, 0.06F},
                                    {0.3127F, 0.329F},
                                    1000,
                                    0.01F,
                                    800,
                                    200};
    std::set<VkColorSpaceKHR> spaces;
    for (const auto [format, space] : client->formats(*surface)) {
        if (!spaces.insert(space).second) continue;
        const auto swapchain = chain({.format = format, .color_space = space});
        ASSERT_EQ(swapchain->frame(), VK_SUCCESS) << "space " << space;
        CALL(*client, vkSetHdrMetadataEXT)(client->device, 1, &swapchain->handle, &metadata);
        ASSERT_EQ(swapchain->frame(), VK_SUCCESS) << "space " << space;
        ASSERT_TRUE(window->undisturbed()) << "space " << space;
    }
    EXPECT_THAT(spaces, testing::IsSupersetOf({VK_COLOR_SPACE_HDR10_ST2084_EXT, VK_COLOR_SPACE_BT709_LINEAR_EXT}));
    ASSERT_EQ(chain()->show(pattern(extent, 1)), VK_SUCCESS);
    EXPECT_EQ(shows(pattern(extent, 1)), "");
}

/// KWin's software renderer converts no colour.
class ColorConversion : public OnServerUnvalidated {};
ON_SETUPS(ColorConversion, setup.server == "mutter");

TEST_P(ColorConversion, ShowsLinearLightEncodedAndPassThroughAsItIs) {
    const Picture drawn(extent, 0xff806040);
    // By the sRGB curve, 128, 96 and 64 of 255 are encoded as 188, 165 and 137.
    for (const auto& [space, seen] : {std::pair(VK_COLOR_SPACE_BT709_LINEAR_EXT, 0xffbca589),
                                      std::pair(VK_COLOR_SPACE_PASS_THROUGH_EXT, 0xff806040)}) {
        const auto swapchain = chain({.color_space = space});
        ASSERT_EQ(swapchain->show(drawn), VK_SUCCESS);
        EXPECT_EQ(shows(Picture(extent, seen), 2), "") << "space " << space;
    }
}

}  // namespace
}  // namespace vitrine::test
