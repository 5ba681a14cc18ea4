#include <xcb/xcbext.h>

#include "backend/screen_reader.hpp"
#include "base/failure.hpp"
#include "base/sigpipe_guard.hpp"
#include "xcb/xcb_server.hpp"

namespace vitrine {

namespace {

/// It reads the window and not the root, of which a rootless Xwayland has no picture.
class XcbScreenReader final : public ScreenReader {
public:
    explicit XcbScreenReader(xcb_window_t window) : window_(window) {
        const SigpipeGuard guard;
        connection_.reset(xcb_connect(nullptr, nullptr));
    }

    std::vector<Pixels> read() override {
        const SigpipeGuard guard;
        xcb_connection_t* c = connection_.get();
        const auto size = await<xcb_get_geometry_reply_t>(xcb_get_geometry(c, window_).sequence);
        image_ = await<xcb_get_image_reply_t>(
            xcb_get_image(c, XCB_IMAGE_FORMAT_Z_PIXMAP, window_, 0, 0, size->width, size->height, UINT32_MAX).sequence);
        const std::optional<XcbLayout> layout = layout_of_visual(c, image_->visual);
        if (!layout) fail(VK_ERROR_UNKNOWN, "the X server's picture has an unknown visual");
        return {{reinterpret_cast<std::byte*>(xcb_get_image_data(image_.get())),
                 {size->width, size->height},
                 static_cast<std::uint32_t>(xcb_get_image_data_length(image_.get()) / size->height),
                 layout->format}};
    }

private:
    template <class Answer>
    Reply<Answer> await(unsigned sequence) const {
        xcb_connection_t* c = connection_.get();
        const Time deadline = Clock::now() + server_timeout;
        void* reply = nullptr;
        xcb_generic_error_t* error = nullptr;
        xcb_flush(c);
        while (xcb_poll_for_reply(c, sequence, &reply, &error) == 0) {
            if (poll_one(xcb_get_file_descriptor(c), POLLIN, deadline) == 0)
                fail(VK_ERROR_UNKNOWN, "the X server does not answer");
        }
        if (const Reply<xcb_generic_error_t> refusal{error})
            fail(VK_ERROR_UNKNOWN, "the X server gives no picture of a window that is hidden or partly off the screen");
        if (reply == nullptr) fail(VK_ERROR_UNKNOWN, "there is no connection to the X server");
        return Reply<Answer>(static_cast<Answer*>(reply));
    }

    Unique<xcb_connection_t, xcb_disconnect> connection_;
    xcb_window_t window_;
    Reply<xcb_get_image_reply_t> image_;
};

}  // namespace

std::unique_ptr<ScreenReader> open_xcb_screen_reader(const Window& window) {
    return std::make_unique<XcbScreenReader>(static_cast<xcb_window_t>(window.identity().second));
}

}  // namespace vitrine
