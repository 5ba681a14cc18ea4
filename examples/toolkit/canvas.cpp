#include "canvas.hpp"

#include <vulkan/vulkan_xcb.h>

#include <array>
#include <stdexcept>
#include <string>

// A real toolkit looks each command up once, with volk or the like.
#define VK(name) reinterpret_cast<PFN_vk##name>(get_proc_(instance, "vk" #name))
#define MUST(name, ...) must(VK(name)(__VA_ARGS__), "vk" #name)

namespace {

constexpr VkFormat format = VK_FORMAT_B8G8R8A8_UNORM;
constexpr VkImageSubresourceRange whole_image{VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
constexpr VkSemaphoreCreateInfo binary{VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO};

void must(VkResult result, const char* call) {
    if (result < 0) throw std::runtime_error(call + (" failed with VkResult " + std::to_string(result)));
}

/// The event loop hears of these two from vitrine_swapchain_dispatch.
void must_unless_status(VkResult result, const char* call) {
    if (result != VK_ERROR_OUT_OF_DATE_KHR && result != VK_ERROR_SURFACE_LOST_KHR) must(result, call);
}

}  // namespace

Canvas::Canvas(xcb_connection_t* connection, xcb_window_t window) : get_proc_(vitrine_wrap(vkGetInstanceProcAddr)) {
    const std::array extensions{VK_KHR_SURFACE_EXTENSION_NAME, VK_KHR_XCB_SURFACE_EXTENSION_NAME};
    const VkInstanceCreateInfo info{.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                    .enabledExtensionCount = extensions.size(),
                                    .ppEnabledExtensionNames = extensions.data()};
    MUST(CreateInstance, &info, nullptr, &instance);
    const VkXcbSurfaceCreateInfoKHR native{VK_STRUCTURE_TYPE_XCB_SURFACE_CREATE_INFO_KHR, nullptr, 0, connection,
                                           window};
    MUST(CreateXcbSurfaceKHR, instance, &native, nullptr, &surface_);
    create_device();
    create_pass();
}

Canvas::~Canvas() {
    destroy_targets();
    VK(DestroySwapchainKHR)(device, swapchain, nullptr);
    VK(DestroySemaphore)(device, acquired_, nullptr);
    VK(DestroyCommandPool)(device, pool_, nullptr);
    VK(DestroyRenderPass)(device, pass_, nullptr);
    VK(DestroyDevice)(device, nullptr);
    VK(DestroySurfaceKHR)(instance, surface_, nullptr);
    VK(DestroyInstance)(instance, nullptr);
}

void Canvas::create_device() {
    uint32_t count = 1;
    MUST(EnumeratePhysicalDevices, instance, &count, &physical_);
    if (count == 0) throw std::runtime_error("there is no Vulkan device");
    std::array<VkQueueFamilyProperties, 16> families{};
    count = families.size();
    VK(GetPhysicalDeviceQueueFamilyProperties)(physical_, &count, families.data());
    uint32_t family = 0;
    while (family < count && (families[family].queueFlags & VK_QUEUE_GRAPHICS_BIT) == 0) ++family;
    if (family == count) throw std::runtime_error("the Vulkan device has no graphics queue");

    const float priority = 1;
    const VkDeviceQueueCreateInfo queue{VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, nullptr, 0, family, 1, &priority};
    const std::array extensions{VK_KHR_SWAPCHAIN_EXTENSION_NAME, VK_KHR_INCREMENTAL_PRESENT_EXTENSION_NAME};
    const VkDeviceCreateInfo info{
        VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, nullptr, 0, 1, &queue, 0, nullptr, extensions.size(), extensions.data()};
    MUST(CreateDevice, physical_, &info, nullptr, &device);
    VK(GetDeviceQueue)(device, family, 0, &queue_);

    const VkCommandPoolCreateInfo pool{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr,
                                       VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT, family};
    MUST(CreateCommandPool, device, &pool, nullptr, &pool_);
    const VkCommandBufferAllocateInfo commands{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr, pool_,
                                               VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
    MUST(AllocateCommandBuffers, device, &commands, &commands_);
    MUST(CreateSemaphore, device, &binary, nullptr, &acquired_);
}

void Canvas::create_pass() {
    const VkAttachmentDescription image{.format = format,
                                        .samples = VK_SAMPLE_COUNT_1_BIT,
                                        .loadOp = VK_ATTACHMENT_LOAD_OP_LOAD,
                                        .storeOp = VK_ATTACHMENT_STORE_OP_STORE,
                                        .initialLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL,
                                        .finalLayout = VK_IMAGE_LAYOUT_PRESENT_SRC_KHR};
    const VkAttachmentReference colour{0, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL};
    const VkSubpassDescription subpass{.colorAttachmentCount = 1, .pColorAttachments = &colour};
    const VkRenderPassCreateInfo info{VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, nullptr, 0, 1, &image, 1, &subpass};
    MUST(CreateRenderPass, device, &info, nullptr, &pass_);
}

void Canvas::destroy_targets() {
    VK(DeviceWaitIdle)(device);
    for (const Target& target : targets_) {
        VK(DestroyFramebuffer)(device, target.framebuffer, nullptr);
        VK(DestroyImageView)(device, target.view, nullptr);
        VK(DestroySemaphore)(device, target.drawn, nullptr);
    }
    targets_.clear();
}

void Canvas::recreate() {
    VkSurfaceCapabilitiesKHR window{};
    MUST(GetPhysicalDeviceSurfaceCapabilitiesKHR, physical_, surface_, &window);
    extent = window.currentExtent;
    destroy_targets();
    const VkSwapchainCreateInfoKHR info{.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
                                        .surface = surface_,
                                        .minImageCount = 3,
                                        .imageFormat = format,
                                        .imageExtent = extent,
                                        .imageArrayLayers = 1,
                                        .imageUsage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
                                        .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                                        .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
                                        .presentMode = VK_PRESENT_MODE_FIFO_KHR,
                                        .oldSwapchain = swapchain};
    VkSwapchainKHR made = VK_NULL_HANDLE;
    MUST(CreateSwapchainKHR, device, &info, nullptr, &made);
    VK(DestroySwapchainKHR)(device, swapchain, nullptr);
    swapchain = made;

    std::array<VkImage, 16> images{};
    uint32_t count = images.size();
    MUST(GetSwapchainImagesKHR, device, swapchain, &count, images.data());
    for (VkImage image : std::span(images.data(), count)) {
        Target& target = targets_.emplace_back(Target{image});
        const VkImageViewCreateInfo view{VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                         nullptr,
                                         0,
                                         image,
                                         VK_IMAGE_VIEW_TYPE_2D,
                                         format,
                                         {},
                                         whole_image};
        MUST(CreateImageView, device, &view, nullptr, &target.view);
        const VkFramebufferCreateInfo framebuffer{VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
                                                  nullptr,
                                                  0,
                                                  pass_,
                                                  1,
                                                  &target.view,
                                                  extent.width,
                                                  extent.height,
                                                  1};
        MUST(CreateFramebuffer, device, &framebuffer, nullptr, &target.framebuffer);
        MUST(CreateSemaphore, device, &binary, nullptr, &target.drawn);
    }
}

std::optional<uint32_t> Canvas::acquire() {
    // One frame is on the GPU at a time, so one command buffer and one semaphore do.
    MUST(QueueWaitIdle, queue_);
    uint32_t image = 0;
    const VkResult result = VK(AcquireNextImageKHR)(device, swapchain, 0, acquired_, VK_NULL_HANDLE, &image);
    must_unless_status(result, "vkAcquireNextImageKHR");
    return result == VK_SUCCESS || result == VK_SUBOPTIMAL_KHR ? std::optional(image) : std::nullopt;
}

void Canvas::present(uint32_t image, bool keep, std::span<const Fill> fills, std::span<const VkRectLayerKHR> damage) {
    const Target& target = targets_[image];
    const VkCommandBufferBeginInfo recording{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    MUST(BeginCommandBuffer, commands_, &recording);
    const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT;
    const VkImageMemoryBarrier barrier{
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .dstAccessMask = VK_ACCESS_COLOR_ATTACHMENT_READ_BIT | VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT,
        .oldLayout = keep ? VK_IMAGE_LAYOUT_PRESENT_SRC_KHR : VK_IMAGE_LAYOUT_UNDEFINED,
        .newLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL,
        .image = target.image,
        .subresourceRange = whole_image};
    VK(CmdPipelineBarrier)(commands_, stage, stage, 0, 0, nullptr, 0, nullptr, 1, &barrier);
    const VkRenderPassBeginInfo pass{
        VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, nullptr, pass_, target.framebuffer, {{}, extent}};
    VK(CmdBeginRenderPass)(commands_, &pass, VK_SUBPASS_CONTENTS_INLINE);
    for (const Fill& fill : fills) {
        const VkClearAttachment clear{VK_IMAGE_ASPECT_COLOR_BIT, 0, {fill.colour}};
        const VkClearRect area{fill.area, 0, 1};
        VK(CmdClearAttachments)(commands_, 1, &clear, 1, &area);
    }
    VK(CmdEndRenderPass)(commands_);
    MUST(EndCommandBuffer, commands_);
    const VkSubmitInfo submit{
        VK_STRUCTURE_TYPE_SUBMIT_INFO, nullptr, 1, &acquired_, &stage, 1, &commands_, 1, &target.drawn};
    MUST(QueueSubmit, queue_, 1, &submit, VK_NULL_HANDLE);

    const VkPresentRegionKHR region{static_cast<uint32_t>(damage.size()), damage.data()};
    const VkPresentRegionsKHR regions{VK_STRUCTURE_TYPE_PRESENT_REGIONS_KHR, nullptr, 1, &region};
    const VkPresentInfoKHR info{VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, &regions, 1, &target.drawn, 1, &swapchain, &image};
    must_unless_status(VK(QueuePresentKHR)(queue_, &info), "vkQueuePresentKHR");
}
