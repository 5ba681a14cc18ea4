#include "xcb/xcb_requests.hpp"

#include <sys/uio.h>
#include <xcb/dri3.h>
#include <xcb/present.h>
#include <xcb/xcbext.h>

#include <bit>

namespace vitrine {

namespace {

/// `words` begins with room for the header, which libxcb fills in. It closes `fd` once that is sent.
template <std::size_t Count>
xcb_void_cookie_t send_words(xcb_connection_t* c, xcb_extension_t& extension, std::uint8_t opcode,
                             std::array<std::uint32_t, Count> words, int flags = 0, int fd = -1) {
    // libxcb writes to the two entries before those that it is given.
    std::array<iovec, 3> parts{{{}, {}, {words.data(), sizeof words}}};
    const xcb_protocol_request_t request{1, &extension, opcode, 1};
    return {xcb_send_request_with_fds(c, flags, &parts[2], &request, fd >= 0 ? 1 : 0, &fd)};
}

}  // namespace

xcb_void_cookie_t dri3_import_syncobj(xcb_connection_t* c, std::uint32_t syncobj, xcb_drawable_t drawable,
                                      UniqueFd fd) {
    return send_words<3>(c, xcb_dri3_id, 10, {0, syncobj, drawable}, XCB_REQUEST_CHECKED, fd.release());
}

void dri3_free_syncobj(xcb_connection_t* c, std::uint32_t syncobj) {
    send_words<2>(c, xcb_dri3_id, 11, {0, syncobj});
}

xcb_void_cookie_t present_pixmap_synced(xcb_connection_t* c, xcb_window_t window, xcb_pixmap_t pixmap,
                                        std::uint32_t serial, std::uint32_t update, const XcbSyncPoints& sync,
                                        std::uint32_t options) {
    const auto points = std::bit_cast<std::array<std::uint32_t, 4>>(sync.points);
    // The zeros are the valid region, the offset and the CRTC, and after the options, no target.
    return send_words<22>(c, xcb_present_id, 5,
                          {0, window, pixmap, serial, 0, update, 0, 0, sync.syncobj, sync.syncobj, points[0], points[1],
                           points[2], points[3], options});
}

void ignore_server_grabs(xcb_connection_t* c) {
    static xcb_extension_t xtest{"XTEST", 0};
    const xcb_query_extension_reply_t* extension = xcb_get_extension_data(c, &xtest);
    if (extension == nullptr || extension->present == 0) return;
    constexpr std::uint8_t grab_control = 3;
    const auto impervious = std::bit_cast<std::uint32_t>(std::array<std::uint8_t, 4>{1});
    send_words<2>(c, xtest, grab_control, {0, impervious});
}

}  // namespace vitrine
