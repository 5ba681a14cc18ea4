#include "xr/runtime/paths.hpp"

#include <algorithm>

namespace vitrine::xr {

namespace {

constexpr std::size_t most_paths = 65536;

constexpr std::array user_paths{"/user/head", "/user/hand/left", "/user/hand/right", "/user/gamepad"};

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

}  // namespace vitrine::xr
