#include "xr/drawing.hpp"

#include <cstring>

namespace vitrine::test {

XrGraphicsBindingVulkanKHR binding_for(const Client& client) {
    return {
        XR_TYPE_GRAPHICS_BINDING_VULKAN_KHR, nullptr, client.instance, client.physical, client.device, client.family};
}

XrSwapchainCreateInfo colour_swapchain(Extent extent, std::uint32_t layers) {
    return {.type = XR_TYPE_SWAPCHAIN_CREATE_INFO,
            .usageFlags = XR_SWAPCHAIN_USAGE_COLOR_ATTACHMENT_BIT | XR_SWAPCHAIN_USAGE_TRANSFER_DST_BIT,
            .format = VK_FORMAT_B8G8R8A8_SRGB,
            .sampleCount = 1,
            .width = extent.width,
            .height = extent.height,
            .faceCount = 1,
            .arraySize = layers,
            .mipCount = 1};
}

void run_commands(Client& client, const std::function<void(VkCommandBuffer)>& record) {
    const VkCommandPoolCreateInfo pool_info{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr, 0, client.family};
    VkCommandPool pool = VK_NULL_HANDLE;
    must(client.vk.CreateCommandPool(client.device, &pool_info, nullptr, &pool), "making a pool");
    const VkCommandBufferAllocateInfo info{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr, pool,
                                           VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
    VkCommandBuffer commands = VK_NULL_HANDLE;
    must(client.vk.AllocateCommandBuffers(client.device, &info, &commands), "allocating commands");
    const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    must(client.vk.BeginCommandBuffer(commands, &begin), "beginning commands");
    record(commands);
    must(client.vk.EndCommandBuffer(commands), "ending commands");
    const VkSubmitInfo submit{
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands};
    must(client.vk.QueueSubmit(client.queue, 1, &submit, VK_NULL_HANDLE), "submitting");
    must(client.vk.QueueWaitIdle(client.queue), "waiting");
    client.vk.DestroyCommandPool(client.device, pool, nullptr);
}

void move_layout(Client& client, VkCommandBuffer commands, VkImage image, VkImageAspectFlags aspects,
                 VkImageLayout from, VkImageLayout to) {
    const VkImageMemoryBarrier barrier{VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                       nullptr,
                                       VK_ACCESS_MEMORY_WRITE_BIT,
                                       VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
                                       from,
                                       to,
                                       VK_QUEUE_FAMILY_IGNORED,
                                       VK_QUEUE_FAMILY_IGNORED,
                                       image,
                                       {aspects, 0, VK_REMAINING_MIP_LEVELS, 0, VK_REMAINING_ARRAY_LAYERS}};
    constexpr VkPipelineStageFlags stages = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    client.vk.CmdPipelineBarrier(commands, stages, stages, 0, 0, nullptr, 0, nullptr, 1, &barrier);
}

void draw(Client& client, VkImage image, std::uint32_t layer, const Picture& picture) {
    const std::size_t bytes = picture.pixels.size() * sizeof picture.pixels[0];
    const VkBufferCreateInfo info{VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, 0, bytes,
                                  VK_BUFFER_USAGE_TRANSFER_SRC_BIT};
    VkBuffer buffer = VK_NULL_HANDLE;
    must(client.vk.CreateBuffer(client.device, &info, nullptr, &buffer), "making a buffer");
    VkMemoryRequirements needs{};
    client.vk.GetBufferMemoryRequirements(client.device, buffer, &needs);
    VkPhysicalDeviceMemoryProperties kinds{};
    client.vk.GetPhysicalDeviceMemoryProperties(client.physical, &kinds);
    VkMemoryAllocateInfo request{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, needs.size};
    while ((kinds.memoryTypes[request.memoryTypeIndex].propertyFlags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) == 0)
        ++request.memoryTypeIndex;
    VkDeviceMemory memory = VK_NULL_HANDLE;
    void* mapped = nullptr;
    must(client.vk.AllocateMemory(client.device, &request, nullptr, &memory), "allocating");
    must(client.vk.BindBufferMemory(client.device, buffer, memory, 0), "binding");
    must(client.vk.MapMemory(client.device, memory, 0, bytes, 0, &mapped), "mapping");
    std::memcpy(mapped, picture.pixels.data(), bytes);

    run_commands(client, [&](VkCommandBuffer commands) {
        constexpr VkImageLayout writable = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
        const VkBufferImageCopy region{.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, layer, 1},
                                       .imageExtent = {picture.extent.width, picture.extent.height, 1}};
        move_layout(client, commands, image, VK_IMAGE_ASPECT_COLOR_BIT, colour_layout, writable);
        client.vk.CmdCopyBufferToImage(commands, buffer, image, writable, 1, &region);
        move_layout(client, commands, image, VK_IMAGE_ASPECT_COLOR_BIT, writable, colour_layout);
    });
    client.vk.DestroyBuffer(client.device, buffer, nullptr);
    client.vk.FreeMemory(client.device, memory, nullptr);
}

LibrarySession::LibrarySession(std::uint32_t image_count, bool validate) : client({.validate = validate}) {
    const XrGraphicsBindingVulkanKHR binding = binding_for(client);
    const vitrine_xr_session_info info{sizeof info, TestDriver::get_proc, &binding, image_count};
    MUST_XR(vitrine_xr_create_session(&info, &session));
}

LibrarySession::~LibrarySession() {
    TestDriver::disarm();
    vitrine_xr_destroy_session(session);
    client.close();
    EXPECT_EQ(client.complaints(), "");
    EXPECT_EQ(TestDriver::live_objects + TestDriver::live_memories, objects_before_);
}

XrSwapchain LibrarySession::create(const XrSwapchainCreateInfo& info) const {
    XrSwapchain swapchain = XR_NULL_HANDLE;
    MUST_XR(vitrine_xr_create_swapchain(session, &info, &swapchain));
    return swapchain;
}

}  // namespace vitrine::test
