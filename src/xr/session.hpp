#pragma once

#include <list>

#include "xr/swapchain.hpp"

namespace vitrine::xr {

/// A program's device and queue, the swapchains on them, and how much of that is lost. Thread-safe.
class Session {
public:
    /// Throws if the handle is not live.
    static Session& of(XrSession handle);

    explicit Session(const vitrine_xr_session_info& info);
    ~Session();
    Session(const Session&) = delete;
    Session& operator=(const Session&) = delete;

    XrSwapchain create_swapchain(const XrSwapchainCreateInfo& info);
    void destroy_swapchain(const Swapchain& swapchain);

    /// Takes the lock of each swapchain.
    void lose(XrResult status);
    [[nodiscard]] XrResult status() const { return status_; }
    /// What a call that works returns. Throws once the session is lost.
    XrResult require_alive() const;

    [[nodiscard]] XrSession handle() const { return handle_; }
    [[nodiscard]] const Gpu& gpu() const { return gpu_; }
    [[nodiscard]] VkQueue queue() const { return queue_; }
    [[nodiscard]] std::uint32_t family() const { return family_; }
    [[nodiscard]] VkImageUsageFlags consumer_usage() const { return consumer_usage_; }
    [[nodiscard]] const std::vector<std::int64_t>& formats() const { return formats_; }

private:
    XrSession handle_ = new_handle<XrSession>();
    InstanceCalls instance_;
    Gpu gpu_;
    VkQueue queue_ = VK_NULL_HANDLE;
    std::uint32_t family_;
    std::uint32_t image_count_;
    VkImageUsageFlags consumer_usage_;
    std::vector<std::int64_t> formats_;
    std::atomic<XrResult> status_ = XR_SUCCESS;
    std::mutex mutex_;
    std::list<Swapchain> swapchains_;
};

/// Throws unless it names a device and one of its graphics queues.
const XrGraphicsBindingVulkanKHR& checked_binding(PFN_vkGetInstanceProcAddr get_proc,
                                                  const XrGraphicsBindingVulkanKHR* binding);

}  // namespace vitrine::xr
