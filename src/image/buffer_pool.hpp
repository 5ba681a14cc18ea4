#pragma once

#include <mutex>

#include "backend/window.hpp"

namespace vitrine {

/// The platform's half of a presentable image.
struct Backing {
    Owned<Memory> memory;  ///< Null for an exported image.
    Owned<Buffer> buffer;
};

/// Keeps what a surface's earlier swapchains leave behind: buffers that are still on screen, and memory that
/// the next swapchain can use. Thread-safe.
class BufferPool {
public:
    BufferPool(Window& window, Allocator& allocator);

    [[nodiscard]] Window& window() const { return window_; }
    /// Spare memory that fits, or else new memory.
    Owned<Memory> memory_for(const SwapchainDesc& desc, const Layout& layout);
    /// `busy` means that the consumer has not released the buffer.
    void keep(Backing backing, bool busy) noexcept;
    /// The helper thread may call this, since it frees nothing.
    void released(BufferId buffer);
    /// Frees all but `spares` of what is not busy.
    void trim(std::size_t spares) noexcept;

private:
    struct Kept {
        Backing backing;
        bool busy = false;
    };

    Window& window_;
    std::mutex mutex_;
    Vector<Kept> kept_;
};

}  // namespace vitrine
