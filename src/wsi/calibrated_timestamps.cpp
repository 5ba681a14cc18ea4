#include "wsi/calibrated_timestamps.hpp"

namespace vitrine {

std::optional<std::vector<VkTimeDomainEXT>> calibrateable_domains(VkPhysicalDevice physical) {
    const Instance& instance = Instance::of(physical);
    const DriverCaps driver(instance.vk, physical);
    const bool khr = driver.has("VK_KHR_calibrated_timestamps");
    if (!khr && !driver.has("VK_EXT_calibrated_timestamps")) return std::nullopt;
    const auto list = reinterpret_cast<PFN_vkGetPhysicalDeviceCalibrateableTimeDomainsEXT>(instance.below(
        khr ? "vkGetPhysicalDeviceCalibrateableTimeDomainsKHR" : "vkGetPhysicalDeviceCalibrateableTimeDomainsEXT"));
    std::uint32_t known = 0;
    check(list(physical, &known, nullptr), "vkGetPhysicalDeviceCalibrateableTimeDomainsKHR");
    std::vector<VkTimeDomainEXT> all(known);
    check(list(physical, &known, all.data()), "vkGetPhysicalDeviceCalibrateableTimeDomainsKHR");
    // Vitrine's own domain is CLOCK_MONOTONIC by another name.
    const auto has = [&](VkTimeDomainEXT domain) { return std::ranges::count(all, domain) > 0; };
    if (has(VK_TIME_DOMAIN_CLOCK_MONOTONIC_EXT) && !has(VK_TIME_DOMAIN_PRESENT_STAGE_LOCAL_EXT))
        all.push_back(VK_TIME_DOMAIN_PRESENT_STAGE_LOCAL_EXT);
    return all;
}

void sample_timestamps(const Device& device, std::span<const VkCalibratedTimestampInfoEXT> infos,
                       std::uint64_t* timestamps, std::uint64_t* deviation) {
    const auto domain_of = [](const VkCalibratedTimestampInfoEXT& info) {
        const bool own = info.timeDomain == VK_TIME_DOMAIN_PRESENT_STAGE_LOCAL_EXT ||
                         info.timeDomain == VK_TIME_DOMAIN_SWAPCHAIN_LOCAL_EXT;
        return own ? VK_TIME_DOMAIN_CLOCK_MONOTONIC_EXT : info.timeDomain;
    };
    // The driver takes each domain once.
    std::vector<VkCalibratedTimestampInfoEXT> distinct;
    const auto position = [&](const VkCalibratedTimestampInfoEXT& info) {
        return static_cast<std::size_t>(std::ranges::find(distinct, domain_of(info), domain_of) - distinct.begin());
    };
    for (const VkCalibratedTimestampInfoEXT& info : infos) {
        if (position(info) == distinct.size()) distinct.push_back({info.sType, nullptr, domain_of(info)});
    }
    const bool khr = device.gpu.caps.has("VK_KHR_calibrated_timestamps");
    const auto sample = reinterpret_cast<PFN_vkGetCalibratedTimestampsEXT>(
        device.below(khr ? "vkGetCalibratedTimestampsKHR" : "vkGetCalibratedTimestampsEXT"));
    std::vector<std::uint64_t> samples(distinct.size());
    check(sample(device.gpu.device, static_cast<std::uint32_t>(distinct.size()), distinct.data(), samples.data(),
                 deviation),
          "vkGetCalibratedTimestampsKHR");
    for (std::size_t at = 0; at < infos.size(); ++at) timestamps[at] = samples[position(infos[at])];
}

}  // namespace vitrine
