#pragma once

#include <array>
#include <map>
#include <optional>
#include <span>

#include "xr/runtime/display.hpp"

namespace vitrine::xr {

/// Each space's origin in LOCAL. That of an action is nowhere, as there is no device.
using Spaces = std::map<XrSpace, std::optional<XrPosef>>;

/// The layers of one xrEndFrame, checked and placed in each view. Their images stay taken from their swapchains
/// while this lives.
class Composition {
public:
    /// A rectangle in the space of one view: its centre, and the vectors from there to its right and top edges.
    struct Placement {
        XrVector3f centre;
        XrVector3f right;
        XrVector3f up;
    };

    /// A quad layer, or one view of a projection layer.
    struct Quad {
        XrSwapchainSubImage sub_image;
        vitrine_xr_image source;
        XrCompositionLayerFlags flags;
        std::array<std::optional<Placement>, most_views> placements;  ///< Unset for a view that does not show it.
    };

    static constexpr std::uint32_t most_quads = most_views * most_layers;

    explicit Composition(std::uint32_t views) : views_(views) {}
    ~Composition();
    Composition(const Composition&) = delete;
    Composition& operator=(const Composition&) = delete;

    /// Puts a layer on top, at most `most_layers` times. Throws if it is not valid.
    void add(const XrCompositionLayerBaseHeader* layer, const Spaces& spaces);
    /// The bottom one first.
    [[nodiscard]] std::span<const Quad> quads() const { return std::span(quads_).first(count_); }

private:
    void add_projection(const XrCompositionLayerProjection& layer, const std::optional<XrPosef>& origin);
    void add_quad(const XrCompositionLayerQuad& layer, const std::optional<XrPosef>& origin);
    Quad& take_image(const XrSwapchainSubImage& sub_image, XrCompositionLayerFlags flags);

    std::uint32_t views_;
    std::array<Quad, most_quads> quads_{};
    std::size_t count_ = 0;
};

}  // namespace vitrine::xr
