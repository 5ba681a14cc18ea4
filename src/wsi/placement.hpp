#pragma once

#include <vulkan/vulkan_core.h>

#include "base/geometry.hpp"

namespace vitrine {

constexpr Rect to_rect(VkRect2D rect) {
    const auto length = [](std::uint32_t value) {
        return static_cast<std::int32_t>(std::min<std::uint32_t>(value, INT32_MAX));
    };
    return {rect.offset.x, rect.offset.y, length(rect.extent.width), length(rect.extent.height)};
}

/// How an image meets a window of another size.
struct Scaling {
    VkPresentScalingFlagsEXT behaviour = 0;  ///< 0 if the program asked for none.
    VkPresentGravityFlagsEXT gravity_x = 0;
    VkPresentGravityFlagsEXT gravity_y = 0;
};

/// Where the whole of `image` lands in `window`.
constexpr Rect place(Extent image, Extent window, const Scaling& scaling) {
    Extent size = image;
    if (scaling.behaviour == VK_PRESENT_SCALING_STRETCH_BIT_EXT) {
        size = window;
    } else if (scaling.behaviour == VK_PRESENT_SCALING_ASPECT_RATIO_STRETCH_BIT_EXT) {
        const auto scaled = [](std::uint64_t value, std::uint64_t to, std::uint64_t from) {
            return static_cast<std::uint32_t>(std::max<std::uint64_t>((value * to + from / 2) / from, 1));
        };
        size = {std::min(window.width, scaled(image.width, window.height, image.height)),
                std::min(window.height, scaled(image.height, window.width, image.width))};
    }
    const auto offset = [](std::uint32_t room, std::uint32_t used, VkPresentGravityFlagsEXT gravity) {
        const std::int32_t spare = static_cast<std::int32_t>(room) - static_cast<std::int32_t>(used);
        if (gravity == VK_PRESENT_GRAVITY_CENTERED_BIT_EXT) return spare / 2;
        return gravity == VK_PRESENT_GRAVITY_MAX_BIT_EXT ? spare : 0;
    };
    Rect rect = rect_of(size);
    rect.x = offset(window.width, size.width, scaling.gravity_x);
    rect.y = offset(window.height, size.height, scaling.gravity_y);
    return rect;
}

}  // namespace vitrine
