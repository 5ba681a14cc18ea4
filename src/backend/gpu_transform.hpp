#pragma once

#include "backend/pixel_copy.hpp"

namespace vitrine {

/// One frame after the GPU has turned, scaled and converted it.
struct TransformedFrame {
    Mapping mapping;  ///< From the swapchain's image into the buffer.
    Rect area;        ///< Where on the screen the buffer's top left part, which is as large as this, is shown.

    /// What `damage`, which is in the image's pixels, changes in the buffer.
    [[nodiscard]] Damage map(const Damage& damage) const {
        Damage mapped;
        for (const Rect& rect : damage) mapped.add(intersection(map_rect(mapping, rect), rect_of(extent_of(area))));
        return mapped;
    }

    bool operator==(const TransformedFrame&) const = default;
};

/// What a window needs of the GPU, for frames that it cannot turn, scale or convert itself. The GPU then draws each
/// into a linear buffer of the screen's size, which the window shows as it is.
struct GpuTransform {
    Extent screen;                               ///< As it is scanned out.
    PixelFormat format = PixelFormat::argb8888;  ///< Of the buffer. It has four bytes.
    int image_turns = 0;                         ///< Clockwise, from the swapchain's image to the screen.
    int window_turns = 0;                        ///< The same, from the window's coordinates.
    bool fills_screen = true;                    ///< False for an overlay, which covers only what its frame does.
    bool needed = false;                         ///< The window already knows that it cannot do without.

    /// `source` and `target` are those of `ShowParams`.
    [[nodiscard]] TransformedFrame frame(Rect source, Rect target) const {
        target = turn_rect(target, turned(screen, window_turns), window_turns);
        const Rect area = fills_screen ? rect_of(screen) : intersection(target, rect_of(screen));
        target.x -= area.x;
        target.y -= area.y;
        return {{source, target, image_turns}, area};
    }

    bool operator==(const GpuTransform&) const = default;
};

}  // namespace vitrine
