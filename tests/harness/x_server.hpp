#pragma once

#include <xcb/xcb.h>

#include "base/allocator.hpp"
#include "harness/server.hpp"

namespace vitrine::test {

using XConnection = Unique<xcb_connection_t, xcb_disconnect>;

class XWindow final : public TestWindow {
public:
    /// `direct` is for the other client, which is never behind a proxy. A depth of 0 is the screen's.
    XWindow(std::shared_ptr<xcb_connection_t> connection, const std::string& direct, Extent extent,
            std::uint8_t depth = 0);
    ~XWindow() override;

    VkResult create_surface(Client& client, VkSurfaceKHR* surface) override;
    Picture capture(Extent extent) override;
    bool undisturbed() override;
    void fill_socket() override;
    void resize(Extent extent) override;
    void set_hidden(bool hidden) override;
    void destroy() override;

    [[nodiscard]] xcb_connection_t* connection() const { return connection_.get(); }
    [[nodiscard]] xcb_window_t id() const { return id_; }

private:
    xcb_connection_t* other();

    std::shared_ptr<xcb_connection_t> connection_;
    std::string direct_;
    XConnection other_;
    xcb_window_t id_;
    bool destroyed_ = false;
};

XConnection connect_to_x(const std::string& display);

}  // namespace vitrine::test
