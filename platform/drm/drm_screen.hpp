#pragma once

#include "drm/drm_buffer.hpp"
#include "drm/drm_commit.hpp"
#include "drm/drm_session.hpp"

namespace vitrine {

/// One frame on one plane.
struct DrmFrame {
    /// What a test commit passes or fails.
    struct Geometry {
        Extent extent;
        std::uint32_t fourcc = 0;
        Rect source;
        Rect target;
        int quarter_turns = 0;

        bool operator==(const Geometry&) const = default;
    };

    std::shared_ptr<Framebuffer> framebuffer;
    Geometry geometry;
    Serial serial = 0;
    BufferId buffer = 0;  ///< To release when the frame is replaced; 0 for none.
    Damage damage;
    UniqueFd fence;
    bool tear = false;
};

/// A window's place on a screen.
struct DrmLayer {
    Inbox& inbox;
    DrmPlane plane;
    std::uint16_t alpha = 0xffff;
    bool premultiplied = true;
    std::optional<DrmFrame> waiting;
    std::optional<DrmFrame> flipping;
    std::optional<DrmFrame> shown;
};

/// A connector, its CRTC and the planes on it. A CRTC takes one commit a refresh, so the layers' frames go
/// together. Needs its card's lock.
class DrmScreen {
public:
    DrmScreen(DrmSession& session, const Log& log, std::uint32_t connector, std::uint32_t crtc, bool variable_refresh);
    ~DrmScreen();
    DrmScreen(const DrmScreen&) = delete;
    DrmScreen& operator=(const DrmScreen&) = delete;

    [[nodiscard]] std::uint32_t crtc() const { return crtc_.id; }
    [[nodiscard]] std::uint32_t connector() const { return connector_.id; }
    [[nodiscard]] const DrmInventory& inventory() const { return inventory_; }

    /// Throws if the display does not take the mode, or other layers use another.
    void add(DrmLayer& layer, const drmModeModeInfo& mode);
    /// True if that was the last.
    bool remove(DrmLayer& layer);
    /// Whether the hardware would show the frame.
    [[nodiscard]] bool accepts(const DrmLayer& layer, const DrmFrame& frame);
    /// Null for standard range.
    void set_hdr(const hdr_output_metadata* metadata);

    /// Commits the waiting frames if it is time to. Returns when to call again.
    Time advance(Time now);
    void flipped(Time time);
    /// The session was switched, or the display's power.
    void set_active(bool active);
    void set_powered(bool powered);
    void lose(const char* reason);
    [[nodiscard]] bool varies_refresh() const { return variable_refresh_ && connector_.value("vrr_capable") != 0; }

private:
    void add_frame(DrmCommit& commit, const DrmPlane& plane, const DrmFrame& frame, const DrmLayer* layer) const;
    void add_modeset(DrmCommit& commit, const DrmLayer* tested);
    int commit_atomic(bool tear);
    int commit_legacy(bool tear);
    void commit();
    void replace_shown(DrmLayer& layer, std::optional<DrmFrame>& frame);
    void restore_console();
    [[nodiscard]] int fd() const { return session_.fd(); }

    DrmSession& session_;
    const Log& log_;
    DrmInventory inventory_;
    DrmConnector connector_;
    DrmObject crtc_;
    bool variable_refresh_;
    Unique<drmModeCrtc, drmModeFreeCrtc> console_;
    drmModeModeInfo mode_{};
    std::optional<DrmBlob> mode_blob_;
    std::optional<DrmBlob> hdr_blob_;
    std::optional<DrmCanvas> backdrop_;  ///< For the primary plane, while only overlays have windows.
    std::vector<DrmLayer*> layers_;
    bool needs_modeset_ = true;
    bool has_committed_ = false;
    bool flip_pending_ = false;
    bool active_ = true;
    bool powered_ = true;
    bool must_redraw_ = false;
    Time last_flip_;
};

}  // namespace vitrine
