/* Vitrine: OpenXR swapchains on Vulkan, for the authors of runtimes. C99. SPDX-License-Identifier: MIT
 *
 * The conventions of vitrine.h hold, with OpenXR's results. A null pointer or a wrong struct type gives
 * XR_ERROR_VALIDATION_FAILURE, a handle that is not live XR_ERROR_HANDLE_INVALID, and a failure of the driver
 * XR_ERROR_OUT_OF_MEMORY, XR_ERROR_SESSION_LOST or XR_ERROR_RUNTIME_FAILURE. VITRINE_LOG=error prints the cause.
 *
 * Handles are never reused, and mean nothing to any other runtime. No call may race with the destruction of its
 * handle. Up to 1,024 sessions and 1,024 swapchains can exist at once. */
#ifndef VITRINE_XR_H
#define VITRINE_XR_H

#include <vitrine/vitrine.h>

#ifndef XR_USE_GRAPHICS_API_VULKAN
#define XR_USE_GRAPHICS_API_VULKAN
#endif
#include <openxr/openxr.h>
#include <openxr/openxr_platform.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Sessions: a program's device and queue, and whether they still have an output ---- */

typedef struct vitrine_xr_session_info {
    size_t size;
    PFN_vkGetInstanceProcAddr get_instance_proc_addr;
    /* As the program gave it to xrCreateSession. The device needs no extension, and outlives the session. */
    const XrGraphicsBindingVulkanKHR* binding;
    uint32_t image_count;             /* Of each swapchain that is not static: 2 to 16, or zero for 3. */
    VkImageUsageFlags consumer_usage; /* What the runtime does with images, beside what the program asks for. */
} vitrine_xr_session_info;

VITRINE_API XrResult vitrine_xr_create_session(const vitrine_xr_session_info* info, XrSession* session);

/* Destroys its swapchains too. */
VITRINE_API XrResult vitrine_xr_destroy_session(XrSession session);

/* The runtime reports a loss. The status only worsens, in this order, and a milder one is ignored:
 *   XR_SESSION_LOSS_PENDING  Calls still work, and return this in place of XR_SUCCESS.
 *   XR_ERROR_SESSION_LOST    Calls return this, and blocked waits wake. Destroying and returning still succeed.
 *   XR_ERROR_INSTANCE_LOST   The same. */
VITRINE_API XrResult vitrine_xr_lose_session(XrSession session, XrResult status);

/* XR_SUCCESS or one of those three. A lost VkDevice loses the session. */
VITRINE_API XrResult vitrine_xr_get_session_status(XrSession session);

/* ---- The program's side. Each has the signature and the rules of the OpenXR command of its name. ---- */

VITRINE_API XrResult vitrine_xr_enumerate_swapchain_formats(XrSession session, uint32_t capacity, uint32_t* count,
                                                            int64_t* formats);

/* Protected content is not supported. */
VITRINE_API XrResult vitrine_xr_create_swapchain(XrSession session, const XrSwapchainCreateInfo* info,
                                                 XrSwapchain* swapchain);

/* Blocks until the submissions of acquire have run. The program's and the consumer's must have finished. */
VITRINE_API XrResult vitrine_xr_destroy_swapchain(XrSwapchain swapchain);

/* `images` is an array of XrSwapchainImageVulkanKHR. */
VITRINE_API XrResult vitrine_xr_enumerate_swapchain_images(XrSwapchain swapchain, uint32_t capacity, uint32_t* count,
                                                           XrSwapchainImageBaseHeader* images);

/* The only call that uses the session's queue, which no other thread may use meanwhile: a swapchain's first
 * acquire submits the change of its images to the colour or depth attachment layout. `info` may be NULL. */
VITRINE_API XrResult vitrine_xr_acquire_swapchain_image(XrSwapchain swapchain, const XrSwapchainImageAcquireInfo* info,
                                                        uint32_t* index);

/* Blocks, up to the timeout, while the consumer has the oldest acquired image. */
VITRINE_API XrResult vitrine_xr_wait_swapchain_image(XrSwapchain swapchain, const XrSwapchainImageWaitInfo* info);

/* `info` may be NULL. */
VITRINE_API XrResult vitrine_xr_release_swapchain_image(XrSwapchain swapchain, const XrSwapchainImageReleaseInfo* info);

/* ---- The consumer's side ---- */

typedef struct vitrine_xr_image {
    size_t size;
    uint32_t index;
    VkImage image;
    VkImageLayout layout; /* It is in this layout, and must be in it again when it is returned. */
    VkImageAspectFlags aspects;
    VkFormat format;
    VkExtent2D extent;
    uint32_t array_size;
    uint32_t face_count;
    uint32_t sample_count;
} vitrine_xr_image;

/* Takes the latest released image: the same one again if there is no newer, and XR_ERROR_CALL_ORDER_INVALID if
 * there is none. The program's drawing is submitted but may not have run, so read the image behind a barrier on
 * the session's queue, or behind a semaphore that is signalled there. */
VITRINE_API XrResult vitrine_xr_take_image(XrSwapchain swapchain, vitrine_xr_image* image);

/* Once for each take, when the reading has finished or is submitted to the session's queue with a barrier after
 * it. XR_ERROR_CALL_ORDER_INVALID if the image is not taken. */
VITRINE_API XrResult vitrine_xr_return_image(XrSwapchain swapchain, uint32_t index);

#ifdef __cplusplus
}
#endif

#endif
