#pragma once

#include "image/image_sync.hpp"

namespace vitrine {

/// The images of one swapchain, on the best transport that the driver and the consumer both accept.
class ImageSet {
public:
    struct Entry {
        Entry(ImageContext& context, const PresentableImage* shared_with) : image(context, shared_with), sync(image) {}
        PresentableImage image;
        ImageSync sync;
    };

    struct Options {
        std::uint32_t count = 0;
        Transport transport = Transport::automatic;
        bool deferred = false;                  ///< Leave the images without memory.
        bool bound_to = false;                  ///< The program binds images of its own to their memory.
        const ImageSet* shared_with = nullptr;  ///< Whose VkImages to share. Both need the copy transport.
    };

    ImageSet(ImageContext context, const Options& options, const Log& log);

    [[nodiscard]] const ImageContext& context() const { return context_; }
    [[nodiscard]] std::uint32_t size() const { return static_cast<std::uint32_t>(entries_.size()); }
    Entry& operator[](std::uint32_t index) const { return *entries_[index]; }

    /// Whether an image that is bound to the memory of one of these has the same contents.
    [[nodiscard]] bool aliased() const { return (context_.spec.flags & VK_IMAGE_CREATE_ALIAS_BIT) != 0; }
    /// Whether what the consumer supports now would lead a new set to other images.
    [[nodiscard]] bool could_do_better() const;

private:
    [[nodiscard]] std::vector<TransportPlan> candidates(const Log& log) const;
    void alias_if_free();
    const char* create_all(const Options& options);

    ImageContext context_;
    Transport transport_;
    TransportPlan first_choice_;
    bool always_aliased_;
    Vector<Owned<Entry>> entries_;
};

}  // namespace vitrine
