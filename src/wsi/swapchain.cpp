// A swapchain's life, and what it does with the scheduler's decisions.

#include "wsi/swapchain.hpp"

#include <cinttypes>

#include "image/sync_file.hpp"

namespace vitrine {

namespace {

/// While a window is being resized, each swapchain's memory goes to the next. It is freed once that stops.
constexpr Duration spare_memory_lasts = 1s;

Scheduler::Config scheduler_config(const SwapchainPlan& plan, Surface& surface) {
    const Settings settings = surface.instance.context.settings();
    return {.image_count = plan.image_count,
            .extent = plan.desc.extent,
            .mode = plan.mode,
            .pacing = surface.window().prepare(plan.desc),
            .latency = settings.latency,
            .hidden_period = settings.hidden_fps > 0 ? period_of(settings.hidden_fps) : 0ns,
            .limit = settings.limit};
}

ImageSet::Options image_options(const SwapchainPlan& plan, Surface& surface, Swapchain::Sharing sharing) {
    const Transport transport = sharing.shared ? Transport::copy : surface.instance.context.settings().transport;
    const Surface::Lock lock = surface.enter();
    return {plan.image_count, transport, plan.deferred, surface.has_aliases,
            sharing.first != nullptr ? &sharing.first->images() : nullptr};
}

}  // namespace

VkSwapchainKHR Swapchain::create(Device& device, Surface& surface, const VkSwapchainCreateInfoKHR& info,
                                 const VkAllocationCallbacks* callbacks, Sharing sharing, User user) {
    if (Swapchain* old = device.swapchains.find(info.oldSwapchain)) old->retire();
    surface.instance.windows_in_use.with_owner(surface.window().identity(), [&](Swapchain& live) {
        surface.instance.context.tolerate(window_in_use, "retiring it", VK_ERROR_NATIVE_WINDOW_IN_USE_KHR);
        live.retire();
    });
    SwapchainPlan plan(info, SurfaceSupport(surface, device.gpu));
    if (user == User::presenter) plan.ignores_suboptimal = false;
    if (const Swapchain* first = sharing.first; first != nullptr && (plan.image_count != first->plan_.image_count ||
                                                                     plan.desc.extent != first->plan_.desc.extent)) {
        fail(VK_ERROR_INCOMPATIBLE_DISPLAY_KHR, "the surfaces of shared swapchains need different images");
    }

    const Allocator allocator = device.allocator.child(callbacks);
    Owned<Swapchain> swapchain = make<Swapchain>(allocator, device, surface, info, plan, allocator, sharing);
    const TransportMethod method = swapchain->images_.context().plan.method;
    if (plan.allows(PresentMode::shared_continuous) && method != TransportMethod::shared) {
        fail(VK_ERROR_INITIALIZATION_FAILED, "continuous refresh needs an image in shared memory, which was refused");
    }
    surface.attach(surface.enter(), *swapchain, plan.window_extent);
    const auto handle = handle_of<VkSwapchainKHR>(swapchain.get());
    device.swapchains.add(handle, swapchain.get(), "swapchains");
    device.log().info("surface %" PRIu64 ": platform %s, transport %s (%s), %ux%u, %u images, %s", surface.number(),
                      surface.window().platform(), name_of(traits_of(method).transport), traits_of(method).description,
                      plan.desc.extent.width, plan.desc.extent.height, plan.image_count, name_of(plan.mode));
    swapchain->window_in_use_.set_owner(*swapchain);
    swapchain->self = std::move(swapchain);
    return handle;
}

Swapchain::Swapchain(Device& device, Surface& surface, const VkSwapchainCreateInfoKHR& info, const SwapchainPlan& plan,
                     const Allocator& allocator, Sharing sharing)
    : device_(device),
      surface_(surface),
      allocator_(allocator),
      plan_(plan),
      window_in_use_(surface.instance.windows_in_use, surface.window().identity()),
      scheduler_(scheduler_config(plan, surface), Clock::now(), this),
      images_({device.gpu, allocator_, surface.pool(), plan.image_spec(info, allocator_), {}},
              image_options(plan, surface, sharing), device.log()),
      stand_in_(device.gpu, allocator_, device.gpu.vk.CreateSemaphore,
                VkSemaphoreCreateInfo{VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO}, "vkCreateSemaphore"),
      history_(allocator_),
      last_queue_(device.queues.front().get()),
      shed_at_(Clock::now() + spare_memory_lasts) {}

Swapchain::~Swapchain() {
    window_in_use_.release();
    device_.swapchains.remove(this);
    device_.latency.forget(*this);
    for (ImageIndex image = 0; image < images_.size(); ++image) {
        end_preambles(image);
        images_[image].sync.wait_idle();
    }
    // A batch that never used an image may have had its preamble. The limit is for one that waits for the program.
    for (const Owned<Queue>& queue : device_.queues) {
        if ((preamble_queues_ & queue->bit) != 0) queue->wait_for_work(1s / 1ns);
    }

    // The last frame that was presented still goes out, if the platform will take it now.
    Surface::Lock lock = surface_.enter_without_reading();
    scheduler_.retire();
    surface_.advance(lock);
    const Time deadline = Clock::now() + 2 * scheduler_.pacer().refresh();
    while (scheduler_.has_queued() && Clock::now() < deadline) surface_.wait(lock, deadline);
    scheduler_.worsen(Status::out_of_date);

    surface_.detach(lock, *this);
    for (ImageIndex image = 0; image < images_.size(); ++image) {
        images_[image].image.release_memory(scheduler_.state(image) == ImageState::shown || unreleased_shows_ > 0);
    }
    surface_.pool().trim(images_.size() + 1);
}

void Swapchain::retire() {
    window_in_use_.release();
    const Surface::Lock lock = surface_.enter();
    scheduler_.retire();
    if (scheduler_.status() == Status::optimal) reason_ = "the swapchain is retired";
    surface_.advance(lock);
    if (plan_.desc.single_image || preamble_queues_ != 0) return;
    for (ImageIndex image = 0; image < images_.size(); ++image) {
        if (scheduler_.state(image) == ImageState::free && images_[image].sync.idle()) {
            images_[image].image.release_memory(false);
        }
    }
}

void Swapchain::outlive_device() {
    device_.log().error("the device is destroyed before its swapchain (VUID-vkDestroyDevice-device-05137)");
    window_in_use_.release();
    surface_.forget(*this);
    surface_reference_.reset();
}

bool Swapchain::bind_memory(ImageIndex image) {
    PresentableImage& presentable = images_[image].image;
    const char* refusal = presentable.buffer() == nullptr ? presentable.bind_memory() : nullptr;
    if (refusal == nullptr) return true;
    // The driver took the like when the swapchain was made. Some report a lack of fds or mappings as a bad handle.
    if (std::string_view(refusal) == PresentableImage::import_refused)
        fail(VK_ERROR_OUT_OF_DEVICE_MEMORY, "deferred image memory failed: %s", refusal);
    const Surface::Lock lock = surface_.enter();
    device_.log().info("deferred image memory failed: %s", refusal);
    worsen(Status::out_of_date, "its transport is no longer accepted; the next swapchain finds another");
    return false;
}

bool Swapchain::bind_memory_for_alias(ImageIndex image) {
    if (!images_.aliased() && device_.gpu.caps.aliases) {
        const Surface::Lock lock = surface_.enter();
        surface_.has_aliases = true;
        worsen(Status::suboptimal, "an image is bound to its memory, which needs VK_IMAGE_CREATE_ALIAS_BIT");
    }
    return bind_memory(image);
}

void Swapchain::shed_spare_memory(Time now) {
    if (now < shed_at_) return;
    shed_at_ = never;
    surface_.pool().trim(0);
    for (ImageIndex image = 0; image < images_.size(); ++image) images_[image].image.shrink();
}

std::optional<ImageIndex> Swapchain::rendering() const {
    std::optional<ImageIndex> oldest;
    for (ImageIndex image = 0; image < images_.size(); ++image) {
        if (pending_[image].awaits_fence && (!oldest || pending_[image].serial < pending_[*oldest].serial))
            oldest = image;
    }
    return oldest;
}

void Swapchain::note_rendered(ImageIndex image, Time time) noexcept {
    pending_[image].awaits_fence = false;
    images_[image].sync.render_fence_signalled();
    if (scheduler_.state(image) != ImageState::free) images_[image].image.finish(scheduler_.renewed(image));
    scheduler_.rendered(image, time);
}

/// Frames finish in the order of their presents. The kernel stamps each fence, so looking late loses nothing.
void Swapchain::collect_rendered(Time now) noexcept {
    while (const std::optional<ImageIndex> image = rendering()) {
        const std::optional<Time> time = signal_time(images_[*image].sync.render_fence(), now);
        if (!time) return;
        note_rendered(*image, *time);
    }
}

bool Swapchain::send_due(Time now) noexcept {
    Window& window = surface_.window();
    const std::optional<Dispatch> dispatch = scheduler_.dispatch(now, scheduler_.has_queued() && window.can_show());
    if (!dispatch) return false;

    const SwapchainDesc& desc = plan_.desc;
    const Extent upright = turned(desc.extent, desc.quarter_turns);
    Rect source = rect_of(desc.extent);
    Rect target = place(upright, plan_.screen.value_or(window_extent_.value_or(upright)), plan_.scaling);
    if (plan_.screen && !desc.scaled) target = rect_of(*plan_.screen);
    if (const auto& asked = pending_[dispatch->image].rectangles) {
        source = to_rect(asked->srcRect);
        target = to_rect(asked->dstRect);
    }

    const ImageSet::Entry& entry = images_[dispatch->image];
    surface_.take_screen(*this);
    window.show(*entry.image.buffer(),
                {desc, dispatch->serial, dispatch->damage, dispatch->sync, dispatch->report, dispatch->slot,
                 dispatch->not_before, dispatch->takes_over, source, target,
                 pending_[dispatch->image].awaits_fence ? entry.sync.render_fence() : -1, dispatch->hidden});
    if (desc.single_image) ++unreleased_shows_;
    return true;
}

void Swapchain::add_needs(Needs& needs, Time now) noexcept {
    const bool queued = scheduler_.has_queued();
    needs.wake = std::min(needs.wake, scheduler_.wake_at(now, queued && surface_.window().can_show()));
    if (ready_) update_ready_fd(needs, now);

    const std::optional<ImageIndex> image = scheduler_.awaits_rendering() ? rendering() : std::nullopt;
    watches_fence_ = image && needs.fence < 0;
    if (image && watches_fence_) needs.fence = images_[*image].sync.render_fence();
}

void Swapchain::update_ready_fd(Needs& needs, Time now) {
    const Acquisition answer = scheduler_.peek(now);
    if (scheduler_.take_ping()) surface_.window().ping();
    const bool ready = answer.verdict == Acquisition::Verdict::granted ||
                       answer.verdict == Acquisition::Verdict::failed || scheduler_.status() != reported_;
    if (!ready) {
        needs.wake = std::min(needs.wake, answer.retry_at);
        needs.events = true;
    }
    if (!ready_ || ready == std::exchange(ready_raised_, ready)) return;
    if (ready) {
        ready_->raise();
    } else {
        ready_->clear();
    }
}

int Swapchain::ready_fd() {
    if (!ready_) ready_.emplace();
    scheduler_.serve_event_loop();
    return ready_->fd();
}

void Swapchain::released(BufferId buffer) {
    if (unreleased_shows_ > 0 && images_[0].image.buffer()->id() == buffer) --unreleased_shows_;
    for (ImageIndex image = 0; image < images_.size(); ++image) {
        // Only the buffer of a shown image may be looked at: an acquired one may be getting its memory.
        if (scheduler_.state(image) == ImageState::shown && images_[image].image.buffer()->id() == buffer) {
            scheduler_.released(image);
        }
    }
}

void Swapchain::resized(Extent extent) {
    window_extent_ = extent;
    const SwapchainDesc& desc = plan_.desc;
    const bool fits = desc.scaled || extent == desc.extent || extent == turned(desc.extent, desc.quarter_turns);
    // A program that chose another size than its window's would only choose it again.
    scheduler_.resized(!fits && extent != plan_.window_extent && !plan_.ignores_suboptimal);
    if (!fits) worsen(Status::suboptimal, "the window's size has changed");
}

void Swapchain::worsen(Status status, const char* reason) {
    if (status == Status::suboptimal && plan_.ignores_suboptimal) return;
    if (!scheduler_.worsen(status)) return;
    reason_ = reason;
    if (scheduler_.retired()) return;
    constexpr std::array names{"VK_SUCCESS", "VK_SUBOPTIMAL_KHR", "VK_ERROR_OUT_OF_DATE_KHR",
                               "VK_ERROR_SURFACE_LOST_KHR"};
    device_.log().info("surface %" PRIu64 ": %s: %s", surface_.number(), names[static_cast<std::size_t>(status)],
                       reason);
}

VkResult Swapchain::report_status() {
    constexpr std::array results{VK_SUCCESS, VK_SUBOPTIMAL_KHR, VK_ERROR_OUT_OF_DATE_KHR, VK_ERROR_SURFACE_LOST_KHR};
    reported_ = scheduler_.status();
    return results[static_cast<std::size_t>(reported_)];
}

VkResult Swapchain::report_acquire_status() {
    const VkResult status = report_status();
    return scheduler_.retired() && status >= 0 ? VK_ERROR_OUT_OF_DATE_KHR : status;
}

std::uint64_t Swapchain::timing_generation() {
    const Duration refresh = scheduler_.pacer().refresh();
    if (refresh != std::exchange(known_refresh_, refresh)) ++timing_generation_;
    return timing_generation_;
}

void Swapchain::reconsider_transport(Surface::Lock& lock) {
    if (!std::exchange(modifiers_changed_, false) || scheduler_.status() != Status::optimal) return;
    lock.unlock();
    const bool better = images_.could_do_better();
    lock.lock();
    if (better) worsen(Status::suboptimal, surface_.window().messages().prefers_other_modifier);
}

void Swapchain::frame_ended(const FrameTimes& times) {
    const bool paced = keeps_every_frame(scheduler_.mode()) && !scheduler_.pacer().hidden(Clock::now());
    const std::uint32_t missed = history_.ended(times, scheduler_.pacer().refresh(), paced);
    const Time input = latency_reports_.ended(times);
    if (const Recorder& recorder = device_.instance.recorder) {
        using Fate = FrameRecord::Fate;
        const Fate unsent = scheduler_.retired() || scheduler_.failed() ? Fate::cut_off : Fate::dropped;
        recorder.write({.surface = surface_.number(),
                        .serial = times.serial,
                        .missed_refreshes = missed,
                        .fate = times.dropped ? unsent : Fate::sent,
                        .input = input,
                        .begin = times.acquired,
                        .presented = times.presented,
                        .rendered = times.rendered,
                        .sent = times.sent,
                        .end = times.shown});
    }
}

}  // namespace vitrine
