#pragma once

#include <array>
#include <functional>
#include <vector>

#include "image/driver.hpp"

namespace vitrine {

/// A device's pNext chain without some of its structs. The program's own is const, so it is left as it is.
class ChainWithout {
public:
    ChainWithout(const void* chain, const std::function<bool(VkStructureType)>& unwanted);

    [[nodiscard]] const void* get() const { return head_; }

private:
    /// Four times the largest struct that extends VkDeviceCreateInfo.
    struct alignas(std::max_align_t) Copy {
        VkBaseInStructure base;
        std::array<std::byte, 1024> rest;
    };

    std::vector<Copy> copies_;
    const void* head_;
};

}  // namespace vitrine
