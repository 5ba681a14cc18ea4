#include <cmath>

#include "xr/xr_program.hpp"

namespace vitrine::test {
namespace {

MATCHER_P3(IsAt, x, y, z, "") {  // NOLINT(readability-identifier-naming): GoogleTest's style
    return std::hypot(arg.position.x - x, arg.position.y - y, arg.position.z - z) < 1e-4;
}

class XrWorld : public testing::Test, public XrProgram {
protected:
    XrWorld() : XrProgram(shared_server("xvfb")) {}

    XrSpaceLocation locate(XrSpace what, XrSpace base) {
        XrSpaceLocation location{XR_TYPE_SPACE_LOCATION};
        MUST_XR(xrLocateSpace(what, base, 1, &location));
        return location;
    }
    XrResult make_set() {
        const XrActionSetCreateInfo info{XR_TYPE_ACTION_SET_CREATE_INFO, nullptr, "play", "Play"};
        return xrCreateActionSet(instance, &info, &set);
    }
    XrResult make_action(const std::string& name, XrActionType type, XrAction& action) {
        XrActionCreateInfo info{XR_TYPE_ACTION_CREATE_INFO, nullptr, "", type, 1, &left};
        name.copy(info.actionName, name.size());
        name.copy(info.localizedActionName, name.size());
        return xrCreateAction(set, &info, &action);
    }
    XrResult suggest(const char* profile, XrAction action, const char* input) {
        const XrActionSuggestedBinding binding{action, path(input)};
        const XrInteractionProfileSuggestedBinding info{XR_TYPE_INTERACTION_PROFILE_SUGGESTED_BINDING, nullptr,
                                                        path(profile), 1, &binding};
        return xrSuggestInteractionProfileBindings(instance, &info);
    }
    XrResult attach() {
        const XrSessionActionSetsAttachInfo info{XR_TYPE_SESSION_ACTION_SETS_ATTACH_INFO, nullptr, 1, &set};
        return xrAttachSessionActionSets(session, &info);
    }
    XrResult sync() {
        const XrActiveActionSet active{set};
        const XrActionsSyncInfo info{XR_TYPE_ACTIONS_SYNC_INFO, nullptr, 1, &active};
        return xrSyncActions(session, &info);
    }

