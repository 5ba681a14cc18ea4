#include "image/image_set.hpp"

#include <algorithm>

namespace vitrine {

ImageSet::ImageSet(ImageKind kind, const Options& options, const Log& log)
    : kind_(std::move(kind)), transport_(options.transport), entries_(&kind_.allocator) {
    entries_.reserve(options.count);
    std::vector<Recipe> recipes = plan(log);
    first_choice_ = recipes.front();
    for (Recipe& recipe : recipes) {
        if (options.deferred && options.known_refusals[static_cast<std::size_t>(recipe.route)]) continue;
        kind_.recipe = std::move(recipe);
        const char* refusal = create_all(options);
        refusals_[static_cast<std::size_t>(kind_.recipe.route)] = refusal != nullptr;
        if (refusal == nullptr) return;
        entries_.clear();
        const RouteTraits& route = traits_of(kind_.recipe.route);
        log.info("transport %s (%s) falls back: %s", name_of(route.transport), route.description, refusal);
    }
    fail(VK_ERROR_INITIALIZATION_FAILED, "the %s platform took no buffer of any transport",
         kind_.pool.window().platform());
}

std::vector<Recipe> ImageSet::plan(const Log& log) const {
    const bool may_use_dma_buf = kind_.gpu.can.dma_buf && transport_ <= Transport::dmabuf;
    const DmaBufOffer offer = may_use_dma_buf ? kind_.pool.window().dma_buf_offer(kind_.spec.style) : DmaBufOffer{};
    return plan_routes(kind_.gpu, kind_.spec, offer, transport_, log);
}

bool ImageSet::could_do_better() const {
    const Recipe best = plan(Log()).front();
    const Recipe& now = kind_.recipe;
    const bool includes_ours =
        best.route == now.route && (now.modifiers.empty() || std::ranges::count(best.modifiers, now.modifiers[0]) > 0);
    // A first choice that was refused would be refused again.
    return !includes_ours && best != first_choice_;
}

const char* ImageSet::create_all(const Options& options) {
    while (entries_.size() < options.count) {
        const PresentableImage* twin = options.twin != nullptr ? &(*options.twin)[size()].image : nullptr;
        entries_.push_back(make<Entry>(kind_.allocator, kind_, twin));
        if (options.deferred) continue;
        if (const char* refusal = entries_.back()->image.back()) return refusal;
    }
    return nullptr;
}

}  // namespace vitrine
