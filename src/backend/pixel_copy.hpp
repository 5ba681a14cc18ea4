#pragma once

#include <vulkan/vulkan_core.h>

#include <cstddef>

#include "backend/pixel_format.hpp"
#include "base/damage.hpp"

namespace vitrine {

struct Pixels {
    std::byte* data = nullptr;
    Extent extent;
    std::uint32_t stride = 0;
    PixelFormat format = PixelFormat::argb8888;
};

/// Copies `damage` between images of one format and extent.
void copy_pixels(const Pixels& from, const Pixels& to, const Damage& damage);

/// Where a part of one image lands in another.
struct Mapping {
    Rect source;
    Rect target;            ///< It may reach outside the destination.
    int quarter_turns = 0;  ///< Clockwise, from 0 to 3.

    bool operator==(const Mapping&) const = default;
};

/// Where `rect` lies once the picture of `extent` that it is part of has been turned clockwise.
Rect turn_rect(Rect rect, Extent extent, int quarter_turns);

/// The rectangle of the destination that `damage`, a part of the source image, can change.
Rect map_rect(const Mapping& mapping, Rect damage);

/// Converts, turns and scales (to the nearest pixel) `damage` of `from` into `to`, which is argb8888.
void draw_pixels(const Pixels& from, const Pixels& to, const Mapping& mapping, const Damage& damage);

}  // namespace vitrine
