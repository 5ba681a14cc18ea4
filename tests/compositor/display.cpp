// The display: a paint takes what each surface has, and the flip that follows shows it.

#include "compositor/state.hpp"

namespace vitrine::test {

namespace {

/// Leaves the compositor's own fence in a dma-buf that it composites with implicit sync.
void start_reading(const Update& update, Time until) {
    const DmaBufBuffer* dma_buf = update.buffer->get() != nullptr ? dma_buf_of(update.buffer->get()) : nullptr;
    if (dma_buf == nullptr || update.release) return;
    SimulatedDmaBuf::change(dma_buf->fd.get(), [&](SimulatedDmaBuf& state) { state.read_until = until; });
}

bool needs_paint(const StrictSurface& surface) {
    return surface.barrier || (surface.current && (!surface.current->painted || !surface.current->callbacks.empty()));
}

}  // namespace

void State::paint(Time now) {
    Painted& frame = painted.emplace();
    next_flip = std::max(next_paint + options.paint_lead, now);
    const auto milliseconds = static_cast<std::uint32_t>(now.time_since_epoch() / 1ms);
    for (StrictSurface& surface : surfaces) {
        if (!surface.current || hidden) continue;
        Update& update = *surface.current;
        if (!update.painted) {
            update.painted = now;
            // The transform is the anticlockwise turn that the client has applied.
            if (update.buffer && (SimulatedKernel::get() == nullptr || screen.extent != surface.contents.extent))
                screen = surface.contents.turned_clockwise(update.transform);
            if (update.buffer) frame.commits.push_back(update.number);
            if (update.buffer && !options.scans_out) start_reading(update, now + options.read_time);
        }
        std::ranges::move(std::exchange(surface.scanned_out, {}), std::back_inserter(frame.leaving_the_screen));
        std::ranges::move(std::exchange(update.feedbacks, {}), std::back_inserter(frame.feedbacks));
        for (const auto& callback : std::exchange(update.callbacks, {})) {
            if (callback->get() == nullptr) continue;
            wl_callback_send_done(callback->get(), milliseconds);
            wl_resource_destroy(callback->get());
        }
    }
    while (next_paint <= now) next_paint += options.refresh;
    for (StrictSurface& surface : surfaces) {
        surface.barrier = false;
        advance(surface);
    }
}

void State::flip() {
    Painted frame = std::exchange(painted, std::nullopt).value_or(Painted());
    for (const std::size_t number : frame.commits) commits[number].shown = next_flip;
    for (const auto& feedback : frame.feedbacks) send_presented(*this, feedback->get(), next_flip);
    for (Update& update : frame.leaving_the_screen) release(update);
}

Time State::run_display() {
    const Time now = Clock::now();
    for (StrictSurface& surface : surfaces) advance(surface);
    if (painted && now >= next_flip) flip();
    // A display with variable refresh waits for a frame, and then shows it as soon as it can.
    const bool waits = options.variable_refresh && std::ranges::none_of(surfaces, needs_paint);
    if (std::exchange(waited, waits && now >= next_paint)) next_paint = now;
    if (!painted && now >= next_paint && !waits) paint(now);
    if (painted && now >= next_flip) flip();

    Time wake = painted ? next_flip : waited ? now + options.refresh : next_paint;
    for (const StrictSurface& surface : surfaces) {
        const Time fence = surface.queue.empty() ? never : surface.queue.front().commit.fence_signals_at;
        if (fence > now) wake = std::min(wake, fence);
    }
    return wake;
}

}  // namespace vitrine::test
