#include "wsi/preambles.hpp"

#include <algorithm>

#include "image/sync_file.hpp"
#include "wsi/batches.hpp"

namespace vitrine {

namespace {

auto commands_in(VkSubmitInfo& batch) {
    return std::tie(batch.commandBufferCount, batch.pCommandBuffers);
}
auto commands_in(VkSubmitInfo2& batch) {
    return std::tie(batch.commandBufferInfoCount, batch.pCommandBufferInfos);
}

void store(VkCommandBuffer& element, VkCommandBuffer commands) {
    element = commands;
}
void store(VkCommandBufferSubmitInfo& element, VkCommandBuffer commands) {
    element = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr, commands};
}

/// A device group has a mask for each command buffer, and a protected batch takes only protected ones.
bool takes_more(const VkSubmitInfo& batch) {
    return find_in_chain<VkBaseInStructure>(batch.pNext, VK_STRUCTURE_TYPE_DEVICE_GROUP_SUBMIT_INFO) == nullptr &&
           find_in_chain<VkBaseInStructure>(batch.pNext, VK_STRUCTURE_TYPE_PROTECTED_SUBMIT_INFO) == nullptr;
}
bool takes_more(const VkSubmitInfo2& batch) {
    return (batch.flags & VK_SUBMIT_PROTECTED_BIT) == 0;
}

bool may_run_again(const Preambles::Preamble& preamble) {
    return !preamble.once || preamble.ran_on == 0;
}

}  // namespace

void Preambles::add(const Preamble& preamble) {
    const std::scoped_lock lock(mutex_);
    all_.push_back(preamble);
    count_due();
}

std::uint64_t Preambles::remove(const void* image) noexcept {
    const std::scoped_lock lock(mutex_);
    std::uint64_t queues = 0;
    for (const Preamble& preamble : all_) queues |= preamble.image == image ? preamble.ran_on : 0;
    std::erase_if(all_, [&](const Preamble& preamble) { return preamble.image == image; });
    count_due();
    return queues;
}

void Preambles::count_due() {
    any_due_ = std::ranges::any_of(all_, may_run_again);
}

template <class Batch>
Vector<Batch> Preambles::prefix_all(std::span<const Batch> batches, std::uint32_t family, std::uint64_t queue_bit,
                                    std::pmr::memory_resource& scratch) {
    const std::scoped_lock lock(mutex_);
    Vector<Batch> changed(&scratch);
    changed.reserve(2 * batches.size());
    for (Batch batch : batches) {
        auto [count, commands] = commands_in(batch);
        using Element = std::remove_cvref_t<decltype(*commands)>;
        Element* list = std::pmr::polymorphic_allocator<Element>(&scratch).allocate(all_.size() + count);
        std::uint32_t added = 0;
        for (Preamble& preamble : all_) {
            if (std::ranges::count(waits_of(batch), preamble.semaphore, semaphore_of) > 0) preamble.release_fence = -1;
            if (count == 0 || preamble.family != family || !may_run_again(preamble)) continue;
            if (!signalled(preamble.release_fence)) continue;
            store(list[added++], preamble.commands);
            preamble.ran_on |= queue_bit;
        }
        if (takes_more(batch)) {
            std::copy_n(std::exchange(commands, list), count, list + added);
            count += added;
        } else if (added > 0) {
            commands_in(changed.emplace_back(Batch{batch.sType})) = std::tuple(added, list);
        }
        changed.push_back(batch);
    }
    count_due();
    return changed;
}

Vector<VkSubmitInfo> Preambles::prefix(std::span<const VkSubmitInfo> batches, std::uint32_t family,
                                       std::uint64_t queue_bit, std::pmr::memory_resource& scratch) {
    return prefix_all(batches, family, queue_bit, scratch);
}

Vector<VkSubmitInfo2> Preambles::prefix(std::span<const VkSubmitInfo2> batches, std::uint32_t family,
                                        std::uint64_t queue_bit, std::pmr::memory_resource& scratch) {
    return prefix_all(batches, family, queue_bit, scratch);
}

}  // namespace vitrine
