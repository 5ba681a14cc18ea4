#include "guest/on_display.hpp"

namespace vitrine::test {
namespace {

/// For any one KMS device, whatever else is loaded before or after it.
class AnyDisplay : public OnDisplay {};

TEST_F(AnyDisplay, IsFoundAndShowsFramesInItsPreferredMode) {
    connect();
    ASSERT_EQ(displays().size(), 1U);
    EXPECT_THAT(displays()[0].displayName, HasSubstr("Virtual-"));
    const VkDisplaySurfaceCreateInfoKHR info = whole_display(*client, {});
    const Extent extent{info.imageExtent.width, info.imageExtent.height};
    const TestSurface surface = surface_for(info);
    Chain swapchain(*client, surface, {extent, 2});
    ASSERT_EQ(swapchain.show(pattern(extent, 1)), VK_SUCCESS);
    EXPECT_EQ(screen_shows(pattern(extent, 1)), "");
}

TEST_F(AnyDisplay, WorksByLegacyModeSetting) {
    TestDriver::hides_atomic_kms = true;
    connect();
    const TestSurface surface = surface_for(whole_display(*client, size));
    Chain swapchain(*client, surface, {size, 2});
    for (std::uint32_t frame = 0; frame < 4; ++frame) ASSERT_EQ(swapchain.show(pattern(size, frame)), VK_SUCCESS);
    TestDriver::hides_atomic_kms = false;
    EXPECT_EQ(screen_shows(pattern(size, 3)), "");
}

TEST_F(AnyDisplay, PutsFourCornersRightUnderEachTurnOfThePanelAndTheSurface) {
    for (int panel = 0; panel < 4; ++panel) {
        connect({{"VITRINE_ROTATE", std::to_string(90 * panel)}});
        for (const int extra : {0, panel == 1 ? 1 : 3}) {
            VkDisplaySurfaceCreateInfoKHR info = whole_display(*client, turned(size, panel));
            const Extent extent = turned(size, panel + extra);
            info.transform = static_cast<VkSurfaceTransformFlagBitsKHR>(1 << extra);
            info.imageExtent = {extent.width, extent.height};
            const TestSurface surface = surface_for(info);
            Chain swapchain(*client, surface, {extent, 2});
            const Picture corners = quarters(extent, rect_of(extent));
            ASSERT_EQ(swapchain.show(corners), VK_SUCCESS);
            EXPECT_EQ(screen_shows(corners.turned_clockwise(panel + extra)), "")
                << "panel " << panel << ", surface " << extra;
        }
    }
}

TEST_F(AnyDisplay, RedrawsOnlyDamageWhenTurnedAndLosesNone) {
    connect({{"VITRINE_ROTATE", "90"}});
    const Extent extent = turned(size, 1);
    const TestSurface surface = surface_for(whole_display(*client, extent));
    Chain swapchain(*client, surface, {extent, 2});
    Picture picture = pattern(extent, 1);
    for (std::int32_t frame = 0; frame < 5; ++frame) {
        const VkRectLayerKHR rect{{frame * 30, frame * 50}, {21, 33}};
        const VkPresentRegionKHR region{1, &rect};
        const VkPresentRegionsKHR regions{VK_STRUCTURE_TYPE_PRESENT_REGIONS_KHR, nullptr, 1, &region};
        picture.fill({frame * 30, frame * 50, 21, 33}, 0xffffff00);
        ASSERT_EQ(swapchain.show(picture, &regions), VK_SUCCESS);
    }
    EXPECT_EQ(screen_shows(picture.turned_clockwise(1)), "");
}

TEST_F(AnyDisplay, ShowsASourceRectangleInADestinationRectangle) {
    connect();
    const TestSurface surface = surface_for(whole_display(*client, size));
    Chain swapchain(*client, surface, {size, 2});
    VkDisplayPresentInfoKHR rectangles{
        VK_STRUCTURE_TYPE_DISPLAY_PRESENT_INFO_KHR, nullptr, {{20, 10}, {40, 20}}, {{100, 50}, {80, 60}}};
    ASSERT_EQ(swapchain.show(quarters(size, {20, 10, 40, 20}), &rectangles), VK_SUCCESS);
    EXPECT_EQ(screen_shows(quarters(size, {100, 50, 80, 60})), "");
    rectangles.srcRect.extent.width = 400;
    EXPECT_EQ(swapchain.frame(&rectangles), misuse_result);
}

TEST_F(AnyDisplay, RefusesAModeThatCannotBe) {
    connect();
    for (const VkDisplayModeParametersKHR parameters :
         {VkDisplayModeParametersKHR{{0, 200}, 60000}, {{320, 200}, 0}, {{100000, 200}, 60000}}) {
        const VkDisplayModeCreateInfoKHR info{VK_STRUCTURE_TYPE_DISPLAY_MODE_CREATE_INFO_KHR, nullptr, 0, parameters};
        VkDisplayModeKHR mode = VK_NULL_HANDLE;
        EXPECT_EQ(
            CALL(*client, vkCreateDisplayModeKHR)(client->physical, displays().at(0).display, &info, nullptr, &mode),
            VK_ERROR_INITIALIZATION_FAILED);
    }
    EXPECT_THAT(client->log(), HasSubstr("a mode must be from 1x1 to"));
}

TEST_F(AnyDisplay, GoesOnUnseenWhileItsPowerIsOffAndSignalsRefreshes) {
    connect();
    VkDisplayKHR display = displays().at(0).display;
    const TestSurface surface = surface_for(whole_display(*client, size));
    Chain swapchain(*client, surface, {size, 2});
    for (const VkDisplayPowerStateEXT state : {VK_DISPLAY_POWER_STATE_OFF_EXT, VK_DISPLAY_POWER_STATE_ON_EXT}) {
        for (int frame = 0; frame < 4; ++frame) ASSERT_EQ(swapchain.show(pattern(size, state)), VK_SUCCESS);
        const VkDisplayPowerInfoEXT power{VK_STRUCTURE_TYPE_DISPLAY_POWER_INFO_EXT, nullptr, state};
        ASSERT_EQ(CALL(*client, vkDisplayPowerControlEXT)(client->device, display, &power), VK_SUCCESS);
        EXPECT_THAT(kernel_state(), HasSubstr(state == VK_DISPLAY_POWER_STATE_ON_EXT ? "\tactive=1" : "\tactive=0"));
    }
    EXPECT_EQ(screen_shows(pattern(size, VK_DISPLAY_POWER_STATE_ON_EXT)), "");

    const VkDisplayEventInfoEXT event{VK_STRUCTURE_TYPE_DISPLAY_EVENT_INFO_EXT, nullptr,
                                      VK_DISPLAY_EVENT_TYPE_FIRST_PIXEL_OUT_EXT};
    VkFence fence = VK_NULL_HANDLE;
    ASSERT_EQ(CALL(*client, vkRegisterDisplayEventEXT)(client->device, display, &event, nullptr, &fence), VK_SUCCESS);
    EXPECT_TRUE(client->signals(fence));
    client->vk.DestroyFence(client->device, fence, nullptr);
}

/// The kernel was told that the panel is mounted with its right side up.
class PortraitPanel : public OnDisplay {};

TEST_F(PortraitPanel, IsUprightWithNoSetting) {
    connect();
    const Extent extent{480, 640};
    ASSERT_EQ(displays().at(0).physicalResolution.width, extent.width);
    const TestSurface surface = surface_for(whole_display(*client, {}));
    Chain swapchain(*client, surface, {extent, 2});
    ASSERT_EQ(swapchain.show(pattern(extent, 1)), VK_SUCCESS);
    EXPECT_EQ(screen_shows(pattern(extent, 1).turned_clockwise(1)), "");
}

class TwoScreens : public OnDisplay {
protected:
    TwoScreens() { plug("Virtual-2", false); }
};

TEST_F(TwoScreens, OneAppearsWithNoNewInstanceAndUnpluggingLosesOnlyIt) {
    connect();
    ASSERT_EQ(displays().size(), 1U);
    const VkDeviceEventInfoEXT event{VK_STRUCTURE_TYPE_DEVICE_EVENT_INFO_EXT, nullptr,
                                     VK_DEVICE_EVENT_TYPE_DISPLAY_HOTPLUG_EXT};
    VkFence hotplug = VK_NULL_HANDLE;
    ASSERT_EQ(CALL(*client, vkRegisterDeviceEventEXT)(client->device, &event, nullptr, &hotplug), VK_SUCCESS);
    EXPECT_FALSE(client->signals(hotplug, 50ms));
    plug("Virtual-2", true);
    EXPECT_TRUE(client->signals(hotplug));
    client->vk.DestroyFence(client->device, hotplug, nullptr);
    ASSERT_EQ(displays().size(), 2U);

    const TestSurface first = surface_for(whole_display(*client, size, 0));
    const TestSurface second = surface_for(whole_display(*client, size, 1));
    Chain stays(*client, first, {size, 2});
    Chain goes(*client, second, {size, 2});
    ASSERT_EQ(stays.show(pattern(size, 1)), VK_SUCCESS);
    ASSERT_EQ(goes.show(pattern(size, 2)), VK_SUCCESS);
    EXPECT_EQ(screen_shows(pattern(size, 1)), "");
    EXPECT_EQ(screen_shows(pattern(size, 2), 0, [] { return screendump(1); }), "");

    plug("Virtual-2", false);
    EXPECT_TRUE(eventually([&] { return goes.frame() == VK_ERROR_SURFACE_LOST_KHR; }));
    EXPECT_EQ(stays.show(pattern(size, 3)), VK_SUCCESS);
    EXPECT_EQ(screen_shows(pattern(size, 3)), "");
}

TEST_F(TwoScreens, ShareTheImagesOfSharedSwapchains) {
    plug("Virtual-2", true);
    connect();
    const TestSurface first = surface_for(whole_display(*client, size, 0));
    const TestSurface second = surface_for(whole_display(*client, size, 1));
    const std::array infos{Chain::create_info(first, {size}), Chain::create_info(second, {size})};
    std::array<VkSwapchainKHR, 2> handles{};
    ASSERT_EQ(CALL(*client, vkCreateSharedSwapchainsKHR)(client->device, 2, infos.data(), nullptr, handles.data()),
              VK_SUCCESS);
    auto one = std::make_unique<Chain>(*client, Chain::Options{size}, handles[0]);
    Chain other(*client, {size}, handles[1]);
    ASSERT_EQ(one->images, other.images);

    ASSERT_EQ(one->acquire(), VK_SUCCESS);
    ASSERT_EQ(other.acquire(), VK_SUCCESS);
    one->load(pattern(size, 4));
    one->paint(one->index);
    VkSemaphore painted = one->painted(one->index);
    const std::array indices{one->index, other.index};
    const VkPresentInfoKHR both{
        VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, nullptr, 1, &painted, 2, handles.data(), indices.data()};
    ASSERT_EQ(client->vk.QueuePresentKHR(client->queue, &both), VK_SUCCESS);
    for (const int head : {0, 1}) EXPECT_EQ(screen_shows(pattern(size, 4), 0, [=] { return screendump(head); }), "");

    one.reset();
    ASSERT_EQ(other.show(pattern(size, 5)), VK_SUCCESS);
    EXPECT_EQ(screen_shows(pattern(size, 5), 0, [] { return screendump(1); }), "");
}

}  // namespace
}  // namespace vitrine::test
