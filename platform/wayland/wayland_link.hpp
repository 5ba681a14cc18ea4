#pragma once

#include <wayland-client.h>

#include <condition_variable>
#include <memory>
#include <mutex>

#include "backend/context.hpp"
#include "backend/window.hpp"

namespace vitrine {

template <int DestroyRequest>
struct ProxyDeleter {
    void operator()(void* object) const {
        auto* proxy = static_cast<wl_proxy*>(object);
        if (DestroyRequest >= 0) wl_proxy_marshal(proxy, static_cast<std::uint32_t>(DestroyRequest));
        wl_proxy_destroy(proxy);
    }
};

/// Owns a Wayland object. `DestroyRequest` is the opcode that ends it in the compositor, if it has one.
template <class Object, int DestroyRequest = -1>
using Proxy = std::unique_ptr<Object, ProxyDeleter<DestroyRequest>>;

class WaylandQueue;

/// Reads the program's wl_display on the helper thread, for all of its surfaces. Only the helper reads,
/// because a read waits for every other thread that has announced one.
///
/// Its lock guards every Wayland object of those surfaces, and their listeners run with it held.
class WaylandLink final : Link {
public:
    using Lock = std::unique_lock<std::mutex>;

    WaylandLink(EventLoop& loop, wl_display* display);
    ~WaylandLink();
    WaylandLink(const WaylandLink&) = delete;
    WaylandLink& operator=(const WaylandLink&) = delete;

    [[nodiscard]] bool alive() const { return !dead_; }

private:
    friend class WaylandQueue;

    pollfd prepare() noexcept override;
    void finish(short events) noexcept override;
    void dispatch_all();
    bool flush();
    void die();

    EventLoop& loop_;
    wl_display* display_;
    Unique<wl_event_queue, wl_event_queue_destroy> empty_queue_;
    std::mutex mutex_;
    std::condition_variable dispatched_;
    std::vector<WaylandQueue*> queues_;
    std::atomic<bool> dead_ = false;
    bool unflushed_ = false;
    bool read_announced_ = false;
};

/// One surface's event queue. All but construction, destruction and `lock` need the lock.
class WaylandQueue {
public:
    using Lock = WaylandLink::Lock;
    template <class Object>
    using Wrapper = Unique<Object, wl_proxy_wrapper_destroy>;

    WaylandQueue(Context& context, wl_display* display, Inbox& inbox);
    ~WaylandQueue();
    WaylandQueue(const WaylandQueue&) = delete;
    WaylandQueue& operator=(const WaylandQueue&) = delete;

    [[nodiscard]] Lock lock() const { return Lock(link_->mutex_); }
    [[nodiscard]] wl_display* display() const { return display_.get(); }

    /// The program's object, such that what it creates belongs to this queue.
    template <class Object>
    Wrapper<Object> wrap(Object* proxy) const {
        Wrapper<Object> wrapper(static_cast<Object*>(wl_proxy_create_wrapper(proxy)));
        if (!wrapper) throw std::bad_alloc();
        wl_proxy_set_queue(reinterpret_cast<wl_proxy*>(wrapper.get()), queue_.get());
        return wrapper;
    }

    void dispatch();
    /// Notices a dead compositor even while nobody reads the socket.
    void check_connection();
    void attend(Attention attention);
    /// False if the socket is full or dead. The helper sends the rest when there is room.
    bool flush() { return link_->flush(); }
    /// Dispatches until `done`. False if `patience` runs out or the connection dies.
    bool await(Lock& lock, Duration patience, const std::function<bool()>& done);
    /// Both throw VK_ERROR_SURFACE_LOST_KHR if the compositor is gone or does not answer.
    void require(Lock& lock, const std::function<bool()>& done);
    void round_trip(Lock& lock);

private:
    friend class WaylandLink;

    std::shared_ptr<WaylandLink> link_;
    Inbox& inbox_;
    Unique<wl_event_queue, wl_event_queue_destroy> queue_;
    Wrapper<wl_display> display_;
    Attention attention_ = Attention::none;
    int waiters_ = 0;
};

/// A request that makes an object returns null only when memory runs out.
template <class Object>
Object* made(Object* proxy) {
    if (proxy == nullptr) throw std::bad_alloc();
    return proxy;
}

/// For an event that a listener must take and has no use for.
inline constexpr auto ignore_event = [](auto... /*arguments*/) {};

}  // namespace vitrine
