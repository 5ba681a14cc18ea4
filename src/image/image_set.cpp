#include "image/image_set.hpp"

#include <algorithm>

namespace vitrine {

ImageSet::ImageSet(ImageContext context, const Options& options, const Log& log)
    : context_(std::move(context)),
      transport_(options.transport),
      // Software drivers do not compress, and Mesa's know that a presentable image's aliases share its state.
      always_aliased_(context_.gpu.caps.aliases &&
                      (options.bound_to || context_.gpu.caps.software() || context_.gpu.caps.mesa_wsi)),
      entries_(&context_.allocator) {
    entries_.reserve(options.count);
    if (always_aliased_) context_.spec.flags |= VK_IMAGE_CREATE_ALIAS_BIT;
    std::vector<TransportPlan> plans = candidates(log);
    first_choice_ = plans.front();
    for (TransportPlan& plan : plans) {
        do {
            context_.plan = plan;
            const char* refusal = create_all(options);
            if (refusal == nullptr) return;
            entries_.clear();

            log.info("transport %s (%s) falls back: %s", name_of(traits_of(plan.method).transport), plan.description(),
                     refusal);
            // Only the driver's pick was refused, so it gets to pick again from the rest.
            if (!plan.modifiers.empty()) std::erase(plan.modifiers, context_.plan.modifiers[0]);
        } while (!plan.modifiers.empty());
    }
    fail(VK_ERROR_INITIALIZATION_FAILED, "the %s platform took no buffer of any transport",
         context_.pool.window().platform());
}

std::vector<TransportPlan> ImageSet::candidates(const Log& log) const {
    Window& window = context_.pool.window();
    if (always_aliased_ || !aliased()) return plan_transports(context_.gpu, context_.spec, window, transport_, log);
    ImageSpec as_asked = context_.spec;
    as_asked.flags &= ~VkImageCreateFlags{VK_IMAGE_CREATE_ALIAS_BIT};
    return plan_transports(context_.gpu, as_asked, window, transport_, log);
}

bool ImageSet::could_do_better() const {
    const TransportPlan best = candidates(Log()).front();
    const TransportPlan& now = context_.plan;
    const bool includes_ours = best.method == now.method &&
                               (now.modifiers.empty() || std::ranges::count(best.modifiers, now.modifiers[0]) > 0);
    // A first choice that was refused would be refused again.
    return !includes_ours && best != first_choice_;
}

/// Some drivers do not compress an image that may have aliases. It then loses its modifier, or changes in size.
void ImageSet::alias_if_free() {
    const auto size = [this] {
        const PresentableImage trial(context_, nullptr);
        return MemoryRequest(context_.gpu, context_.allocator, trial.image(), false).size();
    };
    constexpr VkImageCreateFlags alias = VK_IMAGE_CREATE_ALIAS_BIT;
    context_.spec.flags &= ~alias;
    const VkDeviceSize plain = size();
    context_.spec.flags |= alias;
    if (!image_works(context_.gpu, context_.spec, context_.plan) || size() != plain) context_.spec.flags &= ~alias;
}

const char* ImageSet::create_all(const Options& options) {
    if (context_.gpu.caps.aliases && !always_aliased_) alias_if_free();
    // Only trying tells whether the driver and the consumer take a transport, and acquire is too late for another.
    if (options.deferred) {
        PresentableImage trial(context_, nullptr);
        const char* refusal = trial.bind_memory();
        trial.discard();
        if (refusal != nullptr) return refusal;
    }
    while (entries_.size() < options.count) {
        const PresentableImage* shared_with =
            options.shared_with != nullptr ? &(*options.shared_with)[size()].image : nullptr;
        entries_.push_back(make<Entry>(context_.allocator, context_, shared_with));
        if (options.deferred) continue;
        if (const char* refusal = entries_.back()->image.bind_memory()) return refusal;
    }
    return nullptr;
}

}  // namespace vitrine
