#include <filesystem>

#include "harness/fixture.hpp"

namespace vitrine::test {
namespace {

class Headless : public testing::Test, public Stage {
protected:
    void start(const Environment& settings) { open(shared_server("headless"), "shared", {.settings = settings}); }

    /// The result of each of some IMMEDIATE frames, which are shown within their presents.
    std::vector<VkResult> results_of(Chain& swapchain, int frames) {
        std::vector<VkResult> results;
        while (frames-- > 0) results.push_back(swapchain.frame());
        return results;
    }
};

TEST_F(Headless, SuffersWhatIsInjectedAtTheChosenFrames) {
    start({{"VITRINE_HEADLESS_INJECT", "resize@2:64x48,suboptimal@5,lose@7"}});
    EXPECT_EQ(client->capabilities(*surface).currentExtent.width, UINT32_MAX);
    EXPECT_THAT(results_of(*chain({.mode = VK_PRESENT_MODE_IMMEDIATE_KHR}), 3),
                testing::ElementsAre(VK_SUCCESS, VK_SUBOPTIMAL_KHR, VK_SUBOPTIMAL_KHR));
    EXPECT_EQ(client->capabilities(*surface).currentExtent.width, 64U);
    const Chain::Options resized{.extent = {64, 48}, .mode = VK_PRESENT_MODE_IMMEDIATE_KHR};
    EXPECT_THAT(results_of(*chain(resized), 2), testing::ElementsAre(VK_SUCCESS, VK_SUBOPTIMAL_KHR));
    EXPECT_THAT(results_of(*chain(resized), 3),
                testing::ElementsAre(VK_SUCCESS, VK_ERROR_SURFACE_LOST_KHR, VK_ERROR_SURFACE_LOST_KHR));
}

TEST_F(Headless, KeepsTheRefreshRateThatIsSetAndWritesEveryFrame) {
    const TemporaryDirectory frames;
    start({{"VITRINE_HEADLESS_REFRESH", "20"}, {"VITRINE_HEADLESS_FRAMES", frames / "new/deeper"}});
    const auto swapchain = chain({.images = 2});
    EXPECT_GE(time_of([&] { results_of(*swapchain, 6); }), 4 * 50ms);
    EXPECT_TRUE(
        eventually([&] { return std::distance(std::filesystem::directory_iterator(frames / "new/deeper"), {}) == 6; }));
}

TEST_F(Headless, SaysOnceThatItCannotWriteFramesAndGoesOn) {
    start({{"VITRINE_HEADLESS_FRAMES", "/proc/version/frames"}});
    EXPECT_THAT(results_of(*chain({.mode = VK_PRESENT_MODE_IMMEDIATE_KHR}), 3), testing::Each(VK_SUCCESS));
    EXPECT_THAT(client->log(), HasSubstr("no more frames are written"));
}

TEST_F(Headless, AResizeReusesMemoryAndGivesTheRestBackOnceItIsOver) {
    extent = {1280, 720};
    open(shared_server("headless"), "shared", {.validate = false, .settings = {{"VITRINE_HEADLESS_FRAMES", ""}}});
    auto swapchain = chain({.mode = VK_PRESENT_MODE_IMMEDIATE_KHR});
    ASSERT_EQ(swapchain->frame(), VK_SUCCESS);
    for (std::uint32_t step = 1; step <= 10; ++step) {
        // Any new memory would now fail. The first step needs some, because one image is on screen.
        if (step > 2) TestDriver::arm(TestDriver::Fault::system, 0);
        swapchain =
            chain({.extent = {1280 - step, 720}, .mode = VK_PRESENT_MODE_IMMEDIATE_KHR, .old = swapchain->handle});
        ASSERT_EQ(swapchain->frame(), VK_SUCCESS);
    }
    EXPECT_EQ(TestDriver::disarm(), nullptr);
    EXPECT_TRUE(
        eventually([&] { return swapchain->frame() == VK_SUCCESS && usage_of(getpid()).shared_mappings == 3; }));
}

}  // namespace
}  // namespace vitrine::test
