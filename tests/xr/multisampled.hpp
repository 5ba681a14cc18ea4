#pragma once

#include "xr/drawing.hpp"

namespace vitrine::test {

/// Clears one layer of a `colour_swapchain` image of four samples to blue. Then, inside `area`, it makes the samples
/// in `sample_mask` red.
void draw_samples(Client& client, VkImage image, Extent extent, std::uint32_t layer, VkRect2D area,
                  VkSampleMask sample_mask);

}  // namespace vitrine::test
