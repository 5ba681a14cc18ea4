#pragma once

#include "loader/prototypes.hpp"

namespace vitrine {

/// The commands that both the loader and libvitrine-vulkan export, but for those that exports.cpp defines by hand.
enum class Export {
#define VITRINE_EXPORT(Result, name, parameters, ...) name,
#include "exports.inc"
#undef VITRINE_EXPORT
    count
};

const char* name_of(Export command);

/// The definition in libvulkan.so.1. Null if that is older than the headers of this build, or is not there.
PFN_vkVoidFunction system_command(Export command);

/// The loader's vkGetInstanceProcAddr, with no answer that leads back into libvitrine-vulkan.
VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL system_get_instance_proc(VkInstance instance, const char* name);

}  // namespace vitrine
