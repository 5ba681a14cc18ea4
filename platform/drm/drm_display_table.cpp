#include "drm/drm_display_table.hpp"

#include <cstring>

namespace vitrine {

DrmDisplayTable::Display* DrmDisplayTable::find(dev_t device, std::uint32_t connector) {
    const auto found = std::ranges::find_if(
        displays, [&](const Display& d) { return d.resources->device == device && d.connector.id == connector; });
    return found != displays.end() ? &*found : nullptr;
}

DrmDisplayTable::Mode& DrmDisplayTable::mode_with(Display& display, const drmModeModeInfo& timings) {
    const auto known = std::ranges::find_if(
        display.modes, [&](const Mode& mode) { return std::memcmp(&mode.timings, &timings, sizeof timings) == 0; });
    return known != display.modes.end() ? *known : display.modes.emplace_back(Mode{&display, timings});
}

bool DrmDisplayTable::may_take(const Display& display, std::uint32_t crtc) const {
    const auto holds_it = [&](const Display& other) {
        return &other != &display && other.resources->device == display.resources->device &&
               other.connector.connected && other.holds_crtc && other.crtc == crtc;
    };
    return std::ranges::count(display.connector.possible_crtcs, crtc) > 0 &&
           (display.acquired || std::ranges::none_of(displays, holds_it));
}

/// Each display keeps one CRTC while it is plugged in, whatever another master does meanwhile, so that the planes it
/// can use do not change under the program.
void DrmDisplayTable::assign_crtcs(std::vector<Display*> connected) {
    const auto take = [this](Display& display, std::uint32_t crtc) {
        if (display.holds_crtc || !may_take(display, crtc)) return;
        display.crtc = crtc;
        display.holds_crtc = true;
    };
    for (Display* display : connected) display->holds_crtc = display->holds_crtc && may_take(*display, display->crtc);
    for (Display* display : connected) take(*display, display->connector.current_crtc);
    // Those with the fewest to choose from go first.
    std::ranges::stable_sort(connected, {}, [](Display* display) { return display->connector.possible_crtcs.size(); });
    for (Display* display : connected) {
        for (const std::uint32_t crtc : display->connector.possible_crtcs) {
            if (std::ranges::count(display->resources->connectors, crtc, &DrmConnector::current_crtc) == 0)
                take(*display, crtc);
        }
        for (const std::uint32_t crtc : display->connector.possible_crtcs) take(*display, crtc);
        if (!display->holds_crtc) display->crtc = 0;
    }
}

void DrmDisplayTable::update(const std::string& path, const std::shared_ptr<const DrmResources>& resources,
                             const Display* only) {
    std::vector<Display*> connected;
    for (const DrmConnector& connector : resources->connectors) {
        Display* display = find(resources->device, connector.id);
        if (display == nullptr) {
            const std::string name =
                connector.name + (connector.edid.name.empty() ? "" : " (" + connector.edid.name + ")");
            display = &displays.emplace_back(Display{path, name, resources, connector});
        }
        if (only != nullptr ? display != only : display->acquired != nullptr) continue;
        display->resources = resources;
        display->connector = connector;
        display->holds_crtc = display->holds_crtc && connector.connected;
        if (connector.connected) connected.push_back(display);
    }
    assign_crtcs(std::move(connected));
    std::uint32_t overlays = 0;
    for (const DrmPlane& plane : resources->planes) {
        // Legacy mode-setting flips only the primary plane.
        if (plane.cursor() || (!plane.primary() && !resources->atomic)) continue;
        const std::uint32_t stack_index = plane.primary() ? 0 : ++overlays;
        const auto is_it = [&](const Plane& known) {
            return known.device == resources->device && known.id == plane.id;
        };
        if (std::ranges::none_of(planes, is_it)) planes.push_back({resources->device, plane.id, stack_index});
    }
}

const DrmPlane* DrmDisplayTable::plane_on(const Display& display, std::uint32_t index) const {
    if (index >= planes.size() || planes[index].device != display.resources->device) return nullptr;
    const DrmPlane* plane = display.resources->plane(planes[index].id);
    return plane != nullptr && plane->can_use_crtc(display.crtc) ? plane : nullptr;
}

std::uint32_t DrmDisplayTable::primary_plane_of(const Display& display) const {
    for (std::uint32_t index = 0; index < planes.size(); ++index) {
        if (const DrmPlane* plane = plane_on(display, index); plane != nullptr && plane->primary()) return index;
    }
    fail(VK_ERROR_SURFACE_LOST_KHR, "%s has no free CRTC and primary plane", display.connector.name.c_str());
}

}  // namespace vitrine
