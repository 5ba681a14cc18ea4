#!/usr/bin/env python3
"""Lists the commands that the Vulkan loader exports, with their signatures, as calls of VITRINE_EXPORT.

Usage: list_exports.py OUTPUT HEADER COMPILER [ARGUMENT...]
"""

import os
import re
import subprocess
import sys

# The loader exports every core command, and those of the extensions for surfaces, swapchains and displays.
EXPORTED_FROM_EXTENSIONS = """
    vkDestroySurfaceKHR vkGetPhysicalDeviceSurfaceSupportKHR vkGetPhysicalDeviceSurfaceCapabilitiesKHR
    vkGetPhysicalDeviceSurfaceFormatsKHR vkGetPhysicalDeviceSurfacePresentModesKHR
    vkGetPhysicalDeviceSurfaceCapabilities2KHR vkGetPhysicalDeviceSurfaceFormats2KHR

    vkCreateHeadlessSurfaceEXT vkCreateWaylandSurfaceKHR vkCreateXcbSurfaceKHR vkCreateXlibSurfaceKHR
    vkGetPhysicalDeviceWaylandPresentationSupportKHR vkGetPhysicalDeviceXcbPresentationSupportKHR
    vkGetPhysicalDeviceXlibPresentationSupportKHR

    vkCreateSwapchainKHR vkCreateSharedSwapchainsKHR vkDestroySwapchainKHR vkGetSwapchainImagesKHR
    vkAcquireNextImageKHR vkAcquireNextImage2KHR vkQueuePresentKHR vkGetPhysicalDevicePresentRectanglesKHR
    vkGetDeviceGroupPresentCapabilitiesKHR vkGetDeviceGroupSurfacePresentModesKHR

    vkCreateDisplayModeKHR vkCreateDisplayPlaneSurfaceKHR vkGetDisplayPlaneSupportedDisplaysKHR
    vkGetPhysicalDeviceDisplayPropertiesKHR vkGetPhysicalDeviceDisplayProperties2KHR
    vkGetPhysicalDeviceDisplayPlanePropertiesKHR vkGetPhysicalDeviceDisplayPlaneProperties2KHR
    vkGetDisplayModePropertiesKHR vkGetDisplayModeProperties2KHR
    vkGetDisplayPlaneCapabilitiesKHR vkGetDisplayPlaneCapabilities2KHR
""".split()

# They take no handle to dispatch on, or need more than that, so exports.cpp defines them itself.
DEFINED_BY_HAND = ["vkCreateInstance", "vkEnumerateInstanceExtensionProperties", "vkGetInstanceProcAddr"]


def is_exported(name: str) -> bool:
    has_vendor_suffix = re.search(r"[A-Z]{2}$", name)
    return name in EXPORTED_FROM_EXTENSIONS or not has_vendor_suffix


def main(output: str, header: str, *compiler: str) -> None:
    source = subprocess.check_output([*compiler, "-E", "-P", "-x", "c++", "-include", header, os.devnull], text=True)
    prototypes = re.findall(r"(\w+)\s+(vk[A-Z]\w+)\s*\(([^()]*)\)\s*;", source)
    missing = set(EXPORTED_FROM_EXTENSIONS + DEFINED_BY_HAND) - {name for _, name, _ in prototypes}
    if missing:
        sys.exit("Vulkan's headers have no prototype for " + ", ".join(sorted(missing)))

    with open(output, "w", encoding="utf-8") as file:
        for result, name, parameters in prototypes:
            if is_exported(name) and name not in DEFINED_BY_HAND:
                arguments = re.findall(r"(\w+)(?:\[\w+\])?\s*(?:,|$)", parameters)
                on_one_line = " ".join(parameters.split())
                file.write(f"VITRINE_EXPORT({result}, {name}, ({on_one_line}), {', '.join(arguments)})\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
