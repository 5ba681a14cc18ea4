#include "xr/runtime/composition.hpp"

#include "commands/commands.hpp"
#include "xr/runtime/pose.hpp"

namespace vitrine::xr {

namespace {

/// The largest rectangle of that shape in the middle of `area`.
Rect fitted(XrExtent2Di shape, Rect area) {
    const auto scaled = [](std::int64_t side, std::int64_t times, std::int64_t over, std::int64_t most) {
        return static_cast<std::int32_t>(std::min(side * times / over, most));
    };
    const std::int32_t width = scaled(area.height, shape.width, shape.height, area.width);
    const std::int32_t height = scaled(area.width, shape.height, shape.width, area.height);
    return {area.x + (area.width - width) / 2, area.y + (area.height - height) / 2, width, height};
}

}  // namespace

Composition::~Composition() {
    for (const View& view : std::span(views_).first(count_))
        vitrine_xr_return_image(view.part.swapchain, view.source.index);
}

void Composition::add(const XrCompositionLayerProjection& layer, std::uint32_t views) {
    if (layer.viewCount != views || layer.views == nullptr)
        refuse(XR_ERROR_VALIDATION_FAILURE, "a projection layer of this session needs %u views", views);
    // The bottom layer lies on black, where premultiplied colours blend to themselves.
    const bool blends = (layer.layerFlags & XR_COMPOSITION_LAYER_BLEND_TEXTURE_SOURCE_ALPHA_BIT) != 0;
    if (blends && count_ > 0) refuse(XR_ERROR_LAYER_INVALID, "this runtime cannot blend one layer over another");
    top_layer_ = count_;
    for (const XrCompositionLayerProjectionView& view : std::span(layer.views, views)) add_view(view);
}

void Composition::add_view(const XrCompositionLayerProjectionView& view) {
    checked_pose(VITRINE_TYPED(&view, XR_TYPE_COMPOSITION_LAYER_PROJECTION_VIEW).pose);
    const XrSwapchainSubImage& part = view.subImage;
    vitrine_xr_image source{sizeof source};
    const XrResult taken = vitrine_xr_take_image(part.swapchain, &source);
    if (XR_FAILED(taken))
        refuse(taken == XR_ERROR_CALL_ORDER_INVALID ? XR_ERROR_LAYER_INVALID : taken, "a layer's view has no image");
    views_[count_++] = {part, source};

    if (part.imageArrayIndex >= source.array_size || source.face_count != 1)
        refuse(XR_ERROR_VALIDATION_FAILURE, "a view names a cube, or an imageArrayIndex that its swapchain lacks");
    if (source.aspects != VK_IMAGE_ASPECT_COLOR_BIT || source.sample_count != 1)
        refuse(XR_ERROR_LAYER_INVALID, "a view needs a colour image of one sample");
    const Rect rect{part.imageRect.offset.x, part.imageRect.offset.y, part.imageRect.extent.width,
                    part.imageRect.extent.height};
    if (std::min({rect.x, rect.y, rect.width, rect.height}) < 0 || rect.right() > source.extent.width ||
        rect.bottom() > source.extent.height) {
        refuse(XR_ERROR_SWAPCHAIN_RECT_INVALID, "a view's imageRect is not within its image of %ux%u",
               source.extent.width, source.extent.height);
    }
}

void Composition::record(const Device& device, const Presenter::Frame& frame, std::uint32_t views) const {
    const Gpu& gpu = device.gpu;
    constexpr VkImageLayout general = VK_IMAGE_LAYOUT_GENERAL;
    constexpr VkImageLayout writable = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
    constexpr VkImageLayout readable = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
    const VkClearColorValue black{.float32 = {0, 0, 0, 1}};
    const VkImageSubresourceRange all{VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
    record_barrier(gpu, frame.commands, frame.image, general, writable);
    VITRINE_BELOW(device, vkCmdClearColorImage)(frame.commands, frame.image, writable, &black, 1, &all);
    record_barrier(gpu, frame.commands, frame.image, writable, writable);

    const auto blit = VITRINE_BELOW(device, vkCmdBlitImage);
    Rect area = rect_of({frame.extent.width / views, frame.extent.height});
    for (const auto& [part, source] : std::span(views_).subspan(top_layer_, count_ > 0 ? views : 0)) {
        const auto [from, size] = part.imageRect;
        const Rect to = size.width > 0 && size.height > 0 ? fitted(size, area) : Rect{};
        area.x += area.width;
        if (to.empty()) continue;
        const VkImageBlit region{{VK_IMAGE_ASPECT_COLOR_BIT, 0, part.imageArrayIndex, 1},
                                 {{from.x, from.y, 0}, {from.x + size.width, from.y + size.height, 1}},
                                 {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                 {{to.x, to.y, 0}, {to.x + to.width, to.y + to.height, 1}}};
        record_barrier(gpu, frame.commands, source.image, source.layout, readable, {.layer = part.imageArrayIndex});
        blit(frame.commands, source.image, readable, frame.image, writable, 1, &region, VK_FILTER_LINEAR);
        record_barrier(gpu, frame.commands, source.image, readable, source.layout, {.layer = part.imageArrayIndex});
    }
    record_barrier(gpu, frame.commands, frame.image, writable, general);
}

}  // namespace vitrine::xr
