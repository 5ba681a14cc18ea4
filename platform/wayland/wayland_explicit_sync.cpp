#include "config.hpp"
#include "wayland/wayland_addons.hpp"

#if VITRINE_DRM_SYNCOBJ
#include <fcntl.h>
#include <xf86drm.h>

#include <cerrno>

#include "drm-syncobj-client.h"
#endif

namespace vitrine {

#if VITRINE_DRM_SYNCOBJ

namespace {

class Syncobj {
public:
    explicit Syncobj(int device) : device_(device) { drmSyncobjCreate(device, 0, &handle_); }
    ~Syncobj() {
        if (handle_ != 0) drmSyncobjDestroy(device_, handle_);
    }
    Syncobj(const Syncobj&) = delete;
    Syncobj& operator=(const Syncobj&) = delete;
    [[nodiscard]] std::uint32_t get() const { return handle_; }

private:
    int device_;
    std::uint32_t handle_ = 0;
};

UniqueFd open_for_timelines(dev_t number) {
    drmDevice* device = nullptr;
    if (drmGetDeviceFromDevId(number, 0, &device) != 0) return {};
    const bool has_node = (device->available_nodes & 1 << DRM_NODE_RENDER) != 0;
    UniqueFd node(has_node ? open(device->nodes[DRM_NODE_RENDER], O_RDWR | O_CLOEXEC) : -1);
    drmFreeDevice(&device);
    // A kernel that has the eventfd call, and a driver that has timelines, object only to the null handle.
    const bool works = node && drmSyncobjEventfd(node.get(), 0, 0, -1, 0) != 0 && errno == ENOENT;
    return works ? std::move(node) : UniqueFd();
}

class DrmSyncobj final : public WaylandExplicitSync {
public:
    using Manager = Proxy<wp_linux_drm_syncobj_manager_v1, WP_LINUX_DRM_SYNCOBJ_MANAGER_V1_DESTROY>;

    DrmSyncobj(Manager manager, wl_surface* surface, int release_fd)
        : manager_(std::move(manager)), surface_(surface), release_fd_(release_fd) {}

    std::unique_ptr<Timeline> make_timeline(dev_t device, BufferId buffer) override {
        if (!device_) device_ = open_for_timelines(device);
        if (!device_) return nullptr;
        auto points = std::make_unique<Points>(*this, buffer);
        int exported = -1;
        if (points->scratch.get() == 0 || drmSyncobjHandleToFD(device_.get(), points->timeline.get(), &exported) != 0)
            return nullptr;
        const UniqueFd fd(exported);
        points->proxy.reset(made(wp_linux_drm_syncobj_manager_v1_import_timeline(manager_.get(), fd.get())));
        return points;
    }

    bool request(Timeline* timeline, int render_fence) override {
        if (timeline == nullptr) {
            vacate();
            return true;
        }
        auto& points = static_cast<Points&>(*timeline);
        const int device = device_.get();
        const std::uint32_t handle = points.timeline.get();
        std::uint64_t acquire = points.release + 1;
        const bool attached = render_fence < 0
                                  ? drmSyncobjTimelineSignal(device, &handle, &acquire, 1) == 0
                                  : drmSyncobjImportSyncFile(device, points.scratch.get(), render_fence) == 0 &&
                                        drmSyncobjTransfer(device, handle, acquire, points.scratch.get(), 0, 0) == 0;
        if (!sync_surface_) sync_surface_.reset(wp_linux_drm_syncobj_manager_v1_get_surface(manager_.get(), surface_));
        // The buffer comes back once its release point has a fence; the GPU waits for the fence itself.
        if (!attached || !sync_surface_ ||
            drmSyncobjEventfd(device, handle, acquire + 1, release_fd_, DRM_SYNCOBJ_WAIT_FLAGS_WAIT_AVAILABLE) != 0) {
            return false;
        }
        points.release = acquire + 1;
        points.held = true;
        const auto high = [](std::uint64_t point) { return static_cast<std::uint32_t>(point >> 32); };
        wp_linux_drm_syncobj_surface_v1_set_acquire_point(sync_surface_.get(), points.proxy.get(), high(acquire),
                                                          static_cast<std::uint32_t>(acquire));
        wp_linux_drm_syncobj_surface_v1_set_release_point(sync_surface_.get(), points.proxy.get(), high(points.release),
                                                          static_cast<std::uint32_t>(points.release));
        return true;
    }

    void report_releases(Inbox& inbox) override {
        for (Points* points : all_) {
            std::uint32_t handle = points->timeline.get();
            if (!points->held || drmSyncobjTimelineWait(device_.get(), &handle, &points->release, 1, 0,
                                                        DRM_SYNCOBJ_WAIT_FLAGS_WAIT_AVAILABLE, nullptr) != 0) {
                continue;
            }
            points->held = false;
            inbox.report(Released{points->buffer});
        }
    }

    void vacate() override { sync_surface_.reset(); }

private:
    struct Points final : Timeline {
        Points(DrmSyncobj& owner, BufferId buffer)
            : owner(owner), buffer(buffer), timeline(owner.device_.get()), scratch(owner.device_.get()) {
            owner.all_.push_back(this);
        }
        ~Points() override { std::erase(owner.all_, this); }

        UniqueFd take_release_fence() override {
            int fd = -1;
            const int device = owner.device_.get();
            std::uint32_t handle = timeline.get();
            if (release == 0 || drmSyncobjTimelineWait(device, &handle, &release, 1, 0, 0, nullptr) == 0) return {};
            if (drmSyncobjTransfer(device, scratch.get(), 0, timeline.get(), release, 0) == 0) {
                drmSyncobjExportSyncFile(device, scratch.get(), &fd);
            }
            return UniqueFd(fd);
        }

        DrmSyncobj& owner;
        BufferId buffer;
        Syncobj timeline;
        Syncobj scratch;  ///< Sync files pass to and from a timeline only through a binary syncobj.
        Proxy<wp_linux_drm_syncobj_timeline_v1, WP_LINUX_DRM_SYNCOBJ_TIMELINE_V1_DESTROY> proxy;
        std::uint64_t release = 0;
        bool held = false;
    };

    Manager manager_;
    wl_surface* surface_;
    int release_fd_;
    UniqueFd device_;
    std::vector<Points*> all_;
    Proxy<wp_linux_drm_syncobj_surface_v1, WP_LINUX_DRM_SYNCOBJ_SURFACE_V1_DESTROY> sync_surface_;
};

}  // namespace

std::unique_ptr<WaylandExplicitSync> make_wayland_explicit_sync(const WaylandRegistry& registry, wl_surface* surface,
                                                                int release_fd) {
    DrmSyncobj::Manager manager(
        registry.bind<wp_linux_drm_syncobj_manager_v1>(wp_linux_drm_syncobj_manager_v1_interface));
    return manager ? std::make_unique<DrmSyncobj>(std::move(manager), surface, release_fd) : nullptr;
}

#else

std::unique_ptr<WaylandExplicitSync> make_wayland_explicit_sync(const WaylandRegistry& /*registry*/,
                                                                wl_surface* /*surface*/, int /*release_fd*/) {
    return nullptr;
}

#endif

}  // namespace vitrine
