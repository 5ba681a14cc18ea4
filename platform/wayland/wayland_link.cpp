#include "wayland/wayland_link.hpp"

#include <cerrno>

#include "base/failure.hpp"

namespace vitrine {

namespace {
constexpr const char* connection_dead = "the connection to the Wayland compositor is dead";
}

WaylandLink::WaylandLink(EventLoop& loop, wl_display* display)
    : loop_(loop), display_(display), empty_queue_(made(wl_display_create_queue(display))) {
    loop.add(*this);
}

WaylandLink::~WaylandLink() {
    loop_.remove(*this);
}

pollfd WaylandLink::prepare() noexcept {
    const Lock lock(mutex_);
    Attention attention = Attention::none;
    for (const WaylandQueue* queue : queues_) {
        attention = std::max(attention, queue->waiters_ > 0 ? Attention::waiting : queue->attention_);
    }
    if (dead_ || (attention == Attention::none && !unflushed_)) return {-1};

    // An announced read keeps other threads from taking our events unnoticed. It also stalls a program
    // that reads without polling first, so it is made only while someone sleeps.
    if (attention == Attention::waiting) {
        read_announced_ = wl_display_prepare_read_queue(display_, empty_queue_.get()) == 0;
        dispatch_all();
    }
    return {wl_display_get_fd(display_), static_cast<short>(unflushed_ ? POLLIN | POLLOUT : POLLIN), 0};
}

void WaylandLink::finish(short events) noexcept {
    const bool announced = std::exchange(read_announced_, false);
    if ((events & ~POLLOUT) != 0) {
        if (announced || wl_display_prepare_read_queue(display_, empty_queue_.get()) == 0)
            wl_display_read_events(display_);
    } else if (announced) {
        wl_display_cancel_read(display_);
    }
    if (events == 0) return;
    const Lock lock(mutex_);
    if (unflushed_) flush();
    dispatch_all();
    if ((events & (POLLHUP | POLLERR | POLLNVAL)) != 0) die();
}

void WaylandLink::dispatch_all() {
    for (WaylandQueue* queue : queues_) queue->dispatch();
    dispatched_.notify_all();
}

bool WaylandLink::flush() {
    const bool sent = !dead_ && wl_display_flush(display_) >= 0;
    if (!sent && (errno != EAGAIN || wl_display_get_error(display_) != 0)) die();
    if (!sent && !unflushed_) loop_.wake();
    unflushed_ = !sent;
    return sent;
}

void WaylandLink::die() {
    if (dead_.exchange(true)) return;
    for (WaylandQueue* queue : queues_) queue->inbox_.report(Lost{connection_dead});
    dispatched_.notify_all();
}

WaylandQueue::WaylandQueue(Context& context, wl_display* display, Inbox& inbox)
    : link_(context.share<WaylandLink>("wayland " + std::to_string(reinterpret_cast<std::uintptr_t>(display)),
                                       [&] { return std::make_shared<WaylandLink>(context.loop, display); })),
      inbox_(inbox),
      queue_(made(wl_display_create_queue(display))),
      display_(wrap(display)) {
    const Lock held = lock();
    link_->queues_.push_back(this);
}

WaylandQueue::~WaylandQueue() {
    const Lock held = lock();
    std::erase(link_->queues_, this);
    link_->flush();
}

void WaylandQueue::dispatch() {
    if (!link_->dead_ && wl_display_dispatch_queue_pending(link_->display_, queue_.get()) < 0) link_->die();
}

void WaylandQueue::check_connection() {
    if (poll_one(wl_display_get_fd(link_->display_), 0) != 0) link_->die();
}

void WaylandQueue::attend(Attention attention) {
    attention_ = attention;
    link_->loop_.wake();
}

bool WaylandQueue::await(Lock& lock, Duration patience, const std::function<bool()>& done) {
    flush();
    if (done()) return true;
    ++waiters_;
    link_->loop_.wake();
    link_->dispatched_.wait_for(lock, patience, [&] { return link_->dead_ || done(); });
    --waiters_;
    link_->loop_.wake();
    return done();
}

void WaylandQueue::require(Lock& lock, const std::function<bool()>& done) {
    if (await(lock, server_patience, done)) return;
    fail(VK_ERROR_SURFACE_LOST_KHR, "%s",
         link_->dead_ ? connection_dead : "the Wayland compositor gave no answer in 5 s");
}

void WaylandQueue::round_trip(Lock& lock) {
    static constexpr wl_callback_listener listener{
        [](void* flag, wl_callback*, std::uint32_t) { *static_cast<bool*>(flag) = true; }};
    bool answered = false;
    const Proxy<wl_callback> callback(made(wl_display_sync(display())));
    wl_callback_add_listener(callback.get(), &listener, &answered);
    require(lock, [&] { return answered; });
}

}  // namespace vitrine
