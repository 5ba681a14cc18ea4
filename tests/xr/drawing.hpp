#pragma once

#include <vitrine/xr.h>

#include "harness/fixture.hpp"

namespace vitrine::test {

inline constexpr VkImageLayout colour_layout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL;

XrGraphicsBindingVulkanKHR binding_for(const Client& client);
/// Of sRGB images that `draw` can fill.
XrSwapchainCreateInfo colour_swapchain(Extent extent, std::uint32_t layers = 1);

/// Records, submits and waits.
void run_commands(Client& client, const std::function<void(VkCommandBuffer)>& record);
/// The validation layer complains if any part of the image is not in the layout `from`.
void move_layout(Client& client, VkCommandBuffer commands, VkImage image, VkImageAspectFlags aspects,
                 VkImageLayout from, VkImageLayout to);
/// Fills one layer of an image that is, and stays, in the colour attachment layout.
void draw(Client& client, VkImage image, std::uint32_t layer, const Picture& picture);

/// A session of the library, on a client of its own. It fails a test that leaves a validation message or an object.
class LibrarySession {
public:
    explicit LibrarySession(std::uint32_t image_count = 0, bool validate = true);
    ~LibrarySession();
    LibrarySession(const LibrarySession&) = delete;
    LibrarySession& operator=(const LibrarySession&) = delete;

    [[nodiscard]] XrSwapchain create(const XrSwapchainCreateInfo& info = colour_swapchain({8, 8})) const;

    Client client;
    XrSession session = XR_NULL_HANDLE;

private:
    long objects_before_ = TestDriver::live_objects + TestDriver::live_memories;
};

inline XrResult wait_for_image(XrSwapchain swapchain, XrDuration timeout = 0) {
    const XrSwapchainImageWaitInfo info{XR_TYPE_SWAPCHAIN_IMAGE_WAIT_INFO, nullptr, timeout};
    return vitrine_xr_wait_swapchain_image(swapchain, &info);
}

/// Throws unless the result is XR_SUCCESS.
inline void must_xr(XrResult result, const char* call) {
    if (result != XR_SUCCESS) throw std::runtime_error(std::string(call) + " gave XrResult " + std::to_string(result));
}
#define MUST_XR(call) ::vitrine::test::must_xr(call, #call)

}  // namespace vitrine::test
