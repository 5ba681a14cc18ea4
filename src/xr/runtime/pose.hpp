#pragma once

#include <cmath>

#include "xr/results.hpp"

namespace vitrine::xr {

constexpr XrPosef moved_by(float x, float y, float z) {
    return {{0, 0, 0, 1}, {x, y, z}};
}

constexpr XrQuaternionf product(XrQuaternionf a, XrQuaternionf b) {
    return {a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y, a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x,
            a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w, a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z};
}

constexpr XrQuaternionf conjugate(XrQuaternionf q) {
    return {-q.x, -q.y, -q.z, q.w};
}

constexpr XrVector3f rotated(XrQuaternionf by, XrVector3f v) {
    const XrQuaternionf turned = product(product(by, {v.x, v.y, v.z, 0}), conjugate(by));
    return {turned.x, turned.y, turned.z};
}

/// `inner`, which is relative to `outer`, in the space that `outer` is in.
constexpr XrPosef composed(XrPosef outer, XrPosef inner) {
    const XrVector3f offset = rotated(outer.orientation, inner.position);
    return {product(outer.orientation, inner.orientation),
            {outer.position.x + offset.x, outer.position.y + offset.y, outer.position.z + offset.z}};
}

constexpr XrPosef inverse(XrPosef pose) {
    const XrQuaternionf back = conjugate(pose.orientation);
    return {back, rotated(back, {-pose.position.x, -pose.position.y, -pose.position.z})};
}

/// Normalises it. OpenXR lets the length of an orientation be off by 1%.
inline XrPosef checked_pose(XrPosef pose) {
    const auto [x, y, z, w] = pose.orientation;
    const float length = std::sqrt(x * x + y * y + z * z + w * w);
    if (!(std::abs(length - 1) <= 0.01F) || !std::isfinite(pose.position.x + pose.position.y + pose.position.z))
        refuse(XR_ERROR_POSE_INVALID, "a pose needs a finite position and an orientation of length 1");
    return {{x / length, y / length, z / length, w / length}, pose.position};
}

}  // namespace vitrine::xr
