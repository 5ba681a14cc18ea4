#include "image/transport.hpp"

#include <algorithm>

#include "image/transform_shader.hpp"

namespace vitrine {

namespace {

constexpr auto dma_buf_handle = VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT;
constexpr auto host_handle = VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT;

constexpr auto traits_table = std::to_array<TransportTraits>({
    {Transport::dmabuf, "exported image", nullptr, false, dma_buf_handle},
    {Transport::dmabuf, "image in the display's memory", nullptr, false, dma_buf_handle},
    {Transport::dmabuf, "GPU copy into an exported buffer", "GPU transform into an exported buffer", true,
     dma_buf_handle},
    {Transport::dmabuf, "GPU copy into the display's memory", "GPU transform into the display's memory", true,
     dma_buf_handle},
    {Transport::shared, "image in shared memory", nullptr, false, host_handle},
    {Transport::copy, "GPU copy into shared memory", "GPU transform into shared memory", true, host_handle},
    {Transport::copy, "GPU copy, then CPU copy", "GPU transform, then CPU copy", true, {}},
});

VkExternalMemoryFeatureFlags feature_for(TransportMethod method) {
    const bool exported = method == TransportMethod::dma_buf || method == TransportMethod::prime_blit;
    return exported ? VK_EXTERNAL_MEMORY_FEATURE_EXPORTABLE_BIT : VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT;
}

bool buffer_works(const Gpu& gpu, const TransportPlan& plan) {
    const VkPhysicalDeviceExternalBufferInfo info{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_BUFFER_INFO, nullptr, 0,
                                                  plan.buffer_usage(), traits_of(plan.method).handle_type};
    VkExternalBufferProperties properties{VK_STRUCTURE_TYPE_EXTERNAL_BUFFER_PROPERTIES};
    gpu.instance.GetPhysicalDeviceExternalBufferProperties(gpu.physical, &info, &properties);
    return (properties.externalMemoryProperties.externalMemoryFeatures & feature_for(plan.method)) != 0;
}

bool has(const std::vector<std::uint64_t>& group, std::uint64_t modifier) {
    return std::ranges::count(group, modifier) > 0;
}

bool takes_linear(const DmaBufSupport& support) {
    return std::ranges::any_of(support.modifiers, [](const auto& group) { return has(group, linear_modifier); });
}

/// Adds a plan for each group of modifiers that has some that the driver can draw to.
void add_images(std::vector<TransportPlan>& plans, const Gpu& gpu, const ImageSpec& spec, TransportMethod method,
                const std::vector<std::vector<std::uint64_t>>& groups, bool same_device) {
    const auto add = [&](TransportPlan plan) {
        if (std::ranges::count(plans, plan) == 0) plans.push_back(std::move(plan));
    };
    for (std::vector<std::uint64_t> group : groups) {
        const bool implicit = std::erase(group, implicit_modifier) > 0 && same_device && !gpu.caps.software();
        // A GPU draws to linear memory so slowly that a tiled image and one copy cost less.
        if (implicit && group == std::vector{linear_modifier}) group.clear();
        const bool linear = has(group, linear_modifier);
        std::erase_if(group, [&](std::uint64_t modifier) {
            const std::uint32_t planes = gpu.caps.modifiers ? plane_count_of(gpu, spec.format, modifier) : 0;
            // Further planes hold compression's metadata. RADV 26.1 allows them even where compression is disabled.
            const std::uint32_t most_planes = spec.compression == VK_IMAGE_COMPRESSION_DISABLED_EXT ? 1 : 4;
            return planes == 0 || planes > most_planes || !image_works(gpu, spec, {method, {modifier}});
        });
        if (!group.empty()) add({method, std::move(group)});
        if (implicit && gpu.caps.implicit_modifiers) add({method, {implicit_modifier}});
        if (linear && !gpu.caps.modifiers && image_works(gpu, spec, {method})) add({method});
    }
}

/// Returns why there is none, if there is none.
const char* add_dma_bufs(std::vector<TransportPlan>& plans, const Gpu& gpu, const ImageSpec& spec,
                         const DmaBufSupport& support, const ServerMessages& messages) {
    if (!gpu.caps.dma_buf) return "the driver has no dma-buf memory";
    if (support.modifiers.empty() && !support.own_memory) return messages.takes_no_dma_buf;
    if (spec.desc.single_image) return "a shared presentable image cannot change hands";
    // Another device cannot be counted on to reach a discrete GPU's own memory.
    const bool same_device = gpu.caps.may_be(support.device);
    if (!gpu.caps.discrete() || same_device)
        add_images(plans, gpu, spec, TransportMethod::dma_buf, support.modifiers, same_device);
    if (support.own_memory && !gpu.caps.discrete()) {
        add_images(plans, gpu, spec, TransportMethod::display_memory, {{linear_modifier}}, false);
    }
    if (takes_linear(support) && buffer_works(gpu, {TransportMethod::prime_blit}))
        plans.push_back({TransportMethod::prime_blit, {}, !same_device && gpu.transfer_family});
    return plans.empty() ? messages.shares_no_modifier : nullptr;
}

/// Unset if the window asks for none, or the CPU has to do it.
std::optional<GpuTransform> usable_transform(const Gpu& gpu, const ImageSpec& spec, Window& window, const Log& log) {
    // A software driver would run the shader more slowly than the window's own code, which redraws only the damage.
    const std::optional<GpuTransform> transform = gpu.caps.software() ? std::nullopt : window.gpu_transform(spec.desc);
    if (!transform) return transform;
    const char* obstacle = nullptr;
    if (!has_transform_shader()) obstacle = "Vitrine was built without glslangValidator";
    if (!can_sample(gpu, spec.format)) obstacle = "the driver cannot sample their format";
    if (!spec.may_transform) obstacle = "the presenting queue's family has no VK_QUEUE_COMPUTE_BIT";
    if (spec.desc.single_image) obstacle = "a shared presentable image may change with no present";
    if (obstacle == nullptr) return transform;
    if (transform->needed) log.info("the GPU cannot transform these frames: %s", obstacle);
    return std::nullopt;
}

/// Adds the dma-buf plans for a window that has refused the frames as they are.
void add_transforms(std::vector<TransportPlan>& plans, const Gpu& gpu, const ImageSpec& spec, Window& window,
                    const GpuTransform& transform) {
    for (TransportPlan& plan : plans) plan.transform_follows = true;
    TransportPlan exported{.method = TransportMethod::prime_blit, .transform = transform};
    const TransportPlan imported{.method = TransportMethod::display_blit, .transform = transform};
    const DmaBufSupport support = window.dma_buf_support(exported.buffer_desc(spec.desc));
    exported.local_memory = gpu.caps.may_be(support.device);
    if (takes_linear(support) && buffer_works(gpu, exported)) plans.push_back(exported);
    if (support.own_memory && buffer_works(gpu, imported)) plans.push_back(imported);
}

}  // namespace

SwapchainDesc TransportPlan::buffer_desc(SwapchainDesc images) const {
    images.gpu_can_transform = transform_follows;
    if (!transform) return images;
    images.extent = transform->screen;
    images.format = transform->format;
    images.quarter_turns = 0;
    images.transformed = true;
    return images;
}

VkBufferUsageFlags TransportPlan::buffer_usage() const {
    return VK_BUFFER_USAGE_TRANSFER_DST_BIT | (transform ? VkFlags{VK_BUFFER_USAGE_STORAGE_BUFFER_BIT} : 0);
}

const TransportTraits& traits_of(TransportMethod method) {
    return traits_table[static_cast<std::size_t>(method)];
}

bool image_works(const Gpu& gpu, const ImageSpec& spec, const TransportPlan& plan) {
    const ImageInfo whole(gpu, spec, plan);
    const VkImageCreateInfo& image = whole.get();
    VkPhysicalDeviceImageFormatInfo2 info{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_FORMAT_INFO_2,
                                          whole.shared_chain(),
                                          image.format,
                                          image.imageType,
                                          image.tiling,
                                          image.usage,
                                          image.flags};
    const bool external = !traits_of(plan.method).copies;
    VkPhysicalDeviceExternalImageFormatInfo handle{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO,
                                                   nullptr, traits_of(plan.method).handle_type};
    VkPhysicalDeviceImageDrmFormatModifierInfoEXT modifier{
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_DRM_FORMAT_MODIFIER_INFO_EXT,
        nullptr,
        plan.has_modifier() ? plan.modifiers[0] : 0,
        image.sharingMode,
        image.queueFamilyIndexCount,
        image.pQueueFamilyIndices};
    if (external) chain(info, handle);
    if (plan.has_modifier()) chain(info, modifier);

    VkExternalImageFormatProperties sharing{VK_STRUCTURE_TYPE_EXTERNAL_IMAGE_FORMAT_PROPERTIES};
    VkImageFormatProperties2 properties{VK_STRUCTURE_TYPE_IMAGE_FORMAT_PROPERTIES_2, external ? &sharing : nullptr};
    if (gpu.instance.GetPhysicalDeviceImageFormatProperties2(gpu.physical, &info, &properties) != VK_SUCCESS) {
        return false;
    }
    const VkExtent3D& most = properties.imageFormatProperties.maxExtent;
    return (!external || (sharing.externalMemoryProperties.externalMemoryFeatures & feature_for(plan.method)) != 0) &&
           spec.desc.extent.width <= most.width && spec.desc.extent.height <= most.height;
}

std::uint32_t plane_count_of(const Gpu& gpu, VkFormat format, std::uint64_t modifier) {
    VkDrmFormatModifierPropertiesListEXT list{VK_STRUCTURE_TYPE_DRM_FORMAT_MODIFIER_PROPERTIES_LIST_EXT};
    VkFormatProperties2 properties{VK_STRUCTURE_TYPE_FORMAT_PROPERTIES_2, &list};
    gpu.instance.GetPhysicalDeviceFormatProperties2(gpu.physical, format, &properties);
    std::vector<VkDrmFormatModifierPropertiesEXT> known(list.drmFormatModifierCount);
    list.pDrmFormatModifierProperties = known.data();
    gpu.instance.GetPhysicalDeviceFormatProperties2(gpu.physical, format, &properties);
    const auto found = std::ranges::find(known, modifier, &VkDrmFormatModifierPropertiesEXT::drmFormatModifier);
    return found != known.end() && found->drmFormatModifierPlaneCount <= 4 ? found->drmFormatModifierPlaneCount : 0;
}

std::vector<TransportPlan> plan_transports(const Gpu& gpu, const ImageSpec& spec, Window& window, Transport wanted,
                                           const Log& log) {
    const auto pass_over = [&](Transport transport, const char* reason) {
        if (reason == nullptr) return;
        if (transport == wanted) {
            log.error("transport %s cannot be used: %s", name_of(transport), reason);
        } else {
            log.debug("not transport %s: %s", name_of(transport), reason);
        }
    };

    // With continuous refresh no present follows the drawing, so there is no moment for a copy.
    const bool draws_to_screen = spec.desc.single_image;
    const std::optional<GpuTransform> transform = usable_transform(gpu, spec, window, log);
    std::vector<TransportPlan> plans;
    if (wanted == Transport::automatic && gpu.caps.software()) {
        pass_over(Transport::dmabuf, "a software driver draws into shared memory just as fast");
    } else if (wanted <= Transport::dmabuf) {
        const DmaBufSupport support = gpu.caps.dma_buf ? window.dma_buf_support(spec.desc) : DmaBufSupport{};
        const char* obstacle = add_dma_bufs(plans, gpu, spec, support, window.messages());
        if (transform && gpu.caps.dma_buf) add_transforms(plans, gpu, spec, window, *transform);
        if (plans.empty()) pass_over(Transport::dmabuf, obstacle);
    }

    if (wanted == Transport::copy && !draws_to_screen) {
        pass_over(Transport::shared, "copy was asked for");
    } else if (wanted != Transport::shared && !gpu.caps.software() && !draws_to_screen) {
        pass_over(Transport::shared, "a GPU draws faster into its own tiled memory");
    } else if (!gpu.caps.host_import) {
        pass_over(Transport::shared, "the driver cannot import host memory");
    } else if (!image_works(gpu, spec, {TransportMethod::shared})) {
        pass_over(Transport::shared, "the driver cannot draw to such a linear image");
    } else {
        plans.push_back({TransportMethod::shared, {}});
    }

    const auto add_copies = [&](const std::optional<GpuTransform>& with) {
        const TransportPlan copy{.method = TransportMethod::copy, .transform = with};
        if (gpu.caps.host_import && buffer_works(gpu, copy)) plans.push_back(copy);
        plans.push_back({.method = TransportMethod::staged_copy, .transform = with});
    };
    // The GPU copies each frame anyway, so it may as well place it, unless that would change the format for nothing.
    if (transform && (transform->needed || transform->format == spec.desc.format)) add_copies(transform);
    add_copies(std::nullopt);
    return plans;
}

ImageInfo::ImageInfo(const Gpu& gpu, const ImageSpec& spec, const TransportPlan& plan)
    : image_{.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
             .flags = spec.flags,
             .imageType = VK_IMAGE_TYPE_2D,
             .format = spec.format,
             .extent = {spec.desc.extent.width, spec.desc.extent.height, 1},
             .mipLevels = 1,
             .arrayLayers = 1,
             .samples = VK_SAMPLE_COUNT_1_BIT,
             .tiling = VK_IMAGE_TILING_OPTIMAL,
             .usage = spec.usage,
             .sharingMode = spec.families.empty() ? VK_SHARING_MODE_EXCLUSIVE : VK_SHARING_MODE_CONCURRENT,
             .queueFamilyIndexCount = static_cast<std::uint32_t>(spec.families.size()),
             .pQueueFamilyIndices = spec.families.data()} {
    const TransportTraits& traits = traits_of(plan.method);
    if (traits.copies) image_.usage |= VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
    if (plan.transform) image_.usage |= VK_IMAGE_USAGE_SAMPLED_BIT;
    const std::uint32_t transfer = gpu.transfer_family.value_or(0);
    if (plan.on_transfer_queue && !spec.families.empty() && std::ranges::count(spec.families, transfer) == 0) {
        families_.assign(spec.families.begin(), spec.families.end());
        families_.push_back(transfer);
        image_.queueFamilyIndexCount = static_cast<std::uint32_t>(families_.size());
        image_.pQueueFamilyIndices = families_.data();
    }
    if (!spec.view_formats.empty()) {
        formats_.viewFormatCount = static_cast<std::uint32_t>(spec.view_formats.size());
        formats_.pViewFormats = spec.view_formats.data();
        chain(image_, formats_);
    }
    if (spec.compression != VK_IMAGE_COMPRESSION_DEFAULT_EXT) {
        fixed_rates_ = spec.fixed_rates;
        compression_ = {compression_.sType, nullptr, spec.compression, fixed_rates_ != 0 ? 1U : 0U, &fixed_rates_};
        chain(image_, compression_);
    }
    mesa_.scanout = !plan.modifiers.empty() && !plan.has_modifier();
    mesa_.blit_source = traits.copies;
    if (gpu.caps.mesa_wsi && (traits.copies || plan.method == TransportMethod::dma_buf)) chain(image_, mesa_);
    shared_chain_ = image_.pNext;

    if (traits.copies) return;
    external_.handleTypes = traits.handle_type;
    chain(image_, external_);
    if (plan.modifiers.empty()) image_.tiling = VK_IMAGE_TILING_LINEAR;
    if (!plan.has_modifier()) return;
    image_.tiling = VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT;
    modifiers_.drmFormatModifierCount = static_cast<std::uint32_t>(plan.modifiers.size());
    modifiers_.pDrmFormatModifiers = plan.modifiers.data();
    chain(image_, modifiers_);
}

}  // namespace vitrine
