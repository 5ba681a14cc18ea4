#include "harness/fixture.hpp"

namespace vitrine::test {
namespace {

class Misuse : public OnServer {
protected:
    Client::Options client_options() override { return {.features = &timelines_}; }

    void expect_refusal(VkResult result, const char* rule) {
        EXPECT_EQ(result, misuse_result) << rule;
        EXPECT_THAT(client->log(), HasSubstr(rule));
    }

private:
    VkPhysicalDeviceTimelineSemaphoreFeatures timelines_{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES,
                                                         nullptr, VK_TRUE};
};
ON_SETUPS(Misuse, setup.transport != "copy");

TEST_P(Misuse, OfAcquireNamesTheRuleAndLeavesTheSwapchainUsable) {
    const auto swapchain = chain({.images = 2});
    const VkSemaphoreTypeCreateInfo timeline{VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, nullptr,
                                             VK_SEMAPHORE_TYPE_TIMELINE};
    VkFence fence = client->fence();
    const auto acquire = [&](VkSemaphore semaphore, VkFence with, std::uint32_t mask) {
        const VkAcquireNextImageInfoKHR info{
            VK_STRUCTURE_TYPE_ACQUIRE_NEXT_IMAGE_INFO_KHR, nullptr, swapchain->handle, 0, semaphore, with, mask};
        return CALL(*client, vkAcquireNextImage2KHR)(client->device, &info, &swapchain->index);
    };
    expect_refusal(acquire(VK_NULL_HANDLE, VK_NULL_HANDLE, 1), "semaphore-01780");
    expect_refusal(acquire(client->semaphore(&timeline), fence, 1), "semaphore-03265");
    expect_refusal(acquire(VK_NULL_HANDLE, fence, 0), "deviceMask-01291");
    expect_refusal(acquire(VK_NULL_HANDLE, fence, 3), "deviceMask-01290");
    EXPECT_FALSE(client->signals(fence, 0s));
    EXPECT_EQ(swapchain->acquire(0), VK_SUCCESS);
    EXPECT_EQ(swapchain->acquire(0), VK_SUCCESS);
}

TEST_P(Misuse, OfPresentNamesTheRuleAndLeavesTheSemaphoreAndTheSwapchainUsable) {
    const auto swapchain = chain();
    ASSERT_EQ(swapchain->acquire(), VK_SUCCESS);
    swapchain->load(pattern(extent, 3));
    swapchain->paint(swapchain->index);
    VkSemaphore painted = swapchain->painted(swapchain->index);
    for (const std::uint32_t wrong : {(swapchain->index + 1) % 3, 3U, UINT32_MAX}) {
        VkResult each = VK_SUCCESS;
        const VkPresentInfoKHR info{
            VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, nullptr, 1, &painted, 1, &swapchain->handle, &wrong, &each};
        expect_refusal(client->vk.QueuePresentKHR(client->queue, &info), "pImageIndices-01430");
        EXPECT_EQ(each, misuse_result);
    }
    EXPECT_EQ(swapchain->present(swapchain->index), VK_SUCCESS);
    EXPECT_EQ(shows(pattern(extent, 3)), "");
}

TEST_P(Misuse, OfCreationNamesTheRuleAndAValidRequestThenWorks) {
    const auto attempt = [&](const Chain::Options& options) { return Chain::attempt(*client, *surface, options); };
    expect_refusal(attempt({{0, 0}}), "imageExtent-01689");
    expect_refusal(attempt({{0, 100}}), "imageExtent-01689");
    expect_refusal(attempt({{UINT32_MAX, UINT32_MAX}}), "4294967295x4294967295 is over the limit");
    expect_refusal(attempt({extent, 10000}), "minImageCount-01272");
    expect_refusal(attempt({.extent = extent, .format = VK_FORMAT_D16_UNORM}), "imageFormat-01273");
    expect_refusal(attempt({.extent = extent, .alpha = VK_COMPOSITE_ALPHA_POST_MULTIPLIED_BIT_KHR}),
                   "compositeAlpha-01280");
    EXPECT_EQ(chain()->show(pattern(extent, 4)), VK_SUCCESS);
    EXPECT_EQ(shows(pattern(extent, 4)), "");
}

TEST_P(Misuse, OfDestroyingTheSurfaceAndWindowFirstLeavesALostSwapchain) {
    const auto orphan = chain();
    for (int frame = 0; frame < 3; ++frame) ASSERT_EQ(orphan->frame(), VK_SUCCESS);
    ASSERT_EQ(orphan->acquire(), VK_SUCCESS);
    surface.reset();

    surface = std::make_unique<TestSurface>(*client, *window);
    {
        const auto successor = chain();
        EXPECT_EQ(successor->show(pattern(extent, 1)), VK_SUCCESS);
        EXPECT_EQ(shows(pattern(extent, 1)), "");
    }
    surface.reset();
    // The new window keeps the connection open.
    window = server->open_window(extent);
    orphan->paint(orphan->index);
    EXPECT_EQ(orphan->present(orphan->index), VK_ERROR_SURFACE_LOST_KHR);
    EXPECT_EQ(orphan->acquire(), VK_ERROR_SURFACE_LOST_KHR);
}

TEST_P(Misuse, OfDamageOutsideTheImageIsClipped) {
    const auto swapchain = chain();
    const std::array<VkRectLayerKHR, 3> rects{
        {{{-5, -5}, {UINT32_MAX, UINT32_MAX}}, {{INT32_MAX, INT32_MAX}, {9, 9}}, {{INT32_MIN, 0}, {0, 0}}}};
    const VkPresentRegionKHR region{3, rects.data()};
    const VkPresentRegionsKHR regions{VK_STRUCTURE_TYPE_PRESENT_REGIONS_KHR, nullptr, 1, &region};
    for (const std::uint32_t seed : {1U, 2U}) EXPECT_EQ(swapchain->show(pattern(extent, seed), &regions), VK_SUCCESS);
    EXPECT_EQ(shows(pattern(extent, 2)), "");
}

}  // namespace
}  // namespace vitrine::test
