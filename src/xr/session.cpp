#include "xr/session.hpp"

namespace vitrine::xr {

namespace {

HandleTable<Session> live_sessions;

constexpr std::array statuses{XR_SUCCESS, XR_SESSION_LOSS_PENDING, XR_ERROR_SESSION_LOST, XR_ERROR_INSTANCE_LOST};

Gpu gpu_of(const InstanceCalls& instance, const vitrine_xr_session_info& info) {
    const XrGraphicsBindingVulkanKHR& binding = *info.binding;
    const auto get_proc =
        reinterpret_cast<PFN_vkGetDeviceProcAddr>(info.get_instance_proc_addr(binding.instance, "vkGetDeviceProcAddr"));
    return {instance,
            binding.physicalDevice,
            DriverCaps(instance, binding.physicalDevice, false),
            binding.device,
            DeviceCalls(get_proc, binding.device),
            nullptr};
}

}  // namespace

const XrGraphicsBindingVulkanKHR& checked_binding(PFN_vkGetInstanceProcAddr get_proc,
                                                  const XrGraphicsBindingVulkanKHR* binding) {
    if (get_proc == nullptr) refuse(XR_ERROR_VALIDATION_FAILURE, "get_instance_proc_addr is null");
    const auto& given = VITRINE_TYPED(binding, XR_TYPE_GRAPHICS_BINDING_VULKAN_KHR);
    if (given.instance == VK_NULL_HANDLE || given.physicalDevice == VK_NULL_HANDLE || given.device == VK_NULL_HANDLE)
        refuse(XR_ERROR_GRAPHICS_DEVICE_INVALID, "the graphics binding has a null Vulkan handle");

    std::array<VkQueueFamilyProperties, 32> families{};
    auto count = static_cast<std::uint32_t>(families.size());
    InstanceCalls(get_proc, given.instance)
        .GetPhysicalDeviceQueueFamilyProperties(given.physicalDevice, &count, families.data());
    const std::uint32_t family = given.queueFamilyIndex;
    if (family >= count || (families[family].queueFlags & VK_QUEUE_GRAPHICS_BIT) == 0 ||
        given.queueIndex >= families[family].queueCount) {
        refuse(XR_ERROR_GRAPHICS_DEVICE_INVALID, "queue %u of family %u is not a graphics queue of the device",
               given.queueIndex, family);
    }
    return given;
}

Session& Session::of(XrSession handle) {
    Session* session = live_sessions.find(handle);
    if (session == nullptr) refuse(XR_ERROR_HANDLE_INVALID, "the XrSession is null, destroyed or not Vitrine's");
    return *session;
}

Session::Session(const vitrine_xr_session_info& info)
    : instance_(info.get_instance_proc_addr, checked_binding(info.get_instance_proc_addr, info.binding).instance),
      gpu_(gpu_of(instance_, info)),
      family_(info.binding->queueFamilyIndex),
      image_count_(info.image_count != 0 ? info.image_count : 3),
      consumer_usage_(info.consumer_usage),
      formats_(usable_formats(gpu_, consumer_usage_)) {
    // The consumer keeps the latest image for good, so one alone would never come back.
    if (image_count_ < 2 || image_count_ > max_images)
        refuse(XR_ERROR_VALIDATION_FAILURE, "image_count is %u, and must be from 2 to %u", image_count_, max_images);
    gpu_.vk.GetDeviceQueue(gpu_.device, family_, info.binding->queueIndex, &queue_);
    register_handle(live_sessions, handle_, this, "sessions");
}

Session::~Session() {
    live_sessions.remove(this);
}

XrSwapchain Session::create_swapchain(const XrSwapchainCreateInfo& info) {
    if ((info.createFlags & ~XR_SWAPCHAIN_CREATE_STATIC_IMAGE_BIT) != 0)
        refuse(XR_ERROR_FEATURE_UNSUPPORTED, "of the createFlags, only STATIC_IMAGE is supported");
    if (std::ranges::count(formats_, info.format) == 0) {
        refuse(XR_ERROR_SWAPCHAIN_FORMAT_UNSUPPORTED, "format %lld is not among those enumerated",
               static_cast<long long>(info.format));
    }
    const std::scoped_lock lock(mutex_);
    return swapchains_.emplace_back(*this, info, info.createFlags != 0 ? 1 : image_count_).handle();
}

void Session::destroy_swapchain(const Swapchain& swapchain) {
    const std::scoped_lock lock(mutex_);
    swapchains_.remove_if([&](const Swapchain& other) { return &other == &swapchain; });
}

void Session::lose(XrResult status) {
    const auto* worse = std::ranges::find(statuses, status);
    if (worse == statuses.end() || status == XR_SUCCESS)
        refuse(XR_ERROR_VALIDATION_FAILURE, "XrResult %d is not a kind of loss", status);
    const std::scoped_lock lock(mutex_);
    if (worse <= std::ranges::find(statuses, status_.load())) return;
    status_ = status;
    if (XR_SUCCEEDED(status)) return;
    for (Swapchain& swapchain : swapchains_) swapchain.lose();
}

XrResult Session::require_alive() const {
    const XrResult status = status_;
    if (XR_FAILED(status)) refuse(status, "the %s is lost", status == XR_ERROR_SESSION_LOST ? "session" : "instance");
    return status;
}

}  // namespace vitrine::xr
