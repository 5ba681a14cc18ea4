#pragma once

#include "wsi/queue.hpp"

namespace vitrine {

/// vkQueuePresentKHR, for Vitrine's swapchains and the driver's. Every swapchain is checked before any semaphore is
/// touched, so a call that fails for misuse or lack of memory changes nothing.
VkResult present(Queue& queue, const VkPresentInfoKHR& info);

}  // namespace vitrine
