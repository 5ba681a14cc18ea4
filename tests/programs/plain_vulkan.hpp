#pragma once

// The Vulkan half of an ordinary program that knows nothing of Vitrine: it clears its window to orange.
// It enables the layer that CLIENT_LAYER names. CLIENT_FORGETS_LAYOUT and CLIENT_LEAKS_SWAPCHAIN make it err.

#include <vulkan/vulkan.h>

#include <cstdio>
#include <cstdlib>
#include <functional>
#include <vector>

inline void check(VkResult result) {
    if (result >= 0) return;
    std::fprintf(stderr, "VkResult %d\n", result);
    std::exit(1);
}

inline void draw_orange(const std::vector<const char*>& extensions,
                        const std::function<VkSurfaceKHR(VkInstance)>& make_surface,
                        const std::function<bool()>& go_on) {
    const char* layer = std::getenv("CLIENT_LAYER");
    const VkInstanceCreateInfo instance_info{.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                             .enabledLayerCount = layer != nullptr ? 1U : 0U,
                                             .ppEnabledLayerNames = &layer,
                                             .enabledExtensionCount = static_cast<uint32_t>(extensions.size()),
                                             .ppEnabledExtensionNames = extensions.data()};
    VkInstance instance = VK_NULL_HANDLE;
    check(vkCreateInstance(&instance_info, nullptr, &instance));
    VkSurfaceKHR surface = make_surface(instance);
    uint32_t count = 1;
    VkPhysicalDevice physical = VK_NULL_HANDLE;
    check(vkEnumeratePhysicalDevices(instance, &count, &physical));
    const float priority = 1;
    const char* extension = VK_KHR_SWAPCHAIN_EXTENSION_NAME;
    const VkDeviceQueueCreateInfo queue_info{VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, nullptr, 0, 0, 1, &priority};
    const VkDeviceCreateInfo device_info{
        VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, nullptr, 0, 1, &queue_info, 0, nullptr, 1, &extension};
    VkDevice device = VK_NULL_HANDLE;
    check(vkCreateDevice(physical, &device_info, nullptr, &device));
    VkQueue queue = VK_NULL_HANDLE;
    vkGetDeviceQueue(device, 0, 0, &queue);

    const VkSwapchainCreateInfoKHR swapchain_info{.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
                                                  .surface = surface,
                                                  .minImageCount = 2,
                                                  .imageFormat = VK_FORMAT_B8G8R8A8_UNORM,
                                                  .imageExtent = {160, 120},
                                                  .imageArrayLayers = 1,
                                                  .imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT,
                                                  .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                                                  .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
                                                  .presentMode = VK_PRESENT_MODE_FIFO_KHR};
    VkSwapchainKHR swapchain = VK_NULL_HANDLE;
    check(vkCreateSwapchainKHR(device, &swapchain_info, nullptr, &swapchain));
    std::vector<VkImage> images(count = 16);
    check(vkGetSwapchainImagesKHR(device, swapchain, &count, images.data()));
    const VkCommandPoolCreateInfo pool_info{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr,
                                            VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT};
    VkCommandPool pool = VK_NULL_HANDLE;
    check(vkCreateCommandPool(device, &pool_info, nullptr, &pool));
    const VkCommandBufferAllocateInfo commands_info{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr, pool,
                                                    VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
    VkCommandBuffer commands = VK_NULL_HANDLE;
    check(vkAllocateCommandBuffers(device, &commands_info, &commands));
    const VkSemaphoreCreateInfo semaphore_info{VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO};
    VkSemaphore turn = VK_NULL_HANDLE;
    check(vkCreateSemaphore(device, &semaphore_info, nullptr, &turn));

    while (go_on()) {
        uint32_t index = 0;
        check(vkAcquireNextImageKHR(device, swapchain, UINT64_MAX, turn, VK_NULL_HANDLE, &index));
        const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
        const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
        const VkClearColorValue orange{{1, 0.4F, 0, 1}};
        VkImageMemoryBarrier barrier{VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                     nullptr,
                                     VK_ACCESS_MEMORY_WRITE_BIT,
                                     VK_ACCESS_MEMORY_WRITE_BIT,
                                     VK_IMAGE_LAYOUT_UNDEFINED,
                                     VK_IMAGE_LAYOUT_GENERAL,
                                     0,
                                     0,
                                     images[index],
                                     {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
        check(vkBeginCommandBuffer(commands, &begin));
        vkCmdPipelineBarrier(commands, stage, stage, 0, 0, nullptr, 0, nullptr, 1, &barrier);
        vkCmdClearColorImage(commands, images[index], VK_IMAGE_LAYOUT_GENERAL, &orange, 1, &barrier.subresourceRange);
        barrier.oldLayout = VK_IMAGE_LAYOUT_GENERAL;
        if (std::getenv("CLIENT_FORGETS_LAYOUT") == nullptr) barrier.newLayout = VK_IMAGE_LAYOUT_PRESENT_SRC_KHR;
        vkCmdPipelineBarrier(commands, stage, stage, 0, 0, nullptr, 0, nullptr, 1, &barrier);
        check(vkEndCommandBuffer(commands));
        const VkSubmitInfo submit{VK_STRUCTURE_TYPE_SUBMIT_INFO, nullptr, 1, &turn, &stage, 1, &commands, 1, &turn};
        check(vkQueueSubmit(queue, 1, &submit, VK_NULL_HANDLE));
        const VkPresentInfoKHR present{VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, nullptr, 1, &turn, 1, &swapchain, &index};
        check(vkQueuePresentKHR(queue, &present));
        check(vkQueueWaitIdle(queue));
    }
    vkDestroySemaphore(device, turn, nullptr);
    vkDestroyCommandPool(device, pool, nullptr);
    if (std::getenv("CLIENT_LEAKS_SWAPCHAIN") == nullptr) vkDestroySwapchainKHR(device, swapchain, nullptr);
    vkDestroyDevice(device, nullptr);
    vkDestroySurfaceKHR(instance, surface, nullptr);
    vkDestroyInstance(instance, nullptr);
}
