// linux-dmabuf, for XRGB8888 and ARGB8888. Only linear buffers have pixels that it can read.

#include <sys/mman.h>
#include <sys/stat.h>

#include <span>

#include "backend/pixel_format.hpp"
#include "compositor/state.hpp"
#include "linux-dmabuf-server.h"

namespace vitrine::test {

namespace {

constexpr struct wl_buffer_interface buffer_requests { destroy_resource };
constexpr std::uint64_t unknown_modifier = 0x7f00000000000001;

struct Params {
    State& state;
    DmaBufBuffer buffer;
    bool used = false;
};

struct OwnedBuffer : DmaBufBuffer {
    State& state;
};

std::vector<std::uint32_t> listed_formats(const State& state) {
    std::vector<std::uint32_t> formats{fourcc("XR24"), fourcc("AR24")};
    std::ranges::copy(state.options.further_dma_buf_formats, std::back_inserter(formats));
    return formats;
}

std::vector<std::uint64_t> listed_modifiers(const State& state) {
    return state.offers_linear ? state.options.modifiers : std::vector{unknown_modifier};
}

void add_plane(wl_client* /*client*/, wl_resource* self, std::int32_t fd, std::uint32_t plane, std::uint32_t offset,
               std::uint32_t stride, std::uint32_t high, std::uint32_t low) {
    DmaBufBuffer& buffer = data_of<Params>(self).buffer;
    const std::uint64_t modifier = std::uint64_t{high} << 32 | low;
    UniqueFd owned(fd);
    if (plane > (modifier == 0 ? 0 : 3))
        return wl_resource_post_error(self, ZWP_LINUX_BUFFER_PARAMS_V1_ERROR_PLANE_IDX, "there is no such plane");
    if (plane < buffer.planes)
        return wl_resource_post_error(self, ZWP_LINUX_BUFFER_PARAMS_V1_ERROR_PLANE_SET, "the plane is set");
    if (plane == 0) buffer = {std::move(owned), {}, offset, stride, modifier};
    ++buffer.planes;
}

/// An `id` of 0 is for the request that gets an answer.
void create_buffer(wl_client* /*client*/, wl_resource* self, std::uint32_t id, std::int32_t width, std::int32_t height,
                   std::uint32_t format, std::uint32_t /*flags*/) {
    auto& params = data_of<Params>(self);
    State& state = params.state;
    const auto raise = [&](std::uint32_t code) { wl_resource_post_error(self, code, "a bad dma-buf"); };
    if (std::exchange(params.used, true)) return raise(ZWP_LINUX_BUFFER_PARAMS_V1_ERROR_ALREADY_USED);
    if (!params.buffer.fd) return raise(ZWP_LINUX_BUFFER_PARAMS_V1_ERROR_INCOMPLETE);
    if (std::ranges::count(listed_formats(params.state), format) == 0 ||
        std::ranges::count(listed_modifiers(state), params.buffer.modifier) == 0)
        return raise(ZWP_LINUX_BUFFER_PARAMS_V1_ERROR_INVALID_FORMAT);
    if (width <= 0 || height <= 0) return raise(ZWP_LINUX_BUFFER_PARAMS_V1_ERROR_INVALID_DIMENSIONS);
    if (params.buffer.stride < std::int64_t{width} * 4 ||
        params.buffer.offset + std::int64_t{params.buffer.stride} * height >
            lseek(params.buffer.fd.get(), 0, SEEK_END)) {
        return raise(ZWP_LINUX_BUFFER_PARAMS_V1_ERROR_OUT_OF_BOUNDS);
    }
    if (state.options.refuses_dma_bufs ||
        std::ranges::count(state.options.refused_modifiers, params.buffer.modifier) > 0)
        return zwp_linux_buffer_params_v1_send_failed(self);
    params.buffer.fourcc = format;
    params.buffer.extent = extent_of(Rect{0, 0, width, height});
    DmaBufBuffer* made = new OwnedBuffer{std::move(params.buffer), state};
    state.dma_bufs.insert(made);
    wl_resource* buffer = create_child(self, wl_buffer_interface, id, &buffer_requests, made, [](wl_resource* ended) {
        const auto* owned = static_cast<OwnedBuffer*>(dma_buf_of(ended));
        owned->state.dma_bufs.erase(owned);
        delete owned;
    });
    if (id == 0) zwp_linux_buffer_params_v1_send_created(self, buffer);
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
    std::vector<std::array<std::uint64_t, 2>> table;
    std::vector<std::uint16_t> indices;
    for (const std::uint32_t format : listed_formats(state)) {
        for (const std::uint64_t modifier : listed_modifiers(state)) {
            indices.push_back(static_cast<std::uint16_t>(table.size()));
            table.push_back({format, modifier});
        }
    }
    const bool cut = state.options.truncated_table;
    indices.push_back(cut ? 60000 : 1);
    const auto bytes = static_cast<std::uint32_t>(std::span(table).size_bytes());
    const UniqueFd file(memfd_create("table", MFD_CLOEXEC));
    if (write(file.get(), table.data(), cut ? 9 : bytes) < 0) throw std::runtime_error("cannot write a format table");
    zwp_linux_dmabuf_feedback_v1_send_format_table(feedback, file.get(), cut ? UINT32_MAX : bytes);

    struct stat node {};
    fstat(state.render_node.get(), &node);
    dev_t number = state.options.device.value_or(node.st_rdev);
    wl_array device = array_of(number);
    wl_array formats{std::span(indices).size_bytes(), 0, indices.data()};
    zwp_linux_dmabuf_feedback_v1_send_main_device(feedback, &device);
    zwp_linux_dmabuf_feedback_v1_send_tranche_target_device(feedback, &device);
    zwp_linux_dmabuf_feedback_v1_send_tranche_flags(feedback, 0);
    zwp_linux_dmabuf_feedback_v1_send_tranche_formats(feedback, &formats);
    zwp_linux_dmabuf_feedback_v1_send_tranche_done(feedback);
    zwp_linux_dmabuf_feedback_v1_send_done(feedback);
}

void add_dma_buf(State& state) {
    static constexpr struct zwp_linux_buffer_params_v1_interface params {
        destroy_resource, add_plane,
            [](wl_client* client, wl_resource* self, auto... rest) { create_buffer(client, self, 0, rest...); },
            create_buffer
    };
    static constexpr struct zwp_linux_dmabuf_feedback_v1_interface feedback { destroy_resource };
    static constexpr auto get_feedback = [](wl_client*, wl_resource* self, std::uint32_t id) {
        auto& owner = data_of<State>(self);
        wl_resource* made = create_child(self, zwp_linux_dmabuf_feedback_v1_interface, id, &feedback, nullptr);
        send_dma_buf_feedback(owner, owner.feedback_objects.emplace_back(made).get());
    };
    static constexpr struct zwp_linux_dmabuf_v1_interface requests {
        .destroy = destroy_resource,
        .create_params =
            [](wl_client*, wl_resource* self, std::uint32_t id) {
                create_child(self, zwp_linux_buffer_params_v1_interface, id, &params, new Params{data_of<State>(self)},
                             [](wl_resource* made) { delete &data_of<Params>(made); });
            },
        .get_default_feedback = get_feedback,
        .get_surface_feedback = [](wl_client* client, wl_resource* self, std::uint32_t id, wl_resource*) {
            get_feedback(client, self, id);
        },
    };
    add_global(state, zwp_linux_dmabuf_v1_interface, static_cast<int>(state.options.dma_buf_version), &requests,
               [](wl_resource* self) {
                   for (const std::uint32_t format : listed_formats(data_of<State>(self))) {
                       if (wl_resource_get_version(self) < 4) zwp_linux_dmabuf_v1_send_modifier(self, format, 0, 0);
                   }
               });
}

}  // namespace vitrine::test
