#pragma once

namespace vitrine {

/// What the log says of whoever reads a window's buffers, by its name. They are literals, since a swapchain's
/// status keeps a pointer to its reason.
struct ServerMessages {
    const char* refused_dma_buf;
    const char* refused_buffer;
    const char* has_no_memory;
    const char* takes_no_dma_buf;
    const char* shares_no_modifier;
    const char* prefers_other_modifier;
};

// clang-format off
#define VITRINE_MESSAGES_OF(server) { \
    server " refused the dma-buf", \
    server " refused the buffer", \
    server " has no memory of that layout", \
    server " takes no dma-buf of this format", \
    "the driver and " server " have no modifier in common", \
    server " now prefers buffers of another layout"}
// clang-format on

inline constexpr ServerMessages compositor_messages VITRINE_MESSAGES_OF("the compositor");
inline constexpr ServerMessages x_server_messages VITRINE_MESSAGES_OF("the X server");
inline constexpr ServerMessages display_messages VITRINE_MESSAGES_OF("the display");

#undef VITRINE_MESSAGES_OF

}  // namespace vitrine
