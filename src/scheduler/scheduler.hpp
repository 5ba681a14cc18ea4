#pragma once

#include <array>
#include <optional>

#include "base/ring.hpp"
#include "scheduler/frame.hpp"
#include "scheduler/frame_time_estimator.hpp"
#include "scheduler/pacer.hpp"
#include "scheduler/present_tracker.hpp"

namespace vitrine {

inline constexpr std::uint32_t max_images = 16;

enum class ImageState { free, acquired, queued, shown };

/// It only ever worsens, in this order.
enum class Status { optimal, suboptimal, out_of_date, lost };

/// The fewest images that keep the full rate. `kept_by_consumer` is `Capabilities::kept_buffers`, and
/// `renders_behind` is whether rendering can go on after present has returned.
std::uint32_t least_images(PresentMode mode, std::uint32_t kept_by_consumer, bool renders_behind);

/// The answer to one attempt to acquire.
struct Acquisition {
    enum class Verdict {
        granted,         ///< `image` is the program's.
        wait,            ///< Try again after the next event, or at `retry_at`.
        failed,          ///< The status says why.
        would_deadlock,  ///< The program holds so many images that none can come back.
    };
    Verdict verdict = Verdict::wait;
    ImageIndex image = 0;
    Time retry_at = never;
};

/// The decision to send a frame to the platform.
struct Dispatch {
    ImageIndex image = 0;
    Serial serial = 0;
    Damage damage;
    Sync sync = Sync::queue;
    bool report = false;
    Time slot;
    Time not_before;
    bool takes_over = false;
    bool hidden = false;
    Duration plane_wait{};
};

/// Every decision about one swapchain: who owns each image, which goes out next and when, and what its status
/// is. Events and the time go in and decisions come out; there is no thread, fd, clock or Vulkan call here.
///
/// After any event, call `dispatch` until it returns nothing, and again at `wake_at`.
class Scheduler {
public:
    struct Config {
        std::uint32_t image_count = 2;
        Extent extent;
        PresentMode mode = PresentMode::fifo;
        Pacing pacing;
        Latency latency = Latency::normal;
        Duration hidden_period{};
        FrameLimit limit{};
    };

    /// What the program asks of `begin_frame`.
    struct StartPolicy {
        bool low_latency = false;
        Duration interval{};
    };

    Scheduler(const Config& config, Time now, FrameObserver* observer = nullptr);

    // The program's calls. The acquire policy is in acquire.cpp.

    /// What `acquire` would answer, for a program that waits elsewhere. `only` narrows the choice to one image.
    Acquisition peek(Time now, std::optional<ImageIndex> only = {});
    /// No image changes hands unless it grants.
    Acquisition acquire(Time now, std::optional<ImageIndex> only = {});
    /// Takes back an acquired image that will not be presented.
    void release(ImageIndex image);
    /// The same, for an image whose present was turned down and may be repeated.
    void reject(ImageIndex image);
    /// Makes the image the program's again, if it was rejected and has not been acquired since.
    void undo_rejection(ImageIndex image);
    /// The image must be acquired. On a failed swapchain it becomes free.
    void present(const PresentRequest& request, Time now);
    /// A newer swapchain takes over: only the newest queued frame still goes out, and at once.
    void retire() { retired_ = true; }
    /// The program waits for images in an event loop of its own.
    void serve_event_loop() { event_driven_ = true; }

    // When frames start. That policy is in frame_start.cpp.

    void set_start_policy(StartPolicy policy) { start_policy_ = policy; }
    /// The program is about to read its input. Returns when it should.
    Time begin_frame(Time now);
    /// When a present that has done its work at `now` should return.
    Time present_returns_at(Time now);

    // Events.

    /// The GPU finished the image's last frame at `time`. It comes once for each present, before the image's next.
    void rendered(ImageIndex image, Time time);
    void frame_callback(Serial serial, Time time, Time now);
    void shown(Serial serial, Time time, Duration refresh);
    /// Does nothing unless the platform holds the image.
    void released(ImageIndex image);
    /// The platform has answered a ping.
    void pong(Time now);
    void set_honours_targets(bool honours) { config_.pacing.honours_targets = honours; }
    /// `outgrown` is whether the window has changed to a size that the images do not have.
    void resized(bool outgrown);
    /// True if the status changed.
    bool worsen(Status status);

    // Decisions. The dispatch policy is in dispatch.cpp.

    /// The frame to send now, if one is due. `can_show` is whether the platform would take it.
    std::optional<Dispatch> dispatch(Time now, bool can_show);
    /// When `dispatch` next has something to do if no event comes first.
    [[nodiscard]] Time wake_at(Time now, bool can_show) const;
    /// Whether a decision hangs on the end of rendering, so that `rendered` must come as soon as that happens.
    [[nodiscard]] bool awaits_rendering() const;
    /// True once, after an attempt to acquire, if the platform is to be asked whether it runs. See reclaim.cpp.
    bool take_ping();

    // State.

