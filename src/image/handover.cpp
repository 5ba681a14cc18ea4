#include "image/handover.hpp"

#include <algorithm>

#include "image/image_commands.hpp"
#include "image/sync_file.hpp"

namespace vitrine {

Handover::Handover(const PresentableImage& image)
    : image_(image), gpu_(image.kind().gpu), recordings_(&image.kind().allocator) {}

const Handover::Recording& Handover::recording_for(std::uint32_t family) {
    const auto known = std::ranges::find(recordings_, family, &Recording::family);
    if (known != recordings_.end()) return *known;

    Recording recording{family};
    if (needs_commands(image_)) {
        const VkCommandPoolCreateInfo info{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr, 0, family};
        recording.pool = {gpu_, image_.kind().allocator, gpu_.vk.CreateCommandPool, info, "vkCreateCommandPool"};
        recording.give = record_give(image_, recording.pool.get(), family);
        if (changes_owner(image_)) recording.take_back = record_take_back(image_, recording.pool.get(), family);
    }
    return recordings_.emplace_back(std::move(recording));
}

void Handover::settle(Submission& submission) {
    if (!submission.fence) {
        const VkFenceCreateInfo info{VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
        submission.fence = {gpu_, image_.kind().allocator, gpu_.vk.CreateFence, info, "vkCreateFence"};
    }
    if (!submission.pending) return;
    check(gpu_.vk.WaitForFences(gpu_.device, 1, &submission.fence.get(), VK_TRUE, UINT64_MAX), "vkWaitForFences");
    check(gpu_.vk.ResetFences(gpu_.device, 1, &submission.fence.get()), "vkResetFences");
    submission.pending = false;
}

void Handover::submit(VkQueue queue, const VkSubmitInfo& info, Submission& submission) {
    check(gpu_.vk.QueueSubmit(queue, 1, &info, submission.fence.get()), "vkQueueSubmit");
    submission.pending = true;
}

void Handover::prepare(std::uint32_t family) {
    recording_for(family);
    settle(given_);
    // On a software driver, waiting for the fence is cheaper than a sync file that only Vitrine would read.
    const bool wants_sync_file = image_.dma_buf() >= 0 || !gpu_.can.software();
    if (exported_ || !gpu_.can.exports_sync_files || !wants_sync_file) return;
    const VkExportSemaphoreCreateInfo exported{VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO, nullptr,
                                               VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT};
    const VkSemaphoreCreateInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &exported};
    exported_ = {gpu_, image_.kind().allocator, gpu_.vk.CreateSemaphore, info, "vkCreateSemaphore"};
}

void Handover::give(VkQueue queue, std::uint32_t family, std::span<const VkSemaphore> waits,
                    const VkPipelineStageFlags* stages) {
    const Recording& recording = recording_for(family);
    submit(queue,
           {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
            .waitSemaphoreCount = static_cast<std::uint32_t>(waits.size()),
            .pWaitSemaphores = waits.data(),
            .pWaitDstStageMask = stages,
            .commandBufferCount = recording.give != VK_NULL_HANDLE ? 1U : 0U,
            .pCommandBuffers = &recording.give,
            .signalSemaphoreCount = exported_ ? 1U : 0U,
            .pSignalSemaphores = &exported_.get()},
           given_);
    if (recording.take_back != VK_NULL_HANDLE) lent_by_ = family;
    render_fence_.reset();
    release_fence_.reset();
}

void Handover::export_render_fence() {
    const VkSemaphoreGetFdInfoKHR info{VK_STRUCTURE_TYPE_SEMAPHORE_GET_FD_INFO_KHR, nullptr, exported_.get(),
                                       VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT};
    int fd = -1;
    if (gpu_.vk.GetSemaphoreFdKHR(gpu_.device, &info, &fd) == VK_SUCCESS) {
        render_fence_.reset(fd);
    } else {
        // The semaphore stays signalled, so it cannot be signalled again; the next frame gets a new one.
        wait_rendered();
        exported_ = {};
    }
}

bool Handover::pass_fence_on() {
    if (exported_) export_render_fence();
    if (!render_fence_ || image_.dma_buf() < 0) return false;
    return image_.buffer()->takes_fences() || attach_write_fence(image_.dma_buf(), render_fence_.get());
}

void Handover::wait_rendered() {
    check(gpu_.vk.WaitForFences(gpu_.device, 1, &given_.fence.get(), VK_TRUE, UINT64_MAX), "vkWaitForFences");
}

bool Handover::idle() const {
    const auto ended = [this](const Submission& submission) {
        return !submission.pending ||
               gpu_.vk.WaitForFences(gpu_.device, 1, &submission.fence.get(), VK_TRUE, 0) == VK_SUCCESS;
    };
    return ended(given_) && ended(taken_back_);
}

void Handover::wait_idle() noexcept {
    for (const Submission* submission : {&given_, &taken_back_}) {
        if (submission->pending) gpu_.vk.WaitForFences(gpu_.device, 1, &submission->fence.get(), VK_TRUE, UINT64_MAX);
    }
}

void Handover::collect_release_fence() {
    Buffer& buffer = *image_.buffer();
    const bool implicit = image_.dma_buf() >= 0 && !buffer.takes_fences();
    merge_fence(release_fence_, implicit ? pending_fences_of(image_.dma_buf()) : buffer.take_release_fence());
    // A frame that was replaced unread may still be rendering.
    merge_fence(release_fence_, std::move(render_fence_));
}

bool Handover::wait_for_release(Time deadline) {
    if (signalled(release_fence_, deadline)) release_fence_.reset();
    return !release_fence_;
}

UniqueFd Handover::copy_of_release_fence() const {
    return release_fence_ ? duplicate(release_fence_.get()) : UniqueFd();
}

void Handover::import_into(VkSemaphore semaphore) const {
    UniqueFd copy = copy_of_release_fence();
    const VkImportSemaphoreFdInfoKHR info{
        VK_STRUCTURE_TYPE_IMPORT_SEMAPHORE_FD_INFO_KHR, nullptr,   semaphore, VK_SEMAPHORE_IMPORT_TEMPORARY_BIT,
        VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT,  copy.get()};
    check(gpu_.vk.ImportSemaphoreFdKHR(gpu_.device, &info), "vkImportSemaphoreFdKHR");
    copy.release();
}

void Handover::import_release_fence(VkSemaphore semaphore, VkFence fence) {
    // The fence goes first, because only its import can be undone.
    if (fence != VK_NULL_HANDLE) {
        UniqueFd copy = copy_of_release_fence();
        const VkImportFenceFdInfoKHR info{
            VK_STRUCTURE_TYPE_IMPORT_FENCE_FD_INFO_KHR, nullptr,   fence, VK_FENCE_IMPORT_TEMPORARY_BIT,
            VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT,  copy.get()};
        check(gpu_.vk.ImportFenceFdKHR(gpu_.device, &info), "vkImportFenceFdKHR");
        copy.release();
    }
    try {
        if (semaphore != VK_NULL_HANDLE) import_into(semaphore);
    } catch (...) {
        if (fence != VK_NULL_HANDLE) gpu_.vk.ResetFences(gpu_.device, 1, &fence);
        throw;
    }
}

void Handover::take_back(VkQueue queue) {
    settle(taken_back_);
    if (release_fence_) {
        const VkSemaphoreCreateInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO};
        if (!imported_) imported_ = {gpu_, image_.kind().allocator, gpu_.vk.CreateSemaphore, info, "vkCreateSemaphore"};
        import_into(imported_.get());
    }
    const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    submit(queue,
           {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
            .waitSemaphoreCount = release_fence_ ? 1U : 0U,
            .pWaitSemaphores = &imported_.get(),
            .pWaitDstStageMask = &stage,
            .commandBufferCount = 1,
            .pCommandBuffers = &recording_for(lent_by_.value_or(0)).take_back},
           taken_back_);
    lent_by_.reset();
}

}  // namespace vitrine
