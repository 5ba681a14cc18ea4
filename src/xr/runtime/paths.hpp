#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "xr/results.hpp"

namespace vitrine::xr {

/// Whether it can stand between two slashes of a path.
bool is_path_level(std::string_view level);

/// An instance's XrPath atoms.
class Paths {
public:
    /// Throws unless the path is well formed.
    XrPath intern(std::string_view text);
    /// Throws unless `intern` gave it. The text lasts until the next `intern`.
    [[nodiscard]] std::string_view text(XrPath path) const;
    /// Throws unless it is a top-level user path, such as /user/hand/left.
    void require_user(XrPath path) const;
    /// Throws unless it is an interaction profile of OpenXR 1.0.
    void require_profile(XrPath path) const;
    /// Throws unless it has the form of an input or an output.
    void require_binding(XrPath path) const;

private:
    std::vector<std::string> texts_;
};

}  // namespace vitrine::xr
