// A layer that answers timestamp queries with the simulated GPU's times, for one instance, device and queue. That GPU
// runs no commands, so it writes none, and Mesa's anti-lag layer needs them.

#include <algorithm>
#include <cmath>
#include <cstring>
#include <map>
#include <mutex>
#include <span>
#include <string_view>
#include <thread>
#include <utility>

#include "gpu/simulated_kernel.hpp"
#include "layer/loader_chain.hpp"

namespace vitrine::test {
namespace {

using Query = std::pair<VkQueryPool, std::uint32_t>;
struct Stamp {
    Query query;
    bool at_start = false;
};

PFN_vkGetInstanceProcAddr instance_below = nullptr;
PFN_vkGetDeviceProcAddr device_below = nullptr;
PFN_vkQueueSubmit submit_below = nullptr;
VkInstance only_instance = VK_NULL_HANDLE;
double tick = 1;

std::mutex mutex;
std::map<VkCommandBuffer, Stamp> stamps;
std::map<Query, Time> results;

std::uint64_t ticks_of(Time time) {
    return static_cast<std::uint64_t>(std::llround(static_cast<double>(to_nanoseconds(time)) / tick));
}

VkResult VKAPI_CALL make_instance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* heap,
                                  VkInstance* made) {
    instance_below = step_down(*info).pfnNextGetInstanceProcAddr;
    const VkResult result =
        reinterpret_cast<PFN_vkCreateInstance>(instance_below(nullptr, "vkCreateInstance"))(info, heap, made);
    only_instance = *made;
    return result;
}

VkResult VKAPI_CALL make_device(VkPhysicalDevice physical, const VkDeviceCreateInfo* info,
                                const VkAllocationCallbacks* heap, VkDevice* made) {
    device_below = step_down(*info).pfnNextGetDeviceProcAddr;
    VkPhysicalDeviceProperties properties{};
    reinterpret_cast<PFN_vkGetPhysicalDeviceProperties>(instance_below(only_instance, "vkGetPhysicalDeviceProperties"))(
        physical, &properties);
    tick = properties.limits.timestampPeriod;
    const VkResult result = reinterpret_cast<PFN_vkCreateDevice>(instance_below(only_instance, "vkCreateDevice"))(
        physical, info, heap, made);
    if (result == VK_SUCCESS) submit_below = reinterpret_cast<PFN_vkQueueSubmit>(device_below(*made, "vkQueueSubmit"));
    return result;
}

void VKAPI_CALL write_timestamp(VkCommandBuffer commands, VkPipelineStageFlagBits stage, VkQueryPool pool,
                                std::uint32_t query) {
    const std::scoped_lock lock(mutex);
    stamps[commands] = {{pool, query}, stage == VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT};
}

/// Batch by batch, so that the program's cost falls on the first that holds more than timestamps.
VkResult VKAPI_CALL submit(VkQueue queue, std::uint32_t count, const VkSubmitInfo* batches, VkFence fence) {
    if (count == 0) return submit_below(queue, 0, nullptr, fence);
    const std::scoped_lock lock(mutex);
    SimulatedKernel& kernel = *SimulatedKernel::get();
    Duration unspent = kernel.next_cost.exchange(0ns);
    for (const VkSubmitInfo& batch : std::span(batches, count)) {
        const std::span commands(batch.pCommandBuffers, batch.commandBufferCount);
        const bool works = !std::ranges::all_of(commands, [](VkCommandBuffer each) { return stamps.contains(each); });
        const Duration cost = works ? std::exchange(unspent, 0ns) : 0ns;
        kernel.next_cost = cost;
        const VkResult result = submit_below(queue, 1, &batch, &batch == batches + count - 1 ? fence : VK_NULL_HANDLE);
        if (result != VK_SUCCESS) return result;
        for (VkCommandBuffer each : commands) {
            if (const auto found = stamps.find(each); found != stamps.end())
                results[found->second.query] = kernel.busy_until.load() - (found->second.at_start ? cost : 0ns);
        }
    }
    return VK_SUCCESS;
}

/// Only as 64-bit values, with a wait.
VkResult VKAPI_CALL read_queries(VkDevice /*device*/, VkQueryPool pool, std::uint32_t first, std::uint32_t count,
                                 std::size_t /*size*/, void* data, VkDeviceSize stride, VkQueryResultFlags flags) {
    if (flags != (VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT)) return VK_ERROR_FEATURE_NOT_PRESENT;
    for (std::uint32_t at = 0; at < count; ++at) {
        std::unique_lock lock(mutex);
        const Time time = results[{pool, first + at}];
        lock.unlock();
        std::this_thread::sleep_until(time);
        const std::uint64_t ticks = ticks_of(time);
        std::memcpy(static_cast<std::byte*>(data) + at * stride, &ticks, sizeof ticks);
    }
    return VK_SUCCESS;
}

VkResult VKAPI_CALL calibrate(VkDevice /*device*/, std::uint32_t count, const VkCalibratedTimestampInfoEXT* clocks,
                              std::uint64_t* values, std::uint64_t* deviation) {
    const Time now = Clock::now();
    for (std::uint32_t at = 0; at < count; ++at)
        values[at] = clocks[at].timeDomain == VK_TIME_DOMAIN_DEVICE_EXT ? ticks_of(now) : to_nanoseconds(now);
    *deviation = 1;
    return VK_SUCCESS;
}

PFN_vkVoidFunction VKAPI_CALL find_for_device(VkDevice device, const char* text) {
    const std::string_view name = text;
    const PFN_vkVoidFunction below = device_below(device, text);
    if (name == "vkGetDeviceProcAddr") return reinterpret_cast<PFN_vkVoidFunction>(find_for_device);
    if (name == "vkCmdWriteTimestamp") return reinterpret_cast<PFN_vkVoidFunction>(write_timestamp);
    if (name == "vkQueueSubmit") return reinterpret_cast<PFN_vkVoidFunction>(submit);
    if (name == "vkGetQueryPoolResults") return reinterpret_cast<PFN_vkVoidFunction>(read_queries);
    const bool calibrates = below != nullptr && name.starts_with("vkGetCalibratedTimestamps");
    return calibrates ? reinterpret_cast<PFN_vkVoidFunction>(calibrate) : below;
}

PFN_vkVoidFunction VKAPI_CALL find_for_instance(VkInstance instance, const char* text) {
    const std::string_view name = text;
    if (name == "vkCreateInstance") return reinterpret_cast<PFN_vkVoidFunction>(make_instance);
    if (name == "vkCreateDevice") return reinterpret_cast<PFN_vkVoidFunction>(make_device);
    if (name == "vkGetInstanceProcAddr") return reinterpret_cast<PFN_vkVoidFunction>(find_for_instance);
    return instance_below != nullptr ? instance_below(instance, text) : nullptr;
}

}  // namespace
}  // namespace vitrine::test

extern "C" VkResult VKAPI_CALL vkNegotiateLoaderLayerInterfaceVersion(
    VkNegotiateLayerInterface* pVersionStruct) {  // NOLINT(readability-identifier-naming)
    *pVersionStruct = {pVersionStruct->sType,
                       pVersionStruct->pNext,
                       2,
                       vitrine::test::find_for_instance,
                       vitrine::test::find_for_device,
                       nullptr};
    return VK_SUCCESS;
}
