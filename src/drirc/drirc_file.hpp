#pragma once

#include <array>

#include "drirc/program_identity.hpp"
#include "drirc/xml_document.hpp"

namespace vitrine {

/// The options of Mesa's that Vitrine follows.
enum class MesaOption {
    override_min_image_count,
    strict_image_count,
    ensure_min_image_count,
    ignore_suboptimal,
    force_bgra8_unorm_first,
    force_swapchain_to_current_extent,
    adaptive_sync,
};

/// In that order. Each is also a variable.
inline constexpr std::array mesa_option_names{"vk_x11_override_min_image_count",
                                              "vk_x11_strict_image_count",
                                              "vk_x11_ensure_min_image_count",
                                              "vk_x11_ignore_suboptimal",
                                              "vk_wsi_force_bgra8_unorm_first",
                                              "vk_wsi_force_swapchain_to_current_extent",
                                              "adaptive_sync"};

/// A count, or 0 and 1 for false and true. Empty if `text` is none of `valid_values(option)`.
std::optional<std::uint32_t> parse_mesa_value(MesaOption option, std::string_view text);
const char* valid_values(MesaOption option);

struct DrircAssignment {
    MesaOption option;
    std::uint32_t value = 0;
    std::optional<std::string> driver;  ///< Unset for every driver.
    std::uint64_t line = 0;
};

/// What one file says of one program.
struct DrircFile {
    std::vector<DrircAssignment> assignments;  ///< A later one replaces an earlier one.
    std::optional<XmlError> error;             ///< The one that ended the file, or else the first.
};

/// Matches as Mesa's util/xmlconfig.c does. Sections with none of Vitrine's options are not looked at.
DrircFile match_drirc(const XmlDocument& document, ProgramIdentity& program);

}  // namespace vitrine
