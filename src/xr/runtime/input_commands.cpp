// Reading actions and driving haptics. There is no device, so every action is inactive and has no source.

#include "xr/runtime/runtime.hpp"

namespace vitrine::xr {

namespace {

void require_attached(const PreviewSession& session, XrActionSet set) {
    if (!session.attached_sets.contains(set))
        refuse(XR_ERROR_ACTIONSET_NOT_ATTACHED, "the action set is not attached to the session");
}

void require_any_attached(const PreviewSession& session) {
    if (session.attached_sets.empty()) refuse(XR_ERROR_ACTIONSET_NOT_ATTACHED, "the session has no action sets");
}

const Action& attached_action(Runtime& runtime, const PreviewSession& session, XrAction handle) {
    const Action& action = object_of(runtime.actions, handle, "XrAction");
    require_attached(session, action.set);
    return action;
}

XrResult if_focused(const PreviewSession& session) {
    return session.success(session.focused() ? XR_SUCCESS : XR_SESSION_NOT_FOCUSED);
}

XrResult sync_actions(Runtime& runtime, XrSession handle, const XrActionsSyncInfo* info) {
    const PreviewSession& session = runtime.live_session(handle);
    VITRINE_TYPED(info, XR_TYPE_ACTIONS_SYNC_INFO);
    for (const auto& active : array_of(info->activeActionSets, info->countActiveActionSets, "activeActionSets")) {
        object_of(runtime.action_sets, active.actionSet, "XrActionSet");
        require_attached(session, active.actionSet);
        const auto has_path = [&](const auto& entry) {
            return entry.second.set == active.actionSet && entry.second.subaction_paths.contains(active.subactionPath);
        };
        if (active.subactionPath != XR_NULL_PATH && std::ranges::none_of(runtime.actions, has_path)) {
            refuse(XR_ERROR_PATH_UNSUPPORTED, "no action of the set has the subaction path %s",
                   runtime.paths.text(active.subactionPath).data());
        }
    }
    return if_focused(session);
}

template <class State, XrStructureType StateType, XrActionType Type>
XrResult get_state(Runtime& runtime, XrSession handle, const XrActionStateGetInfo* info, State* state) {
    const PreviewSession& session = runtime.live_session(handle);
    VITRINE_TYPED(info, XR_TYPE_ACTION_STATE_GET_INFO);
    typed(state, StateType, "that of the action's state");
    require_use(runtime, attached_action(runtime, session, info->action), Type, info->subactionPath);
    *state = {StateType, state->next};
    return session.success();
}

constexpr auto get_boolean =
    get_state<XrActionStateBoolean, XR_TYPE_ACTION_STATE_BOOLEAN, XR_ACTION_TYPE_BOOLEAN_INPUT>;
constexpr auto get_float = get_state<XrActionStateFloat, XR_TYPE_ACTION_STATE_FLOAT, XR_ACTION_TYPE_FLOAT_INPUT>;
constexpr auto get_vector =
    get_state<XrActionStateVector2f, XR_TYPE_ACTION_STATE_VECTOR2F, XR_ACTION_TYPE_VECTOR2F_INPUT>;
constexpr auto get_pose = get_state<XrActionStatePose, XR_TYPE_ACTION_STATE_POSE, XR_ACTION_TYPE_POSE_INPUT>;

XrResult get_profile(Runtime& runtime, XrSession handle, XrPath user, XrInteractionProfileState* state) {
    const PreviewSession& session = runtime.live_session(handle);
    VITRINE_TYPED(state, XR_TYPE_INTERACTION_PROFILE_STATE);
    require_any_attached(session);
    runtime.paths.require_user(user);
    state->interactionProfile = XR_NULL_PATH;
    return session.success();
}

XrResult enumerate_sources(Runtime& runtime, XrSession handle, const XrBoundSourcesForActionEnumerateInfo* info,
                           std::uint32_t capacity, std::uint32_t* count, XrPath* sources) {
    const PreviewSession& session = runtime.live_session(handle);
    attached_action(runtime, session, VITRINE_TYPED(info, XR_TYPE_BOUND_SOURCES_FOR_ACTION_ENUMERATE_INFO).action);
    room_for(0, capacity, count, sources);
    return session.success();
}

XrResult get_source_name(Runtime& runtime, XrSession handle, const XrInputSourceLocalizedNameGetInfo* info,
                         std::uint32_t /*capacity*/, std::uint32_t* count, char* /*buffer*/) {
    const PreviewSession& session = runtime.live_session(handle);
    VITRINE_TYPED(info, XR_TYPE_INPUT_SOURCE_LOCALIZED_NAME_GET_INFO);
    required(count, "the pointer for the count");
    require_any_attached(session);
    refuse(XR_ERROR_PATH_UNSUPPORTED, "there is no device with the source %s",
           runtime.paths.text(info->sourcePath).data());
}

XrResult stop_haptics(Runtime& runtime, XrSession handle, const XrHapticActionInfo* info) {
    const PreviewSession& session = runtime.live_session(handle);
    const Action& action = attached_action(runtime, session, VITRINE_TYPED(info, XR_TYPE_HAPTIC_ACTION_INFO).action);
    require_use(runtime, action, XR_ACTION_TYPE_VIBRATION_OUTPUT, info->subactionPath);
    return if_focused(session);
}

XrResult apply_haptics(Runtime& runtime, XrSession handle, const XrHapticActionInfo* info,
                       const XrHapticBaseHeader* feedback) {
    const XrResult result = stop_haptics(runtime, handle, info);
    VITRINE_TYPED(feedback, XR_TYPE_HAPTIC_VIBRATION);
    return result;
}

}  // namespace

std::span<const XrCommand> xr_input_commands() {
    static const XrCommand commands[]{
        {VITRINE_XR_ENTRY(xrSyncActions, sync_actions)},
        {VITRINE_XR_ENTRY(xrGetActionStateBoolean, get_boolean)},
        {VITRINE_XR_ENTRY(xrGetActionStateFloat, get_float)},
        {VITRINE_XR_ENTRY(xrGetActionStateVector2f, get_vector)},
        {VITRINE_XR_ENTRY(xrGetActionStatePose, get_pose)},
        {VITRINE_XR_ENTRY(xrGetCurrentInteractionProfile, get_profile)},
        {VITRINE_XR_ENTRY(xrEnumerateBoundSourcesForAction, enumerate_sources)},
        {VITRINE_XR_ENTRY(xrGetInputSourceLocalizedName, get_source_name)},
        {VITRINE_XR_ENTRY(xrApplyHapticFeedback, apply_haptics)},
        {VITRINE_XR_ENTRY(xrStopHapticFeedback, stop_haptics)},
    };
    return commands;
}

}  // namespace vitrine::xr
