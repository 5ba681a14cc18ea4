#pragma once

#include <map>
#include <mutex>

#include "backend/window.hpp"
#include "base/failure.hpp"
#include "wsi/surface_listener.hpp"

namespace vitrine {

inline constexpr const char* window_in_use = "the window has a live swapchain; pass it as oldSwapchain or destroy it";

/// The native windows that have a live swapchain, through whichever surface. Thread-safe.
class WindowsInUse {
public:
    class Entry {
    public:
        Entry(WindowsInUse& windows_in_use, WindowIdentity window)
            : windows_(windows_in_use), window_(std::move(window)) {
            const std::scoped_lock lock(windows_in_use.mutex_);
            if (!windows_in_use.owners_.emplace(window_, nullptr).second)
                fail(VK_ERROR_NATIVE_WINDOW_IN_USE_KHR, "%s", window_in_use);
        }
        ~Entry() { release(); }
        Entry(const Entry&) = delete;
        Entry& operator=(const Entry&) = delete;

        /// Once the swapchain is complete. It must call `release` before it starts to come apart.
        void set_owner(SurfaceListener& owner) {
            const std::scoped_lock lock(windows_.mutex_);
            windows_.owners_[window_] = &owner;
        }

        void release() {
            const std::scoped_lock lock(windows_.mutex_);
            if (std::exchange(held_, false)) windows_.owners_.erase(window_);
        }

    private:
        WindowsInUse& windows_;
        WindowIdentity window_;
        bool held_ = true;
    };

    /// Calls `action` with the window's live swapchain, if it has one. No thread can destroy that meanwhile.
    /// The caller must hold no surface's lock.
    template <class Action>
    void with_owner(const WindowIdentity& window, Action action) {
        const std::scoped_lock lock(mutex_);
        const auto found = owners_.find(window);
        if (found != owners_.end() && found->second != nullptr) action(*found->second);
    }

private:
    std::recursive_mutex mutex_;
    std::map<WindowIdentity, SurfaceListener*> owners_;
};

}  // namespace vitrine
