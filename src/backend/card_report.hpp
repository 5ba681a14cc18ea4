#pragma once

#include <string>
#include <vector>

#include "base/geometry.hpp"

namespace vitrine {

/// A display device, as `vitrine info` prints it. Names are the kernel's or the monitor's, and may hold any bytes.
struct CardReport {
    struct Mode {
        std::string name;  ///< As the `mode` setting takes it.
        Extent extent;
        std::uint32_t millihertz = 0;
        bool preferred = false;
    };

    struct Connector {
        std::string name;     ///< As the `display` setting takes it.
        std::string monitor;  ///< From the EDID; may be empty.
        bool connected = false;
        Extent millimetres;
        int panel_degrees = 0;
        bool hdr10 = false;
        bool variable_refresh = false;
        std::vector<Mode> modes;
    };

    struct Plane {
        std::uint32_t index = 0;  ///< Vulkan's `planeIndex`.
        bool primary = false;
        bool rotates = false;
        bool alpha = false;
        std::vector<std::string> formats;
    };

    std::string path;
    std::string problem;  ///< Why it cannot be used now, and what to do; else empty.
    bool opened = false;  ///< If not, nothing below is known.
    std::string driver;
    bool atomic = false;
    bool vblank = false;
    bool async_flips = false;
    std::vector<Connector> connectors;
    std::vector<Plane> planes;
};

}  // namespace vitrine
