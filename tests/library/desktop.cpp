#include "library/desktop.hpp"

#include <filesystem>

#include "harness/x_server.hpp"

namespace vitrine::test {

namespace {

template <class Reply>
std::unique_ptr<Reply, void (*)(void*)> owned(Reply* reply) {
    if (reply == nullptr) throw std::runtime_error("the X server gave no reply");
    return {reply, std::free};
}

template <class Action>
void on_only_x_window(Server& server, Action action) {
    const XConnection connection = connect_to_x(server.environment().at("DISPLAY"));
    xcb_connection_t* c = connection.get();
    const xcb_window_t root = xcb_setup_roots_iterator(xcb_get_setup(c)).data->root;
    const auto tree = owned(xcb_query_tree_reply(c, xcb_query_tree(c, root), nullptr));
    std::vector<xcb_window_t> shown;
    for (const xcb_window_t window : std::span(xcb_query_tree_children(tree.get()), tree->children_len)) {
        const auto attributes =
            owned(xcb_get_window_attributes_reply(c, xcb_get_window_attributes(c, window), nullptr));
        if (attributes->map_state == XCB_MAP_STATE_VIEWABLE) shown.push_back(window);
    }
    if (shown.size() != 1) throw std::runtime_error(std::to_string(shown.size()) + " windows are open");
    action(c, shown.front());
    owned(xcb_get_input_focus_reply(c, xcb_get_input_focus(c), nullptr));
}

void tell_sway(Server& server, const std::string& command) {
    for (const auto& entry : std::filesystem::directory_iterator(server.environment().at("XDG_RUNTIME_DIR"))) {
        if (!entry.path().filename().string().starts_with("sway-ipc")) continue;
        Process message({"swaymsg", "-s", entry.path(), command});
        if (message.wait() != 0) throw std::runtime_error(message.output());
        return;
    }
    throw std::runtime_error("the compositor is not sway");
}

}  // namespace

void resize_only_window(Server& server, Extent extent) {
    if (!server.environment().contains("DISPLAY")) {
        return tell_sway(server, "fullscreen disable, floating enable, border none, resize set " +
                                     std::to_string(extent.width) + " " + std::to_string(extent.height));
    }
    on_only_x_window(server, [&](xcb_connection_t* c, xcb_window_t window) {
        xcb_configure_window(c, window, XCB_CONFIG_WINDOW_WIDTH | XCB_CONFIG_WINDOW_HEIGHT,
                             std::array{extent.width, extent.height}.data());
    });
}

void close_only_window(Server& server) {
    if (!server.environment().contains("DISPLAY")) return tell_sway(server, "kill");
    on_only_x_window(server, [](xcb_connection_t* c, xcb_window_t window) {
        const auto atom = [&](std::string_view name) {
            const auto asked = xcb_intern_atom(c, 0, static_cast<std::uint16_t>(name.size()), name.data());
            return owned(xcb_intern_atom_reply(c, asked, nullptr))->atom;
        };
        xcb_client_message_event_t message{XCB_CLIENT_MESSAGE, 32, 0, window, atom("WM_PROTOCOLS")};
        message.data.data32[0] = atom("WM_DELETE_WINDOW");
        xcb_send_event(c, 0, window, XCB_EVENT_MASK_NO_EVENT, reinterpret_cast<const char*>(&message));
    });
}

std::string await_screen(Server& server, const Picture& wanted) {
    std::string last;
    eventually([&] { return (last = difference(server.screenshot().part(rect_of(wanted.extent)), wanted)).empty(); });
    return last;
}

Extent area_of(const Picture& screen, std::uint32_t colour) {
    const std::uint32_t* begin = screen.pixels.data();
    const std::uint32_t* end = begin + screen.pixels.size();
    const std::uint32_t* first = std::find(begin, end, colour);
    if (first == end) return {};
    const std::uint32_t* last = end - 1;
    while (*last != colour) --last;
    const std::int64_t width = screen.extent.width;
    const Extent box{static_cast<std::uint32_t>((last - begin) % width - (first - begin) % width + 1),
                     static_cast<std::uint32_t>((last - begin) / width - (first - begin) / width + 1)};
    return std::count(first, last + 1, colour) == std::int64_t{box.width} * box.height ? box : Extent{};
}

void clear(const vitrine_frame& frame, std::uint32_t colour) {
    const auto channel = [&](int shift) { return static_cast<float>(colour >> shift & 255) / 255; };
    const VkClearColorValue value{{channel(16), channel(8), channel(0), 1}};
    const VkImageSubresourceRange all{VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
    vkCmdClearColorImage(frame.commands, frame.image, VK_IMAGE_LAYOUT_GENERAL, &value, 1, &all);
}

vitrine_frame show(cpp::Presenter& presenter, std::uint32_t colour) {
    const std::optional<vitrine_frame> frame = presenter.begin(scaled(10s));
    if (!frame) throw std::runtime_error(presenter.closed() ? "the window is closed" : "no frame came");
    clear(*frame, colour);
    presenter.end();
    return *frame;
}

}  // namespace vitrine::test
