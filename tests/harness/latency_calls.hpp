#pragma once

#include <optional>

#include "harness/client.hpp"
#include "wsi/newer_vulkan.hpp"

namespace vitrine::test {

/// VK_NV_low_latency2 on one swapchain, and VK_AMD_anti_lag, called as DXVK and vkd3d-proton call them.
class LatencyCalls {
public:
    /// Asks for both extensions, or for VK_AMD_anti_lag alone, which is all that Mesa's layer has.
    static Client::Options enable(Client::Options options, bool reflex = true) {
        static VkPhysicalDeviceTimelineSemaphoreFeatures timelines{
            VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES, nullptr, VK_TRUE};
        static OneFlag anti_lag{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ANTI_LAG_FEATURES_AMD, &timelines, VK_TRUE};
        options.features = &anti_lag;
        options.extensions.insert(options.extensions.end(), {"VK_KHR_timeline_semaphore", "VK_AMD_anti_lag"});
        if (reflex) options.extensions.insert(options.extensions.end(), {"VK_KHR_present_id", "VK_NV_low_latency2"});
        return options;
    }

    LatencyCalls(Client& client, VkSwapchainKHR swapchain) : client_(client), swapchain_(swapchain) {}

    template <class Result = void, class... Arguments>
    Result call(const char* name, Arguments... arguments) const {
        const auto of_device = CALL(client_, vkGetDeviceProcAddr)(client_.device, name);
        return reinterpret_cast<Result (*)(Arguments...)>(of_device)(arguments...);
    }

    void set_sleep_mode(bool low_latency, Duration interval = {}) const {
        const VkLatencySleepModeInfoNV mode{VK_STRUCTURE_TYPE_LATENCY_SLEEP_MODE_INFO_NV, nullptr, low_latency,
                                            VK_FALSE, static_cast<std::uint32_t>(interval / 1us)};
        must(call<VkResult>("vkSetLatencySleepModeNV", client_.device, swapchain_, &mode), "vkSetLatencySleepModeNV");
    }

    /// Waits for the semaphore too.
    void sleep() {
        const VkSemaphoreTypeCreateInfo type{VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, nullptr,
                                             VK_SEMAPHORE_TYPE_TIMELINE};
        if (sleep_.value++ == 0) sleep_.signalSemaphore = client_.semaphore(&type);
        must(call<VkResult>("vkLatencySleepNV", client_.device, swapchain_, &sleep_), "vkLatencySleepNV");
        const VkSemaphoreWaitInfo wait{
            VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &sleep_.signalSemaphore, &sleep_.value};
        must(
            call<VkResult>("vkWaitSemaphoresKHR", client_.device, &wait, static_cast<std::uint64_t>(scaled(10s) / 1ns)),
            "waiting for the sleep's semaphore");
    }

    void mark(std::uint64_t id, VkLatencyMarkerNV marker) const {
        const VkSetLatencyMarkerInfoNV info{VK_STRUCTURE_TYPE_SET_LATENCY_MARKER_INFO_NV, nullptr, id, marker};
        call("vkSetLatencyMarkerNV", client_.device, swapchain_, &info);
    }

    [[nodiscard]] std::vector<VkLatencyTimingsFrameReportNV> reports(std::uint32_t room = 64) const {
        std::vector<VkLatencyTimingsFrameReportNV> all(room, {VK_STRUCTURE_TYPE_LATENCY_TIMINGS_FRAME_REPORT_NV});
        VkGetLatencyMarkerInfoNV info{VK_STRUCTURE_TYPE_GET_LATENCY_MARKER_INFO_NV, nullptr, room, all.data()};
        call("vkGetLatencyTimingsNV", client_.device, swapchain_, &info);
        all.resize(info.timingCount);
        return all;
    }

    void anti_lag(VkAntiLagModeAMD mode, std::uint32_t most_fps, std::optional<VkAntiLagStageAMD> stage = {},
                  std::uint64_t frame = 0) const {
        const VkAntiLagPresentationInfoAMD info{VK_STRUCTURE_TYPE_ANTI_LAG_PRESENTATION_INFO_AMD, nullptr,
                                                stage.value_or(VK_ANTI_LAG_STAGE_INPUT_AMD), frame};
        const VkAntiLagDataAMD data{VK_STRUCTURE_TYPE_ANTI_LAG_DATA_AMD, nullptr, mode, most_fps,
                                    stage ? &info : nullptr};
        call("vkAntiLagUpdateAMD", client_.device, &data);
    }

private:
    Client& client_;
    VkSwapchainKHR swapchain_;
    VkLatencySleepInfoNV sleep_{VK_STRUCTURE_TYPE_LATENCY_SLEEP_INFO_NV};
};

}  // namespace vitrine::test
