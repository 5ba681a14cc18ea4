#include "drm/drm_blobs.hpp"

#include <drm_mode.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <optional>

namespace vitrine {

namespace {

using Bytes = std::span<const std::uint8_t>;
constexpr std::size_t edid_block = 128;

template <class T>
std::optional<T> read_at(Bytes bytes, std::uint64_t offset) {
    if (offset > bytes.size() || bytes.size() - offset < sizeof(T)) return std::nullopt;
    T value;
    std::memcpy(&value, bytes.data() + offset, sizeof value);
    return value;
}

/// The base block has four descriptors of 18 bytes; the one tagged 0xfc is the name.
std::string monitor_name(Bytes base) {
    std::string name;
    for (std::size_t at = 54; at + 18 <= 126; at += 18) {
        if (base[at] != 0 || base[at + 1] != 0 || base[at + 3] != 0xfc) continue;
        for (const std::uint8_t letter : base.subspan(at + 5, 13)) {
            if (letter < ' ' || letter > '~') break;
            name += static_cast<char>(letter);
        }
        break;
    }
    name.erase(name.find_last_not_of(' ') + 1);
    return name;
}

/// The first byte of the CTA-861 data block with this extended tag; 0 if there is none.
std::uint8_t cta_flags(Bytes block, std::uint8_t extended_tag) {
    constexpr int cta_extension = 2;
    constexpr int extended = 7;
    const std::size_t end = block[0] == cta_extension ? std::min<std::size_t>(block[2], edid_block - 1) : 0;
    for (std::size_t at = 4; at < end; at += 1 + (block[at] & 31U)) {
        const std::size_t length = block[at] & 31U;
        if (block[at] >> 5 == extended && length >= 2 && at + length < end && block[at + 1] == extended_tag)
            return block[at + 2];
    }
    return 0;
}

}  // namespace

Edid parse_edid(Bytes bytes) {
    constexpr std::array<std::uint8_t, 8> magic{0, 255, 255, 255, 255, 255, 255, 0};
    if (bytes.size() < edid_block || !std::ranges::equal(bytes.first(magic.size()), magic)) return {};
    bool pq = false;
    bool bt2020 = false;
    for (std::size_t at = edid_block; at + edid_block <= bytes.size(); at += edid_block) {
        bt2020 = bt2020 || (cta_flags(bytes.subspan(at, edid_block), 5) & 0x80) != 0;
        pq = pq || (cta_flags(bytes.subspan(at, edid_block), 6) & 0x04) != 0;
    }
    return {monitor_name(bytes), pq && bt2020};
}

std::vector<PlaneFormat> parse_in_formats(Bytes bytes) {
    constexpr std::size_t most_pairs = 16384;
    std::vector<PlaneFormat> pairs;
    const auto header = read_at<drm_format_modifier_blob>(bytes, 0);
    if (!header || header->version != FORMAT_BLOB_CURRENT) return pairs;
    for (std::uint64_t at = 0; at < header->count_modifiers; ++at) {
        const auto entry =
            read_at<drm_format_modifier>(bytes, header->modifiers_offset + at * sizeof(drm_format_modifier));
        if (!entry) break;
        // Each entry has a mask over a window of 64 formats.
        for (std::uint64_t bit = 0; bit < 64 && pairs.size() < most_pairs; ++bit) {
            const std::uint64_t index = entry->offset + bit;
            if ((entry->formats >> bit & 1) == 0 || index >= header->count_formats) continue;
            if (const auto code = read_at<std::uint32_t>(bytes, header->formats_offset + index * 4))
                pairs.push_back({*code, entry->modifier});
        }
    }
    return pairs;
}

}  // namespace vitrine
