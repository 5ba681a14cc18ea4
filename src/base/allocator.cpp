#include "base/allocator.hpp"

#include <cstdlib>
#include <new>

#include "base/geometry.hpp"

namespace vitrine {

Allocator::Allocator(const VkAllocationCallbacks* callbacks) {
    if (callbacks != nullptr) callbacks_ = *callbacks;
}

void* Allocator::do_allocate(std::size_t bytes, std::size_t alignment) {
    alignment = std::max(alignment, alignof(std::max_align_t));
    void* memory = callbacks() != nullptr ? callbacks_.pfnAllocation(callbacks_.pUserData, bytes, alignment,
                                                                     VK_SYSTEM_ALLOCATION_SCOPE_OBJECT)
                                          : std::aligned_alloc(alignment, round_up(bytes, alignment));
    if (memory == nullptr) throw std::bad_alloc();
    return memory;
}

void Allocator::free(void* memory) const {
    if (callbacks() != nullptr) {
        callbacks_.pfnFree(callbacks_.pUserData, memory);
    } else {
        std::free(memory);
    }
}

}  // namespace vitrine
