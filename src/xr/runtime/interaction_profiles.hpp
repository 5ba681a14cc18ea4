#pragma once

#include <string>

namespace vitrine::xr {

/// Throws unless it is the path of an interaction profile of OpenXR 1.0.
void require_profile(const std::string& profile);
/// Throws unless the profile lists `binding`, such as /user/hand/left/input/select/click, or lists a component of it.
void require_binding(const std::string& profile, const std::string& binding);

}  // namespace vitrine::xr
