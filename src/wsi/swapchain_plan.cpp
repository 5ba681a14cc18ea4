#include "wsi/swapchain_plan.hpp"

#include <bit>

namespace vitrine {

namespace {

void require(bool holds, const char* rule, const char* text) {
    if (!holds) fail(misuse, "vkCreateSwapchainKHR: %s (VUID-VkSwapchainCreateInfoKHR-%s)", text, rule);
}

bool one_of(VkFlags value, VkFlags supported) {
    return std::has_single_bit(value) && (value & supported) != 0;
}

PresentMode checked_mode(VkPresentModeKHR mode, const std::vector<VkPresentModeKHR>& offered) {
    require(std::ranges::count(offered, mode) > 0, "presentMode-01281", "the surface does not offer a present mode");
    return present_mode_of(mode).value_or(PresentMode::fifo);
}

}  // namespace

SwapchainPlan::SwapchainPlan(const VkSwapchainCreateInfoKHR& info, const SurfaceOffer& offer)
    : mode(checked_mode(info.presentMode, offer.modes())),
      modes(1U << static_cast<int>(mode)),
      image_count(info.minImageCount),
      deferred((info.flags & VK_SWAPCHAIN_CREATE_DEFERRED_MEMORY_ALLOCATION_BIT_EXT) != 0),
      window_extent(offer.window().extent),
      screen(offer.window().screen) {
    // An extent other than the window's is no error: the window may have changed since the program asked.
    const Extent extent{info.imageExtent.width, info.imageExtent.height};
    require(!extent.empty(), "imageExtent-01689", "imageExtent has a width or height of zero");
    if (extent.width > offer.max_extent().width || extent.height > offer.max_extent().height) {
        fail(misuse,
             "vkCreateSwapchainKHR: imageExtent %ux%u is over the limit of %ux%u "
             "(VUID-VkSwapchainCreateInfoKHR-pNext-07781)",
             extent.width, extent.height, offer.max_extent().width, offer.max_extent().height);
    }
    if (shares_image(mode)) {
        image_count = 1;
    } else {
        require(image_count >= 1 && image_count <= max_images, "minImageCount-01272",
                "minImageCount is outside the limits of 2 to 16");
        image_count = std::max(image_count, 2U);
    }
    const auto is_asked_for = [&](VkSurfaceFormatKHR format) {
        return format.format == info.imageFormat && format.colorSpace == info.imageColorSpace;
    };
    require(std::ranges::any_of(offer.formats(), is_asked_for), "imageFormat-01273",
            "the surface does not offer this format in this colour space");
    require(info.imageArrayLayers == 1, "imageArrayLayers-01275", "imageArrayLayers is not 1");
    require(info.imageUsage != 0, "imageUsage-requiredbitmask", "imageUsage is empty");
    require(one_of(info.preTransform, offer.window().transforms), "preTransform-01279",
            "the surface does not offer this transform");
    require(one_of(info.compositeAlpha, offer.window().alpha), "compositeAlpha-01280",
            "the surface does not offer this kind of alpha");
    require((info.flags & VK_SWAPCHAIN_CREATE_PROTECTED_BIT_KHR) == 0, "flags-03187",
            "the surface does not show protected images");

    if (const auto* list = find_in_chain<VkSwapchainPresentModesCreateInfoEXT>(
            info.pNext, VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_MODES_CREATE_INFO_EXT)) {
        for (const VkPresentModeKHR other : std::span(list->pPresentModes, list->presentModeCount)) {
            modes |= 1U << static_cast<int>(checked_mode(other, offer.compatible_modes(info.presentMode)));
        }
    } else if (mode == PresentMode::mailbox) {
        // Only a program that lists its modes has asked for the image count of each.
        image_count = std::max(image_count, mailbox_image_count);
    }
    if (const auto* asked = find_in_chain<VkSwapchainPresentScalingCreateInfoEXT>(
            info.pNext, VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_SCALING_CREATE_INFO_EXT)) {
        require(asked->scalingBehavior == 0 || offer.window().scales, "pNext-pNext", "the surface does not scale");
        if (asked->scalingBehavior != 0)
            scaling = {asked->scalingBehavior, asked->presentGravityX, asked->presentGravityY};
    }

    style = {.extent = extent,
             .format = pixel_format_of(info.imageFormat).value_or(PixelFormat::argb8888),
             .color_space = info.imageColorSpace,
             .alpha = info.compositeAlpha,
             .quarter_turns = static_cast<int>(std::ranges::find(rotations, info.preTransform) - rotations.begin()),
             .scaled = scaling.behaviour != 0,
             .single_image = shares_image(mode)};
}

ImageSpec SwapchainPlan::image_spec(const VkSwapchainCreateInfoKHR& info, Allocator& allocator) const {
    ImageSpec spec{
        style, info.imageFormat, info.imageUsage, 0, Vector<std::uint32_t>(&allocator), Vector<VkFormat>(&allocator)};
    if (info.imageSharingMode == VK_SHARING_MODE_CONCURRENT && info.queueFamilyIndexCount > 1) {
        spec.families.assign(info.pQueueFamilyIndices, info.pQueueFamilyIndices + info.queueFamilyIndexCount);
    }
    if ((info.flags & VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR) != 0) {
        spec.flags = VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_EXTENDED_USAGE_BIT;
        const auto* list =
            find_in_chain<VkImageFormatListCreateInfo>(info.pNext, VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO);
        require(list != nullptr && list->viewFormatCount > 0, "flags-03168", "a mutable format needs a format list");
        spec.view_formats.assign(list->pViewFormats, list->pViewFormats + list->viewFormatCount);
    }
    return spec;
}

}  // namespace vitrine
