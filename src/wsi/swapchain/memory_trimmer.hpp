#pragma once

#include "image/image_set.hpp"
#include "scheduler/scheduler.hpp"

namespace vitrine {

/// Gives back the memory that a swapchain no longer needs. It needs the surface's lock.
class MemoryTrimmer {
public:
    MemoryTrimmer(const ImageSet& images, const Scheduler& scheduler);

    /// After each present: frees what earlier swapchains left, once this one has lasted.
    void trim_spares(Time now);
    /// For a retired swapchain: hands the memory of images that nothing uses to the surface's pool.
    void release_free_images();
    /// At the end: hands all of it to the pool. With `all_shown`, the consumer holds every image.
    void release_all(bool all_shown);

private:
    const ImageSet& images_;
    const Scheduler& scheduler_;
    Time trims_at_;
};

}  // namespace vitrine
