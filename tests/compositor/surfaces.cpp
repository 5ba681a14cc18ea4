// wl_compositor and wl_surface: the queue of content updates, and the repaint.

#include <sys/mman.h>

#include <cstring>

#include "compositor/state.hpp"

namespace vitrine::test {

namespace {

Extent extent_of_buffer(wl_resource* buffer) {
    if (const DmaBufBuffer* dma_buf = dma_buf_of(buffer)) return dma_buf->extent;
    wl_shm_buffer* shm = wl_shm_buffer_get(buffer);
    return extent_of(Rect{0, 0, wl_shm_buffer_get_width(shm), wl_shm_buffer_get_height(shm)});
}

/// Reads only what is damaged, so that damage which is too small shows.
void read_buffer(wl_resource* buffer, const std::vector<Rect>& damage, Picture& picture) {
    const DmaBufBuffer* dma_buf = dma_buf_of(buffer);
    const Extent extent = extent_of_buffer(buffer);
    const std::size_t stride = dma_buf != nullptr
                                   ? dma_buf->stride
                                   : static_cast<std::size_t>(wl_shm_buffer_get_stride(wl_shm_buffer_get(buffer)));
    const std::size_t size = dma_buf != nullptr ? dma_buf->offset + stride * extent.height : 0;
    void* mapping = dma_buf != nullptr ? mmap(nullptr, size, PROT_READ, MAP_SHARED, dma_buf->fd.get(), 0) : nullptr;
    const char* data = dma_buf != nullptr ? static_cast<char*>(mapping) + dma_buf->offset
                                          : static_cast<char*>(wl_shm_buffer_get_data(wl_shm_buffer_get(buffer)));
    if (picture.extent != extent) picture = Picture(extent);
    for (const Rect& asked : damage) {
        const Rect rect = intersection(asked, rect_of(extent));
        for (std::int64_t y = rect.y; y < rect.bottom(); ++y) {
            std::memcpy(&picture.at(rect.x, y), data + static_cast<std::size_t>(y) * stride + std::int64_t{rect.x} * 4,
                        static_cast<std::size_t>(rect.width) * 4);
        }
    }
    if (mapping != nullptr) munmap(mapping, size);
}

void commit(wl_client* /*client*/, wl_resource* resource) {
    auto& surface = data_of<StrictSurface>(resource);
    if (!check_sync_points(surface)) return;
    Update& update = surface.queue.emplace_back(std::exchange(surface.pending, {}));
    // This much state lasts from one commit to the next.
    surface.pending.commit = {.tearing = update.commit.tearing,
                              .transfer_function = update.commit.transfer_function,
                              .max_cll = update.commit.max_cll,
                              .scale = update.commit.scale};
    surface.pending.transform = update.transform;
    if (update.buffer && update.buffer->get() != nullptr) {
        update.commit.at = Clock::now();
        update.commit.extent = extent_of_buffer(update.buffer->get());
        update.commit.dma_buf = dma_buf_of(update.buffer->get()) != nullptr;
        update.commit.explicit_sync = update.acquire.has_value();
        update.commit.fence_was_pending = !fences_signalled(surface.state, update);
        if (update.commit.extent.width % static_cast<unsigned>(update.commit.scale) != 0) {
            return wl_resource_post_error(resource, WL_SURFACE_ERROR_INVALID_SIZE,
                                          "the size is no multiple of the scale");
        }
        update.number = surface.state.commits.size();
        surface.state.commits.push_back(update.commit);
    }
    surface.state.advance(surface);
}

Update& pending(wl_resource* surface) {
    return data_of<StrictSurface>(surface).pending;
}

constexpr struct wl_surface_interface surface_requests {
    .destroy = destroy_resource,
    .attach = [](wl_client*, wl_resource* self, wl_resource* buffer, std::int32_t,
                 std::int32_t) { pending(self).buffer = std::make_shared<Watched>(buffer); },
    .frame =
        [](wl_client*, wl_resource* self, std::uint32_t id) {
            pending(self).callbacks.push_back(
                std::make_shared<Watched>(create_child(self, wl_callback_interface, id, nullptr, nullptr)));
        },
    .commit = commit,
    .set_buffer_transform = [](wl_client*, wl_resource* self,
                               std::int32_t transform) { pending(self).transform = transform; },
    .set_buffer_scale = [](wl_client*, wl_resource* self, std::int32_t scale) { pending(self).commit.scale = scale; },
    .damage_buffer = [](wl_client*, wl_resource* self, std::int32_t x, std::int32_t y, std::int32_t width,
                        std::int32_t height) {
        pending(self).commit.damage.push_back({x, y, width, height});
    },
};

}  // namespace

void State::release(Update& update) {
    if (options.never_releases) return;
    if (update.release) return signal_release_point(*this, *update.release);
    if (!update.buffer || update.buffer->get() == nullptr) return;
    for (int count = options.doubles_releases ? 2 : 1; count > 0; --count) wl_buffer_send_release(update.buffer->get());
}

void State::advance(StrictSurface& surface) {
    while (!surface.queue.empty()) {
        Update& next = surface.queue.front();
        if ((next.waits_for_barrier && surface.barrier) || next.commit.not_before > Clock::now() ||
            !fences_signalled(*this, next))
            return;
        surface.barrier = next.commit.barrier && !hidden;
        if (surface.current) {
            Update& replaced = *surface.current;
            release(replaced);
            for (const auto& feedback : replaced.feedbacks) send_presented(*this, feedback->get(), std::nullopt);
            next.callbacks.insert(next.callbacks.begin(), replaced.callbacks.begin(), replaced.callbacks.end());
        }
        if (next.buffer && next.buffer->get() != nullptr)
            read_buffer(next.buffer->get(), next.commit.damage, surface.contents);
        surface.current = std::move(next);
        surface.queue.pop_front();
    }
}

void State::repaint() {
    for (StrictSurface& surface : surfaces) {
        advance(surface);
        if (surface.current && !hidden) {
            Update& shown = *surface.current;
            const Time now = Clock::now();
            // The transform is the anticlockwise turn that the client has applied.
            if (shown.buffer && commits[shown.number].shown == long_ago) {
                screen = surface.contents.turned_clockwise(shown.transform);
                commits[shown.number].shown = now;
            }
            for (const auto& feedback : std::exchange(shown.feedbacks, {})) send_presented(*this, feedback->get(), now);
            for (const auto& callback : std::exchange(shown.callbacks, {})) {
                if (callback->get() == nullptr) continue;
                wl_callback_send_done(callback->get(), 0);
                wl_resource_destroy(callback->get());
            }
        }
        surface.barrier = false;
        advance(surface);
    }
}

void add_surfaces(State& state) {
    static constexpr struct wl_compositor_interface requests {
        [](wl_client*, wl_resource* self, std::uint32_t id) {
            auto& owner = data_of<State>(self);
            create_child(
                self, wl_surface_interface, id, &surface_requests, &owner.surfaces.emplace_back(StrictSurface{owner}),
                [](wl_resource* resource) {
                    auto& surface = data_of<StrictSurface>(resource);
                    for (const auto& [interface, extension] : surface.extensions)
                        wl_resource_set_destructor(extension, nullptr);
                    surface.state.surfaces.remove_if([&](const StrictSurface& other) { return &other == &surface; });
                });
        }
    };
    add_global(state, wl_compositor_interface, 4, &requests);
}

}  // namespace vitrine::test
