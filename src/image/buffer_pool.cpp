#include "image/buffer_pool.hpp"

#include <algorithm>

namespace vitrine {

namespace {
/// Past this many, a server that releases nothing loses its oldest buffer, which every protocol allows.
constexpr std::size_t most_kept = 24;
}  // namespace

BufferPool::BufferPool(Window& window, Allocator& allocator) : window_(window), kept_(&allocator) {
    kept_.reserve(most_kept);
}

Owned<Memory> BufferPool::memory_for(const SwapchainDesc& desc, const Layout& layout) {
    {
        const std::scoped_lock lock(mutex_);
        for (Kept& kept : kept_) {
            if (kept.busy || !kept.backing.memory) continue;
            kept.backing.buffer.reset();
            if (kept.backing.memory->fit(layout)) return std::move(kept.backing.memory);
        }
    }
    Owned<Memory> memory = window_.allocate(desc, layout);
    if (memory) memory->fit(layout);
    return memory;
}

void BufferPool::keep(Backing backing, bool busy) noexcept {
    if (!busy) backing.buffer.reset();
    if (!backing.memory && !backing.buffer) return;
    const std::scoped_lock lock(mutex_);
    std::erase_if(kept_, [](const Kept& kept) { return !kept.backing.memory && !kept.backing.buffer; });
    if (kept_.size() == most_kept) {
        auto oldest = std::ranges::find(kept_, false, &Kept::busy);
        if (oldest == kept_.end()) oldest = kept_.begin();
        oldest->backing.buffer.reset();
        kept_.erase(oldest);
    }
    kept_.push_back({std::move(backing), busy});
}

void BufferPool::released(BufferId buffer) {
    const std::scoped_lock lock(mutex_);
    for (Kept& kept : kept_) {
        if (kept.backing.buffer && kept.backing.buffer->id() == buffer) kept.busy = false;
    }
}

void BufferPool::trim(std::size_t spares) noexcept {
    const std::scoped_lock lock(mutex_);
    for (std::size_t at = kept_.size(); at-- > 0;) {
        if (kept_[at].busy) continue;
        kept_[at].backing.buffer.reset();
        if (kept_[at].backing.memory && spares > 0) {
            --spares;
        } else {
            kept_.erase(kept_.begin() + static_cast<std::ptrdiff_t>(at));
        }
    }
}

}  // namespace vitrine
