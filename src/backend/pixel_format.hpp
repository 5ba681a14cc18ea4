#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstdint>
#include <optional>

namespace vitrine {

/// A layout of pixels in memory, named as DRM names it: from the high bits of a little-endian word down.
enum class PixelFormat { argb8888, abgr8888, argb2101010, abgr2101010, abgr16f, rgb565 };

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
});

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
