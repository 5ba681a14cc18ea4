#include "measure/bench_frames.hpp"

#include <cstring>
#include <utility>

namespace vitrine::test {

// What is made here lasts until the process ends, which is soon after.

Frames::Frames(Client& client, Extent largest) : client_(client) {
    const auto& vk = client.vk;
    const VkBufferCreateInfo buffer{VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, 0,
                                    VkDeviceSize{largest.width} * largest.height * 4, VK_BUFFER_USAGE_TRANSFER_SRC_BIT};
    must(vk.CreateBuffer(client.device, &buffer, nullptr, &source_), "vkCreateBuffer");
    VkMemoryRequirements needs{};
    vk.GetBufferMemoryRequirements(client.device, source_, &needs);
    VkDeviceMemory memory = allocate(needs);
    void* pixels = nullptr;
    must(vk.BindBufferMemory(client.device, source_, memory, 0), "vkBindBufferMemory");
    must(vk.MapMemory(client.device, memory, 0, VK_WHOLE_SIZE, 0, &pixels), "vkMapMemory");
    std::memset(pixels, 0x80, buffer.size);

    const VkCommandPoolCreateInfo pool_info{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr,
                                            VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT};
    VkCommandBufferAllocateInfo commands{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr, VK_NULL_HANDLE,
                                         VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
    must(vk.CreateCommandPool(client.device, &pool_info, nullptr, &commands.commandPool), "vkCreateCommandPool");
    while (slots_.size() < 2) {
        Slot& slot = slots_.emplace_back(Slot{VK_NULL_HANDLE, client.fence(), client.semaphore()});
        must(vk.AllocateCommandBuffers(client.device, &commands, &slot.commands), "vkAllocateCommandBuffers");
    }
}

Frames::~Frames() {
    client_.vk.DeviceWaitIdle(client_.device);
    client_.vk.DestroySwapchainKHR(client_.device, swapchain_, nullptr);
}

VkDeviceMemory Frames::allocate(const VkMemoryRequirements& needs) {
    const VkMemoryAllocateInfo info{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, needs.size};
    VkDeviceMemory memory = VK_NULL_HANDLE;
    must(client_.vk.AllocateMemory(client_.device, &info, nullptr, &memory), "vkAllocateMemory");
    return memory;
}

void Frames::target(VkSurfaceKHR surface, Extent extent, VkPresentModeKHR mode, std::uint32_t image_count) {
    extent_ = extent;
    if (surface == VK_NULL_HANDLE) {
        const VkImageCreateInfo info{
            VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, nullptr, 0, VK_IMAGE_TYPE_2D,      VK_FORMAT_B8G8R8A8_UNORM,
            {extent.width, extent.height, 1},    1,       1, VK_SAMPLE_COUNT_1_BIT, VK_IMAGE_TILING_OPTIMAL,
            VK_IMAGE_USAGE_TRANSFER_DST_BIT};
        images_.resize(image_count);
        for (VkImage& image : images_) {
            VkMemoryRequirements needs{};
            must(CALL(client_, vkCreateImage)(client_.device, &info, nullptr, &image), "vkCreateImage");
            CALL(client_, vkGetImageMemoryRequirements)(client_.device, image, &needs);
            must(CALL(client_, vkBindImageMemory)(client_.device, image, allocate(needs), 0), "vkBindImageMemory");
        }
        return;
    }
    client_.vk.QueueWaitIdle(client_.queue);
    const VkSwapchainCreateInfoKHR info =
        Chain::create_info(surface, {.extent = extent, .images = image_count, .mode = mode, .old = swapchain_});
    must(client_.vk.CreateSwapchainKHR(client_.device, &info, nullptr, &swapchain_), "vkCreateSwapchainKHR");
    client_.vk.DestroySwapchainKHR(client_.device, info.oldSwapchain, nullptr);
    images_ = list_of<VkImage>(client_.vk.GetSwapchainImagesKHR, client_.device, swapchain_);
    while (drawn_.size() < images_.size()) drawn_.push_back(client_.semaphore());
}

void Frames::acquire() {
    Slot& slot = slots_[++frame_ % slots_.size()];
    if (std::exchange(slot.busy, true) && !client_.signals(slot.done)) throw std::runtime_error("a frame did not end");
    index_ = static_cast<std::uint32_t>(frame_ % images_.size());
    if (swapchain_ == VK_NULL_HANDLE) return;
    must(client_.vk.AcquireNextImageKHR(client_.device, swapchain_, UINT64_MAX, slot.acquired, VK_NULL_HANDLE, &index_),
         "vkAcquireNextImageKHR");
}

void Frames::draw_and_present(Extent damage) {
    const auto& vk = client_.vk;
    const Slot& slot = slots_[frame_ % slots_.size()];
    const Extent drawn = damage.empty() ? extent_ : damage;
    const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_TRANSFER_BIT;
    const VkBufferImageCopy region{.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                   .imageExtent = {drawn.width, drawn.height, 1}};
    VkImageMemoryBarrier barrier{VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                 nullptr,
                                 0,
                                 VK_ACCESS_TRANSFER_WRITE_BIT,
                                 VK_IMAGE_LAYOUT_UNDEFINED,
                                 VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
                                 0,
                                 0,
                                 images_[index_],
                                 {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    must(vk.BeginCommandBuffer(slot.commands, &begin), "vkBeginCommandBuffer");
    vk.CmdPipelineBarrier(slot.commands, stage, stage, 0, 0, nullptr, 0, nullptr, 1, &barrier);
    vk.CmdCopyBufferToImage(slot.commands, source_, images_[index_], barrier.newLayout, 1, &region);
    barrier.oldLayout = std::exchange(barrier.newLayout, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    vk.CmdPipelineBarrier(slot.commands, stage, stage, 0, 0, nullptr, 0, nullptr, 1, &barrier);
    must(vk.EndCommandBuffer(slot.commands), "vkEndCommandBuffer");

    const std::uint32_t presents = swapchain_ != VK_NULL_HANDLE ? 1 : 0;
    const VkSemaphore* done = presents != 0 ? &drawn_[index_] : nullptr;
    const VkSubmitInfo submit{
        VK_STRUCTURE_TYPE_SUBMIT_INFO, nullptr, presents, &slot.acquired, &stage, 1, &slot.commands, presents, done};
    must(vk.QueueSubmit(client_.queue, 1, &submit, slot.done), "vkQueueSubmit");
    if (presents == 0) return;
    const VkRectLayerKHR rect{{0, 0}, {drawn.width, drawn.height}};
    const VkPresentRegionKHR changed{1, &rect};
    const VkPresentRegionsKHR regions{VK_STRUCTURE_TYPE_PRESENT_REGIONS_KHR, nullptr, 1, &changed};
    const VkPresentInfoKHR info{
        VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, damage.empty() ? nullptr : &regions, 1, done, 1, &swapchain_, &index_};
    must(vk.QueuePresentKHR(client_.queue, &info), "vkQueuePresentKHR");
}

}  // namespace vitrine::test
