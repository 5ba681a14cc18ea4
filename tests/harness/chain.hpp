#pragma once

#include "harness/client.hpp"
#include "harness/picture.hpp"

namespace vitrine::test {

void change_layout(const Client& client, VkCommandBuffer commands, VkImage image, VkImageLayout from, VkImageLayout to);

/// A swapchain, and what it takes to put a picture into its images.
class Chain {
public:
    struct Options {
        Extent extent;
        std::uint32_t images = 3;
        VkPresentModeKHR mode = VK_PRESENT_MODE_FIFO_KHR;
        VkFormat format = VK_FORMAT_B8G8R8A8_UNORM;
        VkColorSpaceKHR color_space = VK_COLOR_SPACE_SRGB_NONLINEAR_KHR;
        VkCompositeAlphaFlagBitsKHR alpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR;
        VkSurfaceTransformFlagBitsKHR transform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR;
        VkSwapchainCreateFlagsKHR flags = 0;
        const void* chain = nullptr;
        VkSwapchainKHR old = VK_NULL_HANDLE;
    };

    static VkSwapchainCreateInfoKHR create_info(VkSurfaceKHR surface, const Options& options);
    /// What creating such a swapchain returns. It is destroyed again.
    static VkResult attempt(Client& client, VkSurfaceKHR surface, const Options& options);

    Chain(Client& client, VkSurfaceKHR surface, const Options& options);
    /// Takes over a swapchain that was made with these options.
    Chain(Client& client, const Options& options, VkSwapchainKHR swapchain);
    ~Chain();
    Chain(const Chain&) = delete;
    Chain& operator=(const Chain&) = delete;

    /// With a fence, which it waits for. Sets `index`.
    VkResult acquire(std::uint64_t timeout = UINT64_MAX);
    /// The picture that `paint` writes from now on. With none, it only changes the layout.
    void load(const Picture& picture);
    /// Signals `painted(image)`, and waits for the GPU. `through` is another image on the same memory.
    void paint(std::uint32_t image, VkSemaphore wait = VK_NULL_HANDLE, VkImage through = VK_NULL_HANDLE);
    [[nodiscard]] VkSemaphore painted(std::uint32_t image) const { return painted_.at(image); }
    VkResult present(std::uint32_t image, const void* chain = nullptr);

    /// Acquires with a semaphore, paints and presents. Returns the worse result.
    VkResult frame(const void* chain = nullptr, std::uint64_t timeout = UINT64_MAX);
    VkResult show(const Picture& picture, const void* chain = nullptr);

    VkSwapchainKHR handle = VK_NULL_HANDLE;
    std::vector<VkImage> images;
    std::uint32_t index = UINT32_MAX;

private:
    void make_staging_buffer();

    Client& client_;
    Options options_;
    VkCommandPool pool_ = VK_NULL_HANDLE;
    VkCommandBuffer commands_ = VK_NULL_HANDLE;
    VkFence fence_ = VK_NULL_HANDLE;
    VkSemaphore acquired_ = VK_NULL_HANDLE;
    std::vector<VkSemaphore> painted_;
    VkBuffer staging_ = VK_NULL_HANDLE;
    VkDeviceMemory memory_ = VK_NULL_HANDLE;
    void* mapped_ = nullptr;
};

}  // namespace vitrine::test
