#pragma once

#include "wsi/device.hpp"
#include "wsi/frame_history.hpp"
#include "wsi/swapchain_plan.hpp"

namespace vitrine {

/// One swapchain's part of a present.
struct Presentation {
    ImageIndex image = 0;
    std::optional<PresentMode> mode;
    const VkPresentRegionKHR* region = nullptr;
    const VkDisplayPresentInfoKHR* rectangles = nullptr;
    std::uint64_t id = 0;
    Target target;
    TimingQuery timing;
    VkFence fence = VK_NULL_HANDLE;
};

/// Joins a scheduler, which decides, to the images and the window that carry its decisions out.
/// Its surface's lock guards it.
class Swapchain final : FrameObserver {
public:
    /// How a swapchain stands to those that `vkCreateSharedSwapchainsKHR` makes with it.
    struct Sharing {
        bool shared = false;
        const Swapchain* first = nullptr;
    };

    /// A presenter follows its window by SUBOPTIMAL, so nothing may hide that from it.
    enum class User { program, presenter };

    static VkSwapchainKHR create(Device& device, Surface& surface, const VkSwapchainCreateInfoKHR& info,
                                 const VkAllocationCallbacks* callbacks, Sharing sharing, User user = User::program);
    Swapchain(Device& device, Surface& surface, const VkSwapchainCreateInfoKHR& info, const SwapchainPlan& plan,
              const Allocator& allocator, Sharing sharing);
    ~Swapchain();
    Swapchain(const Swapchain&) = delete;
    Swapchain& operator=(const Swapchain&) = delete;

    // The program's calls, which take the lock themselves.

    VkResult acquire(std::uint64_t timeout, VkSemaphore semaphore, VkFence fence, std::uint32_t* index);
    /// Throws if the presentation is not valid or cannot be prepared. Nothing has then changed.
    void prepare_present(const Presentation& presentation, const Queue& queue);
    /// Queues the image's release barrier or copy, after `waits`. The caller holds the queue's lock.
    void submit_present(ImageIndex image, Queue& queue, std::span<const VkSemaphore> waits,
                        const VkPipelineStageFlags* stages);
    /// Follows that. It raises `returns_at` to when the frame limit lets the program go on.
    VkResult finish_present(const Presentation& presentation, Queue& queue, Time& returns_at);
    void release(std::span<const std::uint32_t> images);
    void retire();
    /// The program has destroyed the device first. The swapchain leaks, as in a driver, and is never touched again.
    void outlive_device();
    VkResult wait_for_present(std::uint64_t id, std::uint64_t timeout);
    void set_hdr_metadata(const VkHdrMetadataEXT& metadata) {
        surface_.window().set_hdr_metadata(plan_.desc, metadata);
    }
    /// Gives a deferred image its memory, if it has none yet. False if the swapchain is out of date.
    bool bind_memory(ImageIndex image);

    /// The same, for an image of the program's that is to be bound to that memory.
    bool bind_memory_for_alias(ImageIndex image);

    // These need the lock.

    /// What the surface must wait for, for its swapchains to go on.
    struct Needs {
        Time wake = never;
        int fence = -1;
        bool events = false;
    };

    /// Tells the scheduler of the frames whose fences have signalled.
    void collect_rendered(Time now) noexcept;
    /// Sends one frame, if one is due.
    bool send_due(Time now) noexcept;
    void add_needs(Needs& needs, Time now) noexcept;
    void released(BufferId buffer);
    void resized(Extent extent);
    void modifiers_changed() { modifiers_changed_ = true; }
    void worsen(Status status, const char* reason);
    /// What the status makes a call return. The program then counts as told.
    VkResult report_status();
    /// The same for acquire, to which a retired swapchain is out of date.
    VkResult report_acquire_status();
    [[nodiscard]] const char* reason() const { return reason_; }
    /// Readable while acquire would not block, or the program has yet to be told of a status.
    int ready_fd();
    Scheduler& scheduler() { return scheduler_; }
    FrameHistory& history() { return history_; }
    LatencyReports& latency_reports() { return latency_reports_; }
    /// Counts the changes of the refresh period.
    std::uint64_t timing_generation();

