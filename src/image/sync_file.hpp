#pragma once

// Fences as fds. Throughout, no fd stands for a fence that has already signalled.

#include <optional>

#include "base/fd.hpp"

namespace vitrine {

/// Makes readers of the dma-buf that rely on implicit sync wait for `fence`. False before Linux 6.0.
bool attach_write_fence(int dma_buf, int fence);

/// What a writer of the dma-buf must wait for. No fd if that cannot be had, as before Linux 6.0.
UniqueFd pending_fences_of(int dma_buf);

/// Makes `fence` wait for `other` as well. False, with nothing changed, if there is no fd to spare.
bool merge_fence(UniqueFd& fence, int other);

/// When the fence signalled, by the kernel's stamp, or `now` where it gives none. Unset if it is pending.
std::optional<Time> signal_time(int fence, Time now);

inline bool signalled(int fence, Time deadline = long_ago) {
    return fence < 0 || poll_one(fence, POLLIN, deadline) != 0;
}

}  // namespace vitrine
