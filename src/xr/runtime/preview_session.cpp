#include "xr/runtime/preview_session.hpp"

#include "api/growable.hpp"
#include "xr/runtime/runtime.hpp"

namespace vitrine::xr {

PreviewSession::Swapchains::Swapchains(PFN_vkGetInstanceProcAddr get_proc, const XrGraphicsBindingVulkanKHR& binding) {
    // The runtime only samples the images, but a program may rely on copying from them without having asked to.
    constexpr VkImageUsageFlags usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
    const vitrine_xr_session_info info{sizeof info, get_proc, &binding, 0, usage};
    const XrResult result = vitrine_xr_create_session(&info, &handle);
    if (XR_FAILED(result)) refuse(result, "the graphics binding cannot be used");
}

PreviewSession::PreviewSession(Runtime& runtime, const XrGraphicsBindingVulkanKHR& binding)
    : runtime_(runtime),
      swapchains_(vulkan_of(runtime), binding),
      screen_(vulkan_of(runtime), binding, runtime.devices_made.contains(binding.device),
              {eye_extent.width * (runtime.left_eye_only ? 1 : 2), eye_extent.height}) {
    enter(XR_SESSION_STATE_IDLE);
    enter(XR_SESSION_STATE_READY);
}

void PreviewSession::enter(XrSessionState state) {
    if (state_ == XR_SESSION_STATE_LOSS_PENDING) return;
    state_ = state;
    events_.push_back({XR_TYPE_EVENT_DATA_SESSION_STATE_CHANGED, nullptr, handle(), state,
                       static_cast<XrTime>(to_nanoseconds(Clock::now()))});
}

std::optional<XrEventDataSessionStateChanged> PreviewSession::next_event() {
    // The library may be the first to find that the device is lost.
    if (success() != XR_SUCCESS) enter(XR_SESSION_STATE_LOSS_PENDING);
    if (events_.empty()) return std::nullopt;
    const XrEventDataSessionStateChanged event = events_.front();
    events_.pop_front();
    return event;
}

void PreviewSession::require_alive() const {
    const XrResult status = vitrine_xr_get_session_status(handle());
    if (XR_FAILED(status)) refuse(status, "the session is lost");
}

XrResult PreviewSession::success(XrResult result) const {
    return vitrine_xr_get_session_status(handle()) == XR_SUCCESS ? result : XR_SESSION_LOSS_PENDING;
}

std::uint32_t PreviewSession::require_running() const {
    if (!configuration_) refuse(XR_ERROR_SESSION_NOT_RUNNING, "the session is not running; call xrBeginSession");
    return view_count(*configuration_);
}

void PreviewSession::begin(XrViewConfigurationType configuration) {
    if (configuration_) refuse(XR_ERROR_SESSION_RUNNING, "the session is already running");
    if (state_ != XR_SESSION_STATE_READY) refuse(XR_ERROR_SESSION_NOT_READY, "the session is not in the READY state");
    view_count(configuration);
    configuration_ = configuration;
}

void PreviewSession::request_exit() {
    require_running();
    if (state_ == XR_SESSION_STATE_FOCUSED) enter(XR_SESSION_STATE_VISIBLE);
    if (state_ == XR_SESSION_STATE_STOPPING) return;
    enter(XR_SESSION_STATE_SYNCHRONIZED);
    enter(XR_SESSION_STATE_STOPPING);
}

void PreviewSession::end() {
    require_running();
    if (state_ != XR_SESSION_STATE_STOPPING)
        refuse(XR_ERROR_SESSION_NOT_STOPPING, "the session is not stopping; call xrRequestExitSession");
    configuration_.reset();
    may_wait_.notify_all();
    enter(XR_SESSION_STATE_IDLE);
    enter(XR_SESSION_STATE_EXITING);
}

void PreviewSession::wait_frame(XrFrameState& state) {
    may_wait_.wait(runtime_.mutex, [&] { return !frame_waited_ || !configuration_ || success() != XR_SUCCESS; });
    require_running();
    // A pending loss lasts for one whole frame, so that the program is sure to see it.
    if (success() != XR_SUCCESS && std::exchange(last_frame_given_, true))
        vitrine_xr_lose_session(handle(), XR_ERROR_SESSION_LOST);
    require_alive();

    FrameClock::Tick tick;
    {
        const Unlocked unlocked(runtime_);
        tick = screen_.clock().wait();
    }
    frame_waited_ = true;
    state.predictedDisplayTime = static_cast<XrTime>(to_nanoseconds(tick.display_time));
    state.predictedDisplayPeriod = tick.period.count();
    state.shouldRender = focused() ? XR_TRUE : XR_FALSE;
}

bool PreviewSession::begin_frame() {
    require_running();
    if (!frame_waited_) refuse(XR_ERROR_CALL_ORDER_INVALID, "each xrBeginFrame needs an xrWaitFrame before it");
    frame_waited_ = false;
    may_wait_.notify_all();
    return std::exchange(frame_begun_, true);
}

void PreviewSession::end_frame(const XrFrameEndInfo& info) {
    const std::uint32_t views = require_running();
    if (!frame_begun_) refuse(XR_ERROR_CALL_ORDER_INVALID, "each xrEndFrame needs an xrBeginFrame before it");
    Composition composition(views);
    compose(info, composition);
    frame_begun_ = false;
    if (success() == XR_SUCCESS) show(composition, runtime_.left_eye_only ? 1 : views);
    if (state_ != XR_SESSION_STATE_READY) return;
    for (const auto state : {XR_SESSION_STATE_SYNCHRONIZED, XR_SESSION_STATE_VISIBLE, XR_SESSION_STATE_FOCUSED})
        enter(state);
}

void PreviewSession::compose(const XrFrameEndInfo& info, Composition& composition) const {
    require_time(info.displayTime);
    if (info.environmentBlendMode != XR_ENVIRONMENT_BLEND_MODE_OPAQUE)
        refuse(XR_ERROR_ENVIRONMENT_BLEND_MODE_UNSUPPORTED, "the only environment blend mode is OPAQUE");
    if (info.layerCount > most_layers)
        refuse(XR_ERROR_LAYER_LIMIT_EXCEEDED, "over the limit of %u layers", most_layers);
    if (info.layerCount > 0 && info.layers == nullptr) refuse(XR_ERROR_LAYER_INVALID, "layers is null");
    for (const XrCompositionLayerBaseHeader* layer : std::span(info.layers, info.layerCount))
        composition.add(layer, spaces);
}

void PreviewSession::show(const Composition& composition, std::uint32_t views) {
    bool open = true;
    try {
        const Unlocked unlocked(runtime_);
        open = screen_.show(composition, views);
    } catch (const Failure& failure) {
        if (failure.result() != VK_ERROR_SURFACE_LOST_KHR && failure.result() != VK_ERROR_DEVICE_LOST) throw;
        process_log().error("the session has lost its output: %s", failure.what());
        vitrine_xr_lose_session(handle(), XR_SESSION_LOSS_PENDING);
        enter(XR_SESSION_STATE_LOSS_PENDING);
        may_wait_.notify_all();
    }
    if (!open && configuration_) request_exit();
}

}  // namespace vitrine::xr
