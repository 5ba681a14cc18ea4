#include <cstring>
#include <span>

#include "backend/screen_reader.hpp"
#include "base/failure.hpp"
#include "drm/drm_window.hpp"

namespace vitrine {

namespace {

DrmObject find_writeback_connector(int fd, std::uint32_t crtc) {
    // The kernel lists these connectors only to a client that asks for them.
    drmSetClientCap(fd, DRM_CLIENT_CAP_WRITEBACK_CONNECTORS, 1);
    const Unique<drmModeRes, drmModeFreeResources> resources(drmModeGetResources(fd));
    if (!resources) fail(VK_ERROR_UNKNOWN, "cannot list the display device's connectors: %m");
    const std::span crtcs(resources->crtcs, static_cast<std::size_t>(resources->count_crtcs));
    const std::uint64_t crtc_bit = std::uint64_t{1} << (std::ranges::find(crtcs, crtc) - crtcs.begin());
    for (int at = 0; at < resources->count_connectors; ++at) {
        const std::uint32_t id = resources->connectors[at];
        const Unique<drmModeConnector, drmModeFreeConnector> info(drmModeGetConnectorCurrent(fd, id));
        if (info && info->connector_type == DRM_MODE_CONNECTOR_WRITEBACK &&
            (drmModeConnectorGetPossibleCrtcs(fd, info.get()) & crtc_bit) != 0) {
            return {fd, id, DRM_MODE_OBJECT_CONNECTOR};
        }
    }
    fail(VK_ERROR_UNKNOWN, "the display's CRTC has no writeback connector");
}

std::pair<PixelFormat, std::uint32_t> choose_writeback_format(int fd, const DrmObject& writeback) {
    const Unique<drmModePropertyBlobRes, drmModeFreePropertyBlob> blob(
        drmModeGetPropertyBlob(fd, static_cast<std::uint32_t>(writeback.value("WRITEBACK_PIXEL_FORMATS"))));
    const std::span offered(blob ? static_cast<const std::uint32_t*>(blob->data) : nullptr,
                            blob ? blob->length / sizeof(std::uint32_t) : 0);
    for (const PixelFormatInfo& info : pixel_formats) {
        for (const std::uint32_t code : {info.opaque_fourcc, info.alpha_fourcc}) {
            if (info.bytes == 4 && std::ranges::count(offered, code) > 0) return {info.format, code};
        }
    }
    fail(VK_ERROR_UNKNOWN, "the writeback connector has no 32-bit RGB format");
}

/// Attaching a connector is a mode set, so the writeback connector stays on the CRTC from the first read to the end.
class DrmScreenReader final : public ScreenReader {
public:
    explicit DrmScreenReader(const DrmTarget& target)
        : card_(target.open_card()),
          display_(card_->fd(), target.connector.id, DRM_MODE_OBJECT_CONNECTOR),
          crtc_(static_cast<std::uint32_t>(display_.value("CRTC_ID"))) {
        if (!target.resources->atomic) fail(VK_ERROR_UNKNOWN, "writeback needs a driver with atomic mode setting");
        if (crtc_ == 0) fail(VK_ERROR_UNKNOWN, "the display is off");
        writeback_ = find_writeback_connector(card_->fd(), crtc_);
        const auto [format, code] = choose_writeback_format(card_->fd(), writeback_);
        target_ = std::make_unique<DumbFramebuffer>(card_->fd(), extent_of(target.mode), code);
        target_->pixels.format = format;
    }

    ~DrmScreenReader() override {
        if (!attached_) return;
        DrmCommit detach;
        detach.set(writeback_, "CRTC_ID", 0);
        detach.set(display_, "CRTC_ID", crtc_);
        static_cast<void>(detach.submit(card_->fd(), DRM_MODE_ATOMIC_ALLOW_MODESET));
    }

    DrmScreenReader(const DrmScreenReader&) = delete;
    DrmScreenReader& operator=(const DrmScreenReader&) = delete;

    std::vector<Pixels> read() override {
        int fence = -1;
        DrmCommit commit;
        commit.set(writeback_, "CRTC_ID", crtc_);
        commit.set(writeback_, "WRITEBACK_FB_ID", target_->framebuffer->id());
        commit.set(writeback_, "WRITEBACK_OUT_FENCE_PTR", reinterpret_cast<std::uintptr_t>(&fence));
        // Flips wait until the picture is written: vkms never ends a writeback that the next commit overtakes.
        const DrmCard::Lock lock = card_->lock();
        const std::uint32_t flags = attached_ ? 0 : DRM_MODE_ATOMIC_ALLOW_MODESET;
        int error = commit.submit(card_->fd(), flags);
        if (error == EINVAL && !attached_) {
            // A CRTC that cannot feed both connectors, such as that of vkms, leaves the display dark meanwhile.
            commit.set(display_, "CRTC_ID", 0);
            error = commit.submit(card_->fd(), flags);
        }
        if (error != 0) fail(VK_ERROR_UNKNOWN, "the kernel refused a writeback: %s", std::strerror(error));
        attached_ = true;
        if (poll_one(UniqueFd(fence).get(), POLLIN, Clock::now() + server_timeout) == 0)
            fail(VK_ERROR_UNKNOWN, "a writeback did not end");
        return {target_->pixels};
    }

private:
    std::shared_ptr<DrmCard> card_;
    DrmObject display_;
    std::uint32_t crtc_;
    DrmObject writeback_;
    std::unique_ptr<DumbFramebuffer> target_;
    bool attached_ = false;
};

}  // namespace

std::unique_ptr<ScreenReader> open_drm_screen_reader(const Window& window) {
    return std::make_unique<DrmScreenReader>(target_of(window));
}

}  // namespace vitrine
