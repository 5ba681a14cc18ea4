#pragma once

#include <array>
#include <cstddef>

#include "base/geometry.hpp"

namespace vitrine {

/// The changed part of an image. It never allocates: past `capacity` rectangles it covers more than changed.
class Damage {
public:
    static constexpr std::size_t capacity = 8;

    Damage() = default;
    explicit Damage(Rect rect) { add(rect); }

    void add(Rect rect) {
        if (rect.empty()) return;
        std::size_t kept = 0;
        for (const Rect& known : *this) {
            if (bounds(known, rect) == known) return;
        }
        for (const Rect& known : *this) {
            if (bounds(known, rect) != rect) rects_[kept++] = known;
        }
        if (kept == capacity) rect = bounds(rects_[--kept], rect);
        rects_[kept] = rect;
        count_ = kept + 1;
    }

    void add(const Damage& other) {
        for (const Rect& rect : other) add(rect);
    }

    void clear() { count_ = 0; }
    [[nodiscard]] bool covers(Extent extent) const { return count_ == 1 && rects_[0] == rect_of(extent); }
    [[nodiscard]] std::size_t size() const { return count_; }
    [[nodiscard]] const Rect* begin() const { return rects_.data(); }
    [[nodiscard]] const Rect* end() const { return rects_.data() + count_; }

private:
    std::array<Rect, capacity> rects_{};
    std::size_t count_ = 0;
};

}  // namespace vitrine
