#pragma once

#include <deque>
#include <list>
#include <set>

#include "drm/drm_card.hpp"

namespace vitrine {

/// Every display, mode and plane that an instance has seen. Nothing is removed, so addresses serve as handles
/// and plane indices stay as they are. The caller locks.
struct DrmDisplayTable {
    struct Device {
        std::string path;
        std::shared_ptr<const DrmResources> resources;  ///< Null if it could not be opened.
        std::string problem;                            ///< Why it cannot be driven now, and what to do.
        bool problem_logged = false;
    };

    struct Display;

    struct Mode {
        Display* display;
        drmModeModeInfo timings;
    };

    struct Display {
        std::string path;
        std::string name;
        std::shared_ptr<const DrmResources> resources;
        DrmConnector connector;
        std::uint32_t crtc = 0;
        bool holds_crtc = false;             ///< Otherwise `crtc` is 0, or that of a display which has no surface.
        std::weak_ptr<const void> surfaces;  ///< See `keep_crtc`.
        std::list<Mode> modes;
        std::shared_ptr<DrmCard> acquired;  ///< The program's own fd.
        int acquired_fd = -1;
        std::shared_ptr<DrmCard> held_while_off;  ///< Closing the device would switch the display on again.
    };

    struct Plane {
        dev_t device;
        std::uint32_t id;
        std::uint32_t stack_index;
    };

    /// Takes in fresh resources. A display that the program has acquired is updated only if it is `only`.
    void update(const std::string& path, const std::shared_ptr<const DrmResources>& resources,
                const Display* only = nullptr);
    /// After updates: gives a CRTC to as many displays as can have one, and changes as few as it can, since the CRTC
    /// decides which planes a display can use.
    void assign_crtcs();
    /// For a surface. While the result lives the display keeps its CRTC, even unplugged or under another DRM master.
    std::shared_ptr<const void> keep_crtc(Display& display);
    Display* find(dev_t device, std::uint32_t connector);
    /// Null if the plane cannot show on the display.
    [[nodiscard]] const DrmPlane* plane_on(const Display& display, std::uint32_t index) const;
    /// The index of its primary plane. Throws if it has none.
    [[nodiscard]] std::uint32_t primary_plane_of(const Display& display) const;
    static Mode& mode_with(Display& display, const drmModeModeInfo& timings);

    std::vector<Device> devices;
    std::deque<Display> displays;
    std::vector<Plane> planes;

private:
    Display* holder_of(const Display& sibling, std::uint32_t crtc);
    bool take_if_free(Display& display, std::uint32_t crtc);
    bool find_crtc(Display& display, std::set<std::uint32_t>& tried);
};

}  // namespace vitrine
