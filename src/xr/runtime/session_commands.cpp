// Sessions, their events, frames and swapchains.

#include <cstring>

#include "xr/runtime/runtime.hpp"

namespace vitrine::xr {

namespace {

const XrGraphicsBindingVulkanKHR& binding_of(const Runtime& runtime, const XrSessionCreateInfo& info) {
    const auto* link = static_cast<const XrBaseInStructure*>(info.next);
    while (link != nullptr && link->type != XR_TYPE_GRAPHICS_BINDING_VULKAN_KHR) link = link->next;
    if (link == nullptr || runtime.extensions.empty())
        refuse(XR_ERROR_GRAPHICS_DEVICE_INVALID, "a session needs a Vulkan graphics binding, and its extension");
    if (!runtime.told_requirements)
        refuse(XR_ERROR_GRAPHICS_REQUIREMENTS_CALL_MISSING, "ask for the Vulkan graphics requirements first");
    return *reinterpret_cast<const XrGraphicsBindingVulkanKHR*>(link);
}

XrResult create_session(Runtime& runtime, XrInstance instance, const XrSessionCreateInfo* info, XrSession* session) {
    runtime.require_handle(instance);
    require_system(VITRINE_TYPED(info, XR_TYPE_SESSION_CREATE_INFO).systemId);
    XrSession& made = required(session, "the pointer for the session");
    if (info->createFlags != 0) refuse(XR_ERROR_VALIDATION_FAILURE, "createFlags must be zero");
    const XrGraphicsBindingVulkanKHR& binding = binding_of(runtime, *info);
    if (runtime.session) refuse(XR_ERROR_LIMIT_REACHED, "there can be only one session at a time");
    made = runtime.session.emplace(runtime, binding).handle();
    return XR_SUCCESS;
}

XrResult destroy_session(Runtime& runtime, XrSession session) {
    runtime.any_session(session);
    runtime.session.reset();
    return XR_SUCCESS;
}

XrResult begin_session(Runtime& runtime, XrSession handle, const XrSessionBeginInfo* info) {
    PreviewSession& session = runtime.live_session(handle);
    session.begin(VITRINE_TYPED(info, XR_TYPE_SESSION_BEGIN_INFO).primaryViewConfigurationType);
    return session.success();
}

XrResult request_exit_session(Runtime& runtime, XrSession handle) {
    PreviewSession& session = runtime.live_session(handle);
    session.request_exit();
    return session.success();
}

XrResult end_session(Runtime& runtime, XrSession handle) {
    PreviewSession& session = runtime.live_session(handle);
    session.end();
    return session.success();
}

XrResult poll_event(Runtime& runtime, XrInstance instance, XrEventDataBuffer* buffer) {
    runtime.require_handle(instance);
    VITRINE_TYPED(buffer, XR_TYPE_EVENT_DATA_BUFFER);
    const auto event = runtime.session ? runtime.session->next_event() : std::nullopt;
    if (!event) return XR_EVENT_UNAVAILABLE;
    std::memcpy(buffer, &*event, sizeof *event);
    return XR_SUCCESS;
}

XrResult wait_frame(Runtime& runtime, XrSession handle, const XrFrameWaitInfo* info, XrFrameState* state) {
    PreviewSession& session = runtime.live_session(handle);
    if (info != nullptr) VITRINE_TYPED(info, XR_TYPE_FRAME_WAIT_INFO);
    session.wait_frame(VITRINE_TYPED(state, XR_TYPE_FRAME_STATE));
    return session.success();
}

XrResult begin_frame(Runtime& runtime, XrSession handle, const XrFrameBeginInfo* info) {
    PreviewSession& session = runtime.live_session(handle);
    if (info != nullptr) VITRINE_TYPED(info, XR_TYPE_FRAME_BEGIN_INFO);
    return session.success(session.begin_frame() ? XR_FRAME_DISCARDED : XR_SUCCESS);
}

XrResult end_frame(Runtime& runtime, XrSession handle, const XrFrameEndInfo* info) {
    PreviewSession& session = runtime.live_session(handle);
    session.end_frame(VITRINE_TYPED(info, XR_TYPE_FRAME_END_INFO));
    return session.success();
}

XrResult destroy_xr_swapchain(Runtime& runtime, XrSwapchain swapchain) {
    // The program has waited for its own work, but cannot know of the runtime's.
    if (runtime.session) {
        PreviewSession& session = *runtime.session;
        const Unlocked unlocked(runtime);
        session.finish_reading();
    }
    return vitrine_xr_destroy_swapchain(swapchain);
}

}  // namespace

std::span<const XrCommand> xr_session_commands() {
    static const XrCommand commands[]{
        {VITRINE_XR_ENTRY(xrCreateSession, create_session)},
        {VITRINE_XR_ENTRY(xrDestroySession, destroy_session)},
        {VITRINE_XR_ENTRY(xrBeginSession, begin_session)},
        {VITRINE_XR_ENTRY(xrRequestExitSession, request_exit_session)},
        {VITRINE_XR_ENTRY(xrEndSession, end_session)},
        {VITRINE_XR_ENTRY(xrPollEvent, poll_event)},
        {VITRINE_XR_ENTRY(xrWaitFrame, wait_frame)},
        {VITRINE_XR_ENTRY(xrBeginFrame, begin_frame)},
        {VITRINE_XR_ENTRY(xrEndFrame, end_frame)},
        {VITRINE_XR_ENTRY(xrDestroySwapchain, destroy_xr_swapchain)},
        {VITRINE_XR_PLAIN(xrEnumerateSwapchainFormats, vitrine_xr_enumerate_swapchain_formats)},
        {VITRINE_XR_PLAIN(xrCreateSwapchain, vitrine_xr_create_swapchain)},
        {VITRINE_XR_PLAIN(xrEnumerateSwapchainImages, vitrine_xr_enumerate_swapchain_images)},
        {VITRINE_XR_PLAIN(xrAcquireSwapchainImage, vitrine_xr_acquire_swapchain_image)},
        {VITRINE_XR_PLAIN(xrWaitSwapchainImage, vitrine_xr_wait_swapchain_image)},
        {VITRINE_XR_PLAIN(xrReleaseSwapchainImage, vitrine_xr_release_swapchain_image)},
    };
    return commands;
}

}  // namespace vitrine::xr
