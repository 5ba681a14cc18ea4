#pragma once

// The Vulkan objects that run transform.comp.

#include "backend/gpu_transform.hpp"
#include "image/driver.hpp"

namespace vitrine {

/// False in a build that had no glslangValidator.
bool has_transform_shader();

/// One for each swapchain that needs it.
struct TransformPipeline {
    TransformPipeline(const Gpu& gpu, const Allocator& allocator);

    DriverObject<VkDescriptorSetLayout, &DeviceCalls::DestroyDescriptorSetLayout> set_layout;
    DriverObject<VkPipelineLayout, &DeviceCalls::DestroyPipelineLayout> layout;
    DriverObject<VkPipeline, &DeviceCalls::DestroyPipeline> pipeline;
};

/// The shader, bound to one image and the buffer that it is drawn into. The pipeline outlives it.
class TransformPass {
public:
    struct Source {
        VkImage image;
        VkFormat format;
        bool extended_usage;  ///< The image has VK_IMAGE_CREATE_EXTENDED_USAGE_BIT.
    };
    struct Destination {
        VkBuffer buffer;
        PixelFormat format;
        std::uint32_t stride;
    };

    TransformPass(const Gpu& gpu, const Allocator& allocator, const TransformPipeline& pipeline, const Source& from,
                  const Destination& to);

    /// The image must be in VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL, and the commands for a compute queue.
    void record(const Gpu& gpu, VkCommandBuffer commands, const TransformedFrame& frame) const;

private:
    const TransformPipeline* pipeline_;
    bool is_srgb_;
    Destination to_;
    DriverObject<VkImageView, &DeviceCalls::DestroyImageView> view_;
    DriverObject<VkDescriptorPool, &DeviceCalls::DestroyDescriptorPool> pool_;
    VkDescriptorSet set_ = VK_NULL_HANDLE;
};

}  // namespace vitrine
