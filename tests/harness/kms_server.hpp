#pragma once

#include <xf86drmMode.h>

#include "harness/server.hpp"

namespace vitrine::test {

/// Asks QEMU, through the guest's serial port, for what one head of the emulated screen shows.
Picture screendump(int head = 0);

/// Has QEMU press these keys together on the emulated keyboard, and let them go. They have its names, such as "ctrl".
void press_keys(const std::vector<std::string>& keys);

/// vkms has no screen. This draws its CRTC once into a writeback buffer, through the fd that is DRM master.
Picture write_back(int master_fd);

/// The device node whose kernel driver has this name; empty if there is none.
std::string card_with_driver(const std::string& driver);

/// The fd by which this process is DRM master of `path`; -1 if it is not.
int own_master_fd(const std::string& path);

/// A surface for the whole of the first display, in a mode of that size, or for an empty one, its preferred mode.
VkDisplaySurfaceCreateInfoKHR whole_display(Client& client, Extent extent, std::size_t display = 0);

/// The guest's screen: by writeback if it has vkms, else by screendump.
Picture kms_screenshot();

}  // namespace vitrine::test
