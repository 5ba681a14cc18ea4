#pragma once

#include "linux-dmabuf-client.h"
#include "wayland/dma_buf_feedback.hpp"
#include "wayland/wayland_registry.hpp"

namespace vitrine {

/// linux-dmabuf, versions 3 and 4, for one surface. Needs the connection's lock.
class WaylandDmaBuf {
public:
    WaylandDmaBuf(const WaylandRegistry& registry, wl_surface* surface, Inbox& inbox);
    /// After the round trip that follows construction. Version 3 has no event that ends its list.
    void end_list();

    [[nodiscard]] const DmaBufFeedback& feedback() const { return feedback_; }
    /// Null if the compositor refuses it.
    wl_buffer* import(WaylandQueue& queue, WaylandQueue::Lock& lock, const SwapchainDesc& desc, const DmaBuf& image);

private:
    void listen_for_feedback(wl_surface* surface);

    Inbox& inbox_;
    Proxy<zwp_linux_dmabuf_v1, ZWP_LINUX_DMABUF_V1_DESTROY> global_;
    Proxy<zwp_linux_dmabuf_feedback_v1, ZWP_LINUX_DMABUF_FEEDBACK_V1_DESTROY> source_;
    DmaBufFeedback feedback_;
};

}  // namespace vitrine
