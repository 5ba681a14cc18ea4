#include "xr/runtime/layer_renderer.hpp"

#include <cmath>

namespace vitrine::xr {

namespace {

constexpr VkImageLayout released_layout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL;
constexpr VkImageLayout sampled_layout = VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL;
/// In metres. There is no far plane.
constexpr float near_plane = 0.001F;

/// The largest square in the middle of the view's share of the frame.
VkRect2D area_of_view(Extent frame, std::uint32_t view, std::uint32_t views) {
    const std::uint32_t share = frame.width / views;
    const std::uint32_t side = std::min(share, frame.height);
    return {{static_cast<std::int32_t>(view * share + (share - side) / 2),
             static_cast<std::int32_t>((frame.height - side) / 2)},
            {side, side}};
}

/// A view looks along -Z with +Y up, and Vulkan's +Y is down. Vulkan clips where W is less than `clip_z`.
std::array<float, 4> in_clip_space(XrVector3f vector, float clip_z) {
    const float tangent = std::tan(half_field_of_view);
    return {vector.x / tangent, -vector.y / tangent, clip_z, -vector.z};
}

}  // namespace

void LayerRenderer::record(const Composition& composition, const Presenter::Frame& frame, std::uint32_t views) {
    const Quads quads = composition.quads();
    const FrameObjects& objects = frames_[frame.index] = create_objects(quads, frame);

    change_layouts(frame.commands, quads, released_layout, sampled_layout);
    const VkClearValue black{.color = {.float32 = {0, 0, 0, 1}}};
    const VkRenderPassBeginInfo pass{.sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                     .renderPass = pipelines_.render_pass.get(),
                                     .framebuffer = objects.framebuffer.get(),
                                     .renderArea = {{}, {frame.extent.width, frame.extent.height}},
                                     .clearValueCount = 1,
                                     .pClearValues = &black};
    VITRINE_BELOW(device_, vkCmdBeginRenderPass)(frame.commands, &pass, VK_SUBPASS_CONTENTS_INLINE);
    for (std::uint32_t view = 0; view < views; ++view) {
        const VkRect2D area = area_of_view(frame.extent, view, views);
        if (area.extent.width == 0) break;
        set_viewport(frame.commands, area);
        for (std::size_t at = 0; at < quads.size(); ++at) draw(frame.commands, quads[at], view, objects.sets[at]);
    }
    VITRINE_BELOW(device_, vkCmdEndRenderPass)(frame.commands);
    change_layouts(frame.commands, quads, sampled_layout, released_layout);
}

LayerRenderer::FrameObjects LayerRenderer::create_objects(Quads quads, const Presenter::Frame& frame) const {
    const VkFramebufferCreateInfo framebuffer{.sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
                                              .renderPass = pipelines_.render_pass.get(),
                                              .attachmentCount = 1,
                                              .pAttachments = &frame.view,
                                              .width = frame.extent.width,
                                              .height = frame.extent.height,
                                              .layers = 1};
    const VkDescriptorPoolSize images{VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, Composition::most_quads};
    const VkDescriptorPoolCreateInfo pool{
        VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, nullptr, 0, Composition::most_quads, 1, &images};
    FrameObjects objects;
    objects.framebuffer = VITRINE_CREATE(device_, vkCreateFramebuffer, framebuffer);
    objects.pool = VITRINE_CREATE(device_, vkCreateDescriptorPool, pool);
    for (const Composition::Quad& quad : quads) add_descriptor_set(quad, objects);
    return objects;
}

void LayerRenderer::add_descriptor_set(const Composition::Quad& quad, FrameObjects& objects) const {
    const VkImageViewCreateInfo view{
        .sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
        .image = quad.source.image,
        .viewType = VK_IMAGE_VIEW_TYPE_2D,
        .format = quad.source.format,
        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, quad.sub_image.imageArrayIndex, 1}};
    objects.image_views.push_back(VITRINE_CREATE(device_, vkCreateImageView, view));

