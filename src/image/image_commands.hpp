#pragma once

#include "image/presentable_image.hpp"

namespace vitrine {

/// The command buffers that go with a presentable image on one queue family. Each is null where it is not needed.
struct ImageCommands {
    std::uint32_t family = 0;
    UniqueCommandPool pool;
    UniqueCommandPool transfer_pool;
    /// After the program's rendering: the copy, or the release barrier.
    VkCommandBuffer at_present = VK_NULL_HANDLE;
    /// After `at_present`, on the transfer queue: the copy to another GPU.
    VkCommandBuffer on_transfer_queue = VK_NULL_HANDLE;
    /// Answers the release barrier, before the program's first use of the image.
    VkCommandBuffer acquire_barrier = VK_NULL_HANDLE;
    /// In every submission while the program has the image. See `DriverCaps::needs_residency`.
    VkCommandBuffer make_resident = VK_NULL_HANDLE;

    // For a plan with a transform.
    std::optional<TransformPass> pass;
    std::optional<TransformedFrame> transformed;  ///< What `at_present` draws.
    bool lacks_compute = false;                   ///< It draws nothing, because the family cannot run the shader.
};

ImageCommands record_commands(const PresentableImage& image, std::uint32_t family);

/// Records `at_present` anew unless it already draws `image.transformed()`. It must not be running.
void update_transform(const PresentableImage& image, ImageCommands& all);

}  // namespace vitrine
