#include "harness/chain.hpp"

#include <bit>
#include <cstring>
#include <stdexcept>

#include "harness/test_driver.hpp"

namespace vitrine::test {

namespace {

std::uint64_t half_of(std::uint64_t byte) {
    return byte == 0 ? 0 : (std::bit_cast<std::uint32_t>(static_cast<float>(byte) / 255) >> 13) - (112 << 10);
}

/// The bits of a texel, and how many bytes they take. Written from the specification's layouts.
std::pair<std::uint64_t, std::size_t> encode(std::uint32_t argb, VkFormat format) {
    const std::uint64_t a = argb >> 24;
    const std::uint64_t r = argb >> 16 & 255;
    const std::uint64_t g = argb >> 8 & 255;
    const std::uint64_t b = argb & 255;
    const auto ten = [](std::uint64_t byte) { return byte * 1023 / 255; };
    switch (format) {
        case VK_FORMAT_B8G8R8A8_UNORM:
        case VK_FORMAT_B8G8R8A8_SRGB: return {argb, 4};
        case VK_FORMAT_R8G8B8A8_UNORM:
        case VK_FORMAT_R8G8B8A8_SRGB: return {a << 24 | b << 16 | g << 8 | r, 4};
        case VK_FORMAT_A2R10G10B10_UNORM_PACK32: return {a >> 6 << 30 | ten(r) << 20 | ten(g) << 10 | ten(b), 4};
        case VK_FORMAT_A2B10G10R10_UNORM_PACK32: return {a >> 6 << 30 | ten(b) << 20 | ten(g) << 10 | ten(r), 4};
        case VK_FORMAT_R5G6B5_UNORM_PACK16: return {r >> 3 << 11 | g >> 2 << 5 | b >> 3, 2};
        case VK_FORMAT_B5G6R5_UNORM_PACK16: return {b >> 3 << 11 | g >> 2 << 5 | r >> 3, 2};
        case VK_FORMAT_A1R5G5B5_UNORM_PACK16: return {a >> 7 << 15 | r >> 3 << 10 | g >> 3 << 5 | b >> 3, 2};
        case VK_FORMAT_R5G5B5A1_UNORM_PACK16: return {r >> 3 << 11 | g >> 3 << 6 | b >> 3 << 1 | a >> 7, 2};
        case VK_FORMAT_B5G5R5A1_UNORM_PACK16: return {b >> 3 << 11 | g >> 3 << 6 | r >> 3 << 1 | a >> 7, 2};
        case VK_FORMAT_R4G4B4A4_UNORM_PACK16: return {r >> 4 << 12 | g >> 4 << 8 | b >> 4 << 4 | a >> 4, 2};
        case VK_FORMAT_B4G4R4A4_UNORM_PACK16: return {b >> 4 << 12 | g >> 4 << 8 | r >> 4 << 4 | a >> 4, 2};
        case VK_FORMAT_A4R4G4B4_UNORM_PACK16: return {a >> 4 << 12 | r >> 4 << 8 | g >> 4 << 4 | b >> 4, 2};
        case VK_FORMAT_A4B4G4R4_UNORM_PACK16: return {a >> 4 << 12 | b >> 4 << 8 | g >> 4 << 4 | r >> 4, 2};
        case VK_FORMAT_R16G16B16A16_UNORM: return {(a << 48 | b << 32 | g << 16 | r) * 257, 8};
        case VK_FORMAT_R16G16B16A16_SFLOAT:
            return {half_of(a) << 48 | half_of(b) << 32 | half_of(g) << 16 | half_of(r), 8};
        default: throw std::runtime_error("no test can draw format " + std::to_string(format));
    }
}

VkSwapchainKHR create_swapchain(Client& client, VkSurfaceKHR surface, const Chain::Options& options) {
    const VkSwapchainCreateInfoKHR info = Chain::create_info(surface, options);
    VkSwapchainKHR swapchain = VK_NULL_HANDLE;
    const VkResult result = client.vk.CreateSwapchainKHR(client.device, &info, nullptr, &swapchain);
    if (result != VK_SUCCESS) must(result, (client.log() + "vkCreateSwapchainKHR").c_str());
    return swapchain;
}

}  // namespace

void change_layout(const Client& client, VkCommandBuffer commands, VkImage image, VkImageLayout from,
                   VkImageLayout to) {
    constexpr VkPipelineStageFlags all = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    const VkImageMemoryBarrier barrier{VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                       nullptr,
                                       VK_ACCESS_MEMORY_WRITE_BIT,
                                       VK_ACCESS_MEMORY_WRITE_BIT,
                                       from,
                                       to,
                                       VK_QUEUE_FAMILY_IGNORED,
                                       VK_QUEUE_FAMILY_IGNORED,
                                       image,
                                       {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    client.vk.CmdPipelineBarrier(commands, all, all, 0, 0, nullptr, 0, nullptr, 1, &barrier);
}

VkSwapchainCreateInfoKHR Chain::create_info(VkSurfaceKHR surface, const Options& options) {
    return {.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
            .pNext = options.chain,
            .flags = options.flags,
            .surface = surface,
            .minImageCount = options.images,
            .imageFormat = options.format,
            .imageColorSpace = options.color_space,
            .imageExtent = {options.extent.width, options.extent.height},
            .imageArrayLayers = 1,
            .imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
            .preTransform = options.transform,
            .compositeAlpha = options.alpha,
            .presentMode = options.mode,
            .clipped = VK_TRUE,
            .oldSwapchain = options.old};
}

VkResult Chain::attempt(Client& client, VkSurfaceKHR surface, const Options& options) {
    const VkSwapchainCreateInfoKHR info = create_info(surface, options);
    VkSwapchainKHR swapchain = VK_NULL_HANDLE;
    const VkResult result = client.vk.CreateSwapchainKHR(client.device, &info, nullptr, &swapchain);
    if (result == VK_SUCCESS) client.vk.DestroySwapchainKHR(client.device, swapchain, nullptr);
    return result;
}

Chain::Chain(Client& client, VkSurfaceKHR surface, const Options& options)
    : Chain(client, options, create_swapchain(client, surface, options)) {}

Chain::Chain(Client& client, const Options& options, VkSwapchainKHR swapchain)
    : handle(swapchain), client_(client), options_(options) {
    const TestDriver::Aside aside;
    const auto& vk = client.vk;
    images = list_of<VkImage>(vk.GetSwapchainImagesKHR, client.device, handle);
    const VkCommandPoolCreateInfo pool{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr,
                                       VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT, client.family};
    must(vk.CreateCommandPool(client.device, &pool, nullptr, &pool_), "vkCreateCommandPool");
    const VkCommandBufferAllocateInfo commands{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr, pool_,
                                               VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
    must(vk.AllocateCommandBuffers(client.device, &commands, &commands_), "vkAllocateCommandBuffers");
    const VkFenceCreateInfo fence{VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    must(vk.CreateFence(client.device, &fence, nullptr, &fence_), "vkCreateFence");
    const VkSemaphoreCreateInfo semaphore{VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO};
    must(vk.CreateSemaphore(client.device, &semaphore, nullptr, &acquired_), "vkCreateSemaphore");
    painted_.resize(images.size());
    for (VkSemaphore& each : painted_)
        must(vk.CreateSemaphore(client.device, &semaphore, nullptr, &each), "vkCreateSemaphore");
}

Chain::~Chain() {
    const TestDriver::Aside aside;
    const auto& vk = client_.vk;
    vk.QueueWaitIdle(client_.queue);
    vk.DestroySwapchainKHR(client_.device, handle, nullptr);
    for (VkSemaphore each : painted_) vk.DestroySemaphore(client_.device, each, nullptr);
    vk.DestroySemaphore(client_.device, acquired_, nullptr);
    vk.DestroyFence(client_.device, fence_, nullptr);
    vk.DestroyCommandPool(client_.device, pool_, nullptr);
    vk.DestroyBuffer(client_.device, staging_, nullptr);
    vk.FreeMemory(client_.device, memory_, nullptr);
}

VkResult Chain::acquire(std::uint64_t timeout) {
    const VkResult result =
        client_.vk.AcquireNextImageKHR(client_.device, handle, timeout, VK_NULL_HANDLE, fence_, &index);
    const TestDriver::Aside aside;
    const bool acquired = result == VK_SUCCESS || result == VK_SUBOPTIMAL_KHR;
    if (client_.signals(fence_, acquired ? scaled(10s) : 0s) != acquired)
        throw std::logic_error("acquire's fence does not match its result");
    return result;
}

void Chain::make_staging_buffer() {
    const auto& vk = client_.vk;
    const VkBufferCreateInfo buffer{
        VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, 0,
        VkDeviceSize{options_.extent.width} * options_.extent.height * encode(0, options_.format).second,
        VK_BUFFER_USAGE_TRANSFER_SRC_BIT};
    must(vk.CreateBuffer(client_.device, &buffer, nullptr, &staging_), "vkCreateBuffer");
    VkMemoryRequirements needs{};
    vk.GetBufferMemoryRequirements(client_.device, staging_, &needs);
    VkPhysicalDeviceMemoryProperties memory{};
    vk.GetPhysicalDeviceMemoryProperties(client_.physical, &memory);
    VkMemoryAllocateInfo info{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, needs.size};
    while ((memory.memoryTypes[info.memoryTypeIndex].propertyFlags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) == 0)
        ++info.memoryTypeIndex;
    must(vk.AllocateMemory(client_.device, &info, nullptr, &memory_), "vkAllocateMemory");
    must(vk.BindBufferMemory(client_.device, staging_, memory_, 0), "vkBindBufferMemory");
    must(vk.MapMemory(client_.device, memory_, 0, VK_WHOLE_SIZE, 0, &mapped_), "vkMapMemory");
}

void Chain::load(const Picture& picture) {
    const TestDriver::Aside aside;
    if (picture.extent != options_.extent) throw std::logic_error("the picture is not of the swapchain's size");
    if (staging_ == VK_NULL_HANDLE) make_staging_buffer();
    auto* out = static_cast<std::byte*>(mapped_);
    for (const std::uint32_t pixel : picture.pixels) {
        const auto [bits, bytes] = encode(pixel, options_.format);
        std::memcpy(out, &bits, bytes);
        out += bytes;
    }
}

void Chain::paint(std::uint32_t image, VkSemaphore wait, VkImage through) {
    const TestDriver::Aside aside;
    const auto& vk = client_.vk;
    VkImage target = through != VK_NULL_HANDLE ? through : images.at(image);
    constexpr VkPipelineStageFlags all = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    must(vk.BeginCommandBuffer(commands_, &begin), "vkBeginCommandBuffer");
    change_layout(client_, commands_, target, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    const VkBufferImageCopy region{.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                   .imageExtent = {options_.extent.width, options_.extent.height, 1}};
    if (staging_ != VK_NULL_HANDLE)
        vk.CmdCopyBufferToImage(commands_, staging_, target, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &region);
    change_layout(client_, commands_, target, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
                  images.size() == 1 ? VK_IMAGE_LAYOUT_SHARED_PRESENT_KHR : VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    must(vk.EndCommandBuffer(commands_), "vkEndCommandBuffer");
    const VkSubmitInfo submit{VK_STRUCTURE_TYPE_SUBMIT_INFO,
                              nullptr,
                              wait != VK_NULL_HANDLE ? 1U : 0U,
                              &wait,
                              &all,
                              1,
                              &commands_,
                              1,
                              &painted_.at(image)};
    must(vk.QueueSubmit(client_.queue, 1, &submit, fence_), "vkQueueSubmit");
    if (!client_.signals(fence_)) throw std::runtime_error("painting did not end");
}

VkResult Chain::present(std::uint32_t image, const void* chain) {
    const VkPresentInfoKHR info{VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, chain, 1, &painted_.at(image), 1, &handle, &image};
    return client_.vk.QueuePresentKHR(client_.queue, &info);
}

VkResult Chain::frame(const void* chain, std::uint64_t timeout) {
    const VkResult acquired =
        client_.vk.AcquireNextImageKHR(client_.device, handle, timeout, acquired_, VK_NULL_HANDLE, &index);
    if (acquired != VK_SUCCESS && acquired != VK_SUBOPTIMAL_KHR) return acquired;
    paint(index, acquired_);
    const VkResult presented = present(index, chain);
    return presented != VK_SUCCESS ? presented : acquired;
}

VkResult Chain::show(const Picture& picture, const void* chain) {
    load(picture);
    return frame(chain);
}

}  // namespace vitrine::test
