#pragma once

#include "base/settings.hpp"
#include "drm/drm_resources.hpp"

namespace vitrine {

/// Such as "1920x1080@59.94" or "1920x1080i@60.00".
std::string name_of(const drmModeModeInfo& mode);

/// Of the modes with that size, the one whose rate is nearest and less than 1 Hz off; with no rate, the first.
/// Null if there is none.
const drmModeModeInfo* find_mode(std::span<const drmModeModeInfo> modes, const ModeName& name);

}  // namespace vitrine
