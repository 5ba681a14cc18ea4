#include "xr/runtime/composition.hpp"

#include <numbers>

#include "xr/runtime/pose.hpp"

namespace vitrine::xr {

namespace {

/// A projection has no depth, so it lies at infinity, where only its orientation matters. Any distance gives the
/// same picture when it is measured from the eye.
Composition::Placement place_projection(XrQuaternionf orientation, XrFovf fov) {
    const float left = std::tan(fov.angleLeft);
    const float right = std::tan(fov.angleRight);
    const float up = std::tan(fov.angleUp);
    const float down = std::tan(fov.angleDown);
    return {rotated(orientation, {(left + right) / 2, (down + up) / 2, -1}),
            rotated(orientation, {(right - left) / 2, 0, 0}), rotated(orientation, {0, (up - down) / 2, 0})};
}

/// `pose` is in the view's space. Unset if the eye is behind the quad, whose back must not be drawn.
std::optional<Composition::Placement> place_quad(XrPosef pose, XrExtent2Df size) {
    if (inverse(pose).position.z <= 0) return std::nullopt;
    return Composition::Placement{pose.position, rotated(pose.orientation, {size.width / 2, 0, 0}),
                                  rotated(pose.orientation, {0, size.height / 2, 0})};
}

void require_valid_fov(XrFovf fov) {
    for (const float angle : {fov.angleLeft, fov.angleRight, fov.angleUp, fov.angleDown}) {
        if (!(std::abs(angle) < std::numbers::pi_v<float> / 2))
            refuse(XR_ERROR_VALIDATION_FAILURE, "a view's fov has the angle %g, not between -pi/2 and pi/2", angle);
    }
}

void require_valid_size(XrExtent2Df size) {
    for (const float side : {size.width, size.height}) {
        if (!std::isfinite(side) || side < 0)
            refuse(XR_ERROR_VALIDATION_FAILURE, "a quad's size has the side %g, which is negative or not finite", side);
    }
}

/// The one view of a mono session counts as the left eye.
bool is_visible_in(std::uint32_t view, XrEyeVisibility visibility) {
    switch (visibility) {
        case XR_EYE_VISIBILITY_BOTH: return true;
        case XR_EYE_VISIBILITY_LEFT: return view == 0;
        case XR_EYE_VISIBILITY_RIGHT: return view == 1;
        default: refuse(XR_ERROR_VALIDATION_FAILURE, "eyeVisibility %d is unknown", visibility);
    }
}

}  // namespace

Composition::~Composition() {
    for (const Quad& quad : quads()) vitrine_xr_return_image(quad.sub_image.swapchain, quad.source.index);
}

void Composition::add(const XrCompositionLayerBaseHeader* layer, const Spaces& spaces) {
    if (layer == nullptr) refuse(XR_ERROR_LAYER_INVALID, "a layer is null");
    if (layer->type == XR_TYPE_COMPOSITION_LAYER_PROJECTION) {
        add_projection(*reinterpret_cast<const XrCompositionLayerProjection*>(layer),
                       object_of(spaces, layer->space, "XrSpace"));
    } else if (layer->type == XR_TYPE_COMPOSITION_LAYER_QUAD) {
        add_quad(*reinterpret_cast<const XrCompositionLayerQuad*>(layer), object_of(spaces, layer->space, "XrSpace"));
    } else {
        refuse(XR_ERROR_LAYER_INVALID, "a layer has the type %d, and is neither a projection nor a quad", layer->type);
    }
}

void Composition::add_projection(const XrCompositionLayerProjection& layer, const std::optional<XrPosef>& origin) {
    if (layer.viewCount != views_ || layer.views == nullptr)
        refuse(XR_ERROR_VALIDATION_FAILURE, "a projection layer of this session needs %u views", views_);
    for (std::uint32_t index = 0; index < views_; ++index) {
        const auto& view = VITRINE_TYPED(&layer.views[index], XR_TYPE_COMPOSITION_LAYER_PROJECTION_VIEW);
        const XrPosef pose = checked_pose(view.pose);
        require_valid_fov(view.fov);
        Quad& quad = take_image(view.subImage, layer.layerFlags);
        if (origin) quad.placements[index] = place_projection(composed(*origin, pose).orientation, view.fov);
    }
}

void Composition::add_quad(const XrCompositionLayerQuad& layer, const std::optional<XrPosef>& origin) {
    const XrPosef pose = checked_pose(layer.pose);
    require_valid_size(layer.size);
    Quad& quad = take_image(layer.subImage, layer.layerFlags);
    for (std::uint32_t view = 0; view < views_; ++view) {
        if (!is_visible_in(view, layer.eyeVisibility) || !origin) continue;
        const XrPosef in_view = composed(inverse(view_pose(view, views_)), composed(*origin, pose));
        quad.placements[view] = place_quad(in_view, layer.size);
    }
}

Composition::Quad& Composition::take_image(const XrSwapchainSubImage& sub_image, XrCompositionLayerFlags flags) {
    vitrine_xr_image source{sizeof source};
    const XrResult taken = vitrine_xr_take_image(sub_image.swapchain, &source);
    if (taken == XR_ERROR_CALL_ORDER_INVALID)
        refuse(XR_ERROR_LAYER_INVALID, "a layer's swapchain has no released image");
    if (XR_FAILED(taken)) refuse(taken, "a layer's swapchain cannot be read");
    Quad& quad = quads_[count_++];
    quad = {sub_image, source, flags};

    if (source.face_count != 1) refuse(XR_ERROR_VALIDATION_FAILURE, "a layer's swapchain must have a faceCount of 1");
    if (sub_image.imageArrayIndex >= source.array_size) {
        refuse(XR_ERROR_VALIDATION_FAILURE, "imageArrayIndex is %u, but the swapchain's arraySize is %u",
               sub_image.imageArrayIndex, source.array_size);
    }
    if (source.aspects != VK_IMAGE_ASPECT_COLOR_BIT)
        refuse(XR_ERROR_LAYER_INVALID, "a layer's swapchain has a depth format");
    const auto [offset, extent] = sub_image.imageRect;
    const Rect rect{offset.x, offset.y, extent.width, extent.height};
    if (std::min({rect.x, rect.y, rect.width, rect.height}) < 0 || rect.right() > source.extent.width ||
        rect.bottom() > source.extent.height) {
        refuse(XR_ERROR_SWAPCHAIN_RECT_INVALID, "an imageRect of %dx%d at %d,%d is not within its image of %ux%u",
               rect.width, rect.height, rect.x, rect.y, source.extent.width, source.extent.height);
    }
    return quad;
}

}  // namespace vitrine::xr
