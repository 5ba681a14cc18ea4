#pragma once

#include "wsi/device.hpp"

namespace vitrine {

// Present timing needs VK_KHR_calibrated_timestamps, which is VK_EXT_calibrated_timestamps renamed.

/// The driver's time domains, and that of Vitrine's present stages. Unset if the driver has neither extension.
std::optional<std::vector<VkTimeDomainEXT>> calibrateable_domains(VkPhysicalDevice physical);

/// Writes one timestamp for each of `infos`.
void sample_timestamps(const Device& device, std::span<const VkCalibratedTimestampInfoEXT> infos,
                       std::uint64_t* timestamps, std::uint64_t* deviation);

}  // namespace vitrine
