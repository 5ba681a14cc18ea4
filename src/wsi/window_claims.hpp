#pragma once

#include <mutex>
#include <set>

#include "backend/window.hpp"
#include "base/failure.hpp"

namespace vitrine {

/// The native windows that have a live swapchain, through whichever surface. Thread-safe.
class WindowClaims {
public:
    class Claim {
    public:
        Claim(WindowClaims& claims, WindowIdentity window) : claims_(&claims), window_(std::move(window)) {
            const std::scoped_lock lock(claims.mutex_);
            if (claims.windows_.insert(window_).second) return;
            fail(VK_ERROR_NATIVE_WINDOW_IN_USE_KHR,
                 "the window has a live swapchain; pass it as oldSwapchain or destroy it");
        }
        ~Claim() { release(); }
        Claim(const Claim&) = delete;
        Claim& operator=(const Claim&) = delete;

        void release() {
            WindowClaims* claims = std::exchange(claims_, nullptr);
            if (claims == nullptr) return;
            const std::scoped_lock lock(claims->mutex_);
            claims->windows_.erase(window_);
        }

    private:
        WindowClaims* claims_;
        WindowIdentity window_;
    };

private:
    std::mutex mutex_;
    std::set<WindowIdentity> windows_;
};

}  // namespace vitrine
