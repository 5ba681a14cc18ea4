#include "drm/drm_mode_names.hpp"

#include <array>
#include <cmath>
#include <cstdio>

namespace vitrine {

namespace {

bool is_interlaced(const drmModeModeInfo& mode) {
    return (mode.flags & DRM_MODE_FLAG_INTERLACE) != 0;
}

}  // namespace

std::string name_of(const drmModeModeInfo& mode) {
    // Not %f, whose point follows the program's locale.
    const std::uint32_t hundredths = (millihertz_of(mode) + 5) / 10;
    std::array<char, 40> name{};
    std::snprintf(name.data(), name.size(), "%dx%d%s@%u.%02u", mode.hdisplay, mode.vdisplay,
                  is_interlaced(mode) ? "i" : "", hundredths / 100, hundredths % 100);
    return name.data();
}

const drmModeModeInfo* find_mode(std::span<const drmModeModeInfo> modes, const ModeName& name) {
    const drmModeModeInfo* best = nullptr;
    double least_error = 1;
    for (const drmModeModeInfo& mode : modes) {
        if (extent_of(mode) != name.extent || is_interlaced(mode) != name.interlaced) continue;
        const double error = name.hertz > 0 ? std::abs(millihertz_of(mode) / 1000.0 - name.hertz) : 0;
        if (error >= least_error) continue;
        best = &mode;
        least_error = error;
    }
    return best;
}

}  // namespace vitrine
