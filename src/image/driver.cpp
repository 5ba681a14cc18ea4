#include "image/driver.hpp"

#include <sys/sysmacros.h>

#include <algorithm>

namespace vitrine {

#define VITRINE_LOAD_CALL(name) name = reinterpret_cast<PFN_vk##name>(get(owner, "vk" #name));

InstanceCalls::InstanceCalls(PFN_vkGetInstanceProcAddr get, VkInstance instance) {
    VkInstance owner = instance;
    VITRINE_INSTANCE_CALLS(VITRINE_LOAD_CALL)
}

DeviceCalls::DeviceCalls(PFN_vkGetDeviceProcAddr get, VkDevice device) {
    VkDevice owner = device;
    VITRINE_DEVICE_CALLS(VITRINE_LOAD_CALL)
}

namespace {

void probe_sync_files(Abilities& can, const InstanceCalls& vk, VkPhysicalDevice physical) {
    if (!can.has(VK_KHR_EXTERNAL_SEMAPHORE_FD_EXTENSION_NAME)) return;
    const VkPhysicalDeviceExternalSemaphoreInfo semaphore_info{
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_SEMAPHORE_INFO, nullptr,
        VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT};
    VkExternalSemaphoreProperties semaphore{VK_STRUCTURE_TYPE_EXTERNAL_SEMAPHORE_PROPERTIES};
    vk.GetPhysicalDeviceExternalSemaphoreProperties(physical, &semaphore_info, &semaphore);
    can.exports_sync_files = (semaphore.externalSemaphoreFeatures & VK_EXTERNAL_SEMAPHORE_FEATURE_EXPORTABLE_BIT) != 0;

    if (!can.has(VK_KHR_EXTERNAL_FENCE_FD_EXTENSION_NAME)) return;
    const VkPhysicalDeviceExternalFenceInfo fence_info{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_FENCE_INFO, nullptr,
                                                       VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT};
    VkExternalFenceProperties fence{VK_STRUCTURE_TYPE_EXTERNAL_FENCE_PROPERTIES};
    vk.GetPhysicalDeviceExternalFenceProperties(physical, &fence_info, &fence);
    can.imports_sync_files =
        (semaphore.externalSemaphoreFeatures & VK_EXTERNAL_SEMAPHORE_FEATURE_IMPORTABLE_BIT) != 0 &&
        (fence.externalFenceFeatures & VK_EXTERNAL_FENCE_FEATURE_IMPORTABLE_BIT) != 0;
}

dev_t node_number(std::int64_t major, std::int64_t minor) {
    return makedev(static_cast<unsigned>(major), static_cast<unsigned>(minor));
}

}  // namespace

Abilities::Abilities(const InstanceCalls& vk, VkPhysicalDevice physical, bool probe) {
    vk.GetPhysicalDeviceProperties(physical, &properties);
    vk.GetPhysicalDeviceMemoryProperties(physical, &memory);
    std::uint32_t count = 0;
    const char* call = "vkEnumerateDeviceExtensionProperties";
    check(vk.EnumerateDeviceExtensionProperties(physical, nullptr, &count, nullptr), call);
    extensions.resize(count);
    check(vk.EnumerateDeviceExtensionProperties(physical, nullptr, &count, extensions.data()), call);
    extensions.resize(count);

    // A Vulkan 1.0 device gets the staged copy, which needs nothing.
    if (!probe || properties.apiVersion < VK_API_VERSION_1_1 || vk.GetPhysicalDeviceProperties2 == nullptr) return;
    host_import = has(VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME);
    dma_buf = has(VK_EXT_EXTERNAL_MEMORY_DMA_BUF_EXTENSION_NAME) && has(VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME);
    modifiers = dma_buf && has(VK_EXT_IMAGE_DRM_FORMAT_MODIFIER_EXTENSION_NAME);
    foreign_queue = dma_buf && has(VK_EXT_QUEUE_FAMILY_FOREIGN_EXTENSION_NAME);
    probe_sync_files(*this, vk, physical);

    VkPhysicalDeviceProperties2 all{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2};
    VkPhysicalDeviceExternalMemoryHostPropertiesEXT host{
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_MEMORY_HOST_PROPERTIES_EXT};
    VkPhysicalDeviceDrmPropertiesEXT drm{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRM_PROPERTIES_EXT};
    if (host_import) chain(all, host);
    if (has(VK_EXT_PHYSICAL_DEVICE_DRM_EXTENSION_NAME)) chain(all, drm);
    vk.GetPhysicalDeviceProperties2(physical, &all);
    host_alignment = std::max<VkDeviceSize>(host.minImportedHostPointerAlignment, 1);
    if (drm.hasPrimary == VK_TRUE) drm_nodes.push_back(node_number(drm.primaryMajor, drm.primaryMinor));
    if (drm.hasRender == VK_TRUE) drm_nodes.push_back(node_number(drm.renderMajor, drm.renderMinor));
}

bool Abilities::has(std::string_view extension) const {
    return std::ranges::any_of(extensions, [&](const auto& known) { return extension == known.extensionName; });
}

bool Abilities::may_be(std::optional<dev_t> device) const {
    return !device || drm_nodes.empty() || std::ranges::count(drm_nodes, *device) > 0;
}

std::vector<const char*> Abilities::extensions_needed() const {
    std::vector<const char*> names;
    const auto add = [&](bool wanted, const char* name) {
        if (wanted && has(name)) names.push_back(name);
    };
    add(host_import, VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME);
    add(dma_buf, VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME);
    add(dma_buf, VK_EXT_EXTERNAL_MEMORY_DMA_BUF_EXTENSION_NAME);
    add(modifiers, VK_KHR_IMAGE_FORMAT_LIST_EXTENSION_NAME);
    add(modifiers, VK_EXT_IMAGE_DRM_FORMAT_MODIFIER_EXTENSION_NAME);
    add(foreign_queue, VK_EXT_QUEUE_FAMILY_FOREIGN_EXTENSION_NAME);
    add(exports_sync_files || imports_sync_files, VK_KHR_EXTERNAL_SEMAPHORE_FD_EXTENSION_NAME);
    add(imports_sync_files, VK_KHR_EXTERNAL_FENCE_FD_EXTENSION_NAME);
    return names;
}

VkCommandBuffer allocate_commands(const Gpu& gpu, VkCommandPool pool) {
    const VkCommandBufferAllocateInfo info{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr, pool,
                                           VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
    VkCommandBuffer commands = VK_NULL_HANDLE;
    check(gpu.vk.AllocateCommandBuffers(gpu.device, &info, &commands), "vkAllocateCommandBuffers");
    if (gpu.set_loader_data != nullptr) check(gpu.set_loader_data(gpu.device, commands), "vkSetDeviceLoaderData");
    return commands;
}

void record_barrier(const Gpu& gpu, VkCommandBuffer commands, VkImage image, VkImageLayout from, VkImageLayout to,
                    BarrierScope scope) {
    constexpr VkPipelineStageFlags stages = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    const VkImageMemoryBarrier barrier{.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                       .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
                                       .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
                                       .oldLayout = from,
                                       .newLayout = to,
                                       .srcQueueFamilyIndex = scope.from_family,
                                       .dstQueueFamilyIndex = scope.to_family,
                                       .image = image,
                                       .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, scope.layer, 1}};
    gpu.vk.CmdPipelineBarrier(commands, stages, stages, 0, 0, nullptr, 0, nullptr, 1, &barrier);
}

}  // namespace vitrine
