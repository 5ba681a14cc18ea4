#pragma once

#include "presenter/presenter.hpp"
#include "xr/runtime/composition.hpp"
#include "xr/runtime/layer_pipelines.hpp"

namespace vitrine::xr {

/// Draws compositions into a presenter's frames. It must outlive their commands. One thread at a time.
class LayerRenderer {
public:
    static constexpr VkFormat frame_format = VK_FORMAT_B8G8R8A8_SRGB;

    explicit LayerRenderer(const Device& device) : device_(device), pipelines_(device, frame_format) {}

    /// Clears the frame, and draws the first `views` views side by side. If it throws, it has recorded nothing.
    void record(const Composition& composition, const Presenter::Frame& frame, std::uint32_t views);
    /// Destroys its views of the layers' images. The commands of every frame must have run.
    void release_images() { frames_.clear(); }

private:
    /// What the commands of one frame refer to. It has an image view and a descriptor set for each quad.
    struct FrameObjects {
        DriverObject<VkFramebuffer, &DeviceCalls::DestroyFramebuffer> framebuffer;
        std::vector<DriverObject<VkImageView, &DeviceCalls::DestroyImageView>> image_views;
        DriverObject<VkDescriptorPool, &DeviceCalls::DestroyDescriptorPool> pool;
        std::vector<VkDescriptorSet> sets;
    };
    using Quads = std::span<const Composition::Quad>;

    [[nodiscard]] FrameObjects create_objects(Quads quads, const Presenter::Frame& frame) const;
    void add_descriptor_set(const Composition::Quad& quad, FrameObjects& objects) const;
    void change_layouts(VkCommandBuffer commands, Quads quads, VkImageLayout from, VkImageLayout to) const;
    void set_viewport(VkCommandBuffer commands, VkRect2D area) const;
    void draw(VkCommandBuffer commands, const Composition::Quad& quad, std::uint32_t view, VkDescriptorSet set) const;

    const Device& device_;
    LayerPipelines pipelines_;
    /// By the index of the presenter's image, whose earlier commands have run when it is given out again.
    std::map<std::uint32_t, FrameObjects> frames_;
};

}  // namespace vitrine::xr
