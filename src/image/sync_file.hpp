#pragma once

// Fences as fds. Throughout, no fd stands for a fence that has already signalled.

#include "base/fd.hpp"

namespace vitrine {

/// Makes readers of the dma-buf that rely on implicit sync wait for `fence`. False before Linux 6.0.
bool attach_write_fence(int dma_buf, int fence);

/// What a writer of the dma-buf must wait for. No fd before Linux 6.0, where drivers wait by themselves.
UniqueFd pending_fences_of(int dma_buf);

/// Makes `fence` wait for `other` as well.
void merge_fence(UniqueFd& fence, UniqueFd other);

inline bool signalled(const UniqueFd& fence, Time deadline = long_ago) {
    return !fence || poll_one(fence.get(), POLLIN, deadline) != 0;
}

}  // namespace vitrine
