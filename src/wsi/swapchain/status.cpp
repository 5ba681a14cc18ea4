#include "wsi/swapchain/status.hpp"

#include <cinttypes>

namespace vitrine {

namespace {

VkResult result_of(Status status) {
    constexpr std::array results{VK_SUCCESS, VK_SUBOPTIMAL_KHR, VK_ERROR_OUT_OF_DATE_KHR, VK_ERROR_SURFACE_LOST_KHR};
    return results[static_cast<std::size_t>(status)];
}

}  // namespace

void SwapchainStatus::worsen(Status status, const char* reason) {
    if (status == Status::suboptimal && ignores_suboptimal_) return;
    if (!scheduler_.worsen(status)) return;
    reason_ = reason;
    if (scheduler_.retired()) return;
    surface_.instance.log().info("surface %" PRIu64 ": %s: %s", surface_.number(),
                                 ResultName(result_of(status)).c_str(), reason);
}

void SwapchainStatus::retire() {
    scheduler_.retire();
    if (scheduler_.status() == Status::optimal) reason_ = "the swapchain is retired";
}

VkResult SwapchainStatus::report() {
    reported_ = scheduler_.status();
    return result_of(reported_);
}

VkResult SwapchainStatus::report_for_acquire() {
    const VkResult status = report();
    return scheduler_.retired() && status >= 0 ? VK_ERROR_OUT_OF_DATE_KHR : status;
}

}  // namespace vitrine
