#pragma once

#include "scheduler/scheduler.hpp"
#include "wsi/surface.hpp"

namespace vitrine {

/// Turns the scheduler's status into the results of calls, and keeps the reason. It needs the surface's lock.
class SwapchainStatus {
public:
    SwapchainStatus(const Surface& surface, Scheduler& scheduler, bool ignores_suboptimal)
        : surface_(surface), scheduler_(scheduler), ignores_suboptimal_(ignores_suboptimal) {}

    /// Does nothing if the status is already as bad. `reason` must be a literal.
    void worsen(Status status, const char* reason);
    void retire();

    /// What the status makes a call return. The program then counts as told.
    VkResult report();
    /// The same for acquire, to which a retired swapchain is out of date.
    VkResult report_for_acquire();
    [[nodiscard]] bool unreported() const { return scheduler_.status() != reported_; }
    [[nodiscard]] const char* reason() const { return reason_; }

private:
    const Surface& surface_;
    Scheduler& scheduler_;
    bool ignores_suboptimal_;
    const char* reason_ = "";
    Status reported_ = Status::optimal;
};

}  // namespace vitrine
