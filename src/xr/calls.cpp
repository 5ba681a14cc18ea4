// The C interface of vitrine/xr.h.

#include "api/growable.hpp"
#include "xr/session.hpp"

using namespace vitrine;

namespace {

/// Runs `body` unless the session is lost, and adds the session's status to its result.
template <class Body>
XrResult while_alive(xr::Session& session, Body body) {
    session.require_alive();
    const XrResult result = xr::answer(body);
    // The driver may have lost the device.
    if (result == XR_ERROR_SESSION_LOST) session.lose(result);
    return result == XR_SUCCESS && session.status() != XR_SUCCESS ? XR_SESSION_LOSS_PENDING : result;
}

template <class Body>
XrResult on_xr_session(XrSession handle, Body body) {
    return xr::answer([&] {
        xr::Session& session = xr::Session::of(handle);
        return while_alive(session, [&] { return body(session); });
    });
}

template <class Body>
XrResult on_xr_swapchain(XrSwapchain handle, Body body) {
    return xr::answer([&] {
        xr::Swapchain& swapchain = xr::Swapchain::of(handle);
        return while_alive(swapchain.session(), [&] { return body(swapchain); });
    });
}

}  // namespace

XrResult vitrine_xr_create_session(const vitrine_xr_session_info* info, XrSession* session) {
    return xr::answer([&] {
        XrSession& made = xr::required(session, "the pointer for the session");
        made = (new xr::Session(read_growable(info, "vitrine_xr_session_info")))->handle();
        return XR_SUCCESS;
    });
}

XrResult vitrine_xr_destroy_session(XrSession session) {
    return xr::answer([&] {
        delete &xr::Session::of(session);
        return XR_SUCCESS;
    });
}

XrResult vitrine_xr_lose_session(XrSession session, XrResult status) {
    return xr::answer([&] {
        xr::Session::of(session).lose(status);
        return XR_SUCCESS;
    });
}

XrResult vitrine_xr_get_session_status(XrSession session) {
    return xr::answer([&] { return xr::Session::of(session).status(); });
}

XrResult vitrine_xr_enumerate_swapchain_formats(XrSession session, uint32_t capacity, uint32_t* count,
                                                int64_t* formats) {
    return on_xr_session(session, [&](xr::Session& own) {
        xr::list(own.formats(), capacity, count, formats);
        return XR_SUCCESS;
    });
}

XrResult vitrine_xr_create_swapchain(XrSession session, const XrSwapchainCreateInfo* info, XrSwapchain* swapchain) {
    return on_xr_session(session, [&](xr::Session& own) {
        XrSwapchain& made = xr::required(swapchain, "the pointer for the swapchain");
        made = own.create_swapchain(VITRINE_TYPED(info, XR_TYPE_SWAPCHAIN_CREATE_INFO));
        return XR_SUCCESS;
    });
}

XrResult vitrine_xr_destroy_swapchain(XrSwapchain swapchain) {
    return xr::answer([&] {
        const xr::Swapchain& own = xr::Swapchain::of(swapchain);
        own.session().destroy_swapchain(own);
        return XR_SUCCESS;
    });
}

XrResult vitrine_xr_enumerate_swapchain_images(XrSwapchain swapchain, uint32_t capacity, uint32_t* count,
                                               XrSwapchainImageBaseHeader* images) {
    return on_xr_swapchain(swapchain, [&](xr::Swapchain& own) {
        const std::uint32_t size = xr::room_for(own.images().size(), capacity, count, images);
        auto* array = reinterpret_cast<XrSwapchainImageVulkanKHR*>(images);
        for (std::uint32_t index = 0; index < size; ++index)
            VITRINE_TYPED(&array[index], XR_TYPE_SWAPCHAIN_IMAGE_VULKAN_KHR).image = own.images().describe(index).image;
        return XR_SUCCESS;
    });
}

XrResult vitrine_xr_acquire_swapchain_image(XrSwapchain swapchain, const XrSwapchainImageAcquireInfo* info,
                                            uint32_t* index) {
    return on_xr_swapchain(swapchain, [&](xr::Swapchain& own) {
        if (info != nullptr) VITRINE_TYPED(info, XR_TYPE_SWAPCHAIN_IMAGE_ACQUIRE_INFO);
        std::uint32_t& acquired = xr::required(index, "the pointer for the index");
        acquired = own.acquire();
        return XR_SUCCESS;
    });
}

XrResult vitrine_xr_wait_swapchain_image(XrSwapchain swapchain, const XrSwapchainImageWaitInfo* info) {
    return on_xr_swapchain(swapchain, [&](xr::Swapchain& own) {
        const XrDuration timeout = VITRINE_TYPED(info, XR_TYPE_SWAPCHAIN_IMAGE_WAIT_INFO).timeout;
        const Time deadline = deadline_after(Clock::now(), timeout > 0 ? static_cast<std::uint64_t>(timeout) : 0);
        return own.wait(deadline) ? XR_SUCCESS : XR_TIMEOUT_EXPIRED;
    });
}

XrResult vitrine_xr_release_swapchain_image(XrSwapchain swapchain, const XrSwapchainImageReleaseInfo* info) {
    return on_xr_swapchain(swapchain, [&](xr::Swapchain& own) {
        if (info != nullptr) VITRINE_TYPED(info, XR_TYPE_SWAPCHAIN_IMAGE_RELEASE_INFO);
        own.release();
        return XR_SUCCESS;
    });
}

XrResult vitrine_xr_take_image(XrSwapchain swapchain, vitrine_xr_image* image) {
    return on_xr_swapchain(swapchain, [&](xr::Swapchain& own) {
        require_sized(image, "vitrine_xr_image");
        write_growable(image, own.images().describe(own.take()), "vitrine_xr_image");
        return XR_SUCCESS;
    });
}

XrResult vitrine_xr_return_image(XrSwapchain swapchain, uint32_t index) {
    return xr::answer([&] {
        xr::Swapchain::of(swapchain).give_back(index);
        return XR_SUCCESS;
    });
}
