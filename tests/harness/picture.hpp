#pragma once

#include <string>
#include <vector>

#include "base/geometry.hpp"

namespace vitrine::test {

/// Pixels as 0xAARRGGBB.
struct Picture {
    Picture() = default;
    explicit Picture(Extent extent, std::uint32_t colour = 0xff000000)
        : extent(extent), pixels(std::size_t{extent.width} * extent.height, colour) {}

    std::uint32_t& at(std::int64_t x, std::int64_t y) { return pixels[static_cast<std::size_t>(y * extent.width + x)]; }
    [[nodiscard]] std::uint32_t at(std::int64_t x, std::int64_t y) const {
        return pixels[static_cast<std::size_t>(y * extent.width + x)];
    }
    void fill(Rect rect, std::uint32_t colour);
    /// What lies outside is black.
    [[nodiscard]] Picture part(Rect rect) const;
    [[nodiscard]] Picture turned_clockwise(int quarter_turns) const;

    Extent extent;
    std::vector<std::uint32_t> pixels;
};

/// Opaque, and different in each pixel, each channel and each `seed`.
Picture pattern(Extent extent, std::uint32_t seed);
/// Red, green, blue and white quarters, in reading order, inside `rect` on black.
Picture quarters(Extent extent, Rect rect);

/// Empty if no colour channel differs by more than `tolerance`; else where the first does.
std::string difference(const Picture& got, const Picture& wanted, int tolerance = 0);

/// Both are empty if the file is missing or cut short.
Picture read_ppm(const std::string& path);
Picture read_png(const std::string& path);
void write_png(const std::string& path, const Picture& picture);

}  // namespace vitrine::test
