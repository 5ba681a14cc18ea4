#pragma once

// The Vulkan half of an ordinary program that knows nothing of Vitrine: it clears its window to orange.
// It enables the layer that CLIENT_LAYER names. CLIENT_FORGETS_LAYOUT and CLIENT_LEAKS_SWAPCHAIN make it err,
// and CLIENT_IMAGES and CLIENT_SIZE change its swapchain.
//
// Built with VK_NO_PROTOTYPES, it takes each command from the vkGetInstanceProcAddr that its other half sets.
// Built with CALLS_VITRINE, it tries the vitrine_* calls after its third frame, and prints whether they worked.

#include <vulkan/vulkan.h>
#ifdef CALLS_VITRINE
#include <vitrine/vitrine.h>
#endif

#include <cstdio>
#include <cstdlib>
#include <functional>
#include <vector>

inline void check(VkResult result) {
    if (result >= 0) return;
    std::fprintf(stderr, "VkResult %d\n", result);
    std::exit(1);
}

[[noreturn]] inline void give_up(const char* reason) {
    std::fprintf(stderr, "%s\n", reason);
    std::exit(1);
}

inline VkExtent2D window_size() {
    char* given = std::getenv("CLIENT_SIZE");
    if (given == nullptr) return {160, 120};
    const auto width = static_cast<uint32_t>(std::strtoul(given, &given, 10));
    return {width, static_cast<uint32_t>(std::strtoul(given + 1, nullptr, 10))};
}

#ifdef VK_NO_PROTOTYPES
static PFN_vkGetInstanceProcAddr vkGetInstanceProcAddr;  // NOLINT(readability-identifier-naming)
#define LOAD(name) const auto name = reinterpret_cast<PFN_##name>(vkGetInstanceProcAddr(instance, #name))
#define LOAD_FOR_DEVICE(name) const auto name = reinterpret_cast<PFN_##name>(vkGetDeviceProcAddr(device, #name))
#else
#define LOAD(name) static_cast<void>(0)
#define LOAD_FOR_DEVICE(name) static_cast<void>(0)
#endif

#ifdef CALLS_VITRINE
inline void try_vitrine_calls(VkInstance instance, VkDevice device, VkSwapchainKHR swapchain, uint32_t presented) {
    vitrine_swapchain_state state{sizeof state};
    int fd = -1;
    uint32_t age = 0;
    if (std::getenv("CLIENT_CONFUSES_HANDLES") != nullptr) swapchain = reinterpret_cast<VkSwapchainKHR>(&state);
    const bool worked = vitrine_swapchain_get_state(device, swapchain, &state) == VK_SUCCESS &&
                        vitrine_swapchain_get_fd(device, swapchain, &fd) == VK_SUCCESS && fd >= 0 &&
                        vitrine_swapchain_get_image_age(device, swapchain, presented, &age) == VK_SUCCESS && age == 1 &&
                        vitrine_swapchain_set_frame_callback(device, swapchain, nullptr, nullptr) == VK_SUCCESS &&
                        vitrine_swapchain_dispatch(device, swapchain) >= VK_SUCCESS &&
                        vitrine_set(instance, "hidden-fps", "5") == VK_SUCCESS;
    std::fprintf(stderr, "client: Vitrine's calls %s%s\n", worked ? "reach a swapchain on " : "fail",
                 worked ? state.platform : "");
}
#endif

// NOLINTBEGIN(readability-identifier-naming): the loaded commands have Vulkan's names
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
    LOAD(vkCreateInstance);
    check(vkCreateInstance(&instance_info, nullptr, &instance));
    LOAD(vkEnumeratePhysicalDevices);
    LOAD(vkCreateDevice);
    LOAD(vkGetDeviceProcAddr);
    LOAD(vkDestroySurfaceKHR);
    LOAD(vkDestroyInstance);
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
    LOAD_FOR_DEVICE(vkGetDeviceQueue);
    LOAD_FOR_DEVICE(vkCreateSwapchainKHR);
    LOAD_FOR_DEVICE(vkGetSwapchainImagesKHR);
    LOAD_FOR_DEVICE(vkCreateCommandPool);
    LOAD_FOR_DEVICE(vkAllocateCommandBuffers);
    LOAD_FOR_DEVICE(vkCreateSemaphore);
    LOAD_FOR_DEVICE(vkAcquireNextImageKHR);
    LOAD_FOR_DEVICE(vkBeginCommandBuffer);
    LOAD_FOR_DEVICE(vkCmdPipelineBarrier);
    LOAD_FOR_DEVICE(vkCmdClearColorImage);
    LOAD_FOR_DEVICE(vkEndCommandBuffer);
    LOAD_FOR_DEVICE(vkQueueSubmit);
    LOAD_FOR_DEVICE(vkQueuePresentKHR);
    LOAD_FOR_DEVICE(vkQueueWaitIdle);
    LOAD_FOR_DEVICE(vkDestroySemaphore);
    LOAD_FOR_DEVICE(vkDestroyCommandPool);
    LOAD_FOR_DEVICE(vkDestroySwapchainKHR);
    LOAD_FOR_DEVICE(vkDestroyDevice);
    VkQueue queue = VK_NULL_HANDLE;
    vkGetDeviceQueue(device, 0, 0, &queue);

    const char* images_asked = std::getenv("CLIENT_IMAGES");
    const VkSwapchainCreateInfoKHR swapchain_info{
        .sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
        .surface = surface,
        .minImageCount = images_asked != nullptr ? static_cast<uint32_t>(std::atoi(images_asked)) : 2,
        .imageFormat = VK_FORMAT_B8G8R8A8_UNORM,
        .imageExtent = window_size(),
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

    for ([[maybe_unused]] int frame = 1; go_on(); ++frame) {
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
#ifdef CALLS_VITRINE
        if (frame == 3) try_vitrine_calls(instance, device, swapchain, index);
#endif
    }
    vkDestroySemaphore(device, turn, nullptr);
    vkDestroyCommandPool(device, pool, nullptr);
    if (std::getenv("CLIENT_LEAKS_SWAPCHAIN") == nullptr) vkDestroySwapchainKHR(device, swapchain, nullptr);
    vkDestroyDevice(device, nullptr);
    vkDestroySurfaceKHR(instance, surface, nullptr);
    vkDestroyInstance(instance, nullptr);
}
// NOLINTEND(readability-identifier-naming)
