#pragma once

#include <condition_variable>
#include <mutex>
#include <span>

#include "base/clock.hpp"
#include "base/handles.hpp"
#include "image/driver.hpp"

namespace vitrine {

class Device;

/// One of the program's queues. Acquire has to submit without being lent a queue, so every submission,
/// the program's too, holds the queue's lock. Nothing holds it while it waits for the GPU.
class Queue {
public:
    static HandleTable<Queue>& table();
    static Queue& of(VkQueue handle) { return *table().find(handle); }

    Queue(Device& device, VkQueue handle, std::uint32_t family);
    ~Queue() { table().remove(this); }
    Queue(const Queue&) = delete;
    Queue& operator=(const Queue&) = delete;

    void lock() { try_lock_until(never); }
    bool try_lock_until(Time deadline);
    void unlock();

    VkResult wait_idle();
    /// Signals those of the semaphores that are owed a signal. Needs the lock.
    VkResult pay_signals(std::span<const VkSemaphore> semaphores);

    Device& device;
    VkQueue handle;
    const std::uint32_t family;

private:
    // Not std::timed_mutex, whose monotonic wait ThreadSanitizer cannot follow.
    std::mutex mutex_;
    std::condition_variable unlocked_;
    bool locked_ = false;
    UniqueFence idle_;
};

}  // namespace vitrine
