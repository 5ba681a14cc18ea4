#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <vector>

#include "base/event_loop.hpp"
#include "image/driver.hpp"
#include "wsi/latency_reports.hpp"

namespace vitrine {

class Swapchain;

/// The device's part of VK_NV_low_latency2 and VK_AMD_anti_lag. Thread-safe.
class DeviceLatency {
public:
    DeviceLatency(const Gpu& gpu, EventLoop& loop) : gpu_(gpu), loop_(loop) {}

    /// Signals the timeline semaphore at `time`, from the helper thread if that is yet to come.
    void signal_at(Time time, VkSemaphore semaphore, std::uint64_t value);
    /// Must come before any semaphore is destroyed.
    void forget(VkSemaphore semaphore);

    /// A batch with no id belongs to the same frame as the one before.
    void submitted(std::optional<std::uint64_t> present_id, Time now);
    /// Those of that frame, or where batches have no ids, those since the last call.
    SubmitTimes take_submit_times(std::uint64_t present_id);

    void presented_to(Swapchain& swapchain) { last_presented_ = &swapchain; }
    /// Must come before it is destroyed.
    void forget(Swapchain& swapchain);
    /// vkAntiLagUpdateAMD names no swapchain, and may come while another thread destroys one.
    template <class Use>
    void with_last_presented(Use use) {
        const std::scoped_lock lock(swapchain_mutex_);
        if (Swapchain* swapchain = last_presented_) use(*swapchain);
    }

private:
    struct Signal {
        Time time;
        VkSemaphore semaphore;
        std::uint64_t value;
    };

    void signal_due() noexcept;

    const Gpu& gpu_;
    EventLoop& loop_;
    std::mutex swapchain_mutex_;
    std::atomic<Swapchain*> last_presented_ = nullptr;

    std::mutex mutex_;
    std::array<std::pair<std::uint64_t, SubmitTimes>, 8> submits_{};  ///< By present id, modulo the size.
    std::uint64_t submitting_id_ = 0;
    std::vector<Signal> signals_;
    std::once_flag started_;
    std::optional<Task> task_;
};

}  // namespace vitrine
