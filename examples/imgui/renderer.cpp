#include "renderer.hpp"

#include <SDL_vulkan.h>
#include <vitrine/vitrine.h>

#include <stdexcept>
#include <string>

#include "backends.hpp"

namespace {

/// Dear ImGui's colours are already encoded for the screen.
constexpr VkFormat image_format = VK_FORMAT_B8G8R8A8_UNORM;
constexpr VkClearValue background{{{0.2F, 0.2F, 0.4F, 1}}};
constexpr VkSemaphoreCreateInfo semaphore_info{VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO};
constexpr VkPipelineStageFlags drawing_stage = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT;

void check(VkResult result) {
    if (result < 0) throw std::runtime_error("VkResult " + std::to_string(result) + "; VITRINE_LOG=error may say why");
}

VkRect2D pixels_of(const Box& box) {
    return {{static_cast<int32_t>(box.left), static_cast<int32_t>(box.top)},
            {static_cast<uint32_t>(box.right - box.left), static_cast<uint32_t>(box.bottom - box.top)}};
}

void clip_draws(ImDrawData& frame, const Box& area) {
    for (int at = 0; at < frame.CmdListsCount; ++at) {
        for (ImDrawCmd& draw : frame.CmdLists[at]->CmdBuffer) {
            const Box clip = area.clipped({draw.ClipRect.x, draw.ClipRect.y, draw.ClipRect.z, draw.ClipRect.w});
            draw.ClipRect = {clip.left, clip.top, clip.right, clip.bottom};
        }
    }
}

}  // namespace

