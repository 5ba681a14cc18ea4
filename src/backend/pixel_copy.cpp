#include "backend/pixel_copy.hpp"

#include <bit>
#include <cstring>

namespace vitrine {

namespace {

template <class Word>
Word load(const std::byte* at) {
    Word word;
    std::memcpy(&word, at, sizeof word);
    return word;
}

constexpr std::uint32_t pack(std::uint32_t alpha, std::uint32_t red, std::uint32_t green, std::uint32_t blue) {
    return alpha << 24 | red << 16 | green << 8 | blue;
}

std::uint32_t byte_of_half(const std::byte* at) {
    const std::uint32_t half = load<std::uint16_t>(at);
    if (half >= 0x8000) return 0;
    if (half >= 0x3c00) return 255;
    // A half's bits, moved to a float's places, are its value divided by 2^112.
    return (static_cast<std::uint32_t>(std::bit_cast<float>(half << 13) * 0x1p112F * 510) + 1) / 2;
}

template <PixelFormat Format>
std::uint32_t read_argb(const std::byte* at) {
    if constexpr (Format == PixelFormat::abgr16f) {
        return pack(byte_of_half(at + 6), byte_of_half(at), byte_of_half(at + 2), byte_of_half(at + 4));
    } else if constexpr (Format == PixelFormat::rgb565) {
        const std::uint32_t p = load<std::uint16_t>(at);
        return pack(255, (p >> 11) * 33 >> 2, (p >> 5 & 63) * 65 >> 4, (p & 31) * 33 >> 2);
    } else {
        auto p = load<std::uint32_t>(at);
        if (Format == PixelFormat::argb2101010 || Format == PixelFormat::abgr2101010) {
            p = pack((p >> 30) * 85, p >> 22 & 255, p >> 12 & 255, p >> 2 & 255);
        }
        const bool swapped = Format == PixelFormat::abgr8888 || Format == PixelFormat::abgr2101010;
        return swapped ? (p & 0xff00ff00) | (p >> 16 & 255) | (p & 255) << 16 : p;
    }
}

/// Turns a coordinate of the destination into an offset in the source.
struct Axis {
    std::int64_t target_start, target_length, source_start, source_length, step;
    bool reversed;

    [[nodiscard]] std::int64_t offset(std::int64_t position) const {
        const std::int64_t along = (2 * (position - target_start) + 1) * source_length / (2 * target_length);
        return (source_start + (reversed ? source_length - 1 - along : along)) * step;
    }
};

template <PixelFormat Format>
void draw_area(const Pixels& from, const Pixels& to, const Mapping& mapping, Rect area) {
    constexpr std::int64_t bytes = info_of(Format).bytes;
    const auto& [source, target, turns] = mapping;
    const bool sideways = turns % 2 == 1;
    Axis across{target.x, target.width, source.x, source.width, bytes, turns == 1 || turns == 2};
    Axis down{target.y, target.height, source.y, source.height, from.stride, turns >= 2};
    if (sideways) {
        std::swap(across.source_start, down.source_start);
        std::swap(across.source_length, down.source_length);
        std::swap(across.step, down.step);
    }

    const bool straight = turns == 0 && source.width == target.width;
    // A sideways copy reads down columns; narrow strips keep the lines that it reads in the cache.
    constexpr std::int32_t widest = 256;
    const std::int32_t strip = straight ? area.width : sideways ? 64 : widest;
    std::array<std::int64_t, widest> columns{};
    for (std::int32_t left = area.x; left < area.right(); left += strip) {
        const auto width = static_cast<std::size_t>(std::min<std::int64_t>(strip, area.right() - left));
        for (std::size_t x = 0; x < (straight ? 1 : width); ++x) {
            columns[x] = across.offset(left + static_cast<std::int64_t>(x));
        }
        for (std::int64_t y = area.y; y < area.bottom(); ++y) {
            const std::byte* __restrict in = from.data + down.offset(y);
            auto* __restrict out = reinterpret_cast<std::uint32_t*>(to.data + y * to.stride) + left;
            if (straight) {
                in += columns[0];
                for (std::size_t x = 0; x < width; ++x) out[x] = read_argb<Format>(in + x * bytes);
            } else {
                for (std::size_t x = 0; x < width; ++x) out[x] = read_argb<Format>(in + columns[x]);
            }
        }
    }
}

}  // namespace

void copy_pixels(const Pixels& from, const Pixels& to, const Damage& damage) {
    const std::int64_t bytes = info_of(from.format).bytes;
    for (const Rect& rect : damage) {
        for (std::int64_t y = rect.y; y < rect.bottom(); ++y) {
            std::memcpy(to.data + y * to.stride + rect.x * bytes, from.data + y * from.stride + rect.x * bytes,
                        static_cast<std::size_t>(rect.width * bytes));
        }
    }
}

Rect turn_rect(Rect rect, Extent extent, int quarter_turns) {
    for (int turn = 0; turn < quarter_turns; ++turn) {
        rect = {rect_of(extent).height - rect.y - rect.height, rect.x, rect.height, rect.width};
        std::swap(extent.width, extent.height);
    }
    return rect;
}

Rect map_rect(const Mapping& mapping, Rect damage) {
    Rect part = intersection(damage, mapping.source);
    if (part.empty()) return {};
    part.x -= mapping.source.x;
    part.y -= mapping.source.y;
    part = turn_rect(part, extent_of(mapping.source), mapping.quarter_turns);
    const Rect whole = rect_of(turned(extent_of(mapping.source), mapping.quarter_turns));
    const Rect& target = mapping.target;
    const auto scale = [](std::int64_t value, std::int64_t to, std::int64_t from, bool up) {
        return static_cast<std::int32_t>((value * to + (up ? from - 1 : 0)) / from);
    };
    const std::int32_t left = scale(part.x, target.width, whole.width, false);
    const std::int32_t top = scale(part.y, target.height, whole.height, false);
    return {target.x + left, target.y + top, scale(part.right(), target.width, whole.width, true) - left,
            scale(part.bottom(), target.height, whole.height, true) - top};
}

void draw_pixels(const Pixels& from, const Pixels& to, const Mapping& mapping, const Damage& damage) {
    using enum PixelFormat;
    constexpr std::array drawers{draw_area<argb8888>,    draw_area<abgr8888>, draw_area<argb2101010>,
                                 draw_area<abgr2101010>, draw_area<abgr16f>,  draw_area<rgb565>};
    for (const Rect& rect : damage) {
        const Rect area = intersection(map_rect(mapping, rect), rect_of(to.extent));
        if (!area.empty()) drawers[static_cast<std::size_t>(from.format)](from, to, mapping, area);
    }
}

}  // namespace vitrine
