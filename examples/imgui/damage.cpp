#include "damage.hpp"

#include <algorithm>
#include <cmath>

namespace {

constexpr Box everything{0, 0, FLT_MAX, FLT_MAX};
constexpr std::size_t most_images = 16;

}  // namespace

Box Box::joined(const Box& other) const {
    if (other.empty()) return *this;
    if (empty()) return other;
    return {std::min(left, other.left), std::min(top, other.top), std::max(right, other.right),
            std::max(bottom, other.bottom)};
}

Box Box::clipped(const Box& other) const {
    return {std::max(left, other.left), std::max(top, other.top), std::min(right, other.right),
            std::min(bottom, other.bottom)};
}

Box Damage::Triangle::bounds() const {
    const auto [left, right] = std::minmax({corners[0].pos.x, corners[1].pos.x, corners[2].pos.x});
    const auto [top, bottom] = std::minmax({corners[0].pos.y, corners[1].pos.y, corners[2].pos.y});
    const Box exact = Box{left, top, right, bottom}.clipped(clip);
    return {std::floor(exact.left), std::floor(exact.top), std::ceil(exact.right), std::ceil(exact.bottom)};
}

bool Damage::Triangle::operator==(const Triangle& other) const {
    const auto same = [](const ImDrawVert& a, const ImDrawVert& b) {
        return a.pos.x == b.pos.x && a.pos.y == b.pos.y && a.uv.x == b.uv.x && a.uv.y == b.uv.y && a.col == b.col;
    };
    return clip == other.clip && texture == other.texture && std::ranges::equal(corners, other.corners, same);
}

void Damage::add_frame(const ImDrawData& frame) {
    std::vector<Triangle> now;
    for (int at = 0; at < frame.CmdListsCount; ++at) {
        const ImDrawList& list = *frame.CmdLists[at];
        for (const ImDrawCmd& draw : list.CmdBuffer) {
            const ImDrawVert* vertices = list.VtxBuffer.Data + draw.VtxOffset;
            const ImDrawIdx* index = list.IdxBuffer.Data + draw.IdxOffset;
            const Box clip{draw.ClipRect.x, draw.ClipRect.y, draw.ClipRect.z, draw.ClipRect.w};
            for (const ImDrawIdx* end = index + draw.ElemCount; index != end; index += 3)
                now.push_back({{vertices[index[0]], vertices[index[1]], vertices[index[2]]}, clip, draw.TextureId});
        }
    }

    // The two frames start and end alike. A pixel can only change if a triangle in between covers it.
    const auto [first_before, first_now] = std::ranges::mismatch(triangles_, now);
    const auto [last_before, last_now] = std::mismatch(triangles_.rbegin(), std::reverse_iterator(first_before),
                                                       now.rbegin(), std::reverse_iterator(first_now));
    const auto add = [this](const Triangle& triangle) { pending_ = pending_.joined(triangle.bounds()); };
    std::for_each(first_before, last_before.base(), add);
    std::for_each(first_now, last_now.base(), add);
    triangles_ = std::move(now);
}

void Damage::invalidate() {
    pending_ = everything;
}

void Damage::presented() {
    of_presents_.push_front(pending_);
    if (of_presents_.size() > most_images) of_presents_.pop_back();
    pending_ = {};
}

Box Damage::since(unsigned age) const {
    if (age == 0 || age > of_presents_.size()) return everything;
    Box stale = pending_;
    for (unsigned at = 0; at + 1 < age; ++at) stale = stale.joined(of_presents_[at]);
    return stale;
}