    const VkDescriptorSetAllocateInfo request{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr,
                                              objects.pool.get(), 1, &pipelines_.set_layout.get()};
    VkDescriptorSet& set = objects.sets.emplace_back();
    check(VITRINE_BELOW(device_, vkAllocateDescriptorSets)(device_.gpu.device, &request, &set),
          "vkAllocateDescriptorSets");
    const VkDescriptorImageInfo image{VK_NULL_HANDLE, objects.image_views.back().get(), sampled_layout};
    const VkWriteDescriptorSet write{.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                     .dstSet = set,
                                     .descriptorCount = 1,
                                     .descriptorType = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER,
                                     .pImageInfo = &image};
    VITRINE_BELOW(device_, vkUpdateDescriptorSets)(device_.gpu.device, 1, &write, 0, nullptr);
}

void LayerRenderer::change_layouts(VkCommandBuffer commands, Quads quads, VkImageLayout from, VkImageLayout to) const {
    const auto subresource_of = [](const Composition::Quad& quad) {
        return std::pair(quad.source.image, quad.sub_image.imageArrayIndex);
    };
    for (const Composition::Quad& quad : quads) {
        // Several quads may show one array layer of an image, which has only one layout to change.
        if (&*std::ranges::find(quads, subresource_of(quad), subresource_of) != &quad) continue;
        record_barrier(device_.gpu, commands, quad.source.image, from, to, {.layer = quad.sub_image.imageArrayIndex});
    }
}

void LayerRenderer::set_viewport(VkCommandBuffer commands, VkRect2D area) const {
    const VkViewport viewport{.x = static_cast<float>(area.offset.x),
                              .y = static_cast<float>(area.offset.y),
                              .width = static_cast<float>(area.extent.width),
                              .height = static_cast<float>(area.extent.height),
                              .maxDepth = 1};
    VITRINE_BELOW(device_, vkCmdSetViewport)(commands, 0, 1, &viewport);
    VITRINE_BELOW(device_, vkCmdSetScissor)(commands, 0, 1, &area);
}

void LayerRenderer::draw(VkCommandBuffer commands, const Composition::Quad& quad, std::uint32_t view,
                         VkDescriptorSet set) const {
    const std::optional<Composition::Placement>& placement = quad.placements[view];
    const auto [offset, extent] = quad.sub_image.imageRect;
    if (!placement || extent.width == 0 || extent.height == 0) return;
    const LayerConstants constants{
        .centre = in_clip_space(placement->centre, near_plane),
        .right = in_clip_space(placement->right, 0),
        .up = in_clip_space(placement->up, 0),
        .image_rect = {static_cast<float>(offset.x), static_cast<float>(offset.y), static_cast<float>(extent.width),
                       static_cast<float>(extent.height)},
        .uses_alpha = (quad.flags & XR_COMPOSITION_LAYER_BLEND_TEXTURE_SOURCE_ALPHA_BIT) != 0,
        .unpremultiplied = (quad.flags & XR_COMPOSITION_LAYER_UNPREMULTIPLIED_ALPHA_BIT) != 0,
        .samples = quad.source.sample_count};
    const auto& pipeline = pipelines_.pipelines[constants.samples > 1][constants.uses_alpha];
    VkPipelineLayout layout = pipelines_.layout.get();
    constexpr VkPipelineBindPoint graphics = VK_PIPELINE_BIND_POINT_GRAPHICS;
    VITRINE_BELOW(device_, vkCmdBindPipeline)(commands, graphics, pipeline.get());
    VITRINE_BELOW(device_, vkCmdBindDescriptorSets)(commands, graphics, layout, 0, 1, &set, 0, nullptr);
    const auto push = VITRINE_BELOW(device_, vkCmdPushConstants);
    push(commands, layout, LayerConstants::stages, 0, sizeof constants, &constants);
    VITRINE_BELOW(device_, vkCmdDraw)(commands, 4, 1, 0, 0);
}

}  // namespace vitrine::xr
