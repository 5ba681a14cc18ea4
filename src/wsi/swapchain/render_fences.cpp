#include "wsi/swapchain/render_fences.hpp"

#include "image/sync_file.hpp"

namespace vitrine {

std::optional<ImageIndex> RenderFences::oldest() const {
    std::optional<ImageIndex> found;
    for (ImageIndex image = 0; image < images_.size(); ++image) {
        if (pending(image) && (!found || rendering_[image] < rendering_[*found])) found = image;
    }
    return found;
}

void RenderFences::note_rendered(ImageIndex image, Time time) noexcept {
    rendering_[image] = 0;
    images_[image].sync.render_fence_signalled();
    if (scheduler_.state(image) != ImageState::free) images_[image].image.finish(scheduler_.renewed(image));
    scheduler_.rendered(image, time);
}

/// Frames finish in the order of their presents. The kernel stamps each fence, so looking late loses nothing.
void RenderFences::collect(Time now) noexcept {
    while (const std::optional<ImageIndex> image = oldest()) {
        const std::optional<Time> time = signal_time(images_[*image].sync.render_fence(), now);
        if (!time) return;
        note_rendered(*image, *time);
    }
}

void RenderFences::ask_to_watch(int& fence) noexcept {
    const std::optional<ImageIndex> image = scheduler_.awaits_rendering() ? oldest() : std::nullopt;
    watched_ = image && fence < 0;
    if (image && watched_) fence = images_[*image].sync.render_fence();
}

}  // namespace vitrine
