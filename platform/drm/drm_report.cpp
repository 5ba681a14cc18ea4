#include "drm/drm_report.hpp"

#include <set>

#include "drm/drm_mode_names.hpp"

namespace vitrine {

namespace {

CardReport::Connector report_connector(const DrmConnector& connector) {
    CardReport::Connector report{.name = connector.name,
                                 .monitor = connector.edid.name,
                                 .connected = connector.connected,
                                 .millimetres = connector.millimetres,
                                 .panel_degrees = connector.panel_turns * 90,
                                 .hdr10 = connector.edid.hdr10,
                                 .variable_refresh = connector.value("vrr_capable") != 0};
    if (!connector.connected) return report;
    for (const drmModeModeInfo& mode : connector.modes) {
        report.modes.push_back(
            {name_of(mode), extent_of(mode), millihertz_of(mode), (mode.type & DRM_MODE_TYPE_PREFERRED) != 0});
    }
    return report;
}

CardReport::Plane report_plane(std::uint32_t index, const DrmPlane& plane) {
    std::set<std::string> names;
    for (const PlaneFormat& format : plane.formats) names.emplace(reinterpret_cast<const char*>(&format.fourcc), 4);
    return {index, plane.primary(), plane.rotation(1).has_value(), plane.has("alpha"), {names.begin(), names.end()}};
}

}  // namespace

std::vector<CardReport> report_cards(const DrmDisplayTable& table) {
    std::vector<CardReport> cards;
    for (const DrmDisplayTable::Device& device : table.devices) {
        CardReport& card = cards.emplace_back(CardReport{device.path, device.problem, device.resources != nullptr});
        if (!card.opened) continue;
        const DrmResources& resources = *device.resources;
        card.driver = resources.driver;
        card.atomic = resources.atomic;
        card.vblank = resources.vblanks;
        card.async_flips = resources.async_flips;
        for (const DrmConnector& connector : resources.connectors)
            card.connectors.push_back(report_connector(connector));
        for (std::uint32_t index = 0; index < table.planes.size(); ++index) {
            const DrmDisplayTable::Plane& known = table.planes[index];
            if (const DrmPlane* plane = known.device == resources.device ? resources.plane(known.id) : nullptr)
                card.planes.push_back(report_plane(index, *plane));
        }
    }
    return cards;
}

}  // namespace vitrine