    [[nodiscard]] Status status() const { return status_; }
    [[nodiscard]] bool failed() const { return status_ >= Status::out_of_date; }
    /// The program goes on presenting images that its window has outgrown, though it was told.
    [[nodiscard]] bool ignores_resize() const { return outgrown_at_ && presents_ >= *outgrown_at_ + 3; }
    [[nodiscard]] bool retired() const { return retired_; }
    [[nodiscard]] PresentMode mode() const { return mode_; }
    [[nodiscard]] const Config& config() const { return config_; }
    [[nodiscard]] ImageState state(ImageIndex image) const { return images_[image].state; }
    [[nodiscard]] bool has_queued() const { return !queue_.empty(); }
    [[nodiscard]] bool has_frames_under_way() const { return has_queued() || tracker_.next_expiry() != never; }
    /// Frames since the image was presented: 1 if it was the last, 0 if it never was.
    [[nodiscard]] std::uint64_t age(ImageIndex image) const;
    /// What changed from the image's previous present up to and including its latest.
    [[nodiscard]] const Damage& renewed(ImageIndex image) const { return images_[image].renewed; }
    [[nodiscard]] std::uint64_t presented_id() const { return tracker_.presented_id(); }
    [[nodiscard]] const Pacer& pacer() const { return pacer_; }
    /// When a frame that is begun now is likely to be seen.
    [[nodiscard]] Time predict_shown(Time now) const;

private:
    struct Image {
        ImageState state = ImageState::free;
        std::uint64_t presented_as = 0;  ///< The count of presents when it was last presented.
        bool rejected = false;
        Time acquired_at;
        FrameTimeEstimator::Work work;
        Serial rendering = 0;                  ///< Its last frame, until that is rendered.
        std::optional<FrameTimes> unreported;  ///< That frame, if nothing else remains to be known of it.
        Damage stale;                          ///< What other frames have changed since.
        Damage renewed;
    };

    struct Queued {
        PresentRequest request;
        FrameTimes times;
        std::uint64_t id_reached = 0;
    };

    enum class Ping { none, due, sent };

    /// What has happened since the last frame callback.
    struct Stall {
        Serial last_taken = 0;
        Time since;
        Ping ping = Ping::none;
        Time reclaims_from = never;
    };

    /// With no image free: frees one that the platform would hold for good. Returns when to try again.
    Time reclaim(Time now);
    [[nodiscard]] std::optional<ImageIndex> oldest_free() const;
    [[nodiscard]] Time deadlocks_from() const;
    [[nodiscard]] Duration frame_interval() const;
    [[nodiscard]] bool asks_to_begin(Time now) const;
    Time take_turn(Time earliest);
    [[nodiscard]] bool fills_the_queue() const;
    [[nodiscard]] std::uint64_t frames_ahead() const { return queue_.size() + pacer_.frames_ahead(); }
    [[nodiscard]] Time start_for(std::uint64_t ahead, Duration lead) const;
    [[nodiscard]] bool paced_at_its_start(Time now) const { return start_policy_.low_latency && asks_to_begin(now); }
    [[nodiscard]] Time limit_gate(Time now) const;
    [[nodiscard]] Time gpu_gate(Time now) const;
    [[nodiscard]] Time display_gate(Time now) const;
    void allow_for_rendering(Time now);

    [[nodiscard]] bool superseded(Time now) const;
    [[nodiscard]] Time sendable_from(const Queued& frame) const;
    [[nodiscard]] Sync sync_of(const Queued& frame) const;
    [[nodiscard]] Time not_before(const Queued& frame) const;
    [[nodiscard]] Time ready_at(const Queued& frame) const;
    [[nodiscard]] Time due_at(const Queued& frame) const;
    Dispatch send_oldest(Time now);
    void drop_oldest();
    void end_frame(ImageIndex image, const FrameTimes& times);

    Config config_;
    PresentMode mode_;
    Status status_ = Status::optimal;
    bool retired_ = false;
    bool event_driven_ = false;
    bool follows_targets_ = false;  ///< The program times its own frames, and queues them ahead for that.
    bool waits_for_gpu_ = false;
    Time asked_at_;  ///< When the program began to ask for the next image.
    Time held_until_ = never;
    Time last_acquired_at_;
    StartPolicy start_policy_;
    Time last_begun_at_;
    Time last_turn_;
    Time returned_at_;  ///< When the last present let the program go on.
    std::array<Image, max_images> images_{};
    Ring<Queued, max_images> queue_;
    Damage unsent_;  ///< The damage of dropped frames, which the next frame carries.
    std::uint64_t presents_ = 0;
    std::optional<std::uint64_t> outgrown_at_;  ///< The count of presents then.
    std::uint64_t highest_id_ = 0;
    bool last_sent_needs_refresh_ = false;
    Time last_sent_at_;
    Time last_seen_at_;  ///< When the frame that was sent last was, or is to be, seen.
    Duration sent_to_shown_{};
    Stall stall_;
    Pacer pacer_;
    FrameTimeEstimator estimator_;
    PresentTracker tracker_;
};

}  // namespace vitrine
