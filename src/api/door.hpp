#pragma once

#include "wsi/instance.hpp"

namespace vitrine {

/// A vkGetInstanceProcAddr for Vitrine over `below`. Null once there are too many different ones.
PFN_vkGetInstanceProcAddr open_door(const Below& below);

}  // namespace vitrine
