#pragma once

#include "harness/chain.hpp"

namespace vitrine::test {

/// Draws as a game does, with two frames in flight. Each frame is one copy from a buffer to the image.
class Frames {
public:
    Frames(Client& client, Extent largest);
    ~Frames();
    Frames(const Frames&) = delete;
    Frames& operator=(const Frames&) = delete;

    /// Makes a swapchain, in place of any before. With no surface, plain images that are never presented.
    void target(VkSurfaceKHR surface, Extent extent, VkPresentModeKHR mode, std::uint32_t image_count);
    void acquire();
    /// An empty `damage` means all of the image.
    void draw_and_present(Extent damage = {});

private:
    struct Slot {
        VkCommandBuffer commands;
        VkFence done;
        VkSemaphore acquired;
        bool busy = false;
    };

    VkDeviceMemory allocate(const VkMemoryRequirements& needs);

    Client& client_;
    Extent extent_;
    VkSwapchainKHR swapchain_ = VK_NULL_HANDLE;
    std::vector<VkImage> images_;
    std::vector<VkSemaphore> drawn_;
    std::vector<Slot> slots_;
    VkBuffer source_ = VK_NULL_HANDLE;
    std::uint64_t frame_ = 0;
    std::uint32_t index_ = 0;
};

}  // namespace vitrine::test
