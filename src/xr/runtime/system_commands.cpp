// What the display is and can do.

#include <cstdio>

#include "xr/runtime/runtime.hpp"

namespace vitrine::xr {

namespace {

XrResult get_system(Runtime& runtime, XrInstance instance, const XrSystemGetInfo* info, XrSystemId* system) {
    runtime.require_handle(instance);
    if (VITRINE_TYPED(info, XR_TYPE_SYSTEM_GET_INFO).formFactor != XR_FORM_FACTOR_HEAD_MOUNTED_DISPLAY)
        refuse(XR_ERROR_FORM_FACTOR_UNSUPPORTED, "the only form factor is HEAD_MOUNTED_DISPLAY");
    required(system, "the pointer for the system") = the_system;
    return XR_SUCCESS;
}

XrResult get_system_properties(Runtime& runtime, XrInstance instance, XrSystemId system, XrSystemProperties* out) {
    runtime.require_handle(instance);
    require_system(system);
    XrSystemProperties& properties = VITRINE_TYPED(out, XR_TYPE_SYSTEM_PROPERTIES);
    properties.systemId = system;
    properties.vendorId = 0;
    std::snprintf(properties.systemName, sizeof properties.systemName, "Vitrine fixed-pose display");
    properties.graphicsProperties = {largest_side, largest_side, most_layers};
    properties.trackingProperties = {XR_FALSE, XR_FALSE};
    return XR_SUCCESS;
}

XrResult enumerate_configurations(Runtime& runtime, XrInstance instance, XrSystemId system, std::uint32_t capacity,
                                  std::uint32_t* count, XrViewConfigurationType* types) {
    runtime.require_handle(instance);
    require_system(system);
    list(std::array{XR_VIEW_CONFIGURATION_TYPE_PRIMARY_STEREO, XR_VIEW_CONFIGURATION_TYPE_PRIMARY_MONO}, capacity,
         count, types);
    return XR_SUCCESS;
}

XrResult get_configuration(Runtime& runtime, XrInstance instance, XrSystemId system, XrViewConfigurationType type,
                           XrViewConfigurationProperties* properties) {
    runtime.require_handle(instance);
    require_system(system);
    view_count(type);
    VITRINE_TYPED(properties, XR_TYPE_VIEW_CONFIGURATION_PROPERTIES).viewConfigurationType = type;
    properties->fovMutable = XR_TRUE;
    return XR_SUCCESS;
}

XrResult enumerate_views(Runtime& runtime, XrInstance instance, XrSystemId system, XrViewConfigurationType type,
                         std::uint32_t capacity, std::uint32_t* count, XrViewConfigurationView* views) {
    runtime.require_handle(instance);
    require_system(system);
    for (XrViewConfigurationView& view : std::span(views, room_for(view_count(type), capacity, count, views))) {
        VITRINE_TYPED(&view, XR_TYPE_VIEW_CONFIGURATION_VIEW);
        view = {view.type, view.next, eye_extent.width, largest_side, eye_extent.height, largest_side, 1, most_samples};
    }
    return XR_SUCCESS;
}

XrResult enumerate_blend_modes(Runtime& runtime, XrInstance instance, XrSystemId system, XrViewConfigurationType type,
                               std::uint32_t capacity, std::uint32_t* count, XrEnvironmentBlendMode* modes) {
    runtime.require_handle(instance);
    require_system(system);
    view_count(type);
    list(std::array{XR_ENVIRONMENT_BLEND_MODE_OPAQUE}, capacity, count, modes);
    return XR_SUCCESS;
}

}  // namespace

std::span<const XrCommand> xr_system_commands() {
    static const XrCommand commands[]{
        {VITRINE_XR_ENTRY(xrGetSystem, get_system)},
        {VITRINE_XR_ENTRY(xrGetSystemProperties, get_system_properties)},
        {VITRINE_XR_ENTRY(xrEnumerateViewConfigurations, enumerate_configurations)},
        {VITRINE_XR_ENTRY(xrGetViewConfigurationProperties, get_configuration)},
        {VITRINE_XR_ENTRY(xrEnumerateViewConfigurationViews, enumerate_views)},
        {VITRINE_XR_ENTRY(xrEnumerateEnvironmentBlendModes, enumerate_blend_modes)},
    };
    return commands;
}

}  // namespace vitrine::xr
