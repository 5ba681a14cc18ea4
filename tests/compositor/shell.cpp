// As much of xdg-shell as lets a program of its own open a toplevel, and a seat, without which MangoHud crashes.

#include "compositor/state.hpp"
#include "xdg-shell-server.h"

namespace vitrine::test {

void add_shell(State& state) {
    constexpr auto ignore = [](auto... /*arguments*/) {};
    static constexpr struct xdg_toplevel_interface toplevel {
        .destroy = destroy_resource, .set_title = ignore, .set_app_id = ignore
    };
    static constexpr struct xdg_surface_interface role {
        .destroy = destroy_resource,
        .get_toplevel =
            [](wl_client*, wl_resource* self, std::uint32_t id) {
                wl_array states{};
                xdg_toplevel_send_configure(create_child(self, xdg_toplevel_interface, id, &toplevel, nullptr), 0, 0,
                                            &states);
                xdg_surface_send_configure(self, 1);
            },
        .set_window_geometry = ignore, .ack_configure = ignore,
    };
    static constexpr struct xdg_wm_base_interface shell {
        .destroy = destroy_resource,
        .get_xdg_surface = [](wl_client*, wl_resource* self, std::uint32_t id, wl_resource*) {
            create_child(self, xdg_surface_interface, id, &role, nullptr);
        },
    };
    static constexpr struct wl_keyboard_interface keyboard { destroy_resource };
    static constexpr struct wl_seat_interface seat {
        .get_keyboard = [](wl_client*, wl_resource* self,
                           std::uint32_t id) { create_child(self, wl_keyboard_interface, id, &keyboard, nullptr); },
        .release = destroy_resource,
    };
    add_global(state, wl_seat_interface, 7, &seat);
    if (state.options.socket.empty()) return;
    add_global(state, xdg_wm_base_interface, 1, &shell);
    if (wl_display_add_socket(state.display, state.options.socket.c_str()) != 0)
        throw std::runtime_error("cannot listen on " + state.options.socket);
}

}  // namespace vitrine::test
