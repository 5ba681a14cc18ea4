#include <list>
#include <string_view>

#include "backend/screen_reader.hpp"
#include "backend/shared_memory.hpp"
#include "base/failure.hpp"
#include "screencopy-client.h"

namespace vitrine {

namespace {

PixelFormat format_of_capture(std::uint32_t shm_format) {
    // wl_shm names every other format by its fourcc.
    if (shm_format == WL_SHM_FORMAT_ARGB8888 || shm_format == WL_SHM_FORMAT_XRGB8888) return PixelFormat::argb8888;
    for (const PixelFormatInfo& info : pixel_formats) {
        if (shm_format == info.opaque_fourcc || shm_format == info.alpha_fourcc) return info.format;
    }
    fail(VK_ERROR_UNKNOWN, "the compositor captures in wl_shm format %#x, which Vitrine cannot read", shm_format);
}

/// It has a connection of its own, so that it takes no event from the swapchain that it watches.
class WaylandScreenReader final : public ScreenReader {
public:
    WaylandScreenReader() : display_(wl_display_connect(nullptr)) {
        if (!display_) fail(VK_ERROR_UNKNOWN, "cannot connect to the Wayland compositor: %m");
        static constexpr wl_registry_listener on_registry{
            [](void* self, wl_registry*, std::uint32_t name, const char* interface, std::uint32_t) {
                static_cast<WaylandScreenReader*>(self)->bind(name, interface);
            },
            [](void*, wl_registry*, std::uint32_t) {}};
        static constexpr wl_callback_listener on_sync{
            [](void* flag, wl_callback*, std::uint32_t) { *static_cast<bool*>(flag) = true; }};
        registry_.reset(wl_display_get_registry(display_.get()));
        wl_registry_add_listener(registry_.get(), &on_registry, this);
        bool listed = false;
        const Unique<wl_callback, wl_callback_destroy> sync(wl_display_sync(display_.get()));
        wl_callback_add_listener(sync.get(), &on_sync, &listed);
        await(listed);
        if (!manager_ || !shm_) fail(VK_ERROR_UNKNOWN, "the compositor does not offer wlr-screencopy");
    }

    std::vector<Pixels> read() override {
        std::vector<Pixels> pictures;
        for (Screen& screen : screens_) {
            if (capture(screen)) pictures.push_back(screen.pixels);
        }
        if (pictures.empty()) fail(VK_ERROR_UNKNOWN, "the compositor refused to capture any output");
        return pictures;
    }

private:
    struct Format {
        std::uint32_t shm_format = 0;
        Extent extent;
        std::uint32_t stride = 0;

        bool operator==(const Format&) const = default;
    };

    struct Screen {
        Unique<wl_output, wl_output_destroy> output;
        Format format;
        std::optional<SharedMemory> memory;
        Unique<wl_buffer, wl_buffer_destroy> buffer;
        Pixels pixels;
    };

    struct Capture {
        Format format;
        bool answered = false;
        bool failed = false;
    };

    void bind(std::uint32_t name, std::string_view interface) {
        const auto bound = [&](const wl_interface& as) { return wl_registry_bind(registry_.get(), name, &as, 1); };
        if (interface == wl_shm_interface.name) {
            shm_.reset(static_cast<wl_shm*>(bound(wl_shm_interface)));
        } else if (interface == zwlr_screencopy_manager_v1_interface.name) {
            manager_.reset(static_cast<zwlr_screencopy_manager_v1*>(bound(zwlr_screencopy_manager_v1_interface)));
        } else if (interface == wl_output_interface.name) {
            screens_.emplace_back().output.reset(static_cast<wl_output*>(bound(wl_output_interface)));
        }
    }

    /// Dispatches until a listener sets `flag`.
    void await(const bool& flag) const {
        wl_display* display = display_.get();
        const Time deadline = Clock::now() + server_timeout;
        while (!flag) {
            wl_display_flush(display);
            if (poll_one(wl_display_get_fd(display), POLLIN, deadline) == 0)
                fail(VK_ERROR_UNKNOWN, "the compositor does not answer the request for a capture");
            if (wl_display_dispatch(display) < 0) fail(VK_ERROR_UNKNOWN, "the compositor closed the connection: %m");
        }
    }

    void make_buffer(Screen& screen, const Format& format) const {
        const PixelFormat pixel_format = format_of_capture(format.shm_format);
        const std::uint64_t bytes =
            round_up(std::uint64_t{format.stride} * format.extent.height, static_cast<std::uint64_t>(getpagesize()));
        if (format.extent.empty() || format.stride / info_of(pixel_format).bytes < format.extent.width ||
            bytes > INT32_MAX) {
            fail(VK_ERROR_UNKNOWN, "the compositor asks for an impossible buffer to capture into");
        }
        const Layout layout{format.extent, format.stride, static_cast<std::size_t>(bytes)};
        SharedMemory& memory = screen.memory.emplace(layout);
        memory.fit(layout);
        const Unique<wl_shm_pool, wl_shm_pool_destroy> pool(
            wl_shm_create_pool(shm_.get(), memory.take_fd().get(), static_cast<std::int32_t>(bytes)));
        const Rect all = rect_of(format.extent);
        screen.buffer.reset(wl_shm_pool_create_buffer(pool.get(), 0, all.width, all.height,
                                                      static_cast<std::int32_t>(format.stride), format.shm_format));
        screen.format = format;
        screen.pixels = {memory.data(), format.extent, format.stride, pixel_format};
    }

    /// False for an output that is off or gone.
    bool capture(Screen& screen) const {
        using Frame = zwlr_screencopy_frame_v1;
        static constexpr zwlr_screencopy_frame_v1_listener on_frame{
            [](void* state, Frame*, std::uint32_t format, std::uint32_t width, std::uint32_t height,
               std::uint32_t stride) {
                *static_cast<Capture*>(state) = {.format = {format, {width, height}, stride}, .answered = true};
            },
            [](void*, Frame*, std::uint32_t /*upside_down*/) {},
            [](void* state, Frame*, std::uint32_t, std::uint32_t, std::uint32_t) {
                static_cast<Capture*>(state)->answered = true;
            },
            [](void* state, Frame*) { *static_cast<Capture*>(state) = {.answered = true, .failed = true}; }};
        Capture state;
        const Unique<Frame, zwlr_screencopy_frame_v1_destroy> frame(
            zwlr_screencopy_manager_v1_capture_output(manager_.get(), 0, screen.output.get()));
        zwlr_screencopy_frame_v1_add_listener(frame.get(), &on_frame, &state);
        await(state.answered);
        if (state.failed) return false;
        if (!screen.buffer || state.format != screen.format) make_buffer(screen, state.format);
        state.answered = false;
        zwlr_screencopy_frame_v1_copy(frame.get(), screen.buffer.get());
        await(state.answered);
        return !state.failed;
    }

    Unique<wl_display, wl_display_disconnect> display_;
    Unique<wl_registry, wl_registry_destroy> registry_;
    Unique<wl_shm, wl_shm_destroy> shm_;
    Unique<zwlr_screencopy_manager_v1, zwlr_screencopy_manager_v1_destroy> manager_;
    std::list<Screen> screens_;
};

}  // namespace

std::unique_ptr<ScreenReader> open_wayland_screen_reader() {
    return std::make_unique<WaylandScreenReader>();
}

}  // namespace vitrine
