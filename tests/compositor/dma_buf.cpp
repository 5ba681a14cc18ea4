// linux-dmabuf, for linear XRGB8888 and ARGB8888.

#include <sys/mman.h>
#include <sys/stat.h>

#include "backend/pixel_format.hpp"
#include "compositor/state.hpp"
#include "linux-dmabuf-server.h"

namespace vitrine::test {

namespace {

constexpr struct wl_buffer_interface buffer_requests { destroy_resource };
constexpr std::array dma_buf_formats{fourcc("XR24"), fourcc("AR24")};
constexpr std::uint64_t unknown_modifier = 0x7f00000000000001;

struct Params {
    State& state;
    DmaBufBuffer buffer;
    std::uint64_t modifier = 0;
    bool used = false;
};

void add_plane(wl_client* /*client*/, wl_resource* self, std::int32_t fd, std::uint32_t plane, std::uint32_t offset,
               std::uint32_t stride, std::uint32_t high, std::uint32_t low) {
    auto& params = data_of<Params>(self);
    if (plane != 0)
        wl_resource_post_error(self, ZWP_LINUX_BUFFER_PARAMS_V1_ERROR_PLANE_IDX, "a linear image has one plane");
    if (params.buffer.fd) wl_resource_post_error(self, ZWP_LINUX_BUFFER_PARAMS_V1_ERROR_PLANE_SET, "the plane is set");
    params.buffer = {UniqueFd(fd), {}, offset, stride};
    params.modifier = std::uint64_t{high} << 32 | low;
}

void create_buffer(wl_client* /*client*/, wl_resource* self, std::int32_t width, std::int32_t height,
                   std::uint32_t format, std::uint32_t /*flags*/) {
    auto& params = data_of<Params>(self);
    const auto raise = [&](std::uint32_t code) { wl_resource_post_error(self, code, "a bad dma-buf"); };
    if (std::exchange(params.used, true)) return raise(ZWP_LINUX_BUFFER_PARAMS_V1_ERROR_ALREADY_USED);
    if (!params.buffer.fd) return raise(ZWP_LINUX_BUFFER_PARAMS_V1_ERROR_INCOMPLETE);
    if (std::ranges::count(dma_buf_formats, format) == 0 || params.modifier != 0 || !params.state.offers_linear)
        return raise(ZWP_LINUX_BUFFER_PARAMS_V1_ERROR_INVALID_FORMAT);
    if (width <= 0 || height <= 0) return raise(ZWP_LINUX_BUFFER_PARAMS_V1_ERROR_INVALID_DIMENSIONS);
    if (params.buffer.stride < std::int64_t{width} * 4 ||
        params.buffer.offset + std::int64_t{params.buffer.stride} * height >
            lseek(params.buffer.fd.get(), 0, SEEK_END)) {
        return raise(ZWP_LINUX_BUFFER_PARAMS_V1_ERROR_OUT_OF_BOUNDS);
    }
    if (params.state.options.refuses_dma_bufs) return zwp_linux_buffer_params_v1_send_failed(self);
    params.buffer.extent = extent_of(Rect{0, 0, width, height});
    zwp_linux_buffer_params_v1_send_created(
        self, create_child(self, wl_buffer_interface, 0, &buffer_requests, new DmaBufBuffer(std::move(params.buffer)),
                           [](wl_resource* buffer) { delete dma_buf_of(buffer); }));
}

template <class T>
wl_array array_of(T& value) {
    return {sizeof value, sizeof value, &value};
}

}  // namespace

DmaBufBuffer* dma_buf_of(wl_resource* buffer) {
    return wl_resource_instance_of(buffer, &wl_buffer_interface, &buffer_requests) != 0 ? &data_of<DmaBufBuffer>(buffer)
                                                                                        : nullptr;
}

void send_dma_buf_feedback(State& state, wl_resource* feedback) {
    const std::uint64_t modifier = state.offers_linear ? 0 : unknown_modifier;
    const std::array<std::uint64_t, 4> table{dma_buf_formats[0], modifier, dma_buf_formats[1], modifier};
    const UniqueFd file(memfd_create("table", MFD_CLOEXEC));
    const bool cut = state.options.truncated_table;
    if (write(file.get(), table.data(), cut ? 9 : sizeof table) < 0)
        throw std::runtime_error("cannot write a format table");
    zwp_linux_dmabuf_feedback_v1_send_format_table(feedback, file.get(), cut ? UINT32_MAX : sizeof table);

    struct stat node {};
    fstat(state.render_node.get(), &node);
    wl_array device = array_of(node.st_rdev);
    std::array<std::uint16_t, 3> indices{0, 1, static_cast<std::uint16_t>(cut ? 60000 : 1)};
    wl_array formats = array_of(indices);
    zwp_linux_dmabuf_feedback_v1_send_main_device(feedback, &device);
    zwp_linux_dmabuf_feedback_v1_send_tranche_target_device(feedback, &device);
    zwp_linux_dmabuf_feedback_v1_send_tranche_flags(feedback, 0);
    zwp_linux_dmabuf_feedback_v1_send_tranche_formats(feedback, &formats);
    zwp_linux_dmabuf_feedback_v1_send_tranche_done(feedback);
    zwp_linux_dmabuf_feedback_v1_send_done(feedback);
}

void add_dma_buf(State& state) {
    static constexpr struct zwp_linux_buffer_params_v1_interface params { destroy_resource, add_plane, create_buffer };
    static constexpr struct zwp_linux_dmabuf_feedback_v1_interface feedback { destroy_resource };
    static constexpr struct zwp_linux_dmabuf_v1_interface requests {
        .destroy = destroy_resource,
        .create_params =
            [](wl_client*, wl_resource* self, std::uint32_t id) {
                create_child(self, zwp_linux_buffer_params_v1_interface, id, &params, new Params{data_of<State>(self)},
                             [](wl_resource* made) { delete &data_of<Params>(made); });
            },
        .get_surface_feedback = [](wl_client*, wl_resource* self, std::uint32_t id, wl_resource*) {
            auto& owner = data_of<State>(self);
            send_dma_buf_feedback(owner, owner.feedback_objects
                                             .emplace_back(create_child(self, zwp_linux_dmabuf_feedback_v1_interface,
                                                                        id, &feedback, nullptr))
                                             .get());
        },
    };
    add_global(state, zwp_linux_dmabuf_v1_interface, static_cast<int>(state.options.dma_buf_version), &requests,
               [](wl_resource* self) {
                   for (const std::uint32_t format : dma_buf_formats) {
                       if (wl_resource_get_version(self) < 4) zwp_linux_dmabuf_v1_send_modifier(self, format, 0, 0);
                   }
               });
}

}  // namespace vitrine::test
