#include "xcb/xcb_server.hpp"

#include <sys/stat.h>
#include <xcb/dri3.h>
#include <xcb/present.h>
#include <xcb/randr.h>
#include <xcb/shm.h>
#include <xcb/xfixes.h>

#include <span>

#include "backend/platforms.hpp"
#include "backend/shared_memory.hpp"

// From libX11-xcb, whose header would bring all of Xlib's macros.
extern "C" xcb_connection_t* XGetXCBConnection(_XDisplay* display);  // NOLINT(readability-identifier-naming)

namespace vitrine {

namespace {

struct KnownVisual {
    XcbLayout layout;
    std::uint32_t red_mask;
};

constexpr auto known_visuals = std::to_array<KnownVisual>({
    {{24, PixelFormat::argb8888}, 0xff0000},
    {{32, PixelFormat::argb8888}, 0xff0000},
    {{24, PixelFormat::abgr8888}, 0xff},
    {{30, PixelFormat::argb2101010}, 0x3ff00000},
    {{30, PixelFormat::abgr2101010}, 0x3ff},
    {{16, PixelFormat::rgb565}, 0xf800},
});

/// Zero if the server lacks it, or has died.
std::uint8_t opcode_of(xcb_connection_t* c, xcb_extension_t& extension) {
    const xcb_query_extension_reply_t* data = xcb_get_extension_data(c, &extension);
    return data != nullptr && data->present != 0 ? data->major_opcode : 0;
}

bool has_extension(xcb_connection_t* c, xcb_extension_t& extension) {
    return opcode_of(c, extension) != 0;
}

template <class VersionReply>
bool at_least(const Reply<VersionReply>& version, unsigned major, unsigned minor) {
    return version &&
           std::pair<unsigned, unsigned>(version->major_version, version->minor_version) >= std::pair(major, minor);
}

#define VITRINE_ASK(request, ...) Reply<request##_reply_t>(request##_reply(c, request(__VA_ARGS__), nullptr))

/// A proxy such as ssh passes the extension's requests on but drops their fds, so only trying tells.
void probe_shm(xcb_connection_t* c, XcbServer& server) {
    const auto version = VITRINE_ASK(xcb_shm_query_version, c);
    if (!at_least(version, 1, 2)) return;
    SharedMemory memory({.bytes = 4096});
    const xcb_shm_seg_t segment = xcb_generate_id(c);
    server.shm = !Reply<xcb_generic_error_t>(
        xcb_request_check(c, xcb_shm_attach_fd_checked(c, segment, memory.take_fd().release(), 0)));
    if (server.shm) xcb_shm_detach(c, segment);
    server.shm_pixmaps =
        server.shm && version->shared_pixmaps != 0 && version->pixmap_format == XCB_IMAGE_FORMAT_Z_PIXMAP;
}

void probe_dri3(xcb_connection_t* c, xcb_window_t root, XcbServer& server) {
    server.dri3_modifiers = at_least(VITRINE_ASK(xcb_dri3_query_version, c, 1, 2), 1, 2);
    const auto opened = VITRINE_ASK(xcb_dri3_open, c, root, 0);
    if (!opened || opened->nfd != 1) return;
    const UniqueFd device(xcb_dri3_open_reply_fds(c, opened.get())[0]);
    struct stat status {};
    server.dri3 = fstat(device.get(), &status) == 0;
    server.device = status.st_rdev;
}

/// The rate of the first lit screen.
void probe_refresh(xcb_connection_t* c, xcb_window_t root, XcbServer& server) {
    if (!at_least(VITRINE_ASK(xcb_randr_query_version, c, 1, 3), 1, 3)) return;
    const auto resources = VITRINE_ASK(xcb_randr_get_screen_resources_current, c, root);
    if (!resources) return;
    const std::span modes(xcb_randr_get_screen_resources_current_modes(resources.get()), resources->num_modes);
    for (const xcb_randr_crtc_t id :
         std::span(xcb_randr_get_screen_resources_current_crtcs(resources.get()), resources->num_crtcs)) {
        const auto crtc = VITRINE_ASK(xcb_randr_get_crtc_info, c, id, resources->config_timestamp);
        const auto mode = std::ranges::find(modes, crtc ? crtc->mode : 0, &xcb_randr_mode_info_t::id);
        if (mode == modes.end() || mode->htotal == 0 || mode->vtotal == 0) continue;
        const double hertz = static_cast<double>(mode->dot_clock) / mode->htotal / mode->vtotal;
        if (hertz >= 20 && hertz <= 1000) server.refresh = period_of(hertz);
        return;
    }
}

}  // namespace

XcbServer::XcbServer(xcb_connection_t* connection, bool local) {
    xcb_connection_t* c = connection;
    for (xcb_extension_t* id :
         {&xcb_shm_id, &xcb_present_id, &xcb_xfixes_id, &xcb_render_id, &xcb_dri3_id, &xcb_randr_id}) {
        xcb_prefetch_extension_data(c, id);
    }
    const xcb_window_t root = xcb_setup_roots_iterator(xcb_get_setup(c)).data->root;
    if (local && has_extension(c, xcb_shm_id)) probe_shm(c, *this);
    if (has_extension(c, xcb_present_id) && has_extension(c, xcb_xfixes_id)) {
        const auto version = VITRINE_ASK(xcb_present_query_version, c, 1, 2);
        present = version && at_least(VITRINE_ASK(xcb_xfixes_query_version, c, 2, 0), 2, 0);
        present_suboptimal = at_least(version, 1, 2);
        if (present) present_opcode = opcode_of(c, xcb_present_id);
    }
    if (shm && present && has_extension(c, xcb_dri3_id)) probe_dri3(c, root, *this);
    if (has_extension(c, xcb_randr_id)) probe_refresh(c, root, *this);
    if (has_extension(c, xcb_render_id) && at_least(VITRINE_ASK(xcb_render_query_version, c, 0, 11), 0, 6)) {
        if (const auto list = VITRINE_ASK(xcb_render_query_pict_formats, c)) {
            const xcb_render_pictforminfo_t* first = xcb_render_query_pict_formats_formats(list.get());
            picture_formats.assign(first, first + list->num_formats);
        }
    }
}

xcb_render_pictformat_t XcbServer::picture_format(XcbLayout layout) const {
    const auto* visual = std::ranges::find(known_visuals, layout, &KnownVisual::layout);
    for (const xcb_render_pictforminfo_t& info : picture_formats) {
        const std::uint32_t red_mask = std::uint32_t{info.direct.red_mask} << (info.direct.red_shift % 32);
        if (visual != known_visuals.end() && info.type == XCB_RENDER_PICT_TYPE_DIRECT && info.depth == layout.depth &&
            red_mask == visual->red_mask && (info.direct.alpha_mask != 0) == (layout.depth == 32)) {
            return info.id;
        }
    }
    return XCB_NONE;
}

std::optional<XcbLayout> layout_of_visual(xcb_connection_t* connection, xcb_visualid_t visual) {
    const xcb_setup_t* setup = xcb_get_setup(connection);
    if (setup == nullptr || setup->image_byte_order != XCB_IMAGE_ORDER_LSB_FIRST) return std::nullopt;
    for (auto screen = xcb_setup_roots_iterator(setup); screen.rem > 0; xcb_screen_next(&screen)) {
        for (auto depth = xcb_screen_allowed_depths_iterator(screen.data); depth.rem > 0; xcb_depth_next(&depth)) {
            const std::span types(xcb_depth_visuals(depth.data), depth.data->visuals_len);
            const auto type = std::ranges::find(types, visual, &xcb_visualtype_t::visual_id);
            if (type == types.end()) continue;
            for (const KnownVisual& known : known_visuals) {
                if (known.layout.depth == depth.data->depth && known.red_mask == type->red_mask) return known.layout;
            }
        }
    }
    return std::nullopt;
}

bool xcb_visual_works(xcb_connection_t* connection, std::uint32_t visual) {
    return layout_of_visual(connection, visual).has_value();
}

xcb_connection_t* xcb_connection_of(_XDisplay* display) {
    return XGetXCBConnection(display);
}

}  // namespace vitrine
