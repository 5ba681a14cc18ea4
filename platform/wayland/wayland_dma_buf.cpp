#include "wayland/wayland_dma_buf.hpp"

namespace vitrine {

namespace {

std::span<const std::byte> bytes_of(const wl_array* array) {
    return {static_cast<const std::byte*>(array->data), array->size};
}

/// Reading, unlike mapping, cannot raise SIGBUS when the file is shorter than the compositor says.
std::vector<std::byte> read_table(const UniqueFd& file, std::size_t size) {
    std::vector<std::byte> bytes(std::min(size, DmaBufFeedback::most_table_bytes));
    bytes.resize(static_cast<std::size_t>(std::max<ssize_t>(pread(file.get(), bytes.data(), bytes.size(), 0), 0)));
    return bytes;
}

/// No exception may cross libwayland. Feedback that there is no memory for only narrows the offer.
template <class Body>
void unless_out_of_memory(Body body) noexcept {
    try {
        body();
    } catch (const std::bad_alloc&) {
        return;
    }
}

}  // namespace

WaylandDmaBuf::WaylandDmaBuf(const WaylandRegistry& registry, wl_surface* surface, Inbox& inbox)
    : inbox_(inbox), global_(registry.bind<zwp_linux_dmabuf_v1>(zwp_linux_dmabuf_v1_interface, 3, 4)) {
    static constexpr zwp_linux_dmabuf_v1_listener listener{
        ignore_event,
        [](void* feedback, zwp_linux_dmabuf_v1*, std::uint32_t fourcc, std::uint32_t high, std::uint32_t low) {
            unless_out_of_memory([&] {
                static_cast<DmaBufFeedback*>(feedback)->add_to_tranche({fourcc, 0, std::uint64_t{high} << 32 | low});
            });
        }};
    if (!global_) return;
    if (zwp_linux_dmabuf_v1_get_version(global_.get()) >= 4) {
        listen_for_feedback(surface);
    } else {
        zwp_linux_dmabuf_v1_add_listener(global_.get(), &listener, &feedback_);
    }
}

void WaylandDmaBuf::listen_for_feedback(wl_surface* surface) {
    using Source = zwp_linux_dmabuf_feedback_v1;
    static constexpr auto of = [](void* self) -> DmaBufFeedback& {
        return static_cast<WaylandDmaBuf*>(self)->feedback_;
    };
    static constexpr zwp_linux_dmabuf_feedback_v1_listener listener{
        .done =
            [](void* self, Source*) {
                of(self).done();
                static_cast<WaylandDmaBuf*>(self)->inbox_.report(ModifiersChanged{});
            },
        .format_table =
            [](void* self, Source*, std::int32_t fd, std::uint32_t size) {
                const UniqueFd file(fd);
                unless_out_of_memory([&] { of(self).set_table(read_table(file, size)); });
            },
        .main_device = [](void* self, Source*, wl_array* device) { of(self).set_main_device(bytes_of(device)); },
        .tranche_done = [](void* self, Source*) { unless_out_of_memory([&] { of(self).end_tranche(); }); },
        .tranche_target_device = ignore_event,
        .tranche_formats =
            [](void* self, Source*, wl_array* indices) {
                unless_out_of_memory([&] { of(self).add_to_tranche(bytes_of(indices)); });
            },
        .tranche_flags = ignore_event};
    source_.reset(made(zwp_linux_dmabuf_v1_get_surface_feedback(global_.get(), surface)));
    zwp_linux_dmabuf_feedback_v1_add_listener(source_.get(), &listener, this);
}

void WaylandDmaBuf::end_list() {
    if (source_) return;
    feedback_.end_tranche();
    feedback_.done();
}

wl_buffer* WaylandDmaBuf::import(WaylandQueue& queue, WaylandQueue::Lock& lock, const SwapchainDesc& desc,
                                 const DmaBuf& image) {
    const bool implicit = image.modifier == linear_modifier && !feedback_.lists(desc.fourcc(), linear_modifier);
    const std::uint64_t modifier = implicit ? implicit_modifier : image.modifier;
    // Naming a pair that the compositor does not list is a protocol error.
    if (!feedback_.lists(desc.fourcc(), modifier)) return nullptr;

    using Answer = std::optional<wl_buffer*>;
    static constexpr zwp_linux_buffer_params_v1_listener listener{
        [](void* answer, zwp_linux_buffer_params_v1*, wl_buffer* buffer) { *static_cast<Answer*>(answer) = buffer; },
        [](void* answer, zwp_linux_buffer_params_v1*) { *static_cast<Answer*>(answer) = nullptr; }};
    Answer answer;
    const Proxy<zwp_linux_buffer_params_v1, ZWP_LINUX_BUFFER_PARAMS_V1_DESTROY> params(
        made(zwp_linux_dmabuf_v1_create_params(global_.get())));
    zwp_linux_buffer_params_v1_add_listener(params.get(), &listener, &answer);
    for (std::uint32_t plane = 0; plane < image.plane_count; ++plane) {
        zwp_linux_buffer_params_v1_add(params.get(), image.fd.get(), plane, image.planes[plane].offset,
                                       image.planes[plane].stride, static_cast<std::uint32_t>(modifier >> 32),
                                       static_cast<std::uint32_t>(modifier));
    }
    // `create_immed` would save this round trip, but a refusal of it may end the program's connection.
    const Rect size = rect_of(desc.extent);
    zwp_linux_buffer_params_v1_create(params.get(), size.width, size.height, desc.fourcc(), 0);
    queue.require(lock, [&] { return answer.has_value(); });
    return answer.value_or(nullptr);
}

}  // namespace vitrine
