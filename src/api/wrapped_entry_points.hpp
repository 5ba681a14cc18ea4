#pragma once

#include "wsi/instance.hpp"

namespace vitrine {

/// A vkGetInstanceProcAddr for Vitrine over `below`. Null once there are too many different ones.
PFN_vkGetInstanceProcAddr wrap_entry_points(const Downstream& below);

/// What lies below `get_proc` if that is already wrapped, and else `get_proc` itself.
Downstream unwrap_entry_points(PFN_vkGetInstanceProcAddr get_proc);

/// Throws unless `get_proc` gives the commands that make an instance.
void require_global_commands(PFN_vkGetInstanceProcAddr get_proc);

}  // namespace vitrine
