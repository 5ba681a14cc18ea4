// Invalid usage with `strict` off: the nearest thing that works, and one line in the log.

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

}  // namespace
}  // namespace vitrine::test