    XrPath left = path("/user/hand/left");
    XrActionSet set = XR_NULL_HANDLE;
};

TEST_F(XrWorld, TheHeadStandsStillAboveTheStageAndIsNotTracked) {
    XrSpace head = space(XR_REFERENCE_SPACE_TYPE_VIEW);
    const XrSpaceLocation location = locate(head, space(XR_REFERENCE_SPACE_TYPE_STAGE));
    EXPECT_THAT(location.pose, IsAt(0, 1.6, 0));
    EXPECT_EQ(location.locationFlags, XR_SPACE_LOCATION_ORIENTATION_VALID_BIT | XR_SPACE_LOCATION_POSITION_VALID_BIT);

    // From two metres to the right, turned to face left, the head is straight ahead.
    const float half = std::sqrt(0.5F);
    XrSpace beside = space(XR_REFERENCE_SPACE_TYPE_LOCAL, {{0, half, 0, half}, {2, 0, 0}});
    EXPECT_THAT(locate(head, beside).pose, IsAt(0, 0, -2));
    EXPECT_NEAR(locate(head, beside).pose.orientation.y, -half, 1e-4);

    const XrViewLocateInfo info{XR_TYPE_VIEW_LOCATE_INFO, nullptr, stereo, 1, beside};
    XrViewState state{XR_TYPE_VIEW_STATE};
    std::vector<XrView> views(2, {XR_TYPE_VIEW});
    std::uint32_t count = 0;
    MUST_XR(xrLocateViews(session, &info, &state, 2, &count, views.data()));
    EXPECT_THAT(views[0].pose, IsAt(0, 0, -2.032));
    EXPECT_THAT(views[1].pose, IsAt(0, 0, -1.968));

    XrSpaceLocation unused{XR_TYPE_SPACE_LOCATION};
    EXPECT_EQ(xrLocateSpace(head, beside, 0, &unused), XR_ERROR_TIME_INVALID);
    MUST_XR(xrDestroySpace(beside));
    EXPECT_EQ(xrLocateSpace(head, beside, 1, &unused), XR_ERROR_HANDLE_INVALID);
}

TEST_F(XrWorld, ViewsOfEachEnumeratedConfigurationCanBeLocated) {
    constexpr auto mono = XR_VIEW_CONFIGURATION_TYPE_PRIMARY_MONO;
    std::array<XrViewConfigurationType, 2> types{};
    std::uint32_t count = 0;
    MUST_XR(xrEnumerateViewConfigurations(instance, system, 2, &count, types.data()));
    EXPECT_THAT(types, testing::ElementsAre(stereo, mono));

    MUST_XR(begin(stereo));
    XrViewLocateInfo info{XR_TYPE_VIEW_LOCATE_INFO, nullptr, mono, 1, space(XR_REFERENCE_SPACE_TYPE_STAGE)};
    XrViewState state{XR_TYPE_VIEW_STATE};
    XrView view{XR_TYPE_VIEW};
    MUST_XR(xrLocateViews(session, &info, &state, 1, &count, &view));
    EXPECT_THAT(view.pose, IsAt(0, 1.6, 0));
    info.viewConfigurationType = XR_VIEW_CONFIGURATION_TYPE_PRIMARY_QUAD_VARJO;
    EXPECT_EQ(xrLocateViews(session, &info, &state, 1, &count, &view), XR_ERROR_VIEW_CONFIGURATION_TYPE_UNSUPPORTED);
}

TEST_F(XrWorld, ASuggestedBindingMustBeOneThatItsProfileLists) {
    XrAction action = XR_NULL_HANDLE;
    MUST_XR(make_set());
    MUST_XR(make_action("use", XR_ACTION_TYPE_BOOLEAN_INPUT, action));
    const std::tuple<std::string, const char*, bool> bindings[]{
        {"khr/simple_controller", "/user/hand/right/input/menu/click", true},
        {"khr/simple_controller", "/user/hand/right/input/menu", true},
        {"khr/simple_controller", "/user/hand/right/output/haptic", true},
        {"khr/simple_controller", "/user/hand/right/input", false},
        {"khr/simple_controller", "/user/hand/right/input/men", false},
        {"khr/simple_controller", "/user/hand/right/input/haptic", false},
        {"khr/simple_controller", "/user/hand/right/input/menu/touch", false},
        {"khr/simple_controller", "/user/hand/right/input/menu/click/more", false},
        {"khr/simple_controller", "/user/hand/right/input/trigger/value", false},
        {"khr/simple_controller", "/user/hand/right/input/palm_ext/pose", false},
        {"khr/simple_controller", "/user/gamepad/input/menu/click", false},
        {"google/daydream_controller", "/user/hand/left/input/trackpad", true},
        {"google/daydream_controller", "/user/hand/left/output/haptic", false},
        {"htc/vive_controller", "/user/hand/left/input/trigger/value", true},
        {"htc/vive_pro", "/user/head/input/mute_mic/click", true},
        {"microsoft/motion_controller", "/user/hand/left/input/thumbstick/y", true},
        {"microsoft/xbox_controller", "/user/gamepad/output/haptic_right_trigger", true},
        {"oculus/go_controller", "/user/hand/left/input/back/click", true},
        {"oculus/touch_controller", "/user/hand/left/input/x/touch", true},
        {"oculus/touch_controller", "/user/hand/right/input/x/touch", false},
        {"oculus/touch_controller", "/user/hand/right/input/a/click", true},
        {"oculus/touch_controller", "/user/hand/left/input/a/click", false},
        {"valve/index_controller", "/user/hand/left/input/trackpad/force", true},
        {"valve/index_controller", "/user/hand/left/input/trackpad/click", false},
    };
    for (const auto& [profile, binding, listed] : bindings) {
        EXPECT_EQ(suggest(("/interaction_profiles/" + profile).c_str(), action, binding),
                  listed ? XR_SUCCESS : XR_ERROR_PATH_UNSUPPORTED)
            << profile << ' ' << binding;
    }
}

TEST_F(XrWorld, ActionsReportThatThereIsNoDevice) {
    XrAction grab = XR_NULL_HANDLE;
    XrAction hand = XR_NULL_HANDLE;
    MUST_XR(make_set());
    MUST_XR(make_action("grab", XR_ACTION_TYPE_BOOLEAN_INPUT, grab));
    MUST_XR(make_action("hand", XR_ACTION_TYPE_POSE_INPUT, hand));
    MUST_XR(suggest("/interaction_profiles/khr/simple_controller", grab, "/user/hand/left/input/select/click"));
    EXPECT_EQ(sync(), XR_ERROR_ACTIONSET_NOT_ATTACHED);
    MUST_XR(attach());
    EXPECT_EQ(sync(), XR_SESSION_NOT_FOCUSED);
    MUST_XR(begin());
    MUST_XR(frame());
    EXPECT_EQ(sync(), XR_SUCCESS);

    XrActionStateGetInfo which{XR_TYPE_ACTION_STATE_GET_INFO, nullptr, grab, left};
    XrActionStateBoolean state{XR_TYPE_ACTION_STATE_BOOLEAN, nullptr, XR_TRUE, XR_TRUE, 1, XR_TRUE};
    MUST_XR(xrGetActionStateBoolean(session, &which, &state));
    EXPECT_FALSE(state.isActive || state.currentState || state.changedSinceLastSync);
    which.subactionPath = path("/user/hand/right");
    EXPECT_EQ(xrGetActionStateBoolean(session, &which, &state), XR_ERROR_PATH_UNSUPPORTED);
    which.action = hand;
    EXPECT_EQ(xrGetActionStateBoolean(session, &which, &state), XR_ERROR_ACTION_TYPE_MISMATCH);

    XrInteractionProfileState profile{XR_TYPE_INTERACTION_PROFILE_STATE, nullptr, left};
    MUST_XR(xrGetCurrentInteractionProfile(session, left, &profile));
    EXPECT_EQ(profile.interactionProfile, XrPath{XR_NULL_PATH});
    const XrBoundSourcesForActionEnumerateInfo sources{XR_TYPE_BOUND_SOURCES_FOR_ACTION_ENUMERATE_INFO, nullptr, grab};
    std::uint32_t count = 1;
    MUST_XR(xrEnumerateBoundSourcesForAction(session, &sources, 0, &count, nullptr));
    EXPECT_EQ(count, 0U);
    const XrActionSpaceCreateInfo info{XR_TYPE_ACTION_SPACE_CREATE_INFO, nullptr, hand, left, identity_pose};
    XrSpace hand_space = XR_NULL_HANDLE;
    MUST_XR(xrCreateActionSpace(session, &info, &hand_space));
    EXPECT_EQ(locate(hand_space, space(XR_REFERENCE_SPACE_TYPE_LOCAL)).locationFlags, 0U);
}

TEST_F(XrWorld, MistakesInDeclaringActionsAreRefused) {
    constexpr XrActionType type = XR_ACTION_TYPE_FLOAT_INPUT;
    XrAction action = XR_NULL_HANDLE;
    MUST_XR(make_set());
    EXPECT_EQ(make_set(), XR_ERROR_NAME_DUPLICATED);
    EXPECT_EQ(make_action("", type, action), XR_ERROR_NAME_INVALID);
    EXPECT_EQ(make_action("Two words", type, action), XR_ERROR_PATH_FORMAT_INVALID);
    MUST_XR(make_action("grip", type, action));
    EXPECT_EQ(suggest("/interaction_profiles/no/such", action, "/user/head/input/x"), XR_ERROR_PATH_UNSUPPORTED);
    EXPECT_EQ(suggest("/interaction_profiles/htc/vive_pro", action, "/user/head"), XR_ERROR_PATH_UNSUPPORTED);
    MUST_XR(attach());
    EXPECT_EQ(attach(), XR_ERROR_ACTIONSETS_ALREADY_ATTACHED);
    EXPECT_EQ(make_action("late", type, action), XR_ERROR_ACTIONSETS_ALREADY_ATTACHED);
    MUST_XR(xrDestroyActionSet(set));
    EXPECT_EQ(xrDestroyAction(action), XR_ERROR_HANDLE_INVALID);
}

TEST_F(XrWorld, PathsAndResultsHaveNames) {
    std::array<char, XR_MAX_PATH_LENGTH> text{};
    std::uint32_t count = 0;
    EXPECT_EQ(path("/user/hand/left"), left);
    MUST_XR(xrPathToString(instance, left, text.size(), &count, text.data()));
    EXPECT_STREQ(text.data(), "/user/hand/left");
    EXPECT_EQ(xrPathToString(instance, 999, 0, &count, nullptr), XR_ERROR_PATH_INVALID);
    for (const char* bad : {"", "/", "user", "/user/", "/a//b", "/a/../b", "/User"})
        EXPECT_EQ(xrStringToPath(instance, bad, &left), XR_ERROR_PATH_FORMAT_INVALID) << bad;
    MUST_XR(xrResultToString(instance, XR_TIMEOUT_EXPIRED, text.data()));
    EXPECT_STREQ(text.data(), "XR_TIMEOUT_EXPIRED");
    MUST_XR(xrStructureTypeToString(instance, static_cast<XrStructureType>(999), text.data()));
    EXPECT_STREQ(text.data(), "XR_UNKNOWN_STRUCTURE_TYPE_999");
}

}  // namespace
}  // namespace vitrine::test
