// The paths that xrSuggestInteractionProfileBindings must accept in OpenXR 1.0. It must refuse all others.

#include "xr/runtime/interaction_profiles.hpp"

#include <map>
#include <set>
#include <sstream>
#include <vector>

#include "xr/results.hpp"

namespace vitrine::xr {

namespace {

/// Words are separated by spaces. An input is its identifier and then its components, as in "trigger:click,value".
struct ProfileRow {
    const char* profile;
    const char* users;
    const char* inputs;
    const char* outputs = "";
};

constexpr const char* both_hands = "hand/left hand/right";

constexpr ProfileRow profile_rows[]{
    {"khr/simple_controller", both_hands, "aim:pose grip:pose menu:click select:click", "haptic"},
    {"google/daydream_controller", both_hands, "aim:pose grip:pose select:click trackpad:x,y,click,touch"},
    {"htc/vive_controller", both_hands,
     "aim:pose grip:pose menu:click squeeze:click system:click trackpad:x,y,click,touch trigger:click,value", "haptic"},
    {"htc/vive_pro", "head", "mute_mic:click system:click volume_down:click volume_up:click"},
    {"microsoft/motion_controller", both_hands,
     "aim:pose grip:pose menu:click squeeze:click thumbstick:x,y,click trackpad:x,y,click,touch trigger:value",
     "haptic"},
    {"microsoft/xbox_controller", "gamepad",
     "a:click b:click x:click y:click dpad_down:click dpad_left:click dpad_right:click dpad_up:click menu:click "
     "shoulder_left:click shoulder_right:click thumbstick_left:x,y,click thumbstick_right:x,y,click "
     "trigger_left:value trigger_right:value view:click",
     "haptic_left haptic_left_trigger haptic_right haptic_right_trigger"},
    {"oculus/go_controller", both_hands,
     "aim:pose back:click grip:pose system:click trackpad:x,y,click,touch trigger:click"},
    {"oculus/touch_controller", both_hands,
     "aim:pose grip:pose squeeze:value thumbrest:touch thumbstick:x,y,click,touch trigger:touch,value", "haptic"},
    {"oculus/touch_controller", "hand/left", "menu:click x:click,touch y:click,touch"},
    {"oculus/touch_controller", "hand/right", "a:click,touch b:click,touch system:click"},
    {"valve/index_controller", both_hands,
     "a:click,touch aim:pose b:click,touch grip:pose squeeze:force,value system:click,touch "
     "thumbstick:x,y,click,touch trackpad:x,y,force,touch trigger:click,touch,value",
     "haptic"},
};

/// Each part of `text` between separators, after `prefix`.
std::vector<std::string> prefixed_parts(const std::string& prefix, const std::string& text, char separator = ' ') {
    std::vector<std::string> parts;
    std::istringstream stream(text);
    for (std::string part; std::getline(stream, part, separator);) parts.push_back(prefix + part);
    return parts;
}

using BindingsByProfile = std::map<std::string, std::set<std::string>>;

BindingsByProfile expand_profile_rows() {
    BindingsByProfile profiles;
    for (const ProfileRow& row : profile_rows) {
        std::set<std::string>& bindings = profiles[std::string("/interaction_profiles/") + row.profile];
        for (const std::string& user : prefixed_parts("/user/", row.users)) {
            for (const std::string& output : prefixed_parts(user + "/output/", row.outputs)) bindings.insert(output);
            for (const std::string& input : prefixed_parts(user + "/input/", row.inputs)) {
                const std::size_t colon = input.find(':');
                // A program may leave the component out, for the runtime to choose by the action's type.
                const std::string identifier = input.substr(0, colon);
                bindings.insert(identifier);
                for (const std::string& component : prefixed_parts(identifier + '/', input.substr(colon + 1), ','))
                    bindings.insert(component);
            }
        }
    }
    return profiles;
}

const std::set<std::string>& bindings_of(const std::string& profile) {
    static const BindingsByProfile profiles = expand_profile_rows();
    const auto found = profiles.find(profile);
    if (found == profiles.end())
        refuse(XR_ERROR_PATH_UNSUPPORTED, "%s is not an interaction profile of OpenXR 1.0", profile.c_str());
    return found->second;
}

}  // namespace

void require_profile(const std::string& profile) {
    bindings_of(profile);
}

void require_binding(const std::string& profile, const std::string& binding) {
    if (!bindings_of(profile).contains(binding))
        refuse(XR_ERROR_PATH_UNSUPPORTED, "%s is not an input or output of %s", binding.c_str(), profile.c_str());
}

}  // namespace vitrine::xr
