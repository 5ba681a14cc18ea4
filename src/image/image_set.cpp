#include "image/image_set.hpp"

#include <algorithm>

namespace vitrine {

ImageSet::ImageSet(ImageKind kind, const Options& options, const Log& log)
    : kind_(std::move(kind)),
      transport_(options.transport),
      // Software drivers do not compress, and Mesa's know that a presentable image's aliases share its state.
      always_aliased_(kind_.gpu.can.aliases &&
                      (options.bound_to || kind_.gpu.can.software() || kind_.gpu.can.mesa_wsi)),
      entries_(&kind_.allocator) {
    entries_.reserve(options.count);
    if (always_aliased_) kind_.spec.flags |= VK_IMAGE_CREATE_ALIAS_BIT;
    std::vector<Recipe> recipes = plan(log);
    first_choice_ = recipes.front();
    for (Recipe& recipe : recipes) {
        do {
            kind_.recipe = recipe;
            const char* refusal = create_all(options);
            if (refusal == nullptr) return;
            entries_.clear();
            const RouteTraits& route = traits_of(recipe.route);
            log.info("transport %s (%s) falls back: %s", name_of(route.transport), route.description, refusal);
            // Only the driver's pick was refused, so it gets to pick again from the rest.
            if (!recipe.modifiers.empty()) std::erase(recipe.modifiers, kind_.recipe.modifiers[0]);
        } while (!recipe.modifiers.empty());
    }
    fail(VK_ERROR_INITIALIZATION_FAILED, "the %s platform took no buffer of any transport",
         kind_.pool.window().platform());
}

std::vector<Recipe> ImageSet::plan(const Log& log) const {
    const bool may_use_dma_buf = kind_.gpu.can.dma_buf && transport_ <= Transport::dmabuf;
    const DmaBufOffer offer = may_use_dma_buf ? kind_.pool.window().dma_buf_offer(kind_.spec.style) : DmaBufOffer{};
    if (always_aliased_ || !aliased()) return plan_routes(kind_.gpu, kind_.spec, offer, transport_, log);
    ImageSpec as_asked = kind_.spec;
    as_asked.flags &= ~VkImageCreateFlags{VK_IMAGE_CREATE_ALIAS_BIT};
    return plan_routes(kind_.gpu, as_asked, offer, transport_, log);
}

bool ImageSet::could_do_better() const {
    const Recipe best = plan(Log()).front();
    const Recipe& now = kind_.recipe;
    const bool includes_ours =
        best.route == now.route && (now.modifiers.empty() || std::ranges::count(best.modifiers, now.modifiers[0]) > 0);
    // A first choice that was refused would be refused again.
    return !includes_ours && best != first_choice_;
}

/// Some drivers do not compress an image that may have aliases. It then loses its modifier, or changes in size.
void ImageSet::alias_if_free() {
    const auto size = [this] {
        const PresentableImage trial(kind_, nullptr);
        return MemoryRequest(kind_.gpu, kind_.allocator, trial.image(), false).size();
    };
    constexpr VkImageCreateFlags alias = VK_IMAGE_CREATE_ALIAS_BIT;
    kind_.spec.flags &= ~alias;
    const VkDeviceSize plain = size();
    kind_.spec.flags |= alias;
    if (!image_works(kind_.gpu, kind_.spec, kind_.recipe) || size() != plain) kind_.spec.flags &= ~alias;
}

const char* ImageSet::create_all(const Options& options) {
    if (kind_.gpu.can.aliases && !always_aliased_) alias_if_free();
    // Only trying tells whether the driver and the consumer take a route, and acquire is too late for another.
    if (options.deferred) {
        PresentableImage trial(kind_, nullptr);
        const char* refusal = trial.back();
        trial.discard();
        if (refusal != nullptr) return refusal;
    }
    while (entries_.size() < options.count) {
        const PresentableImage* twin = options.twin != nullptr ? &(*options.twin)[size()].image : nullptr;
        entries_.push_back(make<Entry>(kind_.allocator, kind_, twin));
        if (options.deferred) continue;
        if (const char* refusal = entries_.back()->image.back()) return refusal;
    }
    return nullptr;
}

}  // namespace vitrine
