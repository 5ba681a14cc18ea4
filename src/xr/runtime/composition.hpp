#pragma once

#include "presenter/presenter.hpp"
#include "xr/runtime/display.hpp"

namespace vitrine::xr {

/// The images of one frame's layers, which stay taken from their swapchains while this lives.
class Composition {
public:
    Composition() = default;
    ~Composition();
    Composition(const Composition&) = delete;
    Composition& operator=(const Composition&) = delete;

    /// Puts a layer of `views` views on top, at most `most_layers` times. Throws if it is not valid or supported.
    void add(const XrCompositionLayerProjection& layer, std::uint32_t views);
    /// Clears the frame, and draws the first `views` views of the top layer side by side.
    void record(const Device& device, const Presenter::Frame& frame, std::uint32_t views) const;

private:
    struct View {
        XrSwapchainSubImage part;
        vitrine_xr_image source;
    };

    void add_view(const XrCompositionLayerProjectionView& view);

    std::array<View, 2 * most_layers> views_{};
    std::size_t count_ = 0;
    std::size_t top_layer_ = 0;  ///< Where its views start.
};

}  // namespace vitrine::xr