Renderer::Renderer(SDL_Window* window) : window_(window) {
    unsigned count = 8;
    std::vector<const char*> extensions(count);
    if (SDL_Vulkan_GetInstanceExtensions(window, &count, extensions.data()) == SDL_FALSE)
        throw std::runtime_error(SDL_GetError());
    const VkInstanceCreateInfo info{.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                    .enabledExtensionCount = count,
                                    .ppEnabledExtensionNames = extensions.data()};
    check(vkCreateInstance(&info, nullptr, &instance_));
    if (SDL_Vulkan_CreateSurface(window, instance_, &surface_) == SDL_FALSE) throw std::runtime_error(SDL_GetError());
    create_device();

    pass_for_new_image_ = create_pass(VK_IMAGE_LAYOUT_UNDEFINED);
    pass_keeping_pixels_ = create_pass(VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    const VkCommandPoolCreateInfo pool{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr,
                                       VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT, family_};
    check(vkCreateCommandPool(device_, &pool, nullptr, &pool_));
    const VkCommandBufferAllocateInfo commands{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr, pool_,
                                               VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
    check(vkAllocateCommandBuffers(device_, &commands, &commands_));
    const VkFenceCreateInfo fence{VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, nullptr, VK_FENCE_CREATE_SIGNALED_BIT};
    check(vkCreateFence(device_, &fence, nullptr, &commands_done_));
    check(vkCreateSemaphore(device_, &semaphore_info, nullptr, &acquired_));
    start_backend();
    follow_window();
}

Renderer::~Renderer() {
    destroy_targets();
    ImGui_ImplVulkan_Shutdown();
    vkDestroySwapchainKHR(device_, swapchain_, nullptr);
    vkDestroySemaphore(device_, acquired_, nullptr);
    vkDestroyFence(device_, commands_done_, nullptr);
    vkDestroyCommandPool(device_, pool_, nullptr);
    vkDestroyDescriptorPool(device_, descriptors_, nullptr);
    vkDestroyRenderPass(device_, pass_keeping_pixels_, nullptr);
    vkDestroyRenderPass(device_, pass_for_new_image_, nullptr);
    vkDestroyDevice(device_, nullptr);
    vkDestroySurfaceKHR(instance_, surface_, nullptr);
    vkDestroyInstance(instance_, nullptr);
}

void Renderer::create_device() {
    uint32_t count = 1;
    check(vkEnumeratePhysicalDevices(instance_, &count, &physical_));
    if (count == 0) throw std::runtime_error("there is no Vulkan device");
    std::vector<VkQueueFamilyProperties> families(count = 16);
    vkGetPhysicalDeviceQueueFamilyProperties(physical_, &count, families.data());
    while (family_ < count && (families[family_].queueFlags & VK_QUEUE_GRAPHICS_BIT) == 0) ++family_;
    VkBool32 presents = VK_FALSE;
    if (family_ < count) check(vkGetPhysicalDeviceSurfaceSupportKHR(physical_, family_, surface_, &presents));
    if (presents == VK_FALSE) throw std::runtime_error("the Vulkan device cannot draw into this window");

    const float priority = 1;
    const VkDeviceQueueCreateInfo queue{VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, nullptr, 0, family_, 1, &priority};
    // Vitrine has both on every driver.
    const std::array extensions{VK_KHR_SWAPCHAIN_EXTENSION_NAME, VK_KHR_INCREMENTAL_PRESENT_EXTENSION_NAME};
    const VkDeviceCreateInfo info{.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                  .queueCreateInfoCount = 1,
                                  .pQueueCreateInfos = &queue,
                                  .enabledExtensionCount = extensions.size(),
                                  .ppEnabledExtensionNames = extensions.data()};
    check(vkCreateDevice(physical_, &info, nullptr, &device_));
    vkGetDeviceQueue(device_, family_, 0, &queue_);
}

/// It clears the render area. The pixels outside it survive unless the layout that it starts `from` is undefined.
VkRenderPass Renderer::create_pass(VkImageLayout from) const {
    const VkAttachmentDescription image{.format = image_format,
                                        .samples = VK_SAMPLE_COUNT_1_BIT,
                                        .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                                        .storeOp = VK_ATTACHMENT_STORE_OP_STORE,
                                        .stencilLoadOp = VK_ATTACHMENT_LOAD_OP_DONT_CARE,
                                        .stencilStoreOp = VK_ATTACHMENT_STORE_OP_DONT_CARE,
                                        .initialLayout = from,
                                        .finalLayout = VK_IMAGE_LAYOUT_PRESENT_SRC_KHR};
    const VkAttachmentReference colour{0, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL};
    const VkSubpassDescription subpass{.colorAttachmentCount = 1, .pColorAttachments = &colour};
    const VkSubpassDependency after_acquire{VK_SUBPASS_EXTERNAL, 0, drawing_stage,
                                            drawing_stage,       0, VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT};
    const VkRenderPassCreateInfo info{
        VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, nullptr, 0, 1, &image, 1, &subpass, 1, &after_acquire};
    VkRenderPass pass = VK_NULL_HANDLE;
    check(vkCreateRenderPass(device_, &info, nullptr, &pass));
    return pass;
}

void Renderer::start_backend() {
    const VkDescriptorPoolSize font{VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 1};
    const VkDescriptorPoolCreateInfo pool{VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
                                          nullptr,
                                          VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT,
                                          1,
                                          1,
                                          &font};
    check(vkCreateDescriptorPool(device_, &pool, nullptr, &descriptors_));
    // One frame is in flight at a time, so the fewest vertex buffers that the backend allows are enough.
    ImGui_ImplVulkan_InitInfo info{.Instance = instance_,
                                   .PhysicalDevice = physical_,
                                   .Device = device_,
                                   .QueueFamily = family_,
                                   .Queue = queue_,
                                   .DescriptorPool = descriptors_,
                                   .MinImageCount = 2,
                                   .ImageCount = 2,
                                   .MSAASamples = VK_SAMPLE_COUNT_1_BIT,
                                   .CheckVkResultFn = check};
    ImGui_ImplVulkan_Init(&info, pass_for_new_image_);
#if IMGUI_VERSION_NUM < 19000
    // Later versions upload the font by themselves.
    begin_commands();
    ImGui_ImplVulkan_CreateFontsTexture(commands_);
    submit_commands(VK_NULL_HANDLE, VK_NULL_HANDLE);
#endif
}

bool Renderer::follow_window() {
    SDL_Point size{};
    SDL_Vulkan_GetDrawableSize(window_, &size.x, &size.y);
    if (!out_of_date_ && size.x == window_size_.x && size.y == window_size_.y) return false;
    window_size_ = size;

    // On X11 the surface has the window's size. On Wayland the window takes the swapchain's.
    VkSurfaceCapabilitiesKHR surface{};
    check(vkGetPhysicalDeviceSurfaceCapabilitiesKHR(physical_, surface_, &surface));
    extent_ = surface.currentExtent;
    if (extent_.width == UINT32_MAX) extent_ = {static_cast<uint32_t>(size.x), static_cast<uint32_t>(size.y)};
    const VkSwapchainCreateInfoKHR info{.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
                                        .surface = surface_,
                                        .minImageCount = surface.minImageCount,
                                        .imageFormat = image_format,
                                        .imageExtent = extent_,
                                        .imageArrayLayers = 1,
                                        .imageUsage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
                                        .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                                        .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
                                        .presentMode = VK_PRESENT_MODE_FIFO_KHR,
                                        .oldSwapchain = swapchain_};
    destroy_targets();
    VkSwapchainKHR made = VK_NULL_HANDLE;
    check(vkCreateSwapchainKHR(device_, &info, nullptr, &made));
    vkDestroySwapchainKHR(device_, swapchain_, nullptr);
    swapchain_ = made;

    uint32_t count = 0;
    check(vkGetSwapchainImagesKHR(device_, swapchain_, &count, nullptr));
    std::vector<VkImage> images(count);
    check(vkGetSwapchainImagesKHR(device_, swapchain_, &count, images.data()));
    for (VkImage image : images) add_target(image);
    out_of_date_ = false;
    return true;
}

void Renderer::add_target(VkImage image) {
    Target& target = targets_.emplace_back();
    const VkImageViewCreateInfo view{.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                     .image = image,
                                     .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                     .format = image_format,
                                     .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    check(vkCreateImageView(device_, &view, nullptr, &target.view));
    const VkFramebufferCreateInfo framebuffer{.sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
                                              .renderPass = pass_for_new_image_,
                                              .attachmentCount = 1,
                                              .pAttachments = &target.view,
                                              .width = extent_.width,
                                              .height = extent_.height,
                                              .layers = 1};
    check(vkCreateFramebuffer(device_, &framebuffer, nullptr, &target.framebuffer));
    check(vkCreateSemaphore(device_, &semaphore_info, nullptr, &target.drawn));
}

void Renderer::destroy_targets() {
    vkDeviceWaitIdle(device_);
    for (const Target& target : targets_) {
        vkDestroySemaphore(device_, target.drawn, nullptr);
        vkDestroyFramebuffer(device_, target.framebuffer, nullptr);
        vkDestroyImageView(device_, target.view, nullptr);
    }
    targets_.clear();
}

int Renderer::fd() const {
    int fd = -1;
    check(vitrine_swapchain_get_fd(device_, swapchain_, &fd));
    return fd;
}

void Renderer::begin_commands() {
    check(vkResetFences(device_, 1, &commands_done_));
    const VkCommandBufferBeginInfo info{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, nullptr,
                                        VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT};
    check(vkBeginCommandBuffer(commands_, &info));
}

void Renderer::submit_commands(VkSemaphore wait, VkSemaphore signal) {
    check(vkEndCommandBuffer(commands_));
    const VkSubmitInfo info{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                            .waitSemaphoreCount = wait != VK_NULL_HANDLE ? 1U : 0U,
                            .pWaitSemaphores = &wait,
                            .pWaitDstStageMask = &drawing_stage,
                            .commandBufferCount = 1,
                            .pCommandBuffers = &commands_,
                            .signalSemaphoreCount = signal != VK_NULL_HANDLE ? 1U : 0U,
                            .pSignalSemaphores = &signal};
    check(vkQueueSubmit(queue_, 1, &info, commands_done_));
}

void Renderer::draw(ImDrawData& frame, Damage& damage) {
    const Box window{0, 0, static_cast<float>(extent_.width), static_cast<float>(extent_.height)};
    check(vkWaitForFences(device_, 1, &commands_done_, VK_TRUE, UINT64_MAX));
    uint32_t index = 0;
    VkResult result = vkAcquireNextImageKHR(device_, swapchain_, 0, acquired_, VK_NULL_HANDLE, &index);
    out_of_date_ = result == VK_ERROR_OUT_OF_DATE_KHR;
    if (out_of_date_ || result == VK_NOT_READY) return;
    check(result);

    // The image still holds the frame of `age` presents ago, so only what has changed since then is drawn.
    uint32_t age = 0;
    check(vitrine_swapchain_get_image_age(device_, swapchain_, index, &age));
    const Box stale = damage.since(age).clipped(window);
    clip_draws(frame, stale);
    const VkRenderPassBeginInfo pass{.sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                     .renderPass = age == 0 ? pass_for_new_image_ : pass_keeping_pixels_,
                                     .framebuffer = targets_[index].framebuffer,
                                     .renderArea = pixels_of(stale),
                                     .clearValueCount = 1,
                                     .pClearValues = &background};
    begin_commands();
    vkCmdBeginRenderPass(commands_, &pass, VK_SUBPASS_CONTENTS_INLINE);
    ImGui_ImplVulkan_RenderDrawData(&frame, commands_);
    vkCmdEndRenderPass(commands_);
    submit_commands(acquired_, targets_[index].drawn);

    // The window system gets less still: what differs from the frame before, whichever image held that.
    const VkRect2D changed = pixels_of(damage.pending().clipped(window));
    const VkRectLayerKHR rectangle{changed.offset, changed.extent};
    const VkPresentRegionKHR region{1, &rectangle};
    const VkPresentRegionsKHR regions{VK_STRUCTURE_TYPE_PRESENT_REGIONS_KHR, nullptr, 1, &region};
    const VkPresentInfoKHR present{
        VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, &regions, 1, &targets_[index].drawn, 1, &swapchain_, &index};
    result = vkQueuePresentKHR(queue_, &present);
    out_of_date_ = result == VK_ERROR_OUT_OF_DATE_KHR || result == VK_SUBOPTIMAL_KHR;
    if (out_of_date_) return;
    check(result);
    damage.presented();
}
