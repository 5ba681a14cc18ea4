// VK_KHR_display and its family. Vitrine owns all of it: the loader would answer the "2" queries from the
// driver's displays. Every physical device can present to every display.

#include "backend/platforms.hpp"
#include "commands/commands.hpp"
#include "commands/surface_commands.hpp"
#include "commands/swapchain_lookup.hpp"
#include "config.hpp"

namespace vitrine {

namespace {

/// `body` takes the instance's Displays, and returns a VkResult or nothing.
template <class Body>
VkResult with_displays(Instance& instance, Body body) {
    return guarded(instance.log(), [&] {
        if constexpr (std::is_void_v<decltype(body(instance.displays()))>) {
            body(instance.displays());
            return VK_SUCCESS;
        } else {
            return body(instance.displays());
        }
    });
}

template <class Body>
VkResult with_displays(VkPhysicalDevice physical, Body body) {
    return with_displays(Instance::of(physical), body);
}

/// Stores a result in the older struct, or in the "2" struct that wraps it.
constexpr auto store_either = []<class Out, class In>(Out& out, const In& in) {
    if constexpr (std::is_same_v<Out, In>) {
        out = in;
    } else {
        auto& [type, next, inner] = out;
        inner = in;
    }
};

template <class Properties>
VkResult VKAPI_CALL get_displays(VkPhysicalDevice physical, std::uint32_t* count, Properties* out) {
    return with_displays(physical, [&](Displays& all) { return enumerate(all.displays(), count, out, store_either); });
}

template <class Properties>
VkResult VKAPI_CALL get_planes(VkPhysicalDevice physical, std::uint32_t* count, Properties* out) {
    return with_displays(physical, [&](Displays& all) { return enumerate(all.planes(), count, out, store_either); });
}

template <class Properties>
VkResult VKAPI_CALL get_display_modes(VkPhysicalDevice physical, VkDisplayKHR display, std::uint32_t* count,
                                      Properties* out) {
    return with_displays(physical,
                         [&](Displays& all) { return enumerate(all.modes(display), count, out, store_either); });
}

VkResult VKAPI_CALL get_plane_displays(VkPhysicalDevice physical, std::uint32_t plane, std::uint32_t* count,
                                       VkDisplayKHR* out) {
    return with_displays(physical, [&](Displays& all) { return enumerate(all.displays_of_plane(plane), count, out); });
}

VkResult VKAPI_CALL create_display_mode(VkPhysicalDevice physical, VkDisplayKHR display,
                                        const VkDisplayModeCreateInfoKHR* info,
                                        const VkAllocationCallbacks* /*callbacks*/, VkDisplayModeKHR* mode) {
    return with_displays(physical, [&](Displays& all) { *mode = all.create_mode(display, info->parameters); });
}

VkResult VKAPI_CALL get_plane_capabilities(VkPhysicalDevice physical, VkDisplayModeKHR mode, std::uint32_t plane,
                                           VkDisplayPlaneCapabilitiesKHR* out) {
    return with_displays(physical, [&](Displays& all) { *out = all.plane_capabilities(mode, plane); });
}

VkResult VKAPI_CALL get_plane_capabilities2(VkPhysicalDevice physical, const VkDisplayPlaneInfo2KHR* info,
                                            VkDisplayPlaneCapabilities2KHR* out) {
    return get_plane_capabilities(physical, info->mode, info->planeIndex, &out->capabilities);
}

VkResult VKAPI_CALL create_display_surface(VkInstance handle, const VkDisplaySurfaceCreateInfoKHR* info,
                                           const VkAllocationCallbacks* callbacks, VkSurfaceKHR* surface) {
    return create_surface(handle, callbacks, surface, [&](Instance& instance, const Allocator& allocator) {
        return instance.displays().open_window(allocator, *info);
    });
}

VkResult VKAPI_CALL get_drm_display(VkPhysicalDevice physical, std::int32_t fd, std::uint32_t connector,
                                    VkDisplayKHR* display) {
    *display = VK_NULL_HANDLE;
    return with_displays(physical, [&](Displays& all) { *display = all.display_of_connector(fd, connector); });
}

VkResult VKAPI_CALL acquire_drm_display(VkPhysicalDevice physical, std::int32_t fd, VkDisplayKHR display) {
    return with_displays(physical, [&](Displays& all) { all.acquire(fd, display); });
}

VkResult VKAPI_CALL release_display(VkPhysicalDevice physical, VkDisplayKHR display) {
    return with_displays(physical, [&](Displays& all) { all.release(display); });
}

#if VITRINE_XCB
VkResult VKAPI_CALL get_randr_display(VkPhysicalDevice physical, _XDisplay* x_display, unsigned long output,
                                      VkDisplayKHR* display) {
    *display = VK_NULL_HANDLE;
    return with_displays(physical, [&](Displays& all) {
        *display = display_of_randr_output(all, xcb_connection_of(x_display), static_cast<std::uint32_t>(output));
    });
}

VkResult VKAPI_CALL acquire_xlib_display(VkPhysicalDevice physical, _XDisplay* x_display, VkDisplayKHR display) {
    return with_displays(physical, [&](Displays& all) {
        all.acquire_lease(lease_from_x_server(all, xcb_connection_of(x_display), display), display);
    });
}
#else
// A layer cannot take VK_EXT_acquire_xlib_display out of the loader's list, so without X11 it answers that no
// RandR output has a display.

VkResult VKAPI_CALL get_randr_display(VkPhysicalDevice /*physical*/, _XDisplay* /*x_display*/, unsigned long /*output*/,
                                      VkDisplayKHR* display) {
    *display = VK_NULL_HANDLE;
    return VK_SUCCESS;
}

VkResult VKAPI_CALL acquire_xlib_display(VkPhysicalDevice physical, _XDisplay* /*x_display*/,
                                         VkDisplayKHR /*display*/) {
    Instance::of(physical).log().error("this build has no X11; pass a lease to vkAcquireDrmDisplayEXT");
    return VK_ERROR_INITIALIZATION_FAILED;
}
#endif

VkResult VKAPI_CALL set_display_power(VkDevice device, VkDisplayKHR display, const VkDisplayPowerInfoEXT* info) {
    const bool on = info->powerState == VK_DISPLAY_POWER_STATE_ON_EXT;
    return with_displays(Device::of(device).instance, [&](Displays& all) { all.set_power(display, on); });
}

VkResult VKAPI_CALL register_display_event(VkDevice handle, VkDisplayKHR display, const VkDisplayEventInfoEXT* /*info*/,
                                           const VkAllocationCallbacks* callbacks, VkFence* fence) {
    Device& device = Device::of(handle);
    return with_displays(device.instance, [&](Displays&) { *fence = device.event_fences.create(display, callbacks); });
}

VkResult VKAPI_CALL register_device_event(VkDevice device, const VkDeviceEventInfoEXT* /*info*/,
                                          const VkAllocationCallbacks* callbacks, VkFence* fence) {
    return register_display_event(device, VK_NULL_HANDLE, nullptr, callbacks, fence);
}

void VKAPI_CALL destroy_fence(VkDevice handle, VkFence fence, const VkAllocationCallbacks* callbacks) {
    Device& device = Device::of(handle);
    device.event_fences.forget(fence);
    device.gpu.vk.DestroyFence(handle, fence, callbacks);
}

VkResult VKAPI_CALL get_counter(VkDevice device, VkSwapchainKHR swapchain, VkSurfaceCounterFlagBitsEXT counter,
                                std::uint64_t* value) {
    const auto body = [&](Swapchain& own) {
        *value = own.surface().window().vblank_count();
        return VK_SUCCESS;
    };
    return with_swapchain_or_driver("vkGetSwapchainCounterEXT", device, swapchain, body, swapchain, counter, value);
}

}  // namespace

std::span<const Command> display_commands() {
    constexpr const char* control = "VK_EXT_display_control";
    const auto xlib_command = [](const char* name, auto* function) {
        return VITRINE_XCB ? provide(name, function) : intercept(name, function);
    };
    static const std::array commands{
        provide("vkGetPhysicalDeviceDisplayPropertiesKHR", get_displays<VkDisplayPropertiesKHR>),
        provide("vkGetPhysicalDeviceDisplayProperties2KHR", get_displays<VkDisplayProperties2KHR>),
        provide("vkGetPhysicalDeviceDisplayPlanePropertiesKHR", get_planes<VkDisplayPlanePropertiesKHR>),
        provide("vkGetPhysicalDeviceDisplayPlaneProperties2KHR", get_planes<VkDisplayPlaneProperties2KHR>),
        provide("vkGetDisplayModePropertiesKHR", get_display_modes<VkDisplayModePropertiesKHR>),
        provide("vkGetDisplayModeProperties2KHR", get_display_modes<VkDisplayModeProperties2KHR>),
        provide("vkGetDisplayPlaneSupportedDisplaysKHR", get_plane_displays),
        provide("vkCreateDisplayModeKHR", create_display_mode),
        provide("vkGetDisplayPlaneCapabilitiesKHR", get_plane_capabilities),
        provide("vkGetDisplayPlaneCapabilities2KHR", get_plane_capabilities2),
        provide("vkCreateDisplayPlaneSurfaceKHR", create_display_surface),
        provide("vkGetDrmDisplayEXT", get_drm_display),
        provide("vkAcquireDrmDisplayEXT", acquire_drm_display),
        provide("vkReleaseDisplayEXT", release_display),
        xlib_command("vkGetRandROutputDisplayEXT", get_randr_display),
        xlib_command("vkAcquireXlibDisplayEXT", acquire_xlib_display),
        provide("vkDisplayPowerControlEXT", set_display_power, control),
        provide("vkRegisterDeviceEventEXT", register_device_event, control),
        provide("vkRegisterDisplayEventEXT", register_display_event, control),
        provide("vkDestroyFence", destroy_fence, control),
        provide("vkGetSwapchainCounterEXT", get_counter, control),
    };
    return commands;
}

}  // namespace vitrine
