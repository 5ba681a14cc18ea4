#include "wsi/event_fences.hpp"

namespace vitrine {

EventFences::~EventFences() {
    if (task_) displays_->stop_notifying(*task_);
}

VkFence EventFences::create(VkDisplayKHR display, const VkAllocationCallbacks* callbacks) {
    std::call_once(started_, [this] {
        displays_ = &instance_.displays();
        displays_->notify_hotplug(task_.emplace(instance_.context.loop, [this] { signal_due(); }));
    });
    Event event{VK_NULL_HANDLE, display != VK_NULL_HANDLE ? displays_->next_refresh(display) : never,
                displays_->hotplug_count()};

    const std::scoped_lock lock(mutex_);
    events_.reserve(events_.size() + 1);
    const VkFenceCreateInfo info{VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    check(gpu_.vk.CreateFence(gpu_.device, &info, callbacks, &event.fence), "vkCreateFence");
    events_.push_back(event);
    if (task_) task_->run_soon();
    return event.fence;
}

void EventFences::forget(VkFence fence) {
    std::unique_lock lock(mutex_);
    const auto event = std::ranges::find(events_, fence, &Event::fence);
    if (event == events_.end()) return;
    const bool submitted = event->submitted;
    events_.erase(event);
    lock.unlock();
    // The program cannot know of the submission, which must end before its fence does.
    if (submitted) gpu_.vk.WaitForFences(gpu_.device, 1, &fence, VK_TRUE, (1s / 1ns));
}

void EventFences::signal_due() noexcept {
    const std::uint64_t hotplugs = displays_->hotplug_count();
    const std::scoped_lock lock(mutex_);
    const Time now = Clock::now();
    Time next = never;
    for (Event& event : events_) {
        if (event.due == never && event.hotplug_count != hotplugs) event.due = now;
        if (event.submitted) continue;
        Queue& queue = *queues_.front();
        if (event.due <= now && queue.try_lock_until(now)) {
            const std::scoped_lock held(std::adopt_lock, queue);
            gpu_.vk.QueueSubmit(queue.handle, 0, nullptr, event.fence);
            event.submitted = true;
        } else {
            // The helper serves every surface, so it does not wait for a queue that is in use.
            next = std::min(next, std::max(event.due, now + 500us));
        }
    }
    if (task_) task_->run_at(next);
}

}  // namespace vitrine
