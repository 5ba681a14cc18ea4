#include "cli/selftest/slow_renderer.hpp"

#include <cmath>

#include "cli/selftest/outcome.hpp"
#include "cli/selftest/pattern.hpp"
#include "commands/commands.hpp"

namespace vitrine {

namespace {

/// Three refreshes at 60 Hz, so that a consumer which does not wait is sure to look during a frame.
constexpr Duration slow_frame_time = 50ms;
/// A kernel driver takes a submission that runs for too long as a hang.
constexpr Duration longest_frame_time = 400ms;
constexpr VkDeviceSize copy_bytes = 16 << 20;
/// Enough for a GPU that copies 5 TB a second. It ends the search on a driver whose work takes no time.
constexpr unsigned most_copies = 16384;
constexpr std::uint32_t copied_word = 0x5e1f7e57;

}  // namespace

SlowRenderer::SlowRenderer(Queue& queue)
    : queue_(queue),
      device_(queue.device),
      gpu_(device_.gpu),
      scratch_(make_storage(2 * copy_bytes, false)),
      result_(make_storage(sizeof copied_word, true)) {
    // A render pass, unlike a transfer, draws as programs do, with whatever compression the image has.
    const VkAttachmentDescription attachment{.format = format,
                                             .samples = VK_SAMPLE_COUNT_1_BIT,
                                             .loadOp = VK_ATTACHMENT_LOAD_OP_LOAD,
                                             .storeOp = VK_ATTACHMENT_STORE_OP_STORE,
                                             .initialLayout = VK_IMAGE_LAYOUT_GENERAL,
                                             .finalLayout = VK_IMAGE_LAYOUT_GENERAL};
    const VkAttachmentReference colour{0, VK_IMAGE_LAYOUT_GENERAL};
    const VkSubpassDescription subpass{.colorAttachmentCount = 1, .pColorAttachments = &colour};
    const VkRenderPassCreateInfo info{
        VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, nullptr, 0, 1, &attachment, 1, &subpass};
    check(VITRINE_BELOW(device_, vkCreateRenderPass)(gpu_.device, &info, nullptr, &render_pass_), "vkCreateRenderPass");
}

SlowRenderer::~SlowRenderer() {
    wait_idle();
    for (VkFramebuffer framebuffer : framebuffers_)
        VITRINE_BELOW(device_, vkDestroyFramebuffer)(gpu_.device, framebuffer, nullptr);
    VITRINE_BELOW(device_, vkDestroyRenderPass)(gpu_.device, render_pass_, nullptr);
}

SlowRenderer::Storage SlowRenderer::make_storage(VkDeviceSize size, bool for_host) const {
    const VkBufferCreateInfo info{VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, 0, size,
                                  VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    Storage storage{.buffer = {gpu_, device_.allocator, gpu_.vk.CreateBuffer, info, "vkCreateBuffer"}};
    MemoryRequest request(gpu_, device_.allocator, storage.buffer.get());
    storage.memory = for_host ? request.host_visible() : request.device_local();
    check(gpu_.vk.BindBufferMemory(gpu_.device, storage.buffer.get(), storage.memory.get(), 0), "vkBindBufferMemory");
    return storage;
}

VkResult SlowRenderer::wait_idle() const {
    const std::scoped_lock lock(queue_);
    return gpu_.vk.QueueWaitIdle(queue_.handle);
}

void SlowRenderer::record_full_barrier(VkCommandBuffer commands) const {
    const VkMemoryBarrier barrier{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_MEMORY_WRITE_BIT,
                                  VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
    gpu_.vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                               VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &barrier, 0,
                               nullptr, 0, nullptr);
}

/// Each copy reads what the one before wrote, so none can overlap another.
void SlowRenderer::record_copies(VkCommandBuffer commands, unsigned count) const {
    const auto copy = VITRINE_BELOW(device_, vkCmdCopyBuffer);
    for (unsigned done = 0; done < count; ++done) {
        record_full_barrier(commands);
        const VkBufferCopy region{done % 2 * copy_bytes, (done + 1) % 2 * copy_bytes, copy_bytes};
        copy(commands, scratch_.buffer.get(), scratch_.buffer.get(), 1, &region);
    }
    record_full_barrier(commands);
}

/// The best of three runs, since anything else on the machine can only make one slower.
Duration SlowRenderer::time_copies(VkCommandBuffer commands) const {
    const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    check(gpu_.vk.BeginCommandBuffer(commands, &begin), "vkBeginCommandBuffer");
    record_full_barrier(commands);
    VITRINE_BELOW(device_, vkCmdFillBuffer)(commands, scratch_.buffer.get(), 0, sizeof copied_word, copied_word);
    record_copies(commands, copies_);
    const VkBufferCopy word{copy_bytes, 0, sizeof copied_word};
    VITRINE_BELOW(device_, vkCmdCopyBuffer)(commands, scratch_.buffer.get(), result_.buffer.get(), 1, &word);
    record_full_barrier(commands);
    check(gpu_.vk.EndCommandBuffer(commands), "vkEndCommandBuffer");

    const VkSubmitInfo submit{
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands};
    Duration best = Duration::max();
    for (int run = 0; run < 3 && best >= slow_frame_time; ++run) {
        const Time start = Clock::now();
        {
            const std::scoped_lock lock(queue_);
            check(gpu_.vk.QueueSubmit(queue_.handle, 1, &submit, VK_NULL_HANDLE), "vkQueueSubmit");
        }
        check(wait_idle(), "vkQueueWaitIdle");
        best = std::min(best, Clock::now() - start);
    }
    return best;
}

Duration SlowRenderer::calibrate() {
    const VkCommandPoolCreateInfo info{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr,
                                       VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT, queue_.family};
    const UniqueCommandPool pool(gpu_, device_.allocator, gpu_.vk.CreateCommandPool, info, "vkCreateCommandPool");
    VkCommandBuffer commands = allocate_commands(gpu_, pool.get());
    Duration taken = time_copies(commands);

    void* word = nullptr;
    check(gpu_.vk.MapMemory(gpu_.device, result_.memory.get(), 0, VK_WHOLE_SIZE, 0, &word), "vkMapMemory");
    const VkMappedMemoryRange all{VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr, result_.memory.get(), 0,
                                  VK_WHOLE_SIZE};
    check(gpu_.vk.InvalidateMappedMemoryRanges(gpu_.device, 1, &all), "vkInvalidateMappedMemoryRanges");
    expect(*static_cast<const std::uint32_t*>(word) == copied_word,
           "the driver takes commands but does not carry them out, so it draws nothing");

    while (taken < slow_frame_time && copies_ < most_copies) {
        // Aiming a little high ends the search, and small steps keep any one submission short.
        const double factor = std::min(1.25 * slow_frame_time / std::max(taken, 1ns), 8.0);
        copies_ = std::min(static_cast<unsigned>(std::ceil(copies_ * factor)), most_copies);
        taken = time_copies(commands);
    }
    copies_time_ = std::max(taken, slow_frame_time);
    return taken;
}

void SlowRenderer::record_pattern(const Presenter::Frame& frame, unsigned number, bool finished) const {
    const VkRenderPassBeginInfo begin{VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                      nullptr,
                                      render_pass_,
                                      framebuffers_.back(),
                                      {{}, {frame.extent.width, frame.extent.height}}};
    VITRINE_BELOW(device_, vkCmdBeginRenderPass)(frame.commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    for (const auto& [rect, colour] : pattern_of(frame.extent, number, finished)) {
        const VkClearAttachment clear{VK_IMAGE_ASPECT_COLOR_BIT, 0, {colour}};
        const VkClearRect where{{{rect.x, rect.y}, {extent_of(rect).width, extent_of(rect).height}}, 0, 1};
        VITRINE_BELOW(device_, vkCmdClearAttachments)(frame.commands, 1, &clear, 1, &where);
    }
    VITRINE_BELOW(device_, vkCmdEndRenderPass)(frame.commands);
}

void SlowRenderer::record(const Presenter::Frame& frame, unsigned number, Duration wanted) {
    const VkFramebufferCreateInfo info{.sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
                                       .renderPass = render_pass_,
                                       .attachmentCount = 1,
                                       .pAttachments = &frame.view,
                                       .width = frame.extent.width,
                                       .height = frame.extent.height,
                                       .layers = 1};
    check(VITRINE_BELOW(device_, vkCreateFramebuffer)(gpu_.device, &info, nullptr, &framebuffers_.emplace_back()),
          "vkCreateFramebuffer");
    record_pattern(frame, number, false);
    const auto for_wanted = static_cast<unsigned>(std::min(wanted, longest_frame_time) * copies_ / copies_time_);
    record_copies(frame.commands, std::max(copies_, for_wanted));
    record_pattern(frame, number, true);
}

}  // namespace vitrine
