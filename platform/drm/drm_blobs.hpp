#pragma once

// Parsers of what displays and kernel drivers say of themselves. They take any bytes, and skip what is malformed.

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace vitrine {

struct Edid {
    std::string name;    ///< Printable ASCII; empty if it has none.
    bool hdr10 = false;  ///< It takes the PQ curve and BT.2020 RGB.
};

Edid parse_edid(std::span<const std::uint8_t> bytes);

struct PlaneFormat {
    std::uint32_t fourcc = 0;
    std::uint64_t modifier = 0;

    bool operator==(const PlaneFormat&) const = default;
};

/// A plane's IN_FORMATS property, up to 16,384 pairs.
std::vector<PlaneFormat> parse_in_formats(std::span<const std::uint8_t> bytes);

}  // namespace vitrine
