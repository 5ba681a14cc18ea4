#pragma once

// Which connectors and planes are on which CRTC. These read the kernel's present state, since another DRM master may
// have changed it, and block until the kernel is done. They are for atomic devices, and do not throw.

#include "drm/drm_resources.hpp"

namespace vitrine {

/// Turns the CRTC off, with its connectors and planes.
void disable_crtc(int fd, const DrmResources& resources, const DrmObject& crtc);

/// Turns off each other CRTC that feeds `connector`, and `crtc` if it feeds another connector. The kernel refuses
/// to leave a CRTC enabled with no connector.
void free_connector_and_crtc(int fd, const DrmResources& resources, std::uint32_t connector, std::uint32_t crtc);

/// Takes `plane` off any CRTC but `crtc`. The kernel refuses to move a plane in one commit.
void free_plane(int fd, const DrmResources& resources, const DrmPlane& plane, std::uint32_t crtc);

}  // namespace vitrine
