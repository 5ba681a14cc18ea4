#include "drm/drm_display_table.hpp"

#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <iomanip>
#include <set>
#include <sstream>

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

/// Each display keeps one CRTC, so that the planes it can use do not change under the program.
void DrmDisplayTable::assign_crtc(Display& display) {
    const DrmConnector& connector = display.connector;
    const auto usable = [&](std::uint32_t crtc) {
        const auto holds_it = [&](const Display& other) {
            return &other != &display && other.resources->device == display.resources->device &&
                   other.connector.connected && other.crtc == crtc;
        };
        return std::ranges::count(connector.possible_crtcs, crtc) > 0 &&
               (display.acquired || std::ranges::none_of(displays, holds_it));
    };
    const auto disabled = [&](std::uint32_t crtc) {
        return usable(crtc) &&
               std::ranges::count(display.resources->connectors, crtc, &DrmConnector::current_crtc) == 0;
    };
    if (usable(connector.current_crtc)) display.crtc = connector.current_crtc;
    if (usable(display.crtc)) return;
    auto found = std::ranges::find_if(connector.possible_crtcs, disabled);
    if (found == connector.possible_crtcs.end()) found = std::ranges::find_if(connector.possible_crtcs, usable);
    display.crtc = found != connector.possible_crtcs.end() ? *found : 0;
}

void DrmDisplayTable::update(const std::string& path, const std::shared_ptr<const DrmResources>& resources,
                             const Display* only) {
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
        if (connector.connected) assign_crtc(*display);
    }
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

namespace {

void describe_connector(std::ostream& out, const DrmConnector& connector) {
    out << "  display " << connector.name << (connector.edid.name.empty() ? "" : " (" + connector.edid.name + ")");
    if (!connector.connected) {
        out << ": nothing is connected; plug a screen in and switch it on\n";
        return;
    }
    if (connector.panel_turns != 0) out << ", panel turned " << connector.panel_turns * 90 << " degrees";
    out << (connector.edid.hdr10 ? ", HDR10" : "") << "\n    modes:";
    for (const drmModeModeInfo& mode : connector.modes) {
        out << ' ' << mode.hdisplay << 'x' << mode.vdisplay << '@' << std::fixed << std::setprecision(2)
            << millihertz_of(mode) / 1000.0;
    }
    out << '\n';
}

void describe_plane(std::ostream& out, const DrmPlane& plane) {
    out << (plane.primary() ? "primary" : "overlay") << (plane.rotation(1) ? ", rotates" : "")
        << (plane.has("alpha") ? ", alpha" : "") << ", formats";
    std::set<std::string> names;
    for (const PlaneFormat& format : plane.formats) names.emplace(reinterpret_cast<const char*>(&format.fourcc), 4);
    for (const std::string& name : names) out << ' ' << name;
    out << '\n';
}

const char* advice_without_cards() {
    if (secure_getenv("WAYLAND_DISPLAY") != nullptr || secure_getenv("DISPLAY") != nullptr) {
        return ", and windows on this desktop need none";
    }
    const bool kernel_has_one = access("/sys/class/drm/card0", F_OK) == 0 || access("/sys/class/drm/card1", F_OK) == 0;
    return kernel_has_one ? ", though the kernel has a card; give this container or sandbox /dev/dri"
                          : "; to show without a desktop, load the display's kernel driver";
}

}  // namespace

std::string DrmDisplayTable::describe() const {
    std::ostringstream out;
    if (devices.empty()) out << "There is no /dev/dri/card*" << advice_without_cards() << ".\n";
    for (const Device& device : devices) {
        if (!device.resources) {
            out << device.problem << '\n';
            continue;
        }
        const DrmResources& resources = *device.resources;
        out << device.path << " (" << resources.driver << "): ";
        if (resources.connectors.empty()) {
            out << "renders only, and has no displays\n";
            continue;
        }
        out << (resources.atomic ? "atomic" : "legacy") << " mode-setting, "
            << (resources.vblanks ? "vblank" : "no vblank, so paced by a timer")
            << (resources.async_flips ? ", async flips" : "") << '\n';
        if (!device.problem.empty()) out << "  cannot be used now: " << device.problem << '\n';
        for (const DrmConnector& connector : resources.connectors) describe_connector(out, connector);
        for (std::size_t index = 0; index < planes.size(); ++index) {
            const DrmPlane* plane =
                planes[index].device == resources.device ? resources.plane(planes[index].id) : nullptr;
            if (plane != nullptr) describe_plane(out << "  plane " << index << ": ", *plane);
        }
    }
    return out.str();
}

}  // namespace vitrine
