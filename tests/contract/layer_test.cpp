// The built layer, with the validation layer above it, and the handles that must not reach the driver.

#include <sys/mman.h>

#include "harness/fixture.hpp"

namespace vitrine::test {
namespace {

class Layer : public OnServer {
protected:
    Client::Options client_options() override {
        return {.via = Client::Via::layer,
                .extensions = {"VK_KHR_swapchain_mutable_format", "VK_KHR_maintenance2", "VK_KHR_image_format_list",
                               "VK_EXT_private_data"},
                .features = &private_data_};
    }

private:
    VkPhysicalDevicePrivateDataFeatures private_data_{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRIVATE_DATA_FEATURES, nullptr,
                                                      VK_TRUE};
};
ON_SETUPS(Layer, setup.transport != "discrete");

TEST_P(Layer, DrawsAndRecreatesWithValidationAboveSilent) {
    VkBool32 supported = VK_FALSE;
    ASSERT_EQ(CALL(*client, vkGetPhysicalDeviceSurfaceSupportKHR)(client->physical, 0, *surface, &supported),
              VK_SUCCESS);
    EXPECT_EQ(supported, VK_TRUE);
    EXPECT_EQ(client->capabilities(*surface).maxImageCount, 16U) << "this is not Vitrine's surface";
    ASSERT_TRUE(offers(VK_PRESENT_MODE_MAILBOX_KHR));
    ASSERT_FALSE(client->formats(*surface).empty());

    const std::uint32_t images = client->capabilities(*surface).minImageCount + 1;
    auto swapchain = chain({.images = images});
    for (int frame = 0; frame < 4; ++frame) ASSERT_EQ(swapchain->show(pattern(extent, 1)), VK_SUCCESS);
    const std::array formats{VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB};
    const VkImageFormatListCreateInfo list{VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO, nullptr, 2, formats.data()};
    swapchain = chain({.images = images,
                       .mode = VK_PRESENT_MODE_MAILBOX_KHR,
                       .flags = VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR,
                       .chain = &list,
                       .old = swapchain->handle});
    for (int frame = 0; frame < 4; ++frame) ASSERT_EQ(swapchain->show(pattern(extent, 2)), VK_SUCCESS);
    EXPECT_EQ(shows(pattern(extent, 2)), "");
}

/// With nothing between it and the loader's end of the chain.
class LastLayer : public OnServer {
protected:
    Client::Options client_options() override { return {.via = Client::Via::layer, .validate = false}; }
};
ON_SETUPS(LastLayer, setup.server == "headless" && setup.transport == "shared");

TEST_P(LastLayer, HonoursAcquiresSemaphoreInEveryShapeOfWait) {
    const auto swapchain = chain({.mode = VK_PRESENT_MODE_MAILBOX_KHR});
    const std::array semaphores{client->semaphore(), client->semaphore()};
    const std::array<VkPipelineStageFlags, 2> stages{VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                                                     VK_PIPELINE_STAGE_ALL_COMMANDS_BIT};
    const auto acquire = [&](VkSemaphore semaphore) {
        must(client->vk.AcquireNextImageKHR(client->device, swapchain->handle, UINT64_MAX, semaphore, VK_NULL_HANDLE,
                                            &swapchain->index),
             "acquiring");
        swapchain->paint(swapchain->index);
        return swapchain->index;
    };
    VkFence fence = client->fence();
    for (const std::uint32_t batches : {1U, 2U}) {
        const std::array images{acquire(semaphores[0]), acquire(semaphores[1])};
        // Two waits in one batch, or one in each of two.
        const std::array submits{
            VkSubmitInfo{VK_STRUCTURE_TYPE_SUBMIT_INFO, nullptr, 3 - batches, semaphores.data(), stages.data()},
            VkSubmitInfo{VK_STRUCTURE_TYPE_SUBMIT_INFO, nullptr, 1, &semaphores[1], stages.data()}};
        ASSERT_EQ(client->vk.QueueSubmit(client->queue, batches, submits.data(), fence), VK_SUCCESS);
        EXPECT_TRUE(client->signals(fence));
        for (const std::uint32_t image : images) EXPECT_EQ(swapchain->present(image), VK_SUCCESS);
    }
    const std::uint32_t image = acquire(semaphores[0]);
    const std::array waits{semaphores[0], swapchain->painted(image)};
    const VkPresentInfoKHR info{
        VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, nullptr, 2, waits.data(), 1, &swapchain->handle, &image};
    EXPECT_EQ(client->vk.QueuePresentKHR(client->queue, &info), VK_SUCCESS);
}

TEST_P(LastLayer, ReachesTheDriverForCommandsThatItWraps) {
    std::uint32_t count = 1;
    VkPhysicalDeviceGroupProperties group{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_GROUP_PROPERTIES};
    EXPECT_EQ(CALL(*client, vkEnumeratePhysicalDeviceGroups)(client->instance, &count, &group), VK_SUCCESS);
    EXPECT_EQ(group.physicalDevices[0], client->physical);
}

class Handles : public Layer {
protected:
    Client::Options client_options() override {
        Client::Options options = Layer::client_options();
        options.via = Client::Via::library;
        return options;
    }
};
ON_SETUPS(Handles, setup.server == "headless" && setup.transport == "shared");

TEST_P(Handles, TakeNamesAndPrivateDataUnseenByTheDriver) {
    const auto swapchain = chain();
    const auto number = reinterpret_cast<std::uint64_t>(swapchain->handle);
    for (const auto& [type, handle] :
         {std::pair(VK_OBJECT_TYPE_SWAPCHAIN_KHR, number),
          std::pair(VK_OBJECT_TYPE_SURFACE_KHR, reinterpret_cast<std::uint64_t>(VkSurfaceKHR{*surface}))}) {
        const VkDebugUtilsObjectNameInfoEXT name{VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, nullptr, type,
                                                 handle, "mine"};
        EXPECT_EQ(CALL(*client, vkSetDebugUtilsObjectNameEXT)(client->device, &name), VK_SUCCESS);
    }
    const VkPrivateDataSlotCreateInfo info{VK_STRUCTURE_TYPE_PRIVATE_DATA_SLOT_CREATE_INFO};
    VkPrivateDataSlot slot = VK_NULL_HANDLE;
    ASSERT_EQ(CALL(*client, vkCreatePrivateDataSlot)(client->device, &info, nullptr, &slot), VK_SUCCESS);
    EXPECT_EQ(CALL(*client, vkSetPrivateData)(client->device, VK_OBJECT_TYPE_SWAPCHAIN_KHR, number, slot, 42),
              VK_SUCCESS);
    std::uint64_t data = 0;
    CALL(*client, vkGetPrivateData)(client->device, VK_OBJECT_TYPE_SWAPCHAIN_KHR, number, slot, &data);
    EXPECT_EQ(data, 42U);
    CALL(*client, vkDestroyPrivateDataSlot)(client->device, slot, nullptr);
}

TEST_P(Handles, OfAMutableSwapchainTakeAViewOfAnotherFormat) {
    const std::array formats{VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB};
    const VkImageFormatListCreateInfo list{VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO, nullptr, 2, formats.data()};
    const auto swapchain = chain({.flags = VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR, .chain = &list});
    const VkImageViewCreateInfo info{.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                     .image = swapchain->images[0],
                                     .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                     .format = formats[1],
                                     .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    VkImageView view = VK_NULL_HANDLE;
    EXPECT_EQ(CALL(*client, vkCreateImageView)(client->device, &info, nullptr, &view), VK_SUCCESS);
    CALL(*client, vkDestroyImageView)(client->device, view, nullptr);
}

TEST_P(Handles, OfADeviceGroupPresentLocally) {
    VkDeviceGroupPresentCapabilitiesKHR group{VK_STRUCTURE_TYPE_DEVICE_GROUP_PRESENT_CAPABILITIES_KHR};
    ASSERT_EQ(CALL(*client, vkGetDeviceGroupPresentCapabilitiesKHR)(client->device, &group), VK_SUCCESS);
    EXPECT_EQ(group.presentMask[0], 1U);
    VkDeviceGroupPresentModeFlagsKHR modes = 0;
    ASSERT_EQ(CALL(*client, vkGetDeviceGroupSurfacePresentModesKHR)(client->device, *surface, &modes), VK_SUCCESS);
    EXPECT_EQ(modes, group.modes);
    EXPECT_EQ(list_of<VkRect2D>(CALL(*client, vkGetPhysicalDevicePresentRectanglesKHR), client->physical,
                                VkSurfaceKHR{*surface})
                  .size(),
              1U);
}

TEST_P(Handles, OfADeviceComeWithFeaturesThatTheDriverLacksAndAChainThatIsReadOnly) {
    struct Features {
        VkPhysicalDevicePrivateDataFeatures drivers;
        VkPhysicalDevicePresentIdFeaturesKHR id;
        VkPhysicalDevicePresentWaitFeaturesKHR wait;
    };
    // The chain ends where readable memory does.
    const auto page = static_cast<std::size_t>(getpagesize());
    auto* pages =
        static_cast<std::byte*>(mmap(nullptr, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    auto& features = *new (pages + page - sizeof(Features)) Features;
    features = {{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRIVATE_DATA_FEATURES, &features.id},
                {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_ID_FEATURES_KHR, &features.wait},
                {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_WAIT_FEATURES_KHR}};
    VkPhysicalDeviceFeatures2 all{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, &features};
    CALL(*client, vkGetPhysicalDeviceFeatures2)(client->physical, &all);
    EXPECT_TRUE(features.drivers.privateData && features.id.presentId && features.wait.presentWait);
    mprotect(pages, page, PROT_READ);
    mprotect(pages + page, page, PROT_NONE);

    Client second({.extensions = {"VK_KHR_present_id", "VK_KHR_present_wait"}, .features = &all});
    const VkPrivateDataSlotCreateInfo info{VK_STRUCTURE_TYPE_PRIVATE_DATA_SLOT_CREATE_INFO};
    VkPrivateDataSlot slot = VK_NULL_HANDLE;
    EXPECT_EQ(CALL(second, vkCreatePrivateDataSlot)(second.device, &info, nullptr, &slot), VK_SUCCESS);
    CALL(second, vkDestroyPrivateDataSlot)(second.device, slot, nullptr);
    EXPECT_EQ(second.complaints(), "");
    munmap(pages, 2 * page);
}

TEST_P(Handles, ComeFromTheProgramsAllocator) {
    static int live = 0;
    const VkAllocationCallbacks counting{
        .pfnAllocation =
            [](void*, std::size_t size, std::size_t alignment, VkSystemAllocationScope) {
                return ++live, std::aligned_alloc(alignment, round_up(size, alignment));
            },
        .pfnReallocation =
            [](void*, void* memory, std::size_t size, std::size_t, VkSystemAllocationScope) {
                return live += memory == nullptr ? 1 : 0, std::realloc(memory, size);
            },
        .pfnFree = [](void*, void* memory) { live -= memory != nullptr ? 1 : 0, std::free(memory); }};
    const VkSwapchainCreateInfoKHR info = Chain::create_info(*surface, {extent});
    VkSwapchainKHR swapchain = VK_NULL_HANDLE;
    ASSERT_EQ(client->vk.CreateSwapchainKHR(client->device, &info, &counting, &swapchain), VK_SUCCESS);
    EXPECT_GT(live, 3);
    client->vk.DestroySwapchainKHR(client->device, swapchain, &counting);
    EXPECT_EQ(live, 0);
}

}  // namespace
}  // namespace vitrine::test
