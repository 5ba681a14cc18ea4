#include "harness/fixture.hpp"
#include "wsi/newer_vulkan.hpp"

namespace vitrine::test {
namespace {

/// How far an 8-bit channel may be off after its way through `format`.
int rounding_of(VkFormat format) {
    switch (format) {
        case VK_FORMAT_R4G4B4A4_UNORM_PACK16:
        case VK_FORMAT_B4G4R4A4_UNORM_PACK16:
        case VK_FORMAT_A4R4G4B4_UNORM_PACK16:
        case VK_FORMAT_A4B4G4R4_UNORM_PACK16: return 16;
        case VK_FORMAT_R5G6B5_UNORM_PACK16:
        case VK_FORMAT_B5G6R5_UNORM_PACK16:
        case VK_FORMAT_A1R5G5B5_UNORM_PACK16:
        case VK_FORMAT_R5G5B5A1_UNORM_PACK16:
        case VK_FORMAT_B5G5R5A1_UNORM_PACK16: return 8;
        default: return 1;
    }
}

class Pixels : public OnServer {};
ON_SETUPS(Pixels, !setup.gpu());

TEST_P(Pixels, TravelByTheTransportAskedFor) {
    EXPECT_EQ(chain()->show(pattern(extent, 1)), VK_SUCCESS);
    // The fake discrete GPU cannot draw to what it shares, so it copies: into a dma-buf if the server takes one.
    const std::string method =
        GetParam().transport == "discrete" ? "(GPU copy" : "transport " + GetParam().transport + " (";
    const std::string log = client->log();
    EXPECT_THAT(log.substr(log.find(": platform ")), HasSubstr(method));
    EXPECT_EQ(shows(pattern(extent, 1)), "");
}

TEST_P(Pixels, OfTheLastFrameAppearWithNoFurtherCallInEveryMode) {
    std::uint32_t seed = 0;
    for (const VkPresentModeKHR mode :
         {VK_PRESENT_MODE_FIFO_KHR, VK_PRESENT_MODE_MAILBOX_KHR, VK_PRESENT_MODE_IMMEDIATE_KHR,
          VK_PRESENT_MODE_FIFO_RELAXED_KHR, VK_PRESENT_MODE_FIFO_LATEST_READY_EXT}) {
        if (!offers(mode)) continue;
        const auto swapchain = chain({.mode = mode});
        for (int frame = 0; frame < 5; ++frame) ASSERT_EQ(swapchain->show(pattern(extent, ++seed)), VK_SUCCESS);
        EXPECT_EQ(shows(pattern(extent, seed)), "") << "mode " << mode;
    }
    EXPECT_GE(seed, 15U);
}

TEST_P(Pixels, OfEveryDamagedRectangleArriveThoughFramesAreDropped) {
    for (const VkPresentModeKHR mode : {VK_PRESENT_MODE_FIFO_KHR, VK_PRESENT_MODE_MAILBOX_KHR}) {
        const auto swapchain = chain({.mode = mode});
        Picture picture = pattern(extent, mode);
        ASSERT_EQ(swapchain->show(picture), VK_SUCCESS);
        for (std::int32_t frame = 0; frame < 12; ++frame) {
            const std::array<VkRectLayerKHR, 2> rects{
                {{{frame * 15 + 1, frame * 7}, {13, 9}}, {{190 - frame * 11, 3 + frame * 9}, {5, 7}}}};
            for (const auto& [offset, size, layer] : rects) {
                picture.fill({offset.x, offset.y, static_cast<int>(size.width), static_cast<int>(size.height)},
                             0xff102030 + 0x110d07 * static_cast<unsigned>(frame));
            }
            const VkPresentRegionKHR region{2, rects.data()};
            const VkPresentRegionsKHR regions{VK_STRUCTURE_TYPE_PRESENT_REGIONS_KHR, nullptr, 1, &region};
            ASSERT_EQ(swapchain->show(picture, &regions), VK_SUCCESS);
        }
        EXPECT_EQ(shows(picture), "") << "mode " << mode;
    }
}

TEST_P(Pixels, AreRightInEveryListedFormat) {
    std::vector<VkFormat> listed;
    for (const auto [format, space] : client->formats(*surface)) {
        // Weston's software renderer lists the 10-bit formats and draws them for no client. The strict compositor
        // lists one for the sake of HDR.
        const bool deep = format == VK_FORMAT_A2R10G10B10_UNORM_PACK32 || format == VK_FORMAT_A2B10G10R10_UNORM_PACK32;
        const bool undrawn = deep && (GetParam().server == "weston" || GetParam().server == "strict");
        if (space != VK_COLOR_SPACE_SRGB_NONLINEAR_KHR || undrawn) continue;
        listed.push_back(format);
        Picture picture = pattern(extent, static_cast<std::uint32_t>(listed.size()));
        for (std::int32_t bar = 0; bar < 3; ++bar) picture.fill({bar * 20, 0, 20, 20}, 0xff000000 | 0xffU << (8 * bar));
        const auto swapchain = chain({.format = format});
        ASSERT_EQ(swapchain->show(picture), VK_SUCCESS);
        EXPECT_EQ(shows(picture, rounding_of(format)), "") << "format " << format;
    }
    EXPECT_THAT(listed, testing::IsSupersetOf({VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB}));
}

TEST_P(Pixels, AreShownWithInheritedAlpha) {
    EXPECT_EQ(chain({.alpha = VK_COMPOSITE_ALPHA_INHERIT_BIT_KHR})->show(pattern(extent, 8)), VK_SUCCESS);
    EXPECT_EQ(shows(pattern(extent, 8)), "");
}

TEST_P(Pixels, AreTurnedBackFromEachPreTransform) {
    const VkFlags supported = client->capabilities(*surface).supportedTransforms;
    for (int turns = 0; turns < 4; ++turns) {
        const auto transform = static_cast<VkSurfaceTransformFlagBitsKHR>(1 << turns);
        if ((supported & transform) == 0) continue;
        const Picture upright = pattern(extent, static_cast<std::uint32_t>(turns));
        const auto swapchain = chain({.extent = turned(extent, turns), .transform = transform});
        ASSERT_EQ(swapchain->show(upright.turned_clockwise(turns)), VK_SUCCESS);
        EXPECT_EQ(shows(upright), "") << turns << " turns";
    }
}

TEST_P(Pixels, AreUprightOnANewSurfaceAfterATurnedOne) {
    const VkFlags supported = client->capabilities(*surface).supportedTransforms;
    const int turns = (supported & VK_SURFACE_TRANSFORM_ROTATE_180_BIT_KHR) != 0 ? 2 : 0;
    ASSERT_EQ(chain({.transform = static_cast<VkSurfaceTransformFlagBitsKHR>(1 << turns)})->frame(), VK_SUCCESS);
    surface.reset();
    surface = std::make_unique<TestSurface>(*client, *window);
    const auto swapchain = chain();
    ASSERT_EQ(swapchain->show(pattern(extent, 6)), VK_SUCCESS);
    EXPECT_EQ(shows(pattern(extent, 6)), "");
}

/// An image of the program's own, on the memory of the one that was acquired last.
VkImage bind_alias(const Stage& stage, const Chain& swapchain) {
    const Client& client = *stage.client;
    const VkImageSwapchainCreateInfoKHR of_swapchain{VK_STRUCTURE_TYPE_IMAGE_SWAPCHAIN_CREATE_INFO_KHR, nullptr,
                                                     swapchain.handle};
    const VkImageCreateInfo info{VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                                 &of_swapchain,
                                 0,
                                 VK_IMAGE_TYPE_2D,
                                 VK_FORMAT_B8G8R8A8_UNORM,
                                 {stage.extent.width, stage.extent.height, 1},
                                 1,
                                 1,
                                 VK_SAMPLE_COUNT_1_BIT,
                                 VK_IMAGE_TILING_OPTIMAL,
                                 VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT};
    VkImage alias = VK_NULL_HANDLE;
    EXPECT_EQ(CALL(client, vkCreateImage)(client.device, &info, nullptr, &alias), VK_SUCCESS);
    const VkBindImageMemorySwapchainInfoKHR which{VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR, nullptr,
                                                  swapchain.handle, swapchain.index};
    const VkBindImageMemoryInfo bind{VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, &which, alias};
    EXPECT_EQ(CALL(client, vkBindImageMemory2)(client.device, 1, &bind), VK_SUCCESS);
    return alias;
}

TEST_P(Pixels, DrawnThroughAnImageBoundToSwapchainMemoryAreShown) {
    const auto swapchain = chain();
    ASSERT_EQ(swapchain->acquire(), VK_SUCCESS);
    VkImage alias = bind_alias(*this, *swapchain);

    // A layer below cannot know that the two images share their layout, so the swapchain's gets one first.
    swapchain->paint(swapchain->index);
    swapchain->load(pattern(extent, 7));
    swapchain->paint(swapchain->index, swapchain->painted(swapchain->index), alias);
    EXPECT_EQ(swapchain->present(swapchain->index), VK_SUCCESS);
    EXPECT_EQ(shows(pattern(extent, 7)), "");
    CALL(*client, vkDestroyImage)(client->device, alias, nullptr);
}

class Aliases : public OnServer {};
ON_SETUPS(Aliases, setup.transport == "discrete");

TEST_P(Aliases, ThatWouldCostCompressionAreAllowedOnlyOnceAProgramBindsOne) {
    const auto aliased = [] { return (TestDriver::last_image.flags & VK_IMAGE_CREATE_ALIAS_BIT) != 0; };
    ASSERT_EQ(chain()->frame(), VK_SUCCESS);
    EXPECT_TRUE(aliased());
    TestDriver::refuses_aliases = true;
    for (const bool has_bound : {false, true}) {
        const auto swapchain = chain();
        EXPECT_EQ(aliased(), has_bound);
        ASSERT_EQ(swapchain->acquire(), VK_SUCCESS);
        CALL(*client, vkDestroyImage)(client->device, bind_alias(*this, *swapchain), nullptr);
        EXPECT_EQ(swapchain->frame(), has_bound ? VK_SUCCESS : VK_SUBOPTIMAL_KHR);
    }
}

}  // namespace
}  // namespace vitrine::test
