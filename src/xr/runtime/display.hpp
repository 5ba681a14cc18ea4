#pragma once

// The one system: a display that stands still.

#include "base/geometry.hpp"
#include "xr/runtime/pose.hpp"

namespace vitrine::xr {

inline constexpr XrSystemId the_system = 1;
inline constexpr std::uint32_t most_layers = XR_MIN_COMPOSITION_LAYERS_SUPPORTED;
inline constexpr std::uint32_t most_views = 2;
// What every Vulkan device can make.
inline constexpr std::uint32_t largest_side = 4096;
inline constexpr std::uint32_t most_samples = 4;

inline constexpr Extent eye_extent{640, 640};
inline constexpr float half_field_of_view = 0.87266463F;  ///< 50 degrees.
inline constexpr float eye_distance = 0.064F;
inline constexpr float eye_height = 1.6F;

inline void require_system(XrSystemId system) {
    if (system != the_system) refuse(XR_ERROR_SYSTEM_INVALID, "the XrSystemId did not come from xrGetSystem");
}

/// Throws unless it is mono or stereo.
inline std::uint32_t view_count(XrViewConfigurationType type) {
    if (type == XR_VIEW_CONFIGURATION_TYPE_PRIMARY_MONO) return 1;
    if (type == XR_VIEW_CONFIGURATION_TYPE_PRIMARY_STEREO) return 2;
    refuse(XR_ERROR_VIEW_CONFIGURATION_TYPE_UNSUPPORTED, "view configuration %d is neither mono nor stereo", type);
}

/// In LOCAL, for one of `views` views.
constexpr XrPosef view_pose(std::uint32_t view, std::uint32_t views) {
    if (views == 1) return moved_by(0, 0, 0);
    return moved_by(view == 0 ? -eye_distance / 2 : eye_distance / 2, 0, 0);
}

inline void require_time(XrTime time) {
    if (time <= 0) refuse(XR_ERROR_TIME_INVALID, "a time must be above zero");
}

}  // namespace vitrine::xr
