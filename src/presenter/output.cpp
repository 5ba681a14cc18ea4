#include "presenter/output.hpp"

#include "backend/platforms.hpp"
#include "config.hpp"

namespace vitrine {

namespace {

OutputKind choose_output(OutputKind asked) {
    const auto is_set = [](const char* variable) {
        const char* value = secure_getenv(variable);
        return value != nullptr && *value != '\0';
    };
    if (asked != OutputKind::automatic) return asked;
    if (VITRINE_WAYLAND != 0 && is_set("WAYLAND_DISPLAY")) return OutputKind::wayland;
    return VITRINE_XCB != 0 && is_set("DISPLAY") ? OutputKind::x11 : OutputKind::kms;
}

}  // namespace

Owned<Window> open_whole_display(Instance& instance, VkDisplayKHR display) {
    Displays& displays = instance.displays();
    const std::vector<VkDisplayPlanePropertiesKHR> planes = displays.planes();
    const std::vector<VkDisplayModePropertiesKHR> modes = displays.modes(display);
    for (std::uint32_t plane = 0; plane < planes.size() && !modes.empty(); ++plane) {
        if (planes[plane].currentStackIndex != 0 || std::ranges::count(displays.displays_of_plane(plane), display) == 0)
            continue;
        return displays.open_window(instance.allocator, {.sType = VK_STRUCTURE_TYPE_DISPLAY_SURFACE_CREATE_INFO_KHR,
                                                         .displayMode = modes[0].displayMode,
                                                         .planeIndex = plane,
                                                         .transform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                                                         .alphaMode = VK_DISPLAY_PLANE_ALPHA_OPAQUE_BIT_KHR,
                                                         .imageExtent = modes[0].parameters.visibleRegion});
    }
    fail(VK_ERROR_SURFACE_LOST_KHR, "the display has no free CRTC and primary plane");
}

Output::Output(Instance& instance, const std::string& title, Extent extent) : instance_(instance), extent_(extent) {
    surface_ = add_surface(instance, instance.allocator, open(title));
}

Output::~Output() {
    remove_surface(*instance_.surfaces.find(surface_));
}

Owned<Window> Output::open([[maybe_unused]] const std::string& title) {
    [[maybe_unused]] Context& context = instance_.context;
    switch (choose_output(context.settings().output)) {
#if VITRINE_WAYLAND
        case OutputKind::wayland:
            return (window_ = make_wayland_toplevel(context, title, extent_))->open(instance_.allocator);
#endif
#if VITRINE_XCB
        case OutputKind::x11: return (window_ = make_xcb_toplevel(context, title, extent_))->open(instance_.allocator);
#endif
#if VITRINE_HEADLESS
        case OutputKind::headless:
            if (extent_.empty()) extent_ = {1920, 1080};
            return open_headless_window(context, instance_.allocator);
#endif
#if VITRINE_DRM
        case OutputKind::kms:
            for (const VkDisplayPropertiesKHR& display : instance_.displays().displays())
                return open_whole_display(instance_, display.display);
            fail(VK_ERROR_SURFACE_LOST_KHR, "there is no desktop, and no display is plugged in");
#endif
        default: fail(VK_ERROR_EXTENSION_NOT_PRESENT, "this build of Vitrine lacks the platform of that output");
    }
}

}  // namespace vitrine
