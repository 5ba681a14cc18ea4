#pragma once

#include "image/driver.hpp"
#include "xr/results.hpp"

namespace vitrine::xr {

/// The formats that the device can draw to and the consumer can use, the best first.
std::vector<std::int64_t> usable_formats(const Gpu& gpu, VkImageUsageFlags consumer_usage);

/// The Vulkan images of one swapchain.
class Images {
public:
    /// The format is a usable one. Throws if the rest of `info` is not valid, or the device cannot do it.
    Images(const Gpu& gpu, const XrSwapchainCreateInfo& info, std::uint32_t count, VkImageUsageFlags consumer_usage);
    /// Waits for the submission of `lay_out`.
    ~Images();
    Images(const Images&) = delete;
    Images& operator=(const Images&) = delete;

    /// Submits the change to the attachment layout, the first time. Creation may not use the queue.
    void lay_out(VkQueue queue, std::uint32_t family);

    [[nodiscard]] std::size_t size() const { return images_.size(); }
    [[nodiscard]] vitrine_xr_image describe(std::uint32_t index) const;

private:
    const Gpu& gpu_;
    Allocator allocator_;
    XrSwapchainCreateInfo info_;
    std::vector<UniqueMemory> memories_;
    std::vector<UniqueImage> images_;
    UniqueCommandPool pool_;
    UniqueFence laid_out_;
};

}  // namespace vitrine::xr
