#pragma once

// The command buffers that go with a presentable image. Each is recorded once and belongs to its pool.

#include "image/presentable_image.hpp"

namespace vitrine {

bool needs_commands(const PresentableImage& image);
/// Whether the image itself passes to a foreign queue family while the consumer has it.
bool changes_owner(const PresentableImage& image);

VkCommandBuffer record_give(const PresentableImage& image, VkCommandPool pool, std::uint32_t family);
VkCommandBuffer record_take_back(const PresentableImage& image, VkCommandPool pool, std::uint32_t family);

}  // namespace vitrine
