#pragma once

#include <condition_variable>
#include <mutex>

#include "image/image_set.hpp"
#include "wsi/instance.hpp"

namespace vitrine {

class Swapchain;

/// A window, its swapchains and the one lock over them. It passes the platform's facts to their schedulers.
///
/// Lock order: surface, then queue or pool, then the platform's own. Nothing waits for a server or for
/// the GPU while it holds a surface's lock, so every timeout holds.
class Surface {
public:
    using Lock = std::unique_lock<std::mutex>;

    Surface(Instance& instance, const Allocator& allocator, Owned<Window> window);
    ~Surface();
    Surface(const Surface&) = delete;
    Surface& operator=(const Surface&) = delete;

    [[nodiscard]] Window& window() const { return *window_; }
    BufferPool& pool() { return pool_; }
    /// Numbers the process's surfaces, for logs and traces.
    [[nodiscard]] std::uint64_t number() const { return number_; }
    /// Asks the platform. Throws VK_ERROR_SURFACE_LOST_KHR if the surface is lost.
    Capabilities capabilities();

    /// Takes the lock for a call of the program's, with every fact so far applied.
    [[nodiscard]] Lock enter();

    // These need the lock.

    /// Applies new facts, sends the frames that are due, and wakes whoever waits.
    void advance(const Lock& lock) noexcept;
    /// Releases the lock until something changes or `deadline`.
    void wait(Lock& lock, Time deadline);
    /// Throws if the surface is lost.
    void attach(const Lock& lock, Swapchain& swapchain, std::optional<Extent> window_extent);
    void detach(const Lock& lock, Swapchain& swapchain);
    Serial next_serial(const Lock& /*lock*/) { return ++last_serial_; }
    /// `swapchain` has sent a frame, so no older one may follow it.
    void take_screen(const Swapchain& swapchain);

    Instance& instance;
    /// The program binds images of its own to its swapchains' memory. Guarded by the lock.
    bool has_aliases = false;
    Owned<Surface> self;

private:
    void apply(const Fact& fact, Time now);
    void throw_if_lost() const;
    void update_attention(Time now);

    Allocator allocator_;
    Owned<Window> window_;
    BufferPool pool_;
    std::uint64_t number_;

    std::mutex mutex_;
    std::condition_variable changed_;
    Vector<Swapchain*> swapchains_;  ///< The oldest first.
    std::optional<Extent> extent_;
    const char* lost_because_ = nullptr;
    Serial last_serial_ = 0;
    int waiters_ = 0;
    Time last_call_;
    bool swapchain_waits_ = false;
    Attention attention_ = Attention::none;
    int watched_fence_ = -1;
    Task task_;
};

}  // namespace vitrine
