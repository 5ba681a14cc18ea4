// wl_compositor and wl_surface: the queue of content updates.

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
    if (picture.extent != extent) picture = Picture(extent);
    if (SimulatedKernel::get() != nullptr) return;
    const std::size_t stride = dma_buf != nullptr
                                   ? dma_buf->stride
                                   : static_cast<std::size_t>(wl_shm_buffer_get_stride(wl_shm_buffer_get(buffer)));
    const std::size_t size = dma_buf != nullptr ? dma_buf->offset + stride * extent.height : 0;
    void* mapping = dma_buf != nullptr ? mmap(nullptr, size, PROT_READ, MAP_SHARED, dma_buf->fd.get(), 0) : nullptr;
    const char* data = dma_buf != nullptr ? static_cast<char*>(mapping) + dma_buf->offset
                                          : static_cast<char*>(wl_shm_buffer_get_data(wl_shm_buffer_get(buffer)));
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
    if (update.commit.not_before != long_ago && update.commit.not_before <= Clock::now())
        surface.woken_at = Clock::now();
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
        if (const DmaBufBuffer* dma_buf = dma_buf_of(update.buffer->get())) {
            update.commit.modifier = dma_buf->modifier;
            update.commit.fourcc = dma_buf->fourcc;
            update.commit.planes = dma_buf->planes;
            update.commit.memory = SimulatedDmaBuf::of(dma_buf->fd.get());
        }
        if (update.commit.memory) update.commit.fence_signals_at = simulated_fence_of(surface.state, update);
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

/// Surface and buffer coordinates are not told apart, since clients that use the first damage everything.
void add_damage(wl_client* /*client*/, wl_resource* self, std::int32_t x, std::int32_t y, std::int32_t width,
                std::int32_t height) {
    pending(self).commit.damage.push_back({x, y, width, height});
}

constexpr struct wl_surface_interface surface_requests {
    .destroy = destroy_resource,
    .attach = [](wl_client*, wl_resource* self, wl_resource* buffer, std::int32_t,
                 std::int32_t) { pending(self).buffer = std::make_shared<Watched>(buffer); },
    .damage = add_damage,
    .frame =
        [](wl_client*, wl_resource* self, std::uint32_t id) {
            pending(self).callbacks.push_back(
                std::make_shared<Watched>(create_child(self, wl_callback_interface, id, nullptr, nullptr)));
        },
    .commit = commit,
    .set_buffer_transform = [](wl_client*, wl_resource* self,
                               std::int32_t transform) { pending(self).transform = transform; },
    .set_buffer_scale = [](wl_client*, wl_resource* self, std::int32_t scale) { pending(self).commit.scale = scale; },
    .damage_buffer = add_damage,
};

}  // namespace

void State::release(Update& update) {
    if (options.never_releases) return;
    if (update.release) {
        const SimulatedKernel* kernel = SimulatedKernel::get();
        UniqueFd fence(make_release_fence != nullptr ? make_release_fence() : -1);
        if (kernel != nullptr && update.painted && !options.scans_out)
            fence.reset(kernel->make_sync_file(*update.painted + options.read_time));
        return signal_release_point(*this, *update.release, std::move(fence));
    }
    if (!update.buffer || update.buffer->get() == nullptr) return;
    for (int count = options.doubles_releases ? 2 : 1; count > 0; --count) wl_buffer_send_release(update.buffer->get());
}

void State::apply(StrictSurface& surface, Update update) {
    surface.barrier = update.commit.barrier && !hidden;
    if (surface.current) {
        Update& before = *surface.current;
        before.callbacks.insert(before.callbacks.end(), update.callbacks.begin(), update.callbacks.end());
        if (!update.buffer) {
            before.feedbacks.insert(before.feedbacks.end(), update.feedbacks.begin(), update.feedbacks.end());
            return;
        }
        update.callbacks = std::move(before.callbacks);
        for (const auto& feedback : before.feedbacks) send_presented(*this, feedback->get(), std::nullopt);
        if (options.scans_out && before.painted && !hidden) {
            surface.scanned_out.push_back(std::move(before));
        } else {
            release(before);
        }
    }
    if (update.buffer && update.buffer->get() != nullptr)
        read_buffer(update.buffer->get(), update.commit.damage, surface.contents);
    surface.current = std::move(update);
}

void State::advance(StrictSurface& surface) {
    for (; !surface.queue.empty(); surface.queue.pop_front()) {
        Update& next = surface.queue.front();
        const Time soonest_shown =
            options.sleeps_through_targets ? surface.woken_at : std::max(next_paint + options.paint_lead, Clock::now());
        if ((next.waits_for_barrier && surface.barrier) || next.commit.not_before > soonest_shown ||
            !fences_signalled(*this, next))
            return;
        apply(surface, std::move(next));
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
