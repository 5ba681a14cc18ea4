#include "cli/selftest/pattern.hpp"

#include <bit>
#include <cstring>

namespace vitrine {

namespace {

// A colour is the set of its channels that are high. In a bar, blue is the bit and red means unfinished.
constexpr unsigned blue = 1;
constexpr unsigned green = 2;
constexpr unsigned red = 4;
constexpr std::array<unsigned, 3> rings{green, green | red, green | blue};  // From the outside in.

/// The number's bits, between a 1 and a 0 that tell which way they read.
constexpr int bars = std::countr_zero(pattern_numbers) + 2;
constexpr unsigned leading_bar = 1U << (bars - 1);

/// How many pixels a scaler may blend at an edge.
constexpr int blur = 2;

Patch patch_of(Rect rect, unsigned colour) {
    // Little contrast, because the bars change twenty times a second in front of the user.
    const auto level = [colour](unsigned channel) { return (colour & channel) != 0 ? 0.75F : 0.25F; };
    return {rect, {{level(red), level(green), level(blue), 1}}};
}

unsigned colour_at(const Pixels& picture, int x, int y) {
    std::uint32_t pixel = 0;
    std::memcpy(&pixel, picture.data + std::ptrdiff_t{y} * static_cast<int>(picture.stride) + std::ptrdiff_t{x} * 4, 4);
    return (pixel >> 21 & red) | (pixel >> 14 & green) | (pixel >> 7 & blue);
}

struct Stretch {
    int begin = 0;
    int end = 0;
    unsigned colour = 0;
};

/// The parts of a row or column that have the rings on both sides.
template <class ColourAt>
std::vector<Stretch> inside_rings(int length, ColourAt colour_at) {
    std::vector<Stretch> runs;
    for (int at = 0; at < length;) {
        Stretch run{at, at + 1, colour_at(at)};
        while (run.end < length && colour_at(run.end) == run.colour) ++run.end;
        if (run.end - run.begin > blur) runs.push_back(run);
        at = run.end;
    }
    std::vector<Stretch> found;
    std::optional<int> opened;
    for (std::size_t at = 0; at + 2 < runs.size(); ++at) {
        if (runs[at + 1].colour != rings[1]) continue;
        const std::pair sides(runs[at].colour, runs[at + 2].colour);
        if (sides == std::pair(rings[0], rings[2])) opened = runs[at + 2].end;
        if (sides == std::pair(rings[2], rings[0]) && opened && *opened < runs[at].begin)
            found.push_back({*opened, runs[at].begin});
    }
    return found;
}

std::optional<Rect> find_bars(const Pixels& picture) {
    const Rect all = rect_of(picture.extent);
    constexpr int row_step = least_pattern_size / 4;
    for (int y = 0; y < all.height; y += row_step) {
        for (const Stretch across : inside_rings(all.width, [&](int x) { return colour_at(picture, x, y); })) {
            const int x = (across.begin + across.end) / 2;
            for (const Stretch down : inside_rings(all.height, [&](int at) { return colour_at(picture, x, at); })) {
                if (down.begin <= y && y < down.end)
                    return Rect{across.begin, down.begin, across.end - across.begin, down.end - down.begin};
            }
        }
    }
    return std::nullopt;
}

/// Reads every line that crosses the bars, at three places in each bar. Unset if one of them spells no number.
std::optional<Sighting> read_bars(const Pixels& picture, Rect rect, bool sideways, bool backwards) {
    const int length = sideways ? rect.height : rect.width;
    const int lines = sideways ? rect.width : rect.height;
    Sighting sighting;
    for (int line = blur; line < lines - blur; ++line) {
        for (int quarter = 1; quarter < 4; ++quarter) {
            unsigned bits = 0;
            for (int bar = 0; bar < bars; ++bar) {
                const int along = ((backwards ? bars - 1 - bar : bar) * 4 + quarter) * length / (bars * 4);
                const unsigned colour =
                    colour_at(picture, rect.x + (sideways ? line : along), rect.y + (sideways ? along : line));
                if ((colour & green) != 0) return std::nullopt;
                sighting.unfinished = sighting.unfinished || (colour & red) != 0;
                bits = bits << 1 | (colour & blue);
            }
            if ((bits & (leading_bar | 1)) != leading_bar) return std::nullopt;
            sighting.oldest = std::min(sighting.oldest, (bits - leading_bar) >> 1);
            sighting.newest = std::max(sighting.newest, (bits - leading_bar) >> 1);
        }
    }
    return sighting.oldest <= sighting.newest ? std::optional(sighting) : std::nullopt;
}

}  // namespace

std::vector<Patch> pattern_of(Extent extent, unsigned number, bool finished) {
    std::vector<Patch> patches;
    Rect rect = rect_of(extent);
    const int thickness = std::min(rect.width, rect.height) / 24;
    for (const unsigned colour : rings) {
        if (!finished) patches.push_back(patch_of(rect, colour));
        rect = {rect.x + thickness, rect.y + thickness, rect.width - 2 * thickness, rect.height - 2 * thickness};
    }
    const unsigned bits = leading_bar | number << 1;
    for (int bar = 0; bar < bars; ++bar) {
        const int left = bar * rect.width / bars;
        const int right = (bar + 1) * rect.width / bars;
        patches.push_back(patch_of({rect.x + left, rect.y, right - left, rect.height},
                                   (bits >> (bars - 1 - bar) & blue) | (finished ? 0 : red)));
    }
    return patches;
}

std::optional<Sighting> find_pattern(const Pixels& picture) {
    Pixels plain = picture;
    std::vector<std::uint32_t> converted;
    if (picture.format != PixelFormat::argb8888) {
        const Rect all = rect_of(picture.extent);
        converted.resize(std::size_t{picture.extent.width} * picture.extent.height);
        plain = {reinterpret_cast<std::byte*>(converted.data()), picture.extent, picture.extent.width * 4};
        draw_pixels(picture, plain, {all, all}, Damage(all));
    }
    const std::optional<Rect> rect = find_bars(plain);
    if (!rect) return std::nullopt;
    for (const bool sideways : {false, true}) {
        for (const bool backwards : {false, true}) {
            if (const auto sighting = read_bars(plain, *rect, sideways, backwards)) return sighting;
        }
    }
    return std::nullopt;
}

}  // namespace vitrine
