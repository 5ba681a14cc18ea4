#pragma once

#include <deque>
#include <list>

#include "drm/drm_card.hpp"

namespace vitrine {

/// Every display, mode and plane that an instance has seen. Nothing is removed, so addresses serve as handles
/// and plane indices stay as they are. The caller locks.
struct DrmDisplayTable {
    struct Device {
        std::string path;
        std::shared_ptr<const DrmResources> resources;  ///< Null if it could not be opened.
        std::string problem;                            ///< Why it cannot be driven now, and what to do.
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
        bool holds_crtc = false;  ///< No other display gets `crtc`. Unplugging ends that.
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
    [[nodiscard]] bool may_take(const Display& display, std::uint32_t crtc) const;
    void assign_crtcs(std::vector<Display*> connected);
};

}  // namespace vitrine
