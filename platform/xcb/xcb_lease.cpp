// RandR outputs as displays, for VK_EXT_acquire_xlib_display.

#include <fcntl.h>
#include <xcb/randr.h>

#include <span>

#include "backend/platforms.hpp"
#include "base/failure.hpp"
#include "xcb/xcb_program.hpp"

namespace vitrine {

namespace {

/// A request to an extension that the server lacks would close the program's connection.
bool has_leases(xcb_connection_t* program) {
    const xcb_query_extension_reply_t* randr = xcb_get_extension_data(program, &xcb_randr_id);
    return randr != nullptr && randr->present != 0 &&
           at_least(VITRINE_ASK_PROGRAM(xcb_randr_query_version, program, 1, 6), 1, 6);
}

Reply<xcb_randr_get_output_property_reply_t> property_of(xcb_connection_t* program, xcb_randr_output_t output,
                                                         std::string_view name) {
    const auto atom =
        VITRINE_ASK_PROGRAM(xcb_intern_atom, program, 1, static_cast<std::uint16_t>(name.size()), name.data());
    if (!atom || atom->atom == XCB_NONE) return nullptr;
    constexpr std::uint32_t most_words = 8192;
    return VITRINE_ASK_PROGRAM(xcb_randr_get_output_property, program, output, atom->atom, XCB_ATOM_ANY, 0, most_words,
                               0, 0);
}

VkDisplayKHR display_of_output(Displays& displays, xcb_connection_t* program, xcb_randr_output_t output) {
    const std::uint32_t connector = number_in(property_of(program, output, "CONNECTOR_ID").get());
    if (connector == 0) return VK_NULL_HANDLE;
    const auto edid = property_of(program, output, "EDID");
    if (!edid || edid->format != 8) return displays.find_display(connector, {});
    return displays.find_display(connector, {xcb_randr_get_output_property_data(edid.get()), edid->num_items});
}

/// The CRTC that lights this output alone, or else one that lights nothing.
xcb_randr_crtc_t crtc_to_lease(xcb_connection_t* program, xcb_randr_output_t output, xcb_timestamp_t configured) {
    const auto info = VITRINE_ASK_PROGRAM(xcb_randr_get_output_info, program, output, configured);
    if (!info) return XCB_NONE;
    xcb_randr_crtc_t idle = XCB_NONE;
    for (const xcb_randr_crtc_t id : std::span(xcb_randr_get_output_info_crtcs(info.get()), info->num_crtcs)) {
        const auto crtc = VITRINE_ASK_PROGRAM(xcb_randr_get_crtc_info, program, id, configured);
        if (crtc && id == info->crtc && crtc->num_outputs == 1) return id;
        // A CRTC that is leased already lists no output that it could light.
        if (crtc && idle == XCB_NONE && crtc->num_outputs == 0 && crtc->num_possible_outputs > 0) idle = id;
    }
    return idle;
}

UniqueFd lease_output(xcb_connection_t* program, xcb_window_t root, xcb_randr_output_t output,
                      xcb_timestamp_t configured) {
    const xcb_randr_crtc_t crtc = crtc_to_lease(program, output, configured);
    if (crtc == XCB_NONE) {
        fail(VK_ERROR_INITIALIZATION_FAILED, "RandR output %u is leased already, or has no CRTC to itself", output);
    }
    const xcb_randr_lease_t id = xcb_generate_id(program);
    const auto lease = VITRINE_ASK_PROGRAM(xcb_randr_create_lease, program, root, id, 1, 1, &crtc, &output);
    if (!lease || lease->nfd != 1) {
        fail(VK_ERROR_INITIALIZATION_FAILED, "the X server refused to lease RandR output %u", output);
    }
    UniqueFd fd(xcb_randr_create_lease_reply_fds(program, lease.get())[0]);
    fcntl(fd.get(), F_SETFD, FD_CLOEXEC);
    // This frees only the id. The lease lasts until its fd is closed.
    xcb_discard_reply(program, xcb_randr_free_lease_checked(program, id, 0).sequence);
    return fd;
}

}  // namespace

VkDisplayKHR display_of_randr_output(Displays& displays, xcb_connection_t* program, std::uint32_t output) {
    return has_leases(program) ? display_of_output(displays, program, output) : VK_NULL_HANDLE;
}

UniqueFd lease_from_x_server(Displays& displays, xcb_connection_t* program, VkDisplayKHR display) {
    if (!has_leases(program)) fail(VK_ERROR_INITIALIZATION_FAILED, "the X server has no RandR 1.6, and so no leases");
    for (auto screen = xcb_setup_roots_iterator(xcb_get_setup(program)); screen.rem > 0; xcb_screen_next(&screen)) {
        const auto resources = VITRINE_ASK_PROGRAM(xcb_randr_get_screen_resources_current, program, screen.data->root);
        if (!resources) continue;
        for (const xcb_randr_output_t output :
             std::span(xcb_randr_get_screen_resources_current_outputs(resources.get()), resources->num_outputs)) {
            if (display != VK_NULL_HANDLE && display_of_output(displays, program, output) == display) {
                return lease_output(program, screen.data->root, output, resources->config_timestamp);
            }
        }
    }
    fail(VK_ERROR_INITIALIZATION_FAILED, "the display is no RandR output of this X server");
}

}  // namespace vitrine
