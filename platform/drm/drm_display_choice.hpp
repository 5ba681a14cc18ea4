#pragma once

#include <set>

#include "drm/drm_display_table.hpp"

namespace vitrine {

/// Applies the `display` and `mode` settings, or a presenter's own values, and answers a wrong value with the right
/// ones. The caller locks.
class DrmDisplayChoice {
public:
    using Display = DrmDisplayTable::Display;

    DrmDisplayChoice(const Context& context, DrmDisplayTable& table) : context_(context), table_(table) {}

    /// The connected displays that a program is told of: all, or the one that the setting names.
    std::vector<Display*> listed();
    /// The connected display of that name; with none, the first of `listed`. Throws if there is no such display.
    Display& display(std::string name);
    /// The mode of that name, or else of the setting. Null if neither names one, or the display lacks it.
    const drmModeModeInfo* mode(const Display& display, std::optional<ModeName> name = {});

private:
    std::vector<Display*> connected(const std::string& name);
    [[nodiscard]] std::string explain_missing(const std::string& name) const;
    void complain(const char* variable, const std::string& text);

    const Context& context_;
    DrmDisplayTable& table_;
    std::set<std::string> complaints_;
};

}  // namespace vitrine
