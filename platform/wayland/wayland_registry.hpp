#pragma once

#include <string>
#include <vector>

#include "wayland/wayland_connection.hpp"

namespace vitrine {

/// The compositor's globals, as they were when a surface was made. Needs the connection's lock.
class WaylandRegistry {
public:
    WaylandRegistry(WaylandQueue& queue, WaylandQueue::Lock& lock)
        : registry_(made(wl_display_get_registry(queue.display()))) {
        static constexpr wl_registry_listener listener{
            [](void* self, wl_registry*, std::uint32_t name, const char* interface, std::uint32_t version) {
                auto& registry = *static_cast<WaylandRegistry*>(self);
                try {
                    registry.globals_.push_back({interface, name, version});
                } catch (const std::bad_alloc&) {
                    registry.complete_ = false;
                }
            },
            ignore_event};
        wl_registry_add_listener(registry_.get(), &listener, this);
        queue.round_trip(lock);
        if (!complete_) throw std::bad_alloc();
    }

    /// Binds at the newest version up to `most`. Null if there is none of at least `least`.
    template <class Object>
    Object* bind(const wl_interface& interface, std::uint32_t least = 1, std::uint32_t most = 1) const {
        for (const Global& global : globals_) {
            if (global.interface != interface.name || global.version < least) continue;
            return static_cast<Object*>(
                made(wl_registry_bind(registry_.get(), global.name, &interface, std::min(global.version, most))));
        }
        return nullptr;
    }

private:
    struct Global {
        std::string interface;
        std::uint32_t name;
        std::uint32_t version;
    };

    Proxy<wl_registry> registry_;
    std::vector<Global> globals_;
    bool complete_ = true;
};

}  // namespace vitrine
