/* Presents one magenta frame of 24x12 to a headless surface, with every command from volk. */
#define VOLK_IMPLEMENTATION
#include <volk.h>

#include <stdio.h>
#include <stdlib.h>
#include <vitrine/vitrine.h>

#define OK(call) ((call) >= 0 ? (void)0 : (fprintf(stderr, "%s failed\n", #call), exit(1)))

static void change_layout(VkCommandBuffer commands, VkImageMemoryBarrier* barrier, VkImageLayout to) {
    const VkPipelineStageFlags all = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    barrier->oldLayout = barrier->newLayout;
    barrier->newLayout = to;
    vkCmdPipelineBarrier(commands, all, all, 0, 0, NULL, 0, NULL, 1, barrier);
}

static void present_magenta(VkDevice device, VkSwapchainKHR swapchain) {
    VkImage images[2];
    uint32_t count = 2;
    uint32_t index = 0;
    OK(vkGetSwapchainImagesKHR(device, swapchain, &count, images));
    const VkFenceCreateInfo fence_info = {VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    VkFence fence;
    OK(vkCreateFence(device, &fence_info, NULL, &fence));
    OK(vkAcquireNextImageKHR(device, swapchain, UINT64_MAX, VK_NULL_HANDLE, fence, &index));
    OK(vkWaitForFences(device, 1, &fence, VK_TRUE, UINT64_MAX));

    const VkCommandPoolCreateInfo pool_info = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO};
    VkCommandPool pool;
    OK(vkCreateCommandPool(device, &pool_info, NULL, &pool));
    const VkCommandBufferAllocateInfo one = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, NULL, pool, 0, 1};
    const VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    VkCommandBuffer commands;
    OK(vkAllocateCommandBuffers(device, &one, &commands));
    OK(vkBeginCommandBuffer(commands, &begin));
    VkImageMemoryBarrier barrier = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                    NULL,
                                    VK_ACCESS_MEMORY_WRITE_BIT,
                                    VK_ACCESS_MEMORY_WRITE_BIT,
                                    .image = images[index],
                                    {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    const VkClearColorValue magenta = {{1, 0, 1, 1}};
    change_layout(commands, &barrier, VK_IMAGE_LAYOUT_GENERAL);
    vkCmdClearColorImage(commands, images[index], VK_IMAGE_LAYOUT_GENERAL, &magenta, 1, &barrier.subresourceRange);
    change_layout(commands, &barrier, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    OK(vkEndCommandBuffer(commands));

    VkQueue queue;
    vkGetDeviceQueue(device, 0, 0, &queue);
    const VkSubmitInfo submit = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, &commands};
    const VkPresentInfoKHR present = {VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, .swapchainCount = 1, &swapchain, &index};
    OK(vkQueueSubmit(queue, 1, &submit, VK_NULL_HANDLE));
    OK(vkQueueWaitIdle(queue));
    OK(vkQueuePresentKHR(queue, &present));
    OK(vkDeviceWaitIdle(device));
    vkDestroyCommandPool(device, pool, NULL);
    vkDestroyFence(device, fence, NULL);
}

int main(void) {
    OK(volkInitialize());
    volkInitializeCustom(vitrine_wrap(vkGetInstanceProcAddr));

    const char* extensions[] = {"VK_KHR_surface", "VK_EXT_headless_surface", "VK_KHR_swapchain"};
    const VkInstanceCreateInfo instance_info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .enabledExtensionCount = 2,
                                                extensions};
    VkInstance instance;
    OK(vkCreateInstance(&instance_info, NULL, &instance));
    volkLoadInstanceOnly(instance);
    const VkHeadlessSurfaceCreateInfoEXT surface_info = {VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
    VkSurfaceKHR surface;
    OK(vkCreateHeadlessSurfaceEXT(instance, &surface_info, NULL, &surface));

    VkPhysicalDevice physical;
    uint32_t count = 1;
    OK(vkEnumeratePhysicalDevices(instance, &count, &physical));
    const float priority = 1;
    const VkDeviceQueueCreateInfo queue = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, &priority};
    const VkDeviceCreateInfo device_info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1, &queue,
                                            .enabledExtensionCount = 1, &extensions[2]};
    VkDevice device;
    OK(vkCreateDevice(physical, &device_info, NULL, &device));
    volkLoadDevice(device);

    const VkSwapchainCreateInfoKHR info = {.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
                                           .surface = surface,
                                           .minImageCount = 2,
                                           .imageFormat = VK_FORMAT_B8G8R8A8_UNORM,
                                           .imageExtent = {24, 12},
                                           .imageArrayLayers = 1,
                                           .imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT,
                                           .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                                           .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
                                           .presentMode = VK_PRESENT_MODE_FIFO_KHR};
    VkSwapchainKHR swapchain;
    OK(vkCreateSwapchainKHR(device, &info, NULL, &swapchain));
    present_magenta(device, swapchain);
    vkDestroySwapchainKHR(device, swapchain, NULL);
    vkDestroyDevice(device, NULL);
    vkDestroySurfaceKHR(instance, surface, NULL);
    vkDestroyInstance(instance, NULL);
    return 0;
}
