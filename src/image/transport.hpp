#pragma once

#include <span>

#include "backend/window.hpp"
#include "base/settings.hpp"
#include "image/driver.hpp"
#include "image/mesa_wsi.hpp"

namespace vitrine {

/// How pixels get from a presentable image to the consumer, the best first.
enum class TransportMethod {
    dma_buf,         ///< The image is exported.
    display_memory,  ///< The image lies in a display controller's memory, imported as a dma-buf.
    prime_blit,      ///< The GPU copies into an exported linear buffer, for another device.
    display_blit,    ///< The GPU copies into a display controller's memory. Only for a plan with a transform.
    shared,          ///< The image lies in shared memory, imported as a host pointer.
    copy,            ///< The GPU copies into shared memory.
    staged_copy,     ///< The GPU copies into its own host-visible memory, and the CPU from there.
};

struct TransportTraits {
    Transport transport;
    const char* description;
    const char* description_with_transform;
    bool copies;  ///< The consumer reads a buffer that the GPU fills, not the image itself.
    VkExternalMemoryHandleTypeFlagBits handle_type;
};

const TransportTraits& traits_of(TransportMethod method);

/// The images that the program asked for.
struct ImageSpec {
    SwapchainDesc desc;
    VkFormat format = VK_FORMAT_UNDEFINED;
    VkImageUsageFlags usage = 0;
    VkImageCreateFlags flags = 0;
    Vector<std::uint32_t> families;  ///< Empty for exclusive sharing.
    Vector<VkFormat> view_formats;
    VkImageCompressionFlagsEXT compression = VK_IMAGE_COMPRESSION_DEFAULT_EXT;
    VkImageCompressionFixedRateFlagsEXT fixed_rates = 0;
    bool may_transform = true;  ///< False once the program has presented on a queue that cannot run the shader.

    /// The layout that the program leaves an image in.
    [[nodiscard]] VkImageLayout layout() const {
        return desc.single_image ? VK_IMAGE_LAYOUT_SHARED_PRESENT_KHR : VK_IMAGE_LAYOUT_PRESENT_SRC_KHR;
    }
};

struct TransportPlan {
    TransportMethod method = TransportMethod::staged_copy;
    /// For the driver to choose from. Empty for linear tiling, and `implicit_modifier` alone for the driver's own.
    std::vector<std::uint64_t> modifiers;
    bool on_transfer_queue = false;         ///< The copy is slow, so it is kept off the program's queue.
    std::optional<GpuTransform> transform;  ///< The copy also turns, scales and converts.
    bool local_memory = false;              ///< The exported buffer is for this GPU's own display.
    bool transform_follows = false;         ///< If the window refuses this plan, a later one has a transform.

    [[nodiscard]] bool has_modifier() const { return !modifiers.empty() && modifiers[0] != implicit_modifier; }
    [[nodiscard]] const char* description() const {
        return transform ? traits_of(method).description_with_transform : traits_of(method).description;
    }
    /// What the window's buffers hold, where the program's images are as `images` says.
    [[nodiscard]] SwapchainDesc buffer_desc(SwapchainDesc images) const;
    [[nodiscard]] VkBufferUsageFlags buffer_usage() const;
    bool operator==(const TransportPlan&) const = default;
};

/// The plans worth trying, the best first. The last always works. Logs why it passes over the others.
/// A `wanted` transport goes first, even where it is not the fastest.
std::vector<TransportPlan> plan_transports(const Gpu& gpu, const ImageSpec& spec, Window& window, Transport wanted,
                                           const Log& log);

/// The create info of an image made to a plan. It points into its arguments.
class ImageInfo {
public:
    ImageInfo(const Gpu& gpu, const ImageSpec& spec, const TransportPlan& plan);
    ImageInfo(const ImageInfo&) = delete;
    ImageInfo& operator=(const ImageInfo&) = delete;

    [[nodiscard]] const VkImageCreateInfo& get() const { return image_; }
    /// The part of its chain that the query for the format takes too.
    [[nodiscard]] const void* shared_chain() const { return shared_chain_; }

private:
    VkImageCreateInfo image_;
    std::vector<std::uint32_t> families_;
    VkImageCompressionFixedRateFlagsEXT fixed_rates_ = 0;
    VkImageCompressionControlEXT compression_{VK_STRUCTURE_TYPE_IMAGE_COMPRESSION_CONTROL_EXT};
    MesaWsiImageInfo mesa_;
    const void* shared_chain_ = nullptr;
    VkExternalMemoryImageCreateInfo external_{VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO};
    VkImageFormatListCreateInfo formats_{VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO};
    VkImageDrmFormatModifierListCreateInfoEXT modifiers_{
        VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_LIST_CREATE_INFO_EXT};
};

/// Whether the driver can make such an image. A plan with modifiers must have exactly one.
bool image_works(const Gpu& gpu, const ImageSpec& spec, const TransportPlan& plan);

/// How many memory planes an image of this format and modifier has; 0 if the driver lacks the modifier.
std::uint32_t plane_count_of(const Gpu& gpu, VkFormat format, std::uint64_t modifier);

}  // namespace vitrine
