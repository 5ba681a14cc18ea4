#include "wsi/surface.hpp"

#include "wsi/swapchain.hpp"

namespace vitrine {

namespace {

/// How long after a call its answers may still arrive. Past it, an idle swapchain causes no wake-ups.
constexpr Duration attention_span = 500ms;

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
      pool_(*window_, allocator_),
      number_(++surfaces_made),
      swapchains_(&allocator_),
      task_(instance.context.loop, [this] { advance(Lock(mutex_)); }) {
    window_->inbox().deliver_to(&task_);
}

Surface::~Surface() {
    window_->inbox().deliver_to(nullptr);
}

Capabilities Surface::capabilities() {
    Capabilities capabilities = window_->capabilities();
    const Lock lock(mutex_);
    advance(lock);
    throw_if_lost();
    return capabilities;
}

void Surface::throw_if_lost() const {
    if (lost_because_ != nullptr) fail(VK_ERROR_SURFACE_LOST_KHR, "the surface is lost: %s", lost_because_);
}

Surface::Lock Surface::enter() {
    Lock lock(mutex_);
    last_call_ = Clock::now();
    advance(lock);
    return lock;
}

void Surface::wait(Lock& lock, Time deadline) {
    ++waiters_;
    update_attention(last_call_);
    wait_until(changed_, lock, deadline);
    --waiters_;
    last_call_ = Clock::now();
    update_attention(last_call_);
}

void Surface::update_attention(Time now) {
    const bool recent = now < last_call_ + attention_span && !swapchains_.empty();
    Attention attention = recent ? Attention::listening : Attention::none;
    if (waiters_ > 0 || swapchain_waits_) attention = Attention::waiting;
    if (attention != std::exchange(attention_, attention)) window_->attend(attention);
    if (recent) task_.run_at(last_call_ + attention_span);
}

void Surface::apply(const Fact& fact, Time now) {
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
                   [&](const OfferChanged&) { each([&](Swapchain& s) { s.offer_changed(); }); },
                   [&](const BetterBuffers& better) { worsen(Status::suboptimal, better.reason); },
                   [&](const BuffersUnusable& unusable) { worsen(Status::out_of_date, unusable.reason); },
                   [&](const Lost& lost) {
                       if (lost_because_ == nullptr) lost_because_ = lost.reason;
                       worsen(Status::lost, lost.reason);
                   },
               },
               fact);
}

void Surface::advance(const Lock& /*lock*/) noexcept {
    window_->collect();
    const Time now = Clock::now();
    Swapchain::Needs needs;
    for (Swapchain* swapchain : swapchains_) swapchain->collect_rendered(now);
    // Sending a frame can bring facts at once, such as the release of the frame before.
    for (bool sent = true; sent;) {
        for (const Fact& fact : window_->inbox().take()) apply(fact, now);
        sent = std::ranges::any_of(swapchains_, [&](Swapchain* swapchain) { return swapchain->send_due(now); });
    }
    for (Swapchain* swapchain : swapchains_) swapchain->add_needs(needs, now);

    swapchain_waits_ = needs.facts;
    update_attention(now);
    if (needs.fence >= 0 || watched_fence_ >= 0) task_.watch(watched_fence_ = needs.fence);
    task_.run_at(needs.wake);
    changed_.notify_all();
}

void Surface::attach(const Lock& /*lock*/, Swapchain& swapchain, std::optional<Extent> window_extent) {
    throw_if_lost();
    swapchains_.push_back(&swapchain);
    if (const std::optional<Extent> extent = extent_ ? extent_ : window_extent) swapchain.resized(*extent);
}

void Surface::detach(const Lock& lock, Swapchain& swapchain) {
    std::erase(swapchains_, &swapchain);
    advance(lock);
    if (swapchains_.empty()) window_->vacate();
}

void Surface::take_screen(const Swapchain& swapchain) {
    for (Swapchain* older : swapchains_) {
        if (older == &swapchain) return;
        older->worsen(Status::out_of_date, "a newer swapchain has presented");
    }
}

}  // namespace vitrine
