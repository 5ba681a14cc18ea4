#pragma once

#include <cstring>

#include "drm/drm_output.hpp"

namespace vitrine {

/// Redraws by CPU the frames that a plane cannot convert, turn or place, into two framebuffers in turn.
/// It touches only what has changed since each was last drawn.
class DrmCpuBlit {
public:
    struct Plane {
        Extent screen;
        bool primary;  ///< A primary plane covers the screen; an overlay, only its frame.
        std::uint32_t fourcc;
    };

    /// Points `frame` at the result. The framebuffer drawn two calls ago must be off the screen.
    void draw(int fd, const Pixels& from, Mapping mapping, const Plane& plane, DrmFrame& frame) {
        const Rect area = plane.primary ? rect_of(plane.screen) : intersection(mapping.target, rect_of(plane.screen));
        const Extent extent = extent_of(area);
        mapping.target.x -= area.x;
        mapping.target.y -= area.y;

        Slot& slot = slots_[next_];
        if (!slot.dumb || slot.dumb->pixels.extent != extent) {
            slot.mapping.reset();
            slot.dumb.emplace(fd, extent, plane.fourcc);
        }
        next_ = 1 - next_;
        for (Slot& each : slots_) each.stale.add(frame.damage);
        const Pixels& to = slot.dumb->pixels;
        if (slot.mapping != mapping) {
            std::memset(to.data, 0, std::size_t{to.stride} * extent.height);
            slot.stale = Damage(mapping.source);
        }
        draw_pixels(from, to, mapping, slot.stale);
        slot.stale.clear();
        slot.mapping = mapping;

        Damage changed(slots_[next_].mapping == mapping ? Rect{} : rect_of(extent));
        for (const Rect& rect : frame.damage) changed.add(intersection(map_rect(mapping, rect), rect_of(extent)));
        frame.damage = changed;
        frame.framebuffer = slot.dumb->framebuffer;
        frame.geometry = {extent, plane.fourcc, rect_of(extent), area, 0};
    }

    /// A frame went out without being redrawn, so neither framebuffer is up to date.
    void forget() {
        for (Slot& slot : slots_) slot.mapping.reset();
    }

private:
    struct Slot {
        std::optional<DumbFramebuffer> dumb;
        std::optional<Mapping> mapping;
        Damage stale;
    };

    std::array<Slot, 2> slots_;
    std::size_t next_ = 0;
};

}  // namespace vitrine
