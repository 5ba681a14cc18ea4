#include "xr/swapchain.hpp"

#include "xr/session.hpp"

namespace vitrine::xr {

namespace {

HandleTable<Swapchain> live_swapchains;

}  // namespace

Swapchain& Swapchain::of(XrSwapchain handle) {
    Swapchain* swapchain = live_swapchains.find(handle);
    if (swapchain == nullptr) refuse(XR_ERROR_HANDLE_INVALID, "the XrSwapchain is null, destroyed or not Vitrine's");
    return *swapchain;
}

Swapchain::Swapchain(Session& session, const XrSwapchainCreateInfo& info, std::uint32_t count)
    : session_(session),
      images_(session.gpu(), info, count, session.consumer_usage()),
      order_(count, (info.createFlags & XR_SWAPCHAIN_CREATE_STATIC_IMAGE_BIT) != 0, Clock::now()) {
    register_handle(live_swapchains, handle_, this, "swapchains");
}

Swapchain::~Swapchain() {
    live_swapchains.remove(this);
}

ImageIndex Swapchain::acquire() {
    const std::scoped_lock lock(mutex_);
    images_.lay_out(session_.queue(), session_.family());
    const std::optional<ImageIndex> image = order_.acquire();
    if (!image) {
        refuse(XR_ERROR_CALL_ORDER_INVALID, "xrAcquireSwapchainImage: %s",
               images_.size() == 1 ? "a static image can be acquired only once"
                                   : "every image is acquired; wait for one and release it first");
    }
    return *image;
}

bool Swapchain::wait(Time deadline) {
    std::unique_lock lock(mutex_);
    for (;;) {
        session_.require_alive();
        const Time now = Clock::now();
        const std::optional<Acquisition> attempt = order_.wait(now);
        if (!attempt) {
            refuse(XR_ERROR_CALL_ORDER_INVALID, "xrWaitSwapchainImage: %s",
                   order_.may_release() ? "release the image that was waited for first" : "no image is acquired");
        }
        if (attempt->verdict == Acquisition::Verdict::granted) return true;
        if (now >= deadline) return false;
        wait_until(changed_, lock, deadline);
    }
}

void Swapchain::release() {
    const std::scoped_lock lock(mutex_);
    if (!order_.release(Clock::now()))
        refuse(XR_ERROR_CALL_ORDER_INVALID, "xrReleaseSwapchainImage: no wait for an image has succeeded");
}

ImageIndex Swapchain::take() {
    const std::scoped_lock lock(mutex_);
    session_.require_alive();
    const std::optional<ImageIndex> image = order_.take(Clock::now());
    if (!image) refuse(XR_ERROR_CALL_ORDER_INVALID, "the swapchain has no released image");
    return *image;
}

void Swapchain::give_back(ImageIndex image) {
    const std::scoped_lock lock(mutex_);
    if (!order_.give_back(image)) refuse(XR_ERROR_CALL_ORDER_INVALID, "image %u is not taken", image);
    changed_.notify_all();
}

void Swapchain::lose() {
    const std::scoped_lock lock(mutex_);
    order_.lose();
    changed_.notify_all();
}

}  // namespace vitrine::xr
