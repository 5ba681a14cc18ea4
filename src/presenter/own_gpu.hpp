#pragma once

#include "wsi/device.hpp"

namespace vitrine {

/// The best first: discrete, integrated, virtual, software. Throws if there is none.
std::vector<VkPhysicalDevice> ranked_physical_devices(const InstanceCalls& vk, VkInstance instance);

/// A Vulkan instance with Vitrine on top, for a program that brings none.
class OwnInstance {
public:
    explicit OwnInstance(const Downstream& below);
    explicit OwnInstance(PFN_vkGetInstanceProcAddr loader) : OwnInstance(Downstream{loader}) {}
    ~OwnInstance();
    OwnInstance(const OwnInstance&) = delete;
    OwnInstance& operator=(const OwnInstance&) = delete;

    [[nodiscard]] Instance& get() const { return Instance::of(handle_); }
    /// Ranked, and known to Vitrine from then on.
    [[nodiscard]] std::vector<VkPhysicalDevice> physical_devices() const;

private:
    VkInstance handle_ = VK_NULL_HANDLE;
};

/// A device with one graphics queue, VK_KHR_swapchain, and the extensions for damage and present waits.
class OwnDevice {
public:
    explicit OwnDevice(VkPhysicalDevice physical);
    ~OwnDevice();
    OwnDevice(const OwnDevice&) = delete;
    OwnDevice& operator=(const OwnDevice&) = delete;

    [[nodiscard]] Device& get() const { return Device::of(handle_); }

private:
    VkDevice handle_ = VK_NULL_HANDLE;
};

}  // namespace vitrine
