#pragma once

#include "image/handover.hpp"

namespace vitrine {

/// The images of one swapchain, on the best route that the driver and the consumer both accept.
class ImageSet {
public:
    struct Entry {
        Entry(ImageKind& kind, const PresentableImage* twin) : image(kind, twin), handover(image) {}
        PresentableImage image;
        Handover handover;
    };

    struct Options {
        std::uint32_t count = 0;
        Transport transport = Transport::automatic;
        bool deferred = false;           ///< Leave the images without memory.
        bool bound_to = false;           ///< The program binds images of its own to their memory.
        const ImageSet* twin = nullptr;  ///< Whose VkImages to share. Both need the copy transport.
    };

    ImageSet(ImageKind kind, const Options& options, const Log& log);

    [[nodiscard]] const ImageKind& kind() const { return kind_; }
    [[nodiscard]] std::uint32_t size() const { return static_cast<std::uint32_t>(entries_.size()); }
    Entry& operator[](std::uint32_t index) const { return *entries_[index]; }

    /// Whether an image that is bound to the memory of one of these has the same contents.
    [[nodiscard]] bool aliased() const { return (kind_.spec.flags & VK_IMAGE_CREATE_ALIAS_BIT) != 0; }
    /// Whether the consumer's present offer would lead a new set to other images.
    [[nodiscard]] bool could_do_better() const;

private:
    [[nodiscard]] std::vector<Recipe> plan(const Log& log) const;
    void alias_if_free();
    const char* create_all(const Options& options);

    ImageKind kind_;
    Transport transport_;
    Recipe first_choice_;
    bool always_aliased_;
    Vector<Owned<Entry>> entries_;
};

}  // namespace vitrine
