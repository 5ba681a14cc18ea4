#pragma once

#include <SDL.h>
#include <vulkan/vulkan.h>

#include <vector>

#include "damage.hpp"

/// Draws Dear ImGui's frames into an SDL window. It is ordinary Vulkan, but for the two vitrine_swapchain calls.
/// Failures throw.
class Renderer {
public:
    /// Needs Dear ImGui's context.
    explicit Renderer(SDL_Window* window);
    ~Renderer();
    Renderer(const Renderer&) = delete;
    Renderer& operator=(const Renderer&) = delete;

    /// Makes a new swapchain if the window's size has changed or the last is out of date, and returns whether it did.
    bool follow_window();
    [[nodiscard]] VkExtent2D extent() const { return extent_; }
    /// Readable while `draw` would get an image at once.
    [[nodiscard]] int fd() const;
    /// Redraws what the next image lacks, and presents the pending damage. With no image free, it does nothing.
    void draw(ImDrawData& frame, Damage& damage);

private:
    struct Target {
        VkImageView view = VK_NULL_HANDLE;
        VkFramebuffer framebuffer = VK_NULL_HANDLE;
        VkSemaphore drawn = VK_NULL_HANDLE;
    };

    void create_device();
    [[nodiscard]] VkRenderPass create_pass(VkImageLayout from) const;
    void start_backend();
    void add_target(VkImage image);
    void destroy_targets();
    void begin_commands();
    void submit_commands(VkSemaphore wait, VkSemaphore signal);

    SDL_Window* window_;
    VkInstance instance_ = VK_NULL_HANDLE;
    VkSurfaceKHR surface_ = VK_NULL_HANDLE;
    VkPhysicalDevice physical_ = VK_NULL_HANDLE;
    uint32_t family_ = 0;
    VkDevice device_ = VK_NULL_HANDLE;
    VkQueue queue_ = VK_NULL_HANDLE;
    VkRenderPass pass_for_new_image_ = VK_NULL_HANDLE;
    VkRenderPass pass_keeping_pixels_ = VK_NULL_HANDLE;
    VkDescriptorPool descriptors_ = VK_NULL_HANDLE;
    VkCommandPool pool_ = VK_NULL_HANDLE;
    VkCommandBuffer commands_ = VK_NULL_HANDLE;
    VkFence commands_done_ = VK_NULL_HANDLE;
    VkSemaphore acquired_ = VK_NULL_HANDLE;

    VkSwapchainKHR swapchain_ = VK_NULL_HANDLE;
    std::vector<Target> targets_;
    VkExtent2D extent_{};
    SDL_Point window_size_{};
    bool out_of_date_ = true;
};
