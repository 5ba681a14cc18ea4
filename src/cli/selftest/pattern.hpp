#pragma once

// The picture of a slow frame: upright bars that spell the frame's number, inside a border by which they are found.
// Each channel is only ever low or high, so the pattern survives scaling, a shallow screen and colour management.

#include <optional>
#include <vector>

#include "backend/pixel_copy.hpp"

namespace vitrine {

/// Frame numbers lie below this.
inline constexpr unsigned pattern_numbers = 1024;
/// A smaller width or height cannot be read back.
inline constexpr std::uint32_t least_pattern_size = 128;

struct Patch {
    Rect rect;
    VkClearColorValue colour;
};

/// To be filled in order. The bars are red and pink while the frame is unfinished, and then grey and blue.
std::vector<Patch> pattern_of(Extent extent, unsigned number, bool finished);

/// What the bars in one picture say. The two numbers differ if it is torn.
struct Sighting {
    unsigned oldest = pattern_numbers;
    unsigned newest = 0;
    bool unfinished = false;
};

/// Unset unless the picture has the whole pattern. That may lie anywhere, and be scaled, turned or mirrored.
std::optional<Sighting> find_pattern(const Pixels& picture);

}  // namespace vitrine
