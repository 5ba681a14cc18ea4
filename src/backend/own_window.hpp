#pragma once

#include "backend/window.hpp"

namespace vitrine {

/// A native window that Vitrine makes itself, for a program that brings none. It outlives its Window.
class OwnWindow {
public:
    struct State {
        bool closed = false;  ///< The user asked for it to go.
        Extent extent;        ///< The size to give it, where the swapchain decides that.
    };

    virtual ~OwnWindow() = default;
    virtual Owned<Window> open(const Allocator& allocator) = 0;
    /// Answers the server, without waiting. Call it before each frame.
    virtual State poll() = 0;
};

}  // namespace vitrine
