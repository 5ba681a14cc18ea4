// Declaring actions and their bindings. They are checked as on a headset, and bound to nothing.

#include "xr/runtime/interaction_profiles.hpp"
#include "xr/runtime/runtime.hpp"

namespace vitrine::xr {

void require_use(const Runtime& runtime, const Action& action, XrActionType type, XrPath subaction) {
    if (action.type != type) refuse(XR_ERROR_ACTION_TYPE_MISMATCH, "action %s is of another type", action.name.c_str());
    if (subaction != XR_NULL_PATH && !action.subaction_paths.contains(subaction)) {
        refuse(XR_ERROR_PATH_UNSUPPORTED, "action %s was not made with the subaction path %s", action.name.c_str(),
               runtime.paths.text(subaction).data());
    }
}

namespace {

template <class Named>
void require_good_names(const Named& named) {
    if (named.name.empty()) refuse(XR_ERROR_NAME_INVALID, "the name is empty");
    if (named.localized_name.empty()) refuse(XR_ERROR_LOCALIZED_NAME_INVALID, "the localized name is empty");
    if (!is_path_level(named.name))
        refuse(XR_ERROR_PATH_FORMAT_INVALID, "the name '%s' must be of a-z, 0-9, '-', '_' and '.'", named.name.c_str());
}

template <class Named>
void require_distinct(const Named& named, const Named& other) {
    if (named.name == other.name) refuse(XR_ERROR_NAME_DUPLICATED, "the name '%s' is taken", named.name.c_str());
    if (named.localized_name == other.localized_name)
        refuse(XR_ERROR_LOCALIZED_NAME_DUPLICATED, "the localized name '%s' is taken", named.localized_name.c_str());
}

void require_changeable(Runtime& runtime, XrActionSet handle) {
    const ActionSet& set = object_of(runtime.action_sets, handle, "XrActionSet");
    if (set.ever_attached)
        refuse(XR_ERROR_ACTIONSETS_ALREADY_ATTACHED, "action set %s is attached, and cannot change", set.name.c_str());
}

XrResult create_action_set(Runtime& runtime, XrInstance instance, const XrActionSetCreateInfo* info, XrActionSet* out) {
    runtime.require_handle(instance);
    VITRINE_TYPED(info, XR_TYPE_ACTION_SET_CREATE_INFO);
    required(out, "the pointer for the action set");
    const ActionSet set{std::string(text_of(info->actionSetName, "actionSetName")),
                        std::string(text_of(info->localizedActionSetName, "localizedActionSetName"))};
    require_good_names(set);
    for (const auto& [handle, other] : runtime.action_sets) require_distinct(set, other);
    *out = runtime.action_sets.emplace(new_handle<XrActionSet>(), set).first->first;
    return XR_SUCCESS;
}

XrResult destroy_action_set(Runtime& runtime, XrActionSet set) {
    object_of(runtime.action_sets, set, "XrActionSet");
    runtime.action_sets.erase(set);
    std::erase_if(runtime.actions, [&](const auto& entry) { return entry.second.set == set; });
    return XR_SUCCESS;
}

XrResult create_action(Runtime& runtime, XrActionSet set, const XrActionCreateInfo* info, XrAction* out) {
    require_changeable(runtime, set);
    constexpr std::array types{XR_ACTION_TYPE_BOOLEAN_INPUT, XR_ACTION_TYPE_FLOAT_INPUT, XR_ACTION_TYPE_VECTOR2F_INPUT,
                               XR_ACTION_TYPE_POSE_INPUT, XR_ACTION_TYPE_VIBRATION_OUTPUT};
    if (std::ranges::count(types, VITRINE_TYPED(info, XR_TYPE_ACTION_CREATE_INFO).actionType) == 0)
        refuse(XR_ERROR_VALIDATION_FAILURE, "actionType %d is unknown", info->actionType);
    required(out, "the pointer for the action");

    Action action{set, info->actionType, std::string(text_of(info->actionName, "actionName")),
                  std::string(text_of(info->localizedActionName, "localizedActionName"))};
    require_good_names(action);
    for (const auto& [handle, other] : runtime.actions) {
        if (other.set == set) require_distinct(action, other);
    }
    for (const XrPath path : array_of(info->subactionPaths, info->countSubactionPaths, "subactionPaths")) {
        runtime.paths.require_user(path);
        if (!action.subaction_paths.insert(path).second)
            refuse(XR_ERROR_PATH_UNSUPPORTED, "a subaction path is given twice");
    }
    *out = runtime.actions.emplace(new_handle<XrAction>(), std::move(action)).first->first;
    return XR_SUCCESS;
}

XrResult destroy_action(Runtime& runtime, XrAction action) {
    object_of(runtime.actions, action, "XrAction");
    runtime.actions.erase(action);
    return XR_SUCCESS;
}

XrResult suggest_bindings(Runtime& runtime, XrInstance instance, const XrInteractionProfileSuggestedBinding* info) {
    runtime.require_handle(instance);
    if (VITRINE_TYPED(info, XR_TYPE_INTERACTION_PROFILE_SUGGESTED_BINDING).countSuggestedBindings == 0)
        refuse(XR_ERROR_VALIDATION_FAILURE, "countSuggestedBindings is zero");
    const std::string profile(runtime.paths.text(info->interactionProfile));
    require_profile(profile);
    for (const auto& [action, path] :
         array_of(info->suggestedBindings, info->countSuggestedBindings, "suggestedBindings")) {
        require_changeable(runtime, object_of(runtime.actions, action, "XrAction").set);
        require_binding(profile, std::string(runtime.paths.text(path)));
    }
    return XR_SUCCESS;
}

XrResult attach_action_sets(Runtime& runtime, XrSession handle, const XrSessionActionSetsAttachInfo* info) {
    PreviewSession& session = runtime.live_session(handle);
    if (VITRINE_TYPED(info, XR_TYPE_SESSION_ACTION_SETS_ATTACH_INFO).countActionSets == 0)
        refuse(XR_ERROR_VALIDATION_FAILURE, "countActionSets is zero");
    const auto sets = array_of(info->actionSets, info->countActionSets, "actionSets");
    for (XrActionSet set : sets) object_of(runtime.action_sets, set, "XrActionSet");
    if (!session.attached_sets.empty())
        refuse(XR_ERROR_ACTIONSETS_ALREADY_ATTACHED, "action sets can be attached to a session only once");
    session.attached_sets = {sets.begin(), sets.end()};
    for (XrActionSet set : sets) runtime.action_sets.at(set).ever_attached = true;
    return session.success();
}

}  // namespace

std::span<const XrCommand> xr_action_commands() {
    static const XrCommand commands[]{
        {VITRINE_XR_ENTRY(xrCreateActionSet, create_action_set)},
        {VITRINE_XR_ENTRY(xrDestroyActionSet, destroy_action_set)},
        {VITRINE_XR_ENTRY(xrCreateAction, create_action)},
        {VITRINE_XR_ENTRY(xrDestroyAction, destroy_action)},
        {VITRINE_XR_ENTRY(xrSuggestInteractionProfileBindings, suggest_bindings)},
        {VITRINE_XR_ENTRY(xrAttachSessionActionSets, attach_action_sets)},
    };
    return commands;
}

}  // namespace vitrine::xr
