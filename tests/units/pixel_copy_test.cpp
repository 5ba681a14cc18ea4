#include <gtest/gtest.h>

#include <random>

#include "backend/pixel_copy.hpp"
#include "harness/picture.hpp"

namespace vitrine::test {
namespace {

Pixels pixels_of(Picture& picture) {
    return {reinterpret_cast<std::byte*>(picture.pixels.data()), picture.extent, picture.extent.width * 4};
}

TEST(DrawPixels, TurnsAsAPictureDoesAcrossStrips) {
    Picture source = pattern({301, 133}, 1);
    for (int turns = 0; turns < 4; ++turns) {
        Picture result(turned(source.extent, turns));
        draw_pixels(pixels_of(source), pixels_of(result), {rect_of(source.extent), rect_of(result.extent), turns},
                    Damage(rect_of(source.extent)));
        EXPECT_EQ(difference(result, source.turned_clockwise(turns)), "") << turns;
    }
}

TEST(DrawPixels, OfDamageAloneEqualsAWholeRedrawAtAnyScaleAndTurn) {
    std::mt19937 random(1);
    const auto below = [&](int limit) { return static_cast<std::int32_t>(random() % static_cast<unsigned>(limit)); };
    for (int round = 0; round < 500; ++round) {
        Picture source = pattern({40, 30}, 1);
        const Mapping mapping{{below(10), below(10), 1 + below(30), 1 + below(20)},
                              {below(40) - 20, below(40) - 20, 1 + below(90), 1 + below(90)},
                              below(4)};
        Picture partial({50, 50});
        draw_pixels(pixels_of(source), pixels_of(partial), mapping, Damage(rect_of(source.extent)));
        const Rect changed{below(30), below(20), 1 + below(10), 1 + below(10)};
        source.fill(changed, 0xffffffff);
        Picture whole({50, 50});
        draw_pixels(pixels_of(source), pixels_of(whole), mapping, Damage(rect_of(source.extent)));
        draw_pixels(pixels_of(source), pixels_of(partial), mapping, Damage(changed));
        ASSERT_EQ(difference(partial, whole), "") << "round " << round;
    }
}

TEST(CopyPixels, TouchesOnlyTheDamage) {
    Picture source({20, 20}, 0xffffffff);
    Picture result({20, 20});
    copy_pixels(pixels_of(source), pixels_of(result), Damage({3, 4, 5, 6}));
    Picture wanted({20, 20});
    wanted.fill({3, 4, 5, 6}, 0xffffffff);
    EXPECT_EQ(difference(result, wanted), "");
}

TEST(Damage, PastItsCapacityStillCoversEveryRectangle) {
    Damage damage;
    for (std::int32_t at = 0; at < 40; ++at) damage.add({at * 7 % 50, at * 11 % 50, 2, 2});
    EXPECT_LE(damage.size(), Damage::capacity);
    for (std::int32_t at = 0; at < 40; ++at) {
        EXPECT_TRUE(std::ranges::any_of(damage, [&](Rect rect) {
            return bounds(rect, {at * 7 % 50, at * 11 % 50, 2, 2}) == rect;
        })) << at;
    }
}

}  // namespace
}  // namespace vitrine::test
