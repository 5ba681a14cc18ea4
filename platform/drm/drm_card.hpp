#pragma once

#include <list>
#include <map>
#include <mutex>

#include "drm/drm_output.hpp"

namespace vitrine {

/// A display device that Vitrine drives. It reads the flip events, and its lock guards its outputs.
class DrmCard final : EventSource {
public:
    using Lock = std::unique_lock<std::mutex>;

    DrmCard(Context& context, std::unique_ptr<DrmSession> session);
    ~DrmCard();
    DrmCard(const DrmCard&) = delete;
    DrmCard& operator=(const DrmCard&) = delete;

    [[nodiscard]] int fd() const { return session_->fd(); }
    [[nodiscard]] bool alive() const { return !gone_; }
    [[nodiscard]] Lock lock() { return Lock(mutex_); }

    // These take the lock, but not while they block, so the other outputs go on flipping.

    DrmOutput& attach(DrmPlaneState& state, const DrmResources& known, std::uint32_t connector, std::uint32_t crtc,
                      const drmModeModeInfo& mode);
    void detach(DrmPlaneState& state, DrmOutput& output);
    /// Without DRM master, it takes effect when that is back.
    void set_power(const DrmConnector& connector, bool on);
    /// For a hotplug event.
    void check_connectors();

    /// Commits whatever is due. Needs the lock.
    void advance();

private:
    pollfd prepare() noexcept override { return {gone_ ? -1 : fd(), POLLIN, 0}; }
    void finish(short events) noexcept override;

    Context& context_;
    std::unique_ptr<DrmSession> session_;
    std::mutex setup_mutex_;  ///< Taken before the lock, and never by the helper.
    std::mutex mutex_;
    std::list<DrmOutput> outputs_;                        ///< Changing the list needs both.
    std::map<std::uint32_t, std::uint32_t> powered_off_;  ///< Connectors, with their DPMS property.
    bool active_ = true;
    std::atomic<bool> gone_ = false;
    Task task_;
};

}  // namespace vitrine
