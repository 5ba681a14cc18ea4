#pragma once

#include <algorithm>
#include <array>
#include <atomic>

#include "base/handles.hpp"

namespace vitrine {

/// Acquire semaphores that the program takes as signalled and the driver does not. Where no sync file can
/// signal them, leaving them out of the submission that waits for them saves one submission a frame, and on a
/// driver with a queue thread, two wake-ups. Thread-safe, with no lock.
class DeferredSignals {
public:
    /// False if there is no room, and the semaphore has to be signalled for real.
    bool add(VkSemaphore semaphore) {
        for (std::atomic<std::uint64_t>& slot : slots_) {
            if (std::uint64_t empty = 0; slot.load() == 0 && slot.compare_exchange_strong(empty, number_of(semaphore)))
                return true;
        }
        return false;
    }

    [[nodiscard]] bool contains(VkSemaphore semaphore) const {
        return semaphore != VK_NULL_HANDLE &&
               std::ranges::count(slots_, number_of(semaphore), [](const auto& slot) { return slot.load(); }) > 0;
    }

    void remove(VkSemaphore semaphore) {
        for (std::atomic<std::uint64_t>& slot : slots_) {
            if (slot.load() == number_of(semaphore) && semaphore != VK_NULL_HANDLE) slot = 0;
        }
    }

private:
    std::array<std::atomic<std::uint64_t>, 16> slots_{};
};

}  // namespace vitrine
