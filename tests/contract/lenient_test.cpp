// Invalid usage with `strict` off: the nearest thing that works, and one line in the log.

#include <future>

#include "harness/fixture.hpp"

namespace vitrine::test {
namespace {

class Lenient : public OnServer {
protected:
    Client::Options client_options() override { return {.settings = {{"VITRINE_STRICT", "off"}}}; }

    [[nodiscard]] int lines_with(const char* rule) const {
        const std::string log = client->log();
        int count = 0;
        for (auto at = log.find(rule); at != std::string::npos; at = log.find(rule, at + 1)) ++count;
        return count;
    }

    /// Makes the swapchain twice, and shows a picture through each. Returns its image count.
    std::size_t expect_working(const char* rule, const std::function<void(VkSwapchainCreateInfoKHR&)>& spoil) {
        VkSwapchainCreateInfoKHR info = Chain::create_info(*surface, {extent});
        spoil(info);
        std::size_t images = 0;
        for (int round = 0; round < 2; ++round) {
            VkSwapchainKHR handle = VK_NULL_HANDLE;
            must(client->vk.CreateSwapchainKHR(client->device, &info, nullptr, &handle), rule);
            Chain swapchain(*client, {extent}, handle);
            EXPECT_EQ(swapchain.show(pattern(extent, ++seed_)), VK_SUCCESS) << rule;
            EXPECT_EQ(shows(pattern(extent, seed_)), "") << rule;
            images = swapchain.images.size();
        }
        EXPECT_EQ(lines_with(rule), 1) << rule;
        return images;
    }

private:
    std::uint32_t seed_ = 0;
};
ON_SETUPS(Lenient, setup.transport == "shared");

TEST_P(Lenient, AnImageCountOutOfRangeGetsTheNearerLimit) {
    EXPECT_EQ(expect_working("minImageCount-01272", [](auto& info) { info.minImageCount = 0; }), 2U);
    EXPECT_EQ(expect_working("minImageCount-01272", [](auto& info) { info.minImageCount = 99; }), 16U);
}

TEST_P(Lenient, APresentModeThatIsNotOfferedGetsTheNearest) {
    const bool tears = offers(VK_PRESENT_MODE_IMMEDIATE_KHR);
    expect_working("presentMode-01281", [&](auto& info) {
        info.presentMode = tears ? static_cast<VkPresentModeKHR>(77) : VK_PRESENT_MODE_IMMEDIATE_KHR;
    });
    EXPECT_THAT(client->log(), HasSubstr(tears ? "images, FIFO" : "images, MAILBOX"));
}

TEST_P(Lenient, FieldsThatMesaIgnoresMayHoldAnything) {
    expect_working("compositeAlpha-01280", [](auto& info) { info.compositeAlpha = {}; });
    expect_working("compositeAlpha-01280",
                   [](auto& info) { info.compositeAlpha = VK_COMPOSITE_ALPHA_POST_MULTIPLIED_BIT_KHR; });
    expect_working("preTransform-01279", [](auto& info) { info.preTransform = {}; });
    expect_working("imageArrayLayers-01275", [](auto& info) { info.imageArrayLayers = 0; });
    expect_working("imageFormat-01273", [](auto& info) { info.imageColorSpace = VK_COLOR_SPACE_HDR10_ST2084_EXT; });
    expect_working("flags-03168", [](auto& info) { info.flags = VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR; });
}

TEST_P(Lenient, AnEmptyExtentOrUsageStillMakesASwapchain) {
    VkSwapchainCreateInfoKHR info = Chain::create_info(*surface, {{0, 0}});
    info.imageUsage = 0;
    VkSwapchainKHR handle = VK_NULL_HANDLE;
    ASSERT_EQ(client->vk.CreateSwapchainKHR(client->device, &info, nullptr, &handle), VK_SUCCESS);
    client->vk.DestroySwapchainKHR(client->device, handle, nullptr);
    EXPECT_EQ(lines_with("imageExtent-01689"), 1);
    EXPECT_EQ(lines_with("imageUsage-requiredbitmask"), 1);
}

TEST_P(Lenient, WhatNothingCouldStandInForIsStillRefused) {
    const auto attempt = [&](const Chain::Options& options) { return Chain::attempt(*client, *surface, options); };
    EXPECT_EQ(attempt({{UINT32_MAX, UINT32_MAX}}), misuse_result);
    EXPECT_EQ(attempt({.extent = extent, .format = VK_FORMAT_D16_UNORM}), misuse_result);
    EXPECT_EQ(attempt({.extent = extent, .flags = VK_SWAPCHAIN_CREATE_PROTECTED_BIT_KHR}), misuse_result);
}

TEST_P(Lenient, ASecondSwapchainOnAWindowRetiresTheFirst) {
    const auto first = chain();
    ASSERT_EQ(first->show(pattern(extent, 1)), VK_SUCCESS);
    const auto second = chain();
    EXPECT_EQ(first->acquire(), VK_ERROR_OUT_OF_DATE_KHR);
    EXPECT_EQ(second->show(pattern(extent, 2)), VK_SUCCESS);
    EXPECT_EQ(shows(pattern(extent, 2)), "");

    // Each headless surface is a window of its own.
    if (GetParam().server == "headless") return;
    const TestSurface other(*client, *window);
    Chain third(*client, other, {extent});
    EXPECT_EQ(second->acquire(), VK_ERROR_OUT_OF_DATE_KHR);
    EXPECT_EQ(third.show(pattern(extent, 3)), VK_SUCCESS);
    EXPECT_EQ(shows(pattern(extent, 3)), "");
    EXPECT_EQ(lines_with("has a live swapchain"), 1);
}

TEST_P(Lenient, AnAcquireAheadOfThePresentingThreadWaitsForIt) {
    const auto swapchain = chain();
    for (std::uint32_t image = 0; image < 3; ++image) {
        ASSERT_EQ(swapchain->acquire(), VK_SUCCESS);
        swapchain->paint(swapchain->index);
    }
    auto fourth = std::async(std::launch::async, [&] { return swapchain->acquire(); });
    EXPECT_TRUE(eventually([&] { return lines_with("surface-07783") == 1; }));
    for (std::uint32_t image = 0; image < 3; ++image) EXPECT_EQ(swapchain->present(image), VK_SUCCESS);
    EXPECT_EQ(fourth.get(), VK_SUCCESS);
}

TEST_P(Lenient, AnAcquireWithNothingToSignalOrAWrongMaskGivesAnImage) {
    const auto swapchain = chain({.images = 2});
    swapchain->load(pattern(extent, 1));
    for (const std::uint32_t mask : {0U, 3U, 1U, 0U}) {
        const VkAcquireNextImageInfoKHR info{.sType = VK_STRUCTURE_TYPE_ACQUIRE_NEXT_IMAGE_INFO_KHR,
                                             .swapchain = swapchain->handle,
                                             .timeout = UINT64_MAX,
                                             .deviceMask = mask};
        ASSERT_EQ(CALL(*client, vkAcquireNextImage2KHR)(client->device, &info, &swapchain->index), VK_SUCCESS);
        swapchain->paint(swapchain->index);
        ASSERT_EQ(swapchain->present(swapchain->index), VK_SUCCESS);
    }
    EXPECT_EQ(shows(pattern(extent, 1)), "");
    for (const char* rule : {"semaphore-01780", "deviceMask-01291", "deviceMask-01290"}) EXPECT_EQ(lines_with(rule), 1);
}

TEST_P(Lenient, APresentOfAnImageThatIsNotAcquiredConsumesItsSemaphoreAndShowsNothing) {
    const auto swapchain = chain();
    ASSERT_EQ(swapchain->show(pattern(extent, 1)), VK_SUCCESS);
    VkSemaphore semaphore = client->semaphore();
    for (const std::uint32_t wrong : {swapchain->index, (swapchain->index + 1) % 3, UINT32_MAX}) {
        // Validation would report a second signal of a semaphore that nothing had waited for.
        const VkSubmitInfo signal{
            .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .signalSemaphoreCount = 1, .pSignalSemaphores = &semaphore};
        ASSERT_EQ(client->vk.QueueSubmit(client->queue, 1, &signal, VK_NULL_HANDLE), VK_SUCCESS);
        const VkPresentInfoKHR info{
            VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, nullptr, 1, &semaphore, 1, &swapchain->handle, &wrong};
        EXPECT_EQ(client->vk.QueuePresentKHR(client->queue, &info), VK_SUCCESS);
    }
    EXPECT_EQ(lines_with("pImageIndices-01430"), 1);
    EXPECT_EQ(shows(pattern(extent, 1)), "");
    EXPECT_EQ(swapchain->show(pattern(extent, 2)), VK_SUCCESS);
    EXPECT_EQ(shows(pattern(extent, 2)), "");
}

/// For what does not depend on the platform.
class LenientOnce : public Lenient {
protected:
    Client::Options client_options() override {
        return {.validate = false,
                .extensions = {"VK_EXT_swapchain_maintenance1", "VK_KHR_present_id", "VK_KHR_present_wait"},
                .settings = {{"VITRINE_STRICT", "off"}}};
    }
};
ON_SETUPS(LenientOnce, setup.server == "headless" && setup.transport == "shared");

TEST_P(LenientOnce, AnAcquireThatNothingEndsFailsAfterFiveSeconds) {
    const auto swapchain = chain({.images = 2});
    for (int image = 0; image < 2; ++image) ASSERT_EQ(swapchain->acquire(), VK_SUCCESS);
    EXPECT_GE(time_of([&] { EXPECT_EQ(swapchain->acquire(), misuse_result); }), 5s);
}

TEST_P(LenientOnce, AReleaseTakesTheImagesThatAreAcquired) {
    const auto swapchain = chain({.images = 2});
    for (int image = 0; image < 2; ++image) ASSERT_EQ(swapchain->acquire(), VK_SUCCESS);
    const std::array images{7U, 1U};
    const VkReleaseSwapchainImagesInfoEXT info{VK_STRUCTURE_TYPE_RELEASE_SWAPCHAIN_IMAGES_INFO_EXT, nullptr,
                                               swapchain->handle, 2, images.data()};
    EXPECT_EQ(CALL(*client, vkReleaseSwapchainImagesEXT)(client->device, &info), VK_SUCCESS);
    EXPECT_EQ(swapchain->acquire(), VK_SUCCESS);
    EXPECT_EQ(swapchain->index, 1U);
    EXPECT_EQ(lines_with("pImageIndices-07785"), 1);
}

TEST_P(LenientOnce, APresentInAModeThatWasNotListedIsShown) {
    const VkPresentModeKHR mode = VK_PRESENT_MODE_SHARED_DEMAND_REFRESH_KHR;
    const VkSwapchainPresentModeInfoEXT info{VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_MODE_INFO_EXT, nullptr, 1, &mode};
    const auto swapchain = chain();
    for (const std::uint32_t seed : {1U, 2U}) EXPECT_EQ(swapchain->show(pattern(extent, seed), &info), VK_SUCCESS);
    EXPECT_EQ(shows(pattern(extent, 2)), "");
    EXPECT_EQ(lines_with("pPresentModes-07761"), 1);
}

TEST_P(LenientOnce, AWaitForAPresentThatShowedNothingEnds) {
    const auto swapchain = chain();
    const std::uint64_t id = 4;
    const std::uint32_t image = 0;
    const VkPresentIdKHR ids{VK_STRUCTURE_TYPE_PRESENT_ID_KHR, nullptr, 1, &id};
    const VkPresentInfoKHR info{VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, &ids, 0, nullptr, 1, &swapchain->handle, &image};
    ASSERT_EQ(client->vk.QueuePresentKHR(client->queue, &info), VK_SUCCESS);
    EXPECT_EQ(CALL(*client, vkWaitForPresentKHR)(client->device, swapchain->handle, id, 0), VK_SUCCESS);
}

}  // namespace
}  // namespace vitrine::test
