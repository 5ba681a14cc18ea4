#include "image/image_commands.hpp"

namespace vitrine {

namespace {

constexpr VkPipelineStageFlags every_stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;

template <class Body>
VkCommandBuffer record(const Gpu& gpu, VkCommandPool pool, Body body) {
    VkCommandBuffer commands = allocate_commands(gpu, pool);
    const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    check(gpu.vk.BeginCommandBuffer(commands, &begin), "vkBeginCommandBuffer");
    body(commands);
    check(gpu.vk.EndCommandBuffer(commands), "vkEndCommandBuffer");
    return commands;
}

std::uint32_t foreign_family(const Gpu& gpu) {
    return gpu.can.foreign_queue ? VK_QUEUE_FAMILY_FOREIGN_EXT : VK_QUEUE_FAMILY_EXTERNAL;
}

/// A concurrent image belongs to no one family.
std::uint32_t owning_family(const PresentableImage& image, std::uint32_t family) {
    return image.kind().spec.families.empty() ? family : VK_QUEUE_FAMILY_IGNORED;
}

void copy_to_target(const PresentableImage& image, VkCommandBuffer commands) {
    const Gpu& gpu = image.kind().gpu;
    const ImageSpec& spec = image.kind().spec;
    const VkImageLayout source = spec.style.single_image ? spec.layout() : VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
    const VkBufferImageCopy region{.bufferRowLength = image.stride() / info_of(spec.style.format).bytes,
                                   .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                   .imageExtent = {spec.style.extent.width, spec.style.extent.height, 1}};
    record_barrier(gpu, commands, image.image(), spec.layout(), source);
    gpu.vk.CmdCopyImageToBuffer(commands, image.image(), source, image.copy_target(), 1, &region);
    record_barrier(gpu, commands, image.image(), source, spec.layout());
}

}  // namespace

bool needs_commands(const PresentableImage& image) {
    return image.kind().recipe.route != Route::shared || !image.kind().gpu.can.software();
}

bool changes_owner(const PresentableImage& image) {
    const RouteTraits& route = traits_of(image.kind().recipe.route);
    return route.transport == Transport::dmabuf && !route.copies;
}

VkCommandBuffer record_give(const PresentableImage& image, VkCommandPool pool, std::uint32_t family) {
    const Gpu& gpu = image.kind().gpu;
    const RouteTraits& route = traits_of(image.kind().recipe.route);
    return record(gpu, pool, [&](VkCommandBuffer commands) {
        if (route.copies) copy_to_target(image, commands);
        if (changes_owner(image)) {
            record_barrier(gpu, commands, image.image(), VK_IMAGE_LAYOUT_PRESENT_SRC_KHR, VK_IMAGE_LAYOUT_GENERAL,
                           {owning_family(image, family), foreign_family(gpu)});
        } else if (route.transport == Transport::dmabuf) {
            // The next copy overwrites all of the buffer, so it never needs to be taken back.
            const VkBufferMemoryBarrier release{VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER,
                                                nullptr,
                                                VK_ACCESS_TRANSFER_WRITE_BIT,
                                                0,
                                                family,
                                                foreign_family(gpu),
                                                image.copy_target(),
                                                0,
                                                VK_WHOLE_SIZE};
            gpu.vk.CmdPipelineBarrier(commands, every_stage, every_stage, 0, 0, nullptr, 1, &release, 0, nullptr);
        } else {
            const VkMemoryBarrier to_host{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_MEMORY_WRITE_BIT,
                                          VK_ACCESS_HOST_READ_BIT};
            gpu.vk.CmdPipelineBarrier(commands, every_stage, VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &to_host, 0, nullptr, 0,
                                      nullptr);
        }
    });
}

VkCommandBuffer record_take_back(const PresentableImage& image, VkCommandPool pool, std::uint32_t family) {
    const Gpu& gpu = image.kind().gpu;
    return record(gpu, pool, [&](VkCommandBuffer commands) {
        record_barrier(gpu, commands, image.image(), VK_IMAGE_LAYOUT_GENERAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR,
                       {foreign_family(gpu), owning_family(image, family)});
    });
}

}  // namespace vitrine
