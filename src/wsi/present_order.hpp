#pragma once

#include <algorithm>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "backend/context.hpp"
#include "backend/window.hpp"
#include "wsi/surface_listener.hpp"

namespace vitrine {

/// The swapchains that may still present to one native window, through whichever surface. Once one has
/// presented, no older one may cover its picture. All but `of` need `mutex`, which is held until a frame is sent.
class PresentOrder {
public:
    static std::shared_ptr<PresentOrder> of(Context& context, const WindowIdentity& window) {
        const auto owner = reinterpret_cast<std::uintptr_t>(window.first);
        return context.share<PresentOrder>("window " + std::to_string(owner) + " " + std::to_string(window.second),
                                           [] { return std::make_shared<PresentOrder>(); });
    }
    [[nodiscard]] static bool alive() { return true; }

    void add(const SurfaceListener& swapchain) { swapchains_.push_back(&swapchain); }
    void remove(const SurfaceListener& swapchain) { std::erase(swapchains_, &swapchain); }
    [[nodiscard]] bool contains(const SurfaceListener& swapchain) const {
        return std::ranges::count(swapchains_, &swapchain) > 0;
    }
    void remove_older_than(const SurfaceListener& swapchain) {
        if (contains(swapchain)) swapchains_.erase(swapchains_.begin(), std::ranges::find(swapchains_, &swapchain));
    }

    std::mutex mutex;

private:
    std::vector<const SurfaceListener*> swapchains_;  ///< The oldest first.
};

}  // namespace vitrine
