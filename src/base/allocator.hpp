#pragma once

#include <vulkan/vulkan_core.h>

#include <memory>
#include <memory_resource>
#include <utility>
#include <vector>

namespace vitrine {

/// The program's VkAllocationCallbacks, or the heap. Vulkan allows calls to them only inside a command, so
/// the helper thread never allocates or frees through one. Throws std::bad_alloc.
class Allocator final : public std::pmr::memory_resource {
public:
    Allocator() = default;
    explicit Allocator(const VkAllocationCallbacks* callbacks);
    /// The callbacks of a child object: its own if given, else its parent's.
    [[nodiscard]] Allocator child(const VkAllocationCallbacks* own) const {
        return own != nullptr ? Allocator(own) : *this;
    }
    /// For passing to the driver.
    [[nodiscard]] const VkAllocationCallbacks* callbacks() const {
        return callbacks_.pfnAllocation != nullptr ? &callbacks_ : nullptr;
    }
    void free(void* memory) const;

private:
    void* do_allocate(std::size_t bytes, std::size_t alignment) override;
    void do_deallocate(void* memory, std::size_t /*bytes*/, std::size_t /*alignment*/) override { free(memory); }
    [[nodiscard]] bool do_is_equal(const memory_resource& other) const noexcept override { return this == &other; }

    VkAllocationCallbacks callbacks_{};
};

struct Deleter {
    Allocator allocator;
    void* memory = nullptr;

    template <class T>
    void operator()(T* object) const {
        object->~T();
        allocator.free(memory);
    }
};

template <class T>
using Owned = std::unique_ptr<T, Deleter>;

template <class T>
using Vector = std::pmr::vector<T>;

template <class T, class... Arguments>
Owned<T> make(Allocator allocator, Arguments&&... arguments) {
    void* memory = allocator.allocate(sizeof(T), alignof(T));
    try {
        return Owned<T>(new (memory) T(std::forward<Arguments>(arguments)...), Deleter{allocator, memory});
    } catch (...) {
        allocator.free(memory);
        throw;
    }
}

/// Owns an object of a C library that `Destroy` ends.
template <auto Destroy>
struct CallDeleter {
    template <class T>
    void operator()(T* object) const {
        Destroy(object);
    }
};
template <class T, auto Destroy>
using Unique = std::unique_ptr<T, CallDeleter<Destroy>>;

}  // namespace vitrine
