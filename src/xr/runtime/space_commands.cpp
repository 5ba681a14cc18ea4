// Reference spaces, and where the views are. Nothing moves, so poses are valid and never tracked.

#include "xr/runtime/pose.hpp"
#include "xr/runtime/runtime.hpp"

namespace vitrine::xr {

namespace {

constexpr std::array reference_spaces{XR_REFERENCE_SPACE_TYPE_VIEW, XR_REFERENCE_SPACE_TYPE_LOCAL,
                                      XR_REFERENCE_SPACE_TYPE_STAGE};

XrPosef origin_of(XrReferenceSpaceType type) {
    if (std::ranges::count(reference_spaces, type) == 0)
        refuse(XR_ERROR_REFERENCE_SPACE_UNSUPPORTED, "reference space %d is not VIEW, LOCAL or STAGE", type);
    return moved_by(0, type == XR_REFERENCE_SPACE_TYPE_STAGE ? -eye_height : 0, 0);
}

PreviewSession& owner_of_spaces(Runtime& runtime) {
    if (!runtime.session) refuse(XR_ERROR_HANDLE_INVALID, "the XrSpace has no session");
    return *runtime.session;
}

XrResult enumerate_spaces(Runtime& runtime, XrSession handle, std::uint32_t capacity, std::uint32_t* count,
                          XrReferenceSpaceType* types) {
    const PreviewSession& session = runtime.live_session(handle);
    list(reference_spaces, capacity, count, types);
    return session.success();
}

XrResult get_bounds(Runtime& runtime, XrSession handle, XrReferenceSpaceType type, XrExtent2Df* bounds) {
    const PreviewSession& session = runtime.live_session(handle);
    origin_of(type);
    required(bounds, "the pointer for the bounds") = {};
    return session.success(XR_SPACE_BOUNDS_UNAVAILABLE);
}

XrResult create_reference_space(Runtime& runtime, XrSession handle, const XrReferenceSpaceCreateInfo* info,
                                XrSpace* space) {
    PreviewSession& session = runtime.live_session(handle);
    const XrPosef origin = origin_of(VITRINE_TYPED(info, XR_TYPE_REFERENCE_SPACE_CREATE_INFO).referenceSpaceType);
    const XrPosef pose = composed(origin, checked_pose(info->poseInReferenceSpace));
    required(space, "the pointer for the space");
    *space = session.spaces.emplace(new_handle<XrSpace>(), pose).first->first;
    return session.success();
}

XrResult create_action_space(Runtime& runtime, XrSession handle, const XrActionSpaceCreateInfo* info, XrSpace* space) {
    PreviewSession& session = runtime.live_session(handle);
    const Action& action =
        object_of(runtime.actions, VITRINE_TYPED(info, XR_TYPE_ACTION_SPACE_CREATE_INFO).action, "XrAction");
    require_use(runtime, action, XR_ACTION_TYPE_POSE_INPUT, info->subactionPath);
    checked_pose(info->poseInActionSpace);
    required(space, "the pointer for the space");
    *space = session.spaces.emplace(new_handle<XrSpace>(), std::nullopt).first->first;
    return session.success();
}

XrResult destroy_space(Runtime& runtime, XrSpace space) {
    PreviewSession& session = owner_of_spaces(runtime);
    object_of(session.spaces, space, "XrSpace");
    session.spaces.erase(space);
    return XR_SUCCESS;
}

XrResult locate_space(Runtime& runtime, XrSpace space, XrSpace base_space, XrTime time, XrSpaceLocation* location) {
    PreviewSession& session = owner_of_spaces(runtime);
    const std::optional<XrPosef> pose = object_of(session.spaces, space, "XrSpace");
    const std::optional<XrPosef> base = object_of(session.spaces, base_space, "XrSpace");
    session.require_alive();
    VITRINE_TYPED(location, XR_TYPE_SPACE_LOCATION);
    require_time(time);

    const bool known = pose && base;
    location->pose = pose && base ? composed(inverse(*base), *pose) : moved_by(0, 0, 0);
    location->locationFlags =
        known ? XR_SPACE_LOCATION_ORIENTATION_VALID_BIT | XR_SPACE_LOCATION_POSITION_VALID_BIT : 0;
    for (auto* link = static_cast<XrBaseOutStructure*>(location->next); link != nullptr; link = link->next) {
        if (link->type != XR_TYPE_SPACE_VELOCITY) continue;
        *reinterpret_cast<XrSpaceVelocity*>(link) = {
            link->type, link->next,
            known ? XR_SPACE_VELOCITY_LINEAR_VALID_BIT | XR_SPACE_VELOCITY_ANGULAR_VALID_BIT : 0};
    }
    return session.success();
}

XrResult locate_views(Runtime& runtime, XrSession handle, const XrViewLocateInfo* info, XrViewState* state,
                      std::uint32_t capacity, std::uint32_t* count, XrView* views) {
    PreviewSession& session = runtime.live_session(handle);
    const XrViewConfigurationType type = VITRINE_TYPED(info, XR_TYPE_VIEW_LOCATE_INFO).viewConfigurationType;
    const std::optional<XrPosef> base = object_of(session.spaces, info->space, "XrSpace");
    // Since 1.0.28 the specification refuses a configuration other than the session's. Khronos's suite 1.1.41
    // requires success for each one that is enumerated, and success breaks no program.
    const std::uint32_t eyes = view_count(type);
    require_time(info->displayTime);

    VITRINE_TYPED(state, XR_TYPE_VIEW_STATE).viewStateFlags =
        base ? XR_VIEW_STATE_ORIENTATION_VALID_BIT | XR_VIEW_STATE_POSITION_VALID_BIT : 0;
    const std::uint32_t filled = room_for(eyes, capacity, count, views);
    for (std::uint32_t index = 0; index < filled; ++index) {
        XrView& view = VITRINE_TYPED(&views[index], XR_TYPE_VIEW);
        view.pose = composed(inverse(base.value_or(moved_by(0, 0, 0))), view_pose(index, eyes));
        view.fov = {-half_field_of_view, half_field_of_view, half_field_of_view, -half_field_of_view};
    }
    return session.success();
}

}  // namespace

std::span<const XrCommand> xr_space_commands() {
    static const XrCommand commands[]{
        {VITRINE_XR_ENTRY(xrEnumerateReferenceSpaces, enumerate_spaces)},
        {VITRINE_XR_ENTRY(xrGetReferenceSpaceBoundsRect, get_bounds)},
        {VITRINE_XR_ENTRY(xrCreateReferenceSpace, create_reference_space)},
        {VITRINE_XR_ENTRY(xrCreateActionSpace, create_action_space)},
        {VITRINE_XR_ENTRY(xrDestroySpace, destroy_space)},
        {VITRINE_XR_ENTRY(xrLocateSpace, locate_space)},
        {VITRINE_XR_ENTRY(xrLocateViews, locate_views)},
    };
    return commands;
}

}  // namespace vitrine::xr
