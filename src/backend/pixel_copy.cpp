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

/// A loop that calls it cannot be vectorised, and on ARM GCC would not inline it for every format.
template <PixelFormat Format>
[[gnu::always_inline]] inline std::uint32_t read_argb(const std::byte* at) {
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

using Four = std::uint32_t __attribute__((vector_size(16)));

/// Turns four rows of four pixels into four columns. `in_step` and `out_step` lead from one to the next.
void transpose(const std::byte* in, std::int64_t in_step, std::byte* out, std::int64_t out_step) {
    const auto row = [&](std::int64_t number) { return load<Four>(in + number * in_step); };
    const Four a = __builtin_shufflevector(row(0), row(1), 0, 4, 1, 5);
    const Four b = __builtin_shufflevector(row(0), row(1), 2, 6, 3, 7);
    const Four c = __builtin_shufflevector(row(2), row(3), 0, 4, 1, 5);
    const Four d = __builtin_shufflevector(row(2), row(3), 2, 6, 3, 7);
    const auto store = [&](std::int64_t number, Four column) {
        std::memcpy(out + number * out_step, &column, sizeof column);
    };
    store(0, __builtin_shufflevector(a, c, 0, 1, 4, 5));
    store(1, __builtin_shufflevector(a, c, 2, 3, 6, 7));
    store(2, __builtin_shufflevector(b, d, 0, 1, 4, 5));
    store(3, __builtin_shufflevector(b, d, 2, 3, 6, 7));
}

/// One drawing of one image into another.
template <PixelFormat Format>
class Drawing {
public:
    Drawing(const Pixels& from, const Pixels& to, const Mapping& mapping)
        : from_(from), to_(to), sideways_(mapping.quarter_turns % 2 == 1) {
        const auto& [source, target, turns] = mapping;
        across_ = {target.x, target.width, source.x, source.width, bytes, turns == 1 || turns == 2};
        down_ = {target.y, target.height, source.y, source.height, from.stride, turns >= 2};
        if (!sideways_) return;
        std::swap(across_.source_start, down_.source_start);
        std::swap(across_.source_length, down_.source_length);
        std::swap(across_.step, down_.step);
    }

    void draw(Rect area) const {
        const bool unscaled =
            across_.source_length == across_.target_length && down_.source_length == down_.target_length;
        if (unscaled && !sideways_) return across_.reversed ? draw_rows<-1>(area) : draw_rows<1>(area);
        if (!unscaled || Format != PixelFormat::argb8888) return draw_any(area);
        const Rect blocks{area.x, area.y, area.width / 4 * 4, area.height / 4 * 4};
        draw_blocks(blocks);
        draw_any({area.x + blocks.width, area.y, area.width - blocks.width, area.height});
        draw_any({area.x, area.y + blocks.height, blocks.width, area.height - blocks.height});
    }

private:
    static constexpr std::int64_t bytes = info_of(Format).bytes;
    /// A sideways copy reads down columns; narrow strips keep the lines that it reads in the cache.
    static constexpr std::int32_t strip = 64;

    [[nodiscard]] std::uint32_t* pixel_at(std::int64_t x, std::int64_t y) const {
        return reinterpret_cast<std::uint32_t*>(to_.data + y * to_.stride) + x;
    }

    template <int Direction>
    void draw_rows(Rect area) const {
        for (std::int64_t y = area.y; y < area.bottom(); ++y) {
            const std::byte* in = from_.data + down_.offset(y) + across_.offset(area.x);
            std::uint32_t* out = pixel_at(area.x, y);
#pragma omp simd
            for (std::int64_t x = 0; x < area.width; ++x) out[x] = read_argb<Format>(in + x * Direction * bytes);
        }
    }

    void draw_blocks(Rect area) const {
        const std::int64_t in_step = across_.reversed ? -across_.step : across_.step;
        const std::int64_t out_step = down_.reversed ? -std::int64_t{to_.stride} : to_.stride;
        for (std::int64_t left = area.x; left < area.right(); left += strip) {
            const std::int64_t right = std::min(left + strip, area.right());
            for (std::int64_t y = area.y + (down_.reversed ? 3 : 0); y < area.bottom(); y += 4) {
                const std::byte* in = from_.data + down_.offset(y) + across_.offset(left);
                for (std::int64_t x = left; x < right; x += 4) {
                    transpose(in + (x - left) * in_step, in_step, reinterpret_cast<std::byte*>(pixel_at(x, y)),
                              out_step);
                }
            }
        }
    }

    void draw_any(Rect area) const {
        std::array<std::int64_t, strip> columns{};
        for (std::int64_t left = area.x; left < area.right(); left += strip) {
            const auto width = static_cast<std::size_t>(std::min<std::int64_t>(strip, area.right() - left));
            for (std::size_t x = 0; x < width; ++x) columns[x] = across_.offset(left + static_cast<std::int64_t>(x));
            for (std::int64_t y = area.y; y < area.bottom(); ++y) {
                const std::byte* in = from_.data + down_.offset(y);
                std::uint32_t* out = pixel_at(left, y);
                for (std::size_t x = 0; x < width; ++x) out[x] = read_argb<Format>(in + columns[x]);
            }
        }
    }

    const Pixels& from_;
    const Pixels& to_;
    bool sideways_;
    Axis across_{};
    Axis down_{};
};

template <PixelFormat Format>
void draw_area(const Pixels& from, const Pixels& to, const Mapping& mapping, Rect area) {
    Drawing<Format>(from, to, mapping).draw(area);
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
    static_assert(drawers.size() == convertible_formats.size());
    for (const Rect& rect : damage) {
        const Rect area = intersection(map_rect(mapping, rect), rect_of(to.extent));
        if (!area.empty()) drawers[static_cast<std::size_t>(from.format)](from, to, mapping, area);
    }
}

}  // namespace vitrine
