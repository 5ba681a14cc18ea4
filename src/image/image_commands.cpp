#include "image/image_commands.hpp"

namespace vitrine {

namespace {

constexpr VkPipelineStageFlags every_stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;

/// Makes the pool if there is none.
template <class Body>
VkCommandBuffer record(const ImageContext& context, UniqueCommandPool& pool, std::uint32_t family, Body body) {
    const Gpu& gpu = context.gpu;
    const VkCommandPoolCreateInfo info{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr, 0, family};
    if (!pool) pool = {gpu, context.allocator, gpu.vk.CreateCommandPool, info, "vkCreateCommandPool"};
    VkCommandBuffer commands = allocate_commands(gpu, pool.get());
    // Some go out in the program's submissions, whose end Vitrine does not see.
    const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, nullptr,
                                         VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT};
    check(gpu.vk.BeginCommandBuffer(commands, &begin), "vkBeginCommandBuffer");
    body(commands);
    check(gpu.vk.EndCommandBuffer(commands), "vkEndCommandBuffer");
    return commands;
}

std::uint32_t foreign_family(const Gpu& gpu) {
    return gpu.caps.foreign_queue ? VK_QUEUE_FAMILY_FOREIGN_EXT : VK_QUEUE_FAMILY_EXTERNAL;
}

/// The image keeps the layout in which every driver makes it displayable. A concurrent image has no owner, and
/// may not name a foreign family either (VUID-VkImageMemoryBarrier-None-09053).
void transfer_ownership(const PresentableImage& image, VkCommandBuffer commands, std::uint32_t from, std::uint32_t to) {
    const ImageSpec& spec = image.context().spec;
    if (spec.families.empty())
        record_barrier(image.context().gpu, commands, image.image(), spec.layout(), spec.layout(), {from, to});
}

/// The buffer is shorter than one word, so this writes nothing.
void make_resident(const PresentableImage& image, VkCommandBuffer commands) {
    if (image.residency_buffer() != VK_NULL_HANDLE)
        image.context().gpu.vk.CmdFillBuffer(commands, image.residency_buffer(), 0, VK_WHOLE_SIZE, 0);
}

void copy_to_target(const PresentableImage& image, VkCommandBuffer commands) {
    const Gpu& gpu = image.context().gpu;
    const ImageSpec& spec = image.context().spec;
    const VkImageLayout source = spec.desc.single_image ? spec.layout() : VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
    const VkBufferImageCopy region{.bufferRowLength = image.stride() / info_of(spec.desc.format).bytes,
                                   .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                   .imageExtent = {spec.desc.extent.width, spec.desc.extent.height, 1}};
    record_barrier(gpu, commands, image.image(), spec.layout(), source);
    gpu.vk.CmdCopyImageToBuffer(commands, image.image(), source, image.copy_target(), 1, &region);
    record_barrier(gpu, commands, image.image(), source, spec.layout());
}

/// The next copy overwrites all of the buffer, so it never needs to be acquired again.
void copy_to_dma_buf(const PresentableImage& image, VkCommandBuffer commands, std::uint32_t family) {
    const Gpu& gpu = image.context().gpu;
    make_resident(image, commands);
    copy_to_target(image, commands);
    const VkBufferMemoryBarrier release{.sType = VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER,
                                        .srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
                                        .srcQueueFamilyIndex = family,
                                        .dstQueueFamilyIndex = foreign_family(gpu),
                                        .buffer = image.copy_target(),
                                        .size = VK_WHOLE_SIZE};
    gpu.vk.CmdPipelineBarrier(commands, every_stage, every_stage, 0, 0, nullptr, 1, &release, 0, nullptr);
}

void make_visible_to_host(const Gpu& gpu, VkCommandBuffer commands) {
    const VkMemoryBarrier barrier{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_MEMORY_WRITE_BIT,
                                  VK_ACCESS_HOST_READ_BIT};
    gpu.vk.CmdPipelineBarrier(commands, every_stage, VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &barrier, 0, nullptr, 0,
                              nullptr);
}

}  // namespace

ImageCommands record_commands(const PresentableImage& image, std::uint32_t family) {
    const ImageContext& context = image.context();
    const Gpu& gpu = context.gpu;
    const TransportMethod method = context.plan.method;
    ImageCommands all{family};
    const auto on_own_queue = [&](auto body) { return record(context, all.pool, family, body); };
    const auto release_to = [&](std::uint32_t other) {
        if (!context.spec.families.empty()) return;
        all.at_present = on_own_queue([&](auto commands) { transfer_ownership(image, commands, family, other); });
        all.acquire_barrier = on_own_queue([&](auto commands) { transfer_ownership(image, commands, other, family); });
    };

    if (context.plan.on_transfer_queue) {
        const std::uint32_t transfer = gpu.transfer_family.value_or(family);
        if (transfer != family) release_to(transfer);
        all.on_transfer_queue = record(context, all.transfer_pool, transfer, [&](auto commands) {
            transfer_ownership(image, commands, family, transfer);
            copy_to_dma_buf(image, commands, transfer);
            transfer_ownership(image, commands, transfer, family);
        });
    } else if (method == TransportMethod::prime_blit) {
        all.at_present = on_own_queue([&](auto commands) { copy_to_dma_buf(image, commands, family); });
    } else if (traits_of(method).transport != Transport::dmabuf) {
        if (method == TransportMethod::shared && gpu.caps.software()) return all;
        all.at_present = on_own_queue([&](auto commands) {
            if (traits_of(method).copies) copy_to_target(image, commands);
            make_visible_to_host(gpu, commands);
        });
    } else if (method == TransportMethod::display_memory || !gpu.caps.mesa_wsi) {
        release_to(foreign_family(gpu));
    } else if (gpu.caps.needs_residency) {
        all.make_resident = on_own_queue([&](auto commands) { make_resident(image, commands); });
    }
    return all;
}

}  // namespace vitrine
