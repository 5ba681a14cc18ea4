#pragma once

#include "backend/shared_memory.hpp"
#include "wayland/wayland_optional_protocols.hpp"

namespace vitrine {

// Both take the connection's lock to be destroyed, and hold proxies that are set under it.

struct WaylandMemory final : SharedMemory {
    WaylandMemory(WaylandQueue& queue, const Layout& layout) : SharedMemory(layout), queue(queue) {}
    ~WaylandMemory() override {
        const WaylandQueue::Lock lock = queue.lock();
        pool.reset();
    }

    WaylandQueue& queue;
    Proxy<wl_shm_pool, WL_SHM_POOL_DESTROY> pool;
};

struct WaylandBuffer final : Buffer {
    WaylandBuffer(WaylandQueue& queue, Inbox& inbox) : queue(queue), inbox(inbox) {}
    ~WaylandBuffer() override {
        const WaylandQueue::Lock lock = queue.lock();
        timeline.reset();
        proxy.reset();
    }

    void adopt(wl_buffer* buffer) {
        static constexpr wl_buffer_listener listener{[](void* data, wl_buffer*) {
            auto& self = *static_cast<WaylandBuffer*>(data);
            // Under explicit sync this event means nothing, and a second one never does.
            if (!self.timeline && std::exchange(self.held, false)) self.inbox.report(Released{self.id()});
        }};
        proxy.reset(buffer);
        wl_buffer_add_listener(buffer, &listener, this);
    }

    [[nodiscard]] bool takes_fences() const override { return timeline != nullptr; }
    UniqueFd take_release_fence() override { return timeline ? timeline->take_release_fence() : UniqueFd(); }

    WaylandQueue& queue;
    Inbox& inbox;
    Proxy<wl_buffer, WL_BUFFER_DESTROY> proxy;
    std::unique_ptr<WaylandExplicitSync::Timeline> timeline;
    bool held = false;
};

}  // namespace vitrine
