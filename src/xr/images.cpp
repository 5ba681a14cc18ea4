#include "xr/images.hpp"

#include <algorithm>
#include <bit>

#include "image/device_memory.hpp"

namespace vitrine::xr {

namespace {

VkImageAspectFlags aspects_of(VkFormat format) {
    switch (format) {
        case VK_FORMAT_D16_UNORM:
        case VK_FORMAT_D32_SFLOAT: return VK_IMAGE_ASPECT_DEPTH_BIT;
        case VK_FORMAT_D24_UNORM_S8_UINT:
        case VK_FORMAT_D32_SFLOAT_S8_UINT: return VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT;
        default: return VK_IMAGE_ASPECT_COLOR_BIT;
    }
}

/// Images are handed over in an attachment layout, which only an attachment may have.
VkImageUsageFlags attachment_usage(VkFormat format) {
    return aspects_of(format) == VK_IMAGE_ASPECT_COLOR_BIT ? VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT
                                                           : VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT;
}

VkImageUsageFlags usage_of(XrSwapchainUsageFlags flags) {
    constexpr std::array<std::pair<XrSwapchainUsageFlags, VkImageUsageFlags>, 8> meanings{{
        {XR_SWAPCHAIN_USAGE_COLOR_ATTACHMENT_BIT, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT},
        {XR_SWAPCHAIN_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT, VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT},
        {XR_SWAPCHAIN_USAGE_UNORDERED_ACCESS_BIT, VK_IMAGE_USAGE_STORAGE_BIT},
        {XR_SWAPCHAIN_USAGE_TRANSFER_SRC_BIT, VK_IMAGE_USAGE_TRANSFER_SRC_BIT},
        {XR_SWAPCHAIN_USAGE_TRANSFER_DST_BIT, VK_IMAGE_USAGE_TRANSFER_DST_BIT},
        {XR_SWAPCHAIN_USAGE_SAMPLED_BIT, VK_IMAGE_USAGE_SAMPLED_BIT},
        {XR_SWAPCHAIN_USAGE_MUTABLE_FORMAT_BIT, 0},
        {XR_SWAPCHAIN_USAGE_INPUT_ATTACHMENT_BIT_MND, VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT},
    }};
    VkImageUsageFlags usage = 0;
    for (const auto& [flag, meaning] : meanings) {
        if ((flags & flag) != 0) usage |= meaning;
        flags &= ~flag;
    }
    if (flags != 0)
        refuse(XR_ERROR_FEATURE_UNSUPPORTED, "unknown usageFlags %#llx", static_cast<unsigned long long>(flags));
    return usage;
}

std::optional<VkImageFormatProperties> limits_of(const Gpu& gpu, VkFormat format, VkImageUsageFlags usage,
                                                 VkImageCreateFlags flags) {
    VkImageFormatProperties limits{};
    const VkResult result = gpu.instance.GetPhysicalDeviceImageFormatProperties(
        gpu.physical, format, VK_IMAGE_TYPE_2D, VK_IMAGE_TILING_OPTIMAL, usage, flags, &limits);
    if (result == VK_ERROR_FORMAT_NOT_SUPPORTED) return std::nullopt;
    check(result, "vkGetPhysicalDeviceImageFormatProperties");
    return limits;
}

void require_within(std::uint32_t value, std::uint32_t limit, const char* name) {
    if (value == 0 || value > limit)
        refuse(XR_ERROR_VALIDATION_FAILURE, "%s is %u, and must be from 1 to %u", name, value, limit);
}

VkImageCreateInfo plan_image(const Gpu& gpu, const XrSwapchainCreateInfo& info, VkImageUsageFlags consumer_usage) {
    const auto format = static_cast<VkFormat>(info.format);
    const bool cube = info.faceCount == 6;
    if (!cube && info.faceCount != 1) refuse(XR_ERROR_VALIDATION_FAILURE, "faceCount must be 1 or 6");
    if (cube && info.width != info.height) refuse(XR_ERROR_VALIDATION_FAILURE, "a cube's faces must be square");
    if (!std::has_single_bit(info.sampleCount))
        refuse(XR_ERROR_VALIDATION_FAILURE, "sampleCount %u is not a power of two", info.sampleCount);

    VkImageCreateFlags flags = cube ? VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT : 0;
    if ((info.usageFlags & XR_SWAPCHAIN_USAGE_MUTABLE_FORMAT_BIT) != 0) flags |= VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT;
    const VkImageUsageFlags usage = usage_of(info.usageFlags) | attachment_usage(format) | consumer_usage;
    const std::optional<VkImageFormatProperties> limits = limits_of(gpu, format, usage, flags);
    if (!limits) refuse(XR_ERROR_FEATURE_UNSUPPORTED, "the device cannot use format %d with these usageFlags", format);

    require_within(info.width, limits->maxExtent.width, "width");
    require_within(info.height, limits->maxExtent.height, "height");
    require_within(info.arraySize, limits->maxArrayLayers / info.faceCount, "arraySize");
    const auto levels = static_cast<std::uint32_t>(std::bit_width(std::max(info.width, info.height)));
    require_within(info.mipCount, info.sampleCount > 1 ? 1 : std::min(levels, limits->maxMipLevels), "mipCount");
    if ((limits->sampleCounts & info.sampleCount) == 0 || (cube && info.sampleCount > 1))
        refuse(XR_ERROR_FEATURE_UNSUPPORTED, "the device cannot give this image %u samples", info.sampleCount);

    return {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
            .flags = flags,
            .imageType = VK_IMAGE_TYPE_2D,
            .format = format,
            .extent = {info.width, info.height, 1},
            .mipLevels = info.mipCount,
            .arrayLayers = info.arraySize * info.faceCount,
            .samples = static_cast<VkSampleCountFlagBits>(info.sampleCount),
            .tiling = VK_IMAGE_TILING_OPTIMAL,
            .usage = usage};
}

}  // namespace

std::vector<std::int64_t> usable_formats(const Gpu& gpu, VkImageUsageFlags consumer_usage) {
    std::vector<std::int64_t> formats;
    for (const VkFormat format :
         {VK_FORMAT_B8G8R8A8_SRGB, VK_FORMAT_R8G8B8A8_SRGB, VK_FORMAT_R16G16B16A16_SFLOAT,
          VK_FORMAT_A2B10G10R10_UNORM_PACK32, VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_D32_SFLOAT,
          VK_FORMAT_D24_UNORM_S8_UINT, VK_FORMAT_D32_SFLOAT_S8_UINT, VK_FORMAT_D16_UNORM}) {
        if (limits_of(gpu, format, attachment_usage(format) | consumer_usage, 0)) formats.push_back(format);
    }
    return formats;
}

Images::Images(const Gpu& gpu, const XrSwapchainCreateInfo& info, std::uint32_t count, VkImageUsageFlags consumer_usage)
    : gpu_(gpu), info_(info) {
    const VkImageCreateInfo plan = plan_image(gpu, info, consumer_usage);
    for (std::uint32_t index = 0; index < count; ++index) {
        VkImage image = images_.emplace_back(gpu, allocator_, gpu.vk.CreateImage, plan, "vkCreateImage").get();
        memories_.push_back(MemoryRequest(gpu, allocator_, image, false).device_local());
        check(gpu.vk.BindImageMemory(gpu.device, image, memories_.back().get(), 0), "vkBindImageMemory");
    }
}

Images::~Images() {
    if (laid_out_) gpu_.vk.WaitForFences(gpu_.device, 1, &laid_out_.get(), VK_TRUE, UINT64_MAX);
}

void Images::lay_out(VkQueue queue, std::uint32_t family) {
    if (laid_out_) return;
    const DeviceCalls& vk = gpu_.vk;
    const VkCommandPoolCreateInfo pool{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr, 0, family};
    pool_ = {gpu_, allocator_, vk.CreateCommandPool, pool, "vkCreateCommandPool"};
    VkCommandBuffer commands = allocate_commands(gpu_, pool_.get());
    const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    check(vk.BeginCommandBuffer(commands, &begin), "vkBeginCommandBuffer");
    for (std::uint32_t index = 0; index < size(); ++index) {
        const vitrine_xr_image image = describe(index);
        const VkImageMemoryBarrier barrier{
            .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
            .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
            .newLayout = image.layout,
            .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
            .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
            .image = image.image,
            .subresourceRange = {image.aspects, 0, VK_REMAINING_MIP_LEVELS, 0, VK_REMAINING_ARRAY_LAYERS}};
        constexpr VkPipelineStageFlags stages = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
        vk.CmdPipelineBarrier(commands, stages, stages, 0, 0, nullptr, 0, nullptr, 1, &barrier);
    }
    check(vk.EndCommandBuffer(commands), "vkEndCommandBuffer");

    UniqueFence done(gpu_, allocator_, vk.CreateFence, VkFenceCreateInfo{VK_STRUCTURE_TYPE_FENCE_CREATE_INFO},
                     "vkCreateFence");
    const VkSubmitInfo submit{
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands};
    check(vk.QueueSubmit(queue, 1, &submit, done.get()), "vkQueueSubmit");
    laid_out_ = std::move(done);
}

vitrine_xr_image Images::describe(std::uint32_t index) const {
    const auto format = static_cast<VkFormat>(info_.format);
    const VkImageAspectFlags aspects = aspects_of(format);
    return {.size = sizeof(vitrine_xr_image),
            .index = index,
            .image = images_[index].get(),
            .layout = aspects == VK_IMAGE_ASPECT_COLOR_BIT ? VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL
                                                           : VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
            .aspects = aspects,
            .format = format,
            .extent = {info_.width, info_.height},
            .array_size = info_.arraySize,
            .face_count = info_.faceCount,
            .sample_count = info_.sampleCount};
}

}  // namespace vitrine::xr
