#pragma once

#include <array>

#include "commands/commands.hpp"
#include "wsi/device.hpp"

namespace vitrine::xr {

/// The push constants of one draw, as layer_constants.glsl declares them.
struct LayerConstants {
    static constexpr VkShaderStageFlags stages = VK_SHADER_STAGE_VERTEX_BIT | VK_SHADER_STAGE_FRAGMENT_BIT;

    // A Composition::Placement in clip space.
    std::array<float, 4> centre;
    std::array<float, 4> right;
    std::array<float, 4> up;
    std::array<float, 4> image_rect;
    VkBool32 uses_alpha;
    VkBool32 unpremultiplied;
    std::uint32_t samples;
};

/// The Vulkan objects that blend one textured quad over a frame. They need Vulkan 1.0 and no feature.
struct LayerPipelines {
    using Pipeline = DriverObject<VkPipeline, &DeviceCalls::DestroyPipeline>;

    LayerPipelines(const Device& device, VkFormat frame_format);

    /// Clears an image that is, and stays, in the GENERAL layout.
    DriverObject<VkRenderPass, &DeviceCalls::DestroyRenderPass> render_pass;
    DriverObject<VkSampler, &DeviceCalls::DestroySampler> sampler;
    /// One image, with `sampler`.
    DriverObject<VkDescriptorSetLayout, &DeviceCalls::DestroyDescriptorSetLayout> set_layout;
    DriverObject<VkPipelineLayout, &DeviceCalls::DestroyPipelineLayout> layout;
    /// By whether the image is multisampled, and then by whether it is blended. The viewport and scissor are dynamic.
    std::array<std::array<Pipeline, 2>, 2> pipelines;
};

}  // namespace vitrine::xr

/// The arguments of a DriverObject that `command` creates on a Device.
#define VITRINE_CREATE(device, command, info) \
    { (device).gpu, (device).allocator, VITRINE_BELOW(device, command), info, #command }
