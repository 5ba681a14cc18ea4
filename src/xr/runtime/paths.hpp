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

private:
    std::vector<std::string> texts_;
};

}  // namespace vitrine::xr
