#include "image/route.hpp"

#include <algorithm>

namespace vitrine {

namespace {

constexpr auto dma_buf_handle = VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT;
constexpr auto host_handle = VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT;

constexpr auto route_table = std::to_array<RouteTraits>({
    {Transport::dmabuf, "exported image", false, dma_buf_handle},
    {Transport::dmabuf, "image in the display's memory", false, dma_buf_handle},
    {Transport::dmabuf, "GPU copy into an exported buffer", true, dma_buf_handle},
    {Transport::shared, "image in shared memory", false, host_handle},
    {Transport::copy, "GPU copy into shared memory", true, host_handle},
    {Transport::copy, "GPU copy, then CPU copy", true, {}},
});

VkExternalMemoryFeatureFlags feature_for(Route route) {
    const bool exported = route == Route::dma_buf || route == Route::dma_buf_copy;
    return exported ? VK_EXTERNAL_MEMORY_FEATURE_EXPORTABLE_BIT : VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT;
}

/// Whether the driver can make the image itself shareable, with `modifier` or else with linear tiling.
bool image_works(const Gpu& gpu, const ImageSpec& spec, Route route, std::optional<std::uint64_t> modifier) {
    VkPhysicalDeviceImageFormatInfo2 info{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_FORMAT_INFO_2,
                                          nullptr,
                                          spec.format,
                                          VK_IMAGE_TYPE_2D,
                                          modifier ? VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT : VK_IMAGE_TILING_LINEAR,
                                          spec.usage,
                                          spec.flags};
    VkPhysicalDeviceExternalImageFormatInfo external{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO,
                                                     nullptr, traits_of(route).handle_type};
    VkImageFormatListCreateInfo formats{VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO, nullptr,
                                        static_cast<std::uint32_t>(spec.view_formats.size()), spec.view_formats.data()};
    VkPhysicalDeviceImageDrmFormatModifierInfoEXT with_modifier{
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_DRM_FORMAT_MODIFIER_INFO_EXT,
        nullptr,
        modifier.value_or(0),
        spec.families.empty() ? VK_SHARING_MODE_EXCLUSIVE : VK_SHARING_MODE_CONCURRENT,
        static_cast<std::uint32_t>(spec.families.size()),
        spec.families.data()};
    chain(info, external);
    if (!spec.view_formats.empty()) chain(info, formats);
    if (modifier) chain(info, with_modifier);

    VkExternalImageFormatProperties sharing{VK_STRUCTURE_TYPE_EXTERNAL_IMAGE_FORMAT_PROPERTIES};
    VkImageFormatProperties2 properties{VK_STRUCTURE_TYPE_IMAGE_FORMAT_PROPERTIES_2, &sharing};
    if (gpu.instance.GetPhysicalDeviceImageFormatProperties2(gpu.physical, &info, &properties) != VK_SUCCESS) {
        return false;
    }
    const VkExtent3D& most = properties.imageFormatProperties.maxExtent;
    return (sharing.externalMemoryProperties.externalMemoryFeatures & feature_for(route)) != 0 &&
           spec.style.extent.width <= most.width && spec.style.extent.height <= most.height;
}

bool buffer_works(const Gpu& gpu, Route route) {
    const VkPhysicalDeviceExternalBufferInfo info{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_BUFFER_INFO, nullptr, 0,
                                                  VK_BUFFER_USAGE_TRANSFER_DST_BIT, traits_of(route).handle_type};
    VkExternalBufferProperties properties{VK_STRUCTURE_TYPE_EXTERNAL_BUFFER_PROPERTIES};
    gpu.instance.GetPhysicalDeviceExternalBufferProperties(gpu.physical, &info, &properties);
    return (properties.externalMemoryProperties.externalMemoryFeatures & feature_for(route)) != 0;
}

/// Adds a recipe for each group of modifiers that has some that the driver can draw to.
void add_images(std::vector<Recipe>& recipes, const Gpu& gpu, const ImageSpec& spec, Route route,
                const std::vector<std::vector<std::uint64_t>>& groups) {
    for (std::vector<std::uint64_t> group : groups) {
        if (gpu.can.modifiers) {
            std::erase_if(group, [&](std::uint64_t modifier) {
                return plane_count_of(gpu, spec.format, modifier) == 0 || !image_works(gpu, spec, route, modifier);
            });
            if (!group.empty()) recipes.push_back({route, std::move(group)});
        } else if (std::ranges::count(group, linear_modifier) > 0 && image_works(gpu, spec, route, std::nullopt)) {
            recipes.push_back({route, {}});
            return;
        }
    }
}

/// Returns why there is none, if there is none.
const char* add_dma_bufs(std::vector<Recipe>& recipes, const Gpu& gpu, const ImageSpec& spec,
                         const DmaBufOffer& offer) {
    if (!gpu.can.dma_buf) return "the driver has no dma-buf memory";
    if (offer.modifiers.empty() && !offer.own_memory) return "the consumer takes no dma-buf of this format";
    if (spec.style.single_image) return "a shared presentable image cannot change hands";
    // Another device cannot be counted on to reach a discrete GPU's own memory.
    if (!gpu.can.discrete() || gpu.can.may_be(offer.device)) {
        add_images(recipes, gpu, spec, Route::dma_buf, offer.modifiers);
    }
    if (offer.own_memory && !gpu.can.discrete()) {
        add_images(recipes, gpu, spec, Route::display_memory, {{linear_modifier}});
    }
    const bool takes_linear = std::ranges::any_of(
        offer.modifiers, [](const auto& group) { return std::ranges::count(group, linear_modifier) > 0; });
    if (takes_linear && buffer_works(gpu, Route::dma_buf_copy)) recipes.push_back({Route::dma_buf_copy, {}});
    return recipes.empty() ? "the driver and the consumer have no modifier in common" : nullptr;
}

}  // namespace

const RouteTraits& traits_of(Route route) {
    return route_table[static_cast<std::size_t>(route)];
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

std::vector<Recipe> plan_routes(const Gpu& gpu, const ImageSpec& spec, const DmaBufOffer& offer, Transport wanted,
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
    const bool draws_to_screen = spec.style.single_image;
    std::vector<Recipe> recipes;
    if (wanted == Transport::automatic && gpu.can.software()) {
        pass_over(Transport::dmabuf, "a software driver draws into shared memory just as fast");
    } else if (wanted <= Transport::dmabuf) {
        pass_over(Transport::dmabuf, add_dma_bufs(recipes, gpu, spec, offer));
    }

    if (wanted == Transport::copy && !draws_to_screen) {
        pass_over(Transport::shared, "copy was asked for");
    } else if (wanted != Transport::shared && !gpu.can.software() && !draws_to_screen) {
        pass_over(Transport::shared, "a GPU draws faster into its own tiled memory");
    } else if (!gpu.can.host_import) {
        pass_over(Transport::shared, "the driver cannot import host memory");
    } else if (!image_works(gpu, spec, Route::shared, std::nullopt)) {
        pass_over(Transport::shared, "the driver cannot draw to such a linear image");
    } else {
        recipes.push_back({Route::shared, {}});
    }

    if (gpu.can.host_import && buffer_works(gpu, Route::copy)) recipes.push_back({Route::copy, {}});
    recipes.push_back({Route::staged_copy, {}});
    return recipes;
}

ImageInfo::ImageInfo(const ImageSpec& spec, const Recipe& recipe)
    : image_{.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
             .flags = spec.flags,
             .imageType = VK_IMAGE_TYPE_2D,
             .format = spec.format,
             .extent = {spec.style.extent.width, spec.style.extent.height, 1},
             .mipLevels = 1,
             .arrayLayers = 1,
             .samples = VK_SAMPLE_COUNT_1_BIT,
             .tiling = VK_IMAGE_TILING_OPTIMAL,
             .usage = spec.usage,
             .sharingMode = spec.families.empty() ? VK_SHARING_MODE_EXCLUSIVE : VK_SHARING_MODE_CONCURRENT,
             .queueFamilyIndexCount = static_cast<std::uint32_t>(spec.families.size()),
             .pQueueFamilyIndices = spec.families.data()} {
    if (traits_of(recipe.route).copies) {
        image_.usage |= VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
    } else {
        image_.tiling = recipe.modifiers.empty() ? VK_IMAGE_TILING_LINEAR : VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT;
        external_.handleTypes = traits_of(recipe.route).handle_type;
        chain(image_, external_);
    }
    if (!recipe.modifiers.empty()) {
        modifiers_.drmFormatModifierCount = static_cast<std::uint32_t>(recipe.modifiers.size());
        modifiers_.pDrmFormatModifiers = recipe.modifiers.data();
        chain(image_, modifiers_);
    }
    if (!spec.view_formats.empty()) {
        formats_.viewFormatCount = static_cast<std::uint32_t>(spec.view_formats.size());
        formats_.pViewFormats = spec.view_formats.data();
        chain(image_, formats_);
    }
}

}  // namespace vitrine
