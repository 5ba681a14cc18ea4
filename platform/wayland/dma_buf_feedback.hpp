#pragma once

#include <span>
#include <vector>

#include "backend/window.hpp"

namespace vitrine {

/// Gathers linux-dmabuf's feedback. It trusts no size or index that the compositor gives.
class DmaBufFeedback {
public:
    /// Also the layout of an entry of the format table.
    struct Pair {
        std::uint32_t fourcc = 0;
        std::uint32_t padding = 0;
        std::uint64_t modifier = 0;
    };
    /// Tranches name entries by 16 bits.
    static constexpr std::size_t most_table_bytes = sizeof(Pair) << 16;

    void set_table(std::span<const std::byte> bytes);
    void set_main_device(std::span<const std::byte> bytes);
    void add_to_tranche(std::span<const std::byte> indices);
    void add_to_tranche(Pair pair);
    void end_tranche();
    /// Makes what has been gathered current.
    void done();

    [[nodiscard]] DmaBufSupport support(std::uint32_t fourcc) const;
    [[nodiscard]] bool lists(std::uint32_t fourcc, std::uint64_t modifier) const;
    [[nodiscard]] bool lists(std::uint32_t fourcc) const;
    [[nodiscard]] std::optional<dev_t> main_device() const { return main_device_; }

private:
    using Tranche = std::vector<Pair>;

    std::vector<Pair> table_;
    std::optional<dev_t> main_device_;
    Tranche open_;
    std::vector<Tranche> gathered_;
    std::vector<Tranche> current_;
};

}  // namespace vitrine