    [[nodiscard]] Surface& surface() const { return surface_; }
    [[nodiscard]] const ImageSet& images() const { return images_; }
    /// An object of the driver's that lives as long as the swapchain, and that the program never sees.
    [[nodiscard]] VkSemaphore stand_in() const { return stand_in_.get(); }

    /// The library's frame callback. Guarded by the lock.
    std::pair<void (*)(void*, std::uint64_t, std::uint64_t), void*> frame_callback{};

    Owned<Swapchain> self;

private:
    /// What goes with a queued image, beside what the scheduler knows.
    struct Pending {
        Serial serial = 0;
        bool awaits_fence = false;
        std::optional<VkDisplayPresentInfoKHR> rectangles;
        bool rejected = false;  ///< Its present met a full timing queue, and it has not been acquired since.
    };

    void frame_ended(const FrameTimes& times) override;
    /// False if the queue that is needed stayed busy until `deadline`.
    bool signal_acquired(ImageIndex image, Time deadline, VkSemaphore semaphore, VkFence fence);
    void begin_preambles(ImageIndex image, VkSemaphore semaphore);
    /// The image's own render fence will follow the preambles on `covered_queues`.
    void end_preambles(ImageIndex image, std::uint64_t covered_queues = 0) noexcept;
    /// Tolerates what is invalid, and says whether the image can be presented. It needs the lock.
    [[nodiscard]] bool check_present(const Presentation& presentation) const;
    [[nodiscard]] PresentMode mode_of(const Presentation& presentation) const;
    /// Null if there are none, or none that fit.
    [[nodiscard]] const VkDisplayPresentInfoKHR* rectangles_of(const Presentation& presentation) const;
    [[nodiscard]] Damage damage_of(const Presentation& presentation) const;
    void note_rendered(ImageIndex image, Time time) noexcept;
    /// The image with the oldest frame that is still rendering.
    [[nodiscard]] std::optional<ImageIndex> rendering() const;
    void shed_spare_memory(Time now);
    /// Asks the driver, so it happens within the program's calls, and with the lock released.
    void reconsider_transport(Surface::Lock& lock);
    void update_ready_fd(Needs& needs, Time now);

    Device& device_;
    Surface& surface_;
    Surface::Reference surface_reference_ = surface_.reference();
    Allocator allocator_;
    SwapchainPlan plan_;
    WindowsInUse::Entry window_in_use_;
    Scheduler scheduler_;
    ImageSet images_;
    UniqueSemaphore stand_in_;
    FrameHistory history_;
    LatencyReports latency_reports_;
    std::array<Pending, max_images> pending_{};
    std::optional<Extent> window_extent_;
    Queue* last_queue_;
    const char* reason_ = "";
    Status reported_ = Status::optimal;
    bool modifiers_changed_ = false;
    bool skips_present_ = false;  ///< The present under way is of an image that is not acquired.
    std::uint64_t skipped_id_ = 0;
    bool watches_fence_ = false;
    std::atomic<std::uint64_t> preamble_queues_ = 0;  ///< Where commands of these images may still be running.
    int unreleased_shows_ = 0;  ///< Of a shared presentable image, which the scheduler sees as always acquired.
    std::optional<Flag> ready_;
    bool ready_raised_ = false;
    Time shed_at_;
    Duration known_refresh_{};
    std::uint64_t timing_generation_ = 0;
};

/// Runs a command's body on a swapchain of Vitrine's, or else passes `command` down with `arguments`.
template <class Body, class... Arguments>
VkResult with_swapchain_or_driver(const char* command, VkDevice handle, VkSwapchainKHR swapchain, Body body,
                                  Arguments... arguments) {
    Device& device = Device::of(handle);
    if (Swapchain* own = device.swapchains.find(swapchain)) return guarded(device.log(), [&] { return body(*own); });
    const auto driver = reinterpret_cast<VkResult(VKAPI_PTR*)(VkDevice, Arguments...)>(device.below(command));
    return driver != nullptr && swapchain != VK_NULL_HANDLE ? driver(handle, arguments...) : VK_ERROR_SURFACE_LOST_KHR;
}

}  // namespace vitrine
