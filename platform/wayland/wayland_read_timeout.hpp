#pragma once

#include <wayland-client.h>

#include <mutex>

#include "base/event_loop.hpp"

namespace vitrine {

/// Gives wl_display_read_events a timeout. That call waits until everyone who has called wl_display_prepare_read
/// has read or cancelled, which is never if that was the calling thread, or one that waits for it.
class WaylandReadTimeout {
public:
    /// `mutex` keeps Vitrine from preparing a read. `empty_queue` never has an event.
    WaylandReadTimeout(EventLoop& loop, wl_display* display, wl_event_queue* empty_queue, std::mutex& mutex);

    /// wl_display_read_events, called without the mutex. False if it gave up, with the events still unread.
    bool read_events();

private:
    void set_timer(Duration delay) const;
    void wake_readers() const;

    wl_display* display_;
    wl_event_queue* empty_queue_;
    std::mutex& mutex_;
    UniqueFd timer_;
    std::atomic<bool> expired_ = false;
    Task task_;
};

}  // namespace vitrine
