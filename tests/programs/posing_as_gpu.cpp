// SDL's KMSDRM driver passes over software devices. This Vulkan library is the one that POSING_OVER names, except that
// whoever loads it is told that each device is a GPU. Vitrine, below it, sees the device as it is.

#define VK_NO_PROTOTYPES
#include <dlfcn.h>
#include <vulkan/vulkan_core.h>

#include <cstdlib>
#include <string_view>

namespace {

PFN_vkGetPhysicalDeviceProperties get_true_properties = nullptr;

void VKAPI_CALL get_gpu_properties(VkPhysicalDevice device, VkPhysicalDeviceProperties* properties) {
    get_true_properties(device, properties);
    properties->deviceType = VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU;
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" PFN_vkVoidFunction VKAPI_CALL vkGetInstanceProcAddr(VkInstance instance, const char* name) {
    static void* const library = dlopen(std::getenv("POSING_OVER"), RTLD_NOW);
    const auto below = reinterpret_cast<PFN_vkGetInstanceProcAddr>(dlsym(library, "vkGetInstanceProcAddr"));
    if (std::string_view(name) != "vkGetPhysicalDeviceProperties") return below(instance, name);
    get_true_properties = reinterpret_cast<PFN_vkGetPhysicalDeviceProperties>(below(instance, name));
    return reinterpret_cast<PFN_vkVoidFunction>(get_gpu_properties);
}
