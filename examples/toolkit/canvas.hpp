#pragma once

#include <vitrine/vitrine.h>
#include <xcb/xcb.h>

#include <optional>
#include <span>
#include <vector>

/// The toolkit's renderer: plain Vulkan that fills rectangles of an X window. Only the source of its commands
/// is Vitrine's. Failures throw.
class Canvas {
public:
    struct Fill {
        VkRect2D area;
        VkClearColorValue colour;
    };

    Canvas(xcb_connection_t* connection, xcb_window_t window);
    ~Canvas();
    Canvas(const Canvas&) = delete;
    Canvas& operator=(const Canvas&) = delete;

    /// Replaces `swapchain` by one of the window's size.
    void recreate();
    /// Never blocks for an image.
    std::optional<uint32_t> acquire();
    /// Draws over what the image holds, if `keep`, and presents it. No `damage` means all of it.
    void present(uint32_t image, bool keep, std::span<const Fill> fills, std::span<const VkRectLayerKHR> damage);

    VkInstance instance = VK_NULL_HANDLE;
    VkDevice device = VK_NULL_HANDLE;
    VkSwapchainKHR swapchain = VK_NULL_HANDLE;
    VkExtent2D extent{};

private:
    struct Target {
        VkImage image;
        VkImageView view;
        VkFramebuffer framebuffer;
        VkSemaphore drawn;
    };

    void create_device();
    void create_pass();
    void destroy_targets();

    PFN_vkGetInstanceProcAddr get_proc_;
    VkSurfaceKHR surface_ = VK_NULL_HANDLE;
    VkPhysicalDevice physical_ = VK_NULL_HANDLE;
    VkQueue queue_ = VK_NULL_HANDLE;
    VkRenderPass pass_ = VK_NULL_HANDLE;
    VkCommandPool pool_ = VK_NULL_HANDLE;
    VkCommandBuffer commands_ = VK_NULL_HANDLE;
    VkSemaphore acquired_ = VK_NULL_HANDLE;
    std::vector<Target> targets_;
};
