#pragma once

#include "wsi/swapchain/status.hpp"

namespace vitrine {

/// The fd of `vitrine_swapchain_get_fd`. It is readable while acquire would not block, or the program has yet to be
/// told of a status. It needs the surface's lock.
class ReadyFd {
public:
    ReadyFd(Window& window, Scheduler& scheduler, const SwapchainStatus& status)
        : window_(window), scheduler_(scheduler), status_(status) {}

    /// Makes it on first use.
    int get();
    [[nodiscard]] bool in_use() const { return flag_.has_value(); }
    /// Raises or clears it, and adds what could raise it later.
    void update(SurfaceListener::Needs& needs, Time now);

private:
    Window& window_;
    Scheduler& scheduler_;
    const SwapchainStatus& status_;
    std::optional<Flag> flag_;
    bool raised_ = false;
};

}  // namespace vitrine
