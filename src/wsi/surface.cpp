#include "wsi/surface.hpp"

#include "wsi/swapchain.hpp"

namespace vitrine {

namespace {

std::atomic<std::uint64_t> surfaces_made = 0;

template <class... Handlers>
struct Overloaded : Handlers... {
    using Handlers::operator()...;
};
template <class... Handlers>
Overloaded(Handlers...) -> Overloaded<Handlers...>;

}  // namespace

Surface::Surface(Instance& instance, const Allocator& allocator, Owned<Window> window)
    : instance(instance),
      allocator_(allocator),
      window_(std::move(window)),
      connection_(window_->program_connection()),
      order_(PresentOrder::of(instance.context, window_->identity())),
      pool_(*window_, allocator_),
      number_(++surfaces_made),
      swapchains_(&allocator_),
      task_(instance.context.loop, [this] { advance(Lock(mutex_)); }) {
    if (connection_ == nullptr) window_->inbox().deliver_to(&task_);
}

Surface::~Surface() {
    window_->inbox().deliver_to(nullptr);
}

Surface::Reference Surface::reference() {
    ++references_;
    return Reference(this);
}

void Surface::DropReference::operator()(Surface* surface) const {
    if (--surface->references_ == 0) Owned<Surface>(std::move(surface->self)).reset();
}

void Surface::destroy() noexcept {
    const Reference programs(this);
    if (references_ == 1) return;
    // Qt 6 does this on closing, so `strict` makes no difference.
    instance.log().info("the surface is destroyed before its swapchain (VUID-vkDestroySurfaceKHR-surface-01266)");
    instance.windows_in_use.with_owner(window_->identity(), [this](Swapchain& owner) {
        if (&owner.surface() == this) owner.retire();
    });
    const Lock lock(mutex_);
    apply(Lost{"the program has destroyed it"}, Clock::now());
    advance(lock);
    window_->release_surface();
}

void Surface::forget(const Swapchain& swapchain) {
    const Lock lock(mutex_);
    std::erase(swapchains_, &swapchain);
}

Capabilities Surface::capabilities() {
    if (connection_ != nullptr) connection_->read(0ns);
    Capabilities capabilities = window_->capabilities();
    const Lock lock = enter_without_reading();
    throw_if_lost();
    return capabilities;
}

void Surface::throw_if_lost() const {
    if (lost_because_ != nullptr) fail(VK_ERROR_SURFACE_LOST_KHR, "the surface is lost: %s", lost_because_);
}

Surface::Lock Surface::enter(Duration slack) {
    if (connection_ != nullptr) connection_->read(slack);
    return enter_without_reading();
}

Surface::Lock Surface::enter_without_reading() {
    Lock lock(mutex_);
    advance(lock);
    return lock;
}

void Surface::wait(Lock& lock, Time deadline) {
    if (connection_ == nullptr) return wait_until(changed_, lock, deadline);
    // This thread does what the helper does elsewhere: it reads, keeps the time and applies what it hears.
    ++waiters_;
    connection_->wait(lock, std::min(deadline, wake_at_));
    --waiters_;
    if (!window_->inbox().empty() || Clock::now() >= wake_at_) advance(lock);
}

void Surface::apply(const WindowEvent& event, Time now) {
    const auto each = [this](auto&& action) {
        for (Swapchain* swapchain : swapchains_) action(*swapchain);
    };
    const auto worsen = [&](Status status, const char* reason) {
        each([&](Swapchain& s) { s.worsen(status, reason); });
    };
    std::visit(Overloaded{
                   [&](const FrameCallback& callback) {
                       each([&](Swapchain& s) { s.scheduler().frame_callback(callback.serial, callback.time, now); });
                   },
                   [&](const Shown& shown) {
                       each([&](Swapchain& s) { s.scheduler().shown(shown.serial, shown.time, shown.refresh); });
                   },
                   [&](const Released& released) {
                       each([&](Swapchain& s) { s.released(released.buffer); });
                       pool_.released(released.buffer);
                   },
                   [&](const Resized& resized) {
                       extent_ = resized.extent;
                       each([&](Swapchain& s) { s.resized(resized.extent); });
                   },
                   [](const Unblocked&) {},
                   [&](const Pong&) { each([&](Swapchain& s) { s.scheduler().pong(now); }); },
                   [&](const HonoursTargets& targets) {
                       each([&](Swapchain& s) { s.scheduler().set_honours_targets(targets.honours); });
                   },
                   [&](const ModifiersChanged&) { each([&](Swapchain& s) { s.modifiers_changed(); }); },
                   [&](const BetterBuffers& better) { worsen(Status::suboptimal, better.reason); },
                   [&](const BuffersUnusable& unusable) { worsen(Status::out_of_date, unusable.reason); },
                   [&](const Lost& lost) {
                       if (lost_because_ == nullptr) lost_because_ = lost.reason;
                       worsen(Status::lost, lost.reason);
                   },
               },
               event);
}

void Surface::advance(const Lock& /*lock*/) noexcept {
    window_->collect();
    const Time now = Clock::now();
    for (Swapchain* swapchain : swapchains_) swapchain->collect_rendered(now);
    send_due(now);
    Swapchain::Needs needs;
    for (Swapchain* swapchain : swapchains_) swapchain->add_needs(needs, now);
    if (needs.fence >= 0 || watched_fence_ >= 0) task_.watch(watched_fence_ = needs.fence);
    schedule(needs.wake, needs.events);
}

void Surface::send_due(Time now) {
    const std::scoped_lock lock(order_->mutex);
    fail_superseded();
    // Sending a frame can bring events at once, such as the release of the frame before.
    for (bool sent = true; sent;) {
        for (const WindowEvent& event : window_->inbox().take()) apply(event, now);
        sent = std::ranges::any_of(swapchains_, [&](Swapchain* swapchain) { return swapchain->send_due(now); });
    }
}

/// Wakes whoever waits, and arranges the next `advance`.
void Surface::schedule(Time wake, bool awaits_facts) {
    if (connection_ == nullptr) {
        task_.run_at(wake);
        changed_.notify_all();
        return;
    }
    if (awaits_facts != std::exchange(listening_, awaits_facts)) {
        window_->inbox().deliver_to(listening_ ? &task_ : nullptr);
        connection_->listen(listening_);
    }
    // While nobody reads, a timer would take the answers that lie unread for the server's silence.
    if (listening_) task_.run_at(wake);
    wake_at_ = wake;
    if (waiters_ > 0) connection_->wake();
}

void Surface::attach(const Lock& /*lock*/, Swapchain& swapchain, std::optional<Extent> window_extent) {
    throw_if_lost();
    swapchains_.push_back(&swapchain);
    {
        const std::scoped_lock ordered(order_->mutex);
        order_->add(swapchain);
    }
    if (const std::optional<Extent> extent = extent_ ? extent_ : window_extent) swapchain.resized(*extent);
}

void Surface::detach(const Lock& lock, Swapchain& swapchain) {
    std::erase(swapchains_, &swapchain);
    {
        const std::scoped_lock ordered(order_->mutex);
        order_->remove(swapchain);
    }
    advance(lock);
    if (swapchains_.empty()) window_->release_surface();
}

void Surface::take_screen(const Swapchain& swapchain) {
    order_->remove_older_than(swapchain);
    fail_superseded();
}

void Surface::fail_superseded() {
    for (Swapchain* swapchain : swapchains_) {
        if (!order_->contains(*swapchain)) swapchain->worsen(Status::out_of_date, "a newer swapchain has presented");
    }
}

}  // namespace vitrine
