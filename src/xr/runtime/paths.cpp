#include "xr/runtime/paths.hpp"

#include <algorithm>

namespace vitrine::xr {

namespace {

constexpr std::size_t most_paths = 65536;

constexpr std::array user_paths{"/user/head", "/user/hand/left", "/user/hand/right", "/user/gamepad"};

constexpr std::array core_profiles{
    "khr/simple_controller", "google/daydream_controller",  "htc/vive_controller",
    "htc/vive_pro",          "microsoft/motion_controller", "microsoft/xbox_controller",
    "oculus/go_controller",  "oculus/touch_controller",     "valve/index_controller",
};

bool is_well_formed(std::string_view path) {
    if (path.size() >= XR_MAX_PATH_LENGTH || !path.starts_with('/')) return false;
    for (std::size_t start = 1; start <= path.size();) {
        const std::size_t end = std::min(path.find('/', start), path.size());
        if (!is_path_level(path.substr(start, end - start))) return false;
        start = end + 1;
    }
    return true;
}

}  // namespace

bool is_path_level(std::string_view level) {
    return level.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_.") == level.npos &&
           level.find_first_not_of('.') != level.npos;
}

XrPath Paths::intern(std::string_view text) {
    if (!is_well_formed(text)) {
        refuse(XR_ERROR_PATH_FORMAT_INVALID,
               "a path is under 256 bytes, and each level is a slash and then some of a-z, 0-9, '-', '_' and '.'");
    }
    const auto at = static_cast<std::size_t>(std::ranges::find(texts_, text) - texts_.begin());
    if (at == most_paths) refuse(XR_ERROR_PATH_COUNT_EXCEEDED, "over the limit of %zu paths", most_paths);
    if (at == texts_.size()) texts_.emplace_back(text);
    return at + 1;
}

std::string_view Paths::text(XrPath path) const {
    if (path == XR_NULL_PATH || path > texts_.size())
        refuse(XR_ERROR_PATH_INVALID, "the XrPath did not come from xrStringToPath");
    return texts_[static_cast<std::size_t>(path - 1)];
}

void Paths::require_user(XrPath path) const {
    if (std::ranges::count(user_paths, text(path)) == 0)
        refuse(XR_ERROR_PATH_UNSUPPORTED, "%s is not a top-level user path", text(path).data());
}

void Paths::require_profile(XrPath path) const {
    const auto is_it = [&](const char* profile) {
        return text(path) == std::string("/interaction_profiles/") + profile;
    };
    if (std::ranges::none_of(core_profiles, is_it))
        refuse(XR_ERROR_PATH_UNSUPPORTED, "%s is not an interaction profile of OpenXR 1.0", text(path).data());
}

void Paths::require_binding(XrPath path) const {
    const auto is_under = [&](const std::string& user) {
        return text(path).starts_with(user + "/input/") || text(path).starts_with(user + "/output/");
    };
    if (std::ranges::none_of(user_paths, is_under))
        refuse(XR_ERROR_PATH_UNSUPPORTED, "%s is not an input or output of a user path", text(path).data());
}

}  // namespace vitrine::xr
