#include "xr/runtime/screen.hpp"

#include "commands/commands.hpp"

namespace vitrine::xr {

namespace {

Owned<Instance> borrow_instance(PFN_vkGetInstanceProcAddr get_proc, const XrGraphicsBindingVulkanKHR& binding) {
    Owned<Instance> instance = std::move(adopt_instance({get_proc}, binding.instance).self);
    instance->adopt_physical_devices({&binding.physicalDevice, 1});
    return instance;
}

Owned<Device> borrow_device(Instance& instance, const XrGraphicsBindingVulkanKHR& binding, bool has_extensions) {
    const VkDeviceQueueCreateInfo queues{.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                         .queueFamilyIndex = binding.queueFamilyIndex,
                                         .queueCount = binding.queueIndex + 1};
    const VkDeviceCreateInfo info{.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                  .queueCreateInfoCount = 1,
                                  .pQueueCreateInfos = &queues,
                                  .enabledExtensionCount = 1,
                                  .ppEnabledExtensionNames = &with_swapchain};
    const auto get_proc = VITRINE_BELOW(instance, vkGetDeviceProcAddr);
    Device& device = Device::adopt(
        instance,
        {instance.vk, binding.physicalDevice, DriverCaps(instance.vk, binding.physicalDevice, has_extensions),
         binding.device, DeviceCalls(get_proc, binding.device), nullptr},
        get_proc, instance.allocator, info);
    // The program lends one queue, and acquire would use any that the device lists.
    device.queues.erase(device.queues.begin(), device.queues.end() - 1);
    return std::move(device.self);
}

}  // namespace

Screen::Screen(PFN_vkGetInstanceProcAddr get_proc, const XrGraphicsBindingVulkanKHR& binding, bool has_extensions,
               Extent extent)
    : instance_(borrow_instance(get_proc, binding)),
      device_(borrow_device(*instance_, binding, has_extensions)),
      renderer_(*device_),
      presenter_(*device_->queues.front(), {.title = "Vitrine XR preview",
                                            .extent = extent,
                                            .format = LayerRenderer::frame_format,
                                            .reopens = false,
                                            .idles_queue = false}) {
    presenter_.open_output();
}

bool Screen::show(const Composition& composition, std::uint32_t views) {
    const std::scoped_lock lock(presenter_mutex_);
    Presenter::Frame frame{};
    const VkResult begun = presenter_.begin(Clock::now() + longest_frame_wait, frame);
    if (begun == VK_ERROR_SURFACE_LOST_KHR) return false;
    check(begun, "beginning a frame");
    // An output that has stalled costs the program frames, not its session.
    if (begun == VK_TIMEOUT) return true;

    try {
        renderer_.record(composition, frame, views);
    } catch (...) {
        // The presenter begins no other frame until this one has ended.
        presenter_.end({});
        throw;
    }
    presenter_.end({});
    clock_.follow(*device_->swapchains.find(presenter_.swapchain()), frame.generation != generation_);
    generation_ = frame.generation;
    return true;
}

void Screen::finish_reading() {
    const std::scoped_lock lock(presenter_mutex_);
    presenter_.wait_for_frames();
    renderer_.release_images();
}

}  // namespace vitrine::xr
