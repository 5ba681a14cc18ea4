#include "wsi/swapchain/memory_trimmer.hpp"

namespace vitrine {

namespace {

/// While a window is being resized, each swapchain's memory goes to the next. It is freed once that stops.
constexpr Duration spare_memory_lasts = 1s;

}  // namespace

MemoryTrimmer::MemoryTrimmer(const ImageSet& images, const Scheduler& scheduler)
    : images_(images), scheduler_(scheduler), trims_at_(Clock::now() + spare_memory_lasts) {}

void MemoryTrimmer::trim_spares(Time now) {
    if (now < trims_at_) return;
    trims_at_ = never;
    images_.context().pool.trim(0);
    for (ImageIndex image = 0; image < images_.size(); ++image) images_[image].image.shrink();
}

void MemoryTrimmer::release_free_images() {
    for (ImageIndex image = 0; image < images_.size(); ++image) {
        if (scheduler_.state(image) == ImageState::free && images_[image].sync.idle())
            images_[image].image.release_memory(false);
    }
}

void MemoryTrimmer::release_all(bool all_shown) {
    for (ImageIndex image = 0; image < images_.size(); ++image)
        images_[image].image.release_memory(all_shown || scheduler_.state(image) == ImageState::shown);
    images_.context().pool.trim(images_.size() + 1);
}

}  // namespace vitrine
