/* The interface of release 0.1.0. It never changes: programs that were built with it must go on working.
 * After the current header, only the prototypes remain, and the compiler checks that they still agree. */
#include <stddef.h>
#include <vulkan/vulkan_core.h>

#ifndef VITRINE_VITRINE_H
typedef struct vitrine_driver {
    size_t size;
    PFN_vkGetInstanceProcAddr get_instance_proc_addr;
    VkResult (*signal_semaphore)(void*, VkDevice, VkSemaphore);
    VkResult (*signal_fence)(void*, VkDevice, VkFence);
    void* user;
} vitrine_driver;

typedef enum vitrine_log_level { VITRINE_LOG_ERROR = 1, VITRINE_LOG_INFO = 2, VITRINE_LOG_DEBUG = 3 } vitrine_log_level;

typedef struct vitrine_swapchain_state {
    size_t size;
    VkResult status;
    VkBool32 visible;
    const char *reason, *platform, *transport;
    uint64_t refresh_period, frames_presented, frames_dropped, missed_refreshes, last_latency;
} vitrine_swapchain_state;

typedef struct vitrine_presenter vitrine_presenter;

typedef struct vitrine_presenter_info {
    size_t size;
    PFN_vkGetInstanceProcAddr get_instance_proc_addr;
    VkQueue queue;
    VkSurfaceKHR surface;
    const char* title;
    VkExtent2D extent;
    VkFormat format;
    VkImageUsageFlags usage;
    VkBool32 unpaced;
} vitrine_presenter_info;

typedef struct vitrine_presenter_vulkan {
    size_t size;
    PFN_vkGetInstanceProcAddr get_instance_proc_addr;
    VkInstance instance;
    VkPhysicalDevice physical_device;
    VkDevice device;
    VkQueue queue;
    uint32_t queue_family;
    VkSwapchainKHR swapchain;
} vitrine_presenter_vulkan;

typedef struct vitrine_frame {
    size_t size;
    VkCommandBuffer commands;
    VkImage image;
    VkImageView view;
    VkFormat format;
    VkExtent2D extent;
    uint32_t index, age;
    uint64_t generation, predicted_time, refresh_period;
} vitrine_frame;
#endif

const char* vitrine_version(void);
PFN_vkGetInstanceProcAddr vitrine_wrap(PFN_vkGetInstanceProcAddr);
PFN_vkGetInstanceProcAddr vitrine_wrap_driver(const vitrine_driver*);
VkResult vitrine_set(VkInstance, const char*, const char*);
VkResult vitrine_set_log_callback(VkInstance, void (*)(void*, vitrine_log_level, const char*), void*);
VkResult vitrine_swapchain_get_fd(VkDevice, VkSwapchainKHR, int*);
VkResult vitrine_swapchain_set_frame_callback(VkDevice, VkSwapchainKHR, void (*)(void*, uint64_t, uint64_t), void*);
VkResult vitrine_swapchain_dispatch(VkDevice, VkSwapchainKHR);
VkResult vitrine_swapchain_get_state(VkDevice, VkSwapchainKHR, vitrine_swapchain_state*);
VkResult vitrine_swapchain_get_image_age(VkDevice, VkSwapchainKHR, uint32_t, uint32_t*);
VkResult vitrine_presenter_create(const vitrine_presenter_info*, vitrine_presenter**);
void vitrine_presenter_destroy(vitrine_presenter*);
VkResult vitrine_presenter_get_vulkan(vitrine_presenter*, vitrine_presenter_vulkan*);
VkResult vitrine_presenter_begin(vitrine_presenter*, uint64_t, vitrine_frame*);
VkResult vitrine_presenter_end(vitrine_presenter*, const VkRectLayerKHR*, uint32_t);
