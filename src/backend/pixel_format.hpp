#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstdint>
#include <optional>
#include <span>

namespace vitrine {

/// A layout of pixels in memory, named as DRM names it: from the high bits of a little-endian word down.
enum class PixelFormat {
    argb8888,
    abgr8888,
    argb2101010,
    abgr2101010,
    abgr16f,
    rgb565,
    abgr16,
    bgr565,
    argb1555,
    rgba5551,
    bgra5551,
    rgba4444,
    bgra4444,
    argb4444,
    abgr4444
};

struct PixelFormatInfo {
    PixelFormat format;
    std::uint32_t bytes;
    std::uint32_t opaque_fourcc;
    std::uint32_t alpha_fourcc;
    VkFormat plain;
    VkFormat srgb;  ///< VK_FORMAT_UNDEFINED if there is none.
};

constexpr std::uint32_t fourcc(const char* name) {
    const auto letter = [name](int at) { return static_cast<std::uint32_t>(name[at]) << (8 * at); };
    return letter(0) | letter(1) | letter(2) | letter(3);
}

/// In the order of the enum, which is also the order in which surfaces list them.
inline constexpr auto pixel_formats = std::to_array<PixelFormatInfo>({
    {PixelFormat::argb8888, 4, fourcc("XR24"), fourcc("AR24"), VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB},
    {PixelFormat::abgr8888, 4, fourcc("XB24"), fourcc("AB24"), VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_R8G8B8A8_SRGB},
    {PixelFormat::argb2101010, 4, fourcc("XR30"), fourcc("AR30"), VK_FORMAT_A2R10G10B10_UNORM_PACK32, {}},
    {PixelFormat::abgr2101010, 4, fourcc("XB30"), fourcc("AB30"), VK_FORMAT_A2B10G10R10_UNORM_PACK32, {}},
    {PixelFormat::abgr16f, 8, fourcc("XB4H"), fourcc("AB4H"), VK_FORMAT_R16G16B16A16_SFLOAT, {}},
    {PixelFormat::rgb565, 2, fourcc("RG16"), fourcc("RG16"), VK_FORMAT_R5G6B5_UNORM_PACK16, {}},
    {PixelFormat::abgr16, 8, fourcc("XB48"), fourcc("AB48"), VK_FORMAT_R16G16B16A16_UNORM, {}},
    {PixelFormat::bgr565, 2, fourcc("BG16"), fourcc("BG16"), VK_FORMAT_B5G6R5_UNORM_PACK16, {}},
    {PixelFormat::argb1555, 2, fourcc("XR15"), fourcc("AR15"), VK_FORMAT_A1R5G5B5_UNORM_PACK16, {}},
    {PixelFormat::rgba5551, 2, fourcc("RX15"), fourcc("RA15"), VK_FORMAT_R5G5B5A1_UNORM_PACK16, {}},
    {PixelFormat::bgra5551, 2, fourcc("BX15"), fourcc("BA15"), VK_FORMAT_B5G5R5A1_UNORM_PACK16, {}},
    {PixelFormat::rgba4444, 2, fourcc("RX12"), fourcc("RA12"), VK_FORMAT_R4G4B4A4_UNORM_PACK16, {}},
    {PixelFormat::bgra4444, 2, fourcc("BX12"), fourcc("BA12"), VK_FORMAT_B4G4R4A4_UNORM_PACK16, {}},
    {PixelFormat::argb4444, 2, fourcc("XR12"), fourcc("AR12"), VK_FORMAT_A4R4G4B4_UNORM_PACK16, {}},
    {PixelFormat::abgr4444, 2, fourcc("XB12"), fourcc("AB12"), VK_FORMAT_A4B4G4R4_UNORM_PACK16, {}},
});

/// Those that `draw_pixels` converts. A platform that may have to redraw a frame offers no other.
inline constexpr std::span convertible_formats = std::span(pixel_formats).first<6>();

constexpr const PixelFormatInfo& info_of(PixelFormat format) {
    return pixel_formats[static_cast<std::size_t>(format)];
}

constexpr std::optional<PixelFormat> pixel_format_of(VkFormat format) {
    for (const PixelFormatInfo& info : pixel_formats) {
        if (format != VK_FORMAT_UNDEFINED && (info.plain == format || info.srgb == format)) return info.format;
    }
    return std::nullopt;
}

}  // namespace vitrine
