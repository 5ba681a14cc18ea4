#include "wsi/device_chain.hpp"

#include <fcntl.h>
#include <sys/syscall.h>

#include "base/fd.hpp"

namespace vitrine {

namespace {

/// A struct that is newer than Vitrine has no known size, so more than any struct is copied. The kernel does
/// the reading, through a pipe, because it stops at memory that is not mapped where memcpy would crash.
void copy_readable(void* to, const void* from, std::size_t size) {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC | O_NONBLOCK) != 0) fail_errno("making a pipe");
    const UniqueFd out(ends[0]);
    const UniqueFd in(ends[1]);
    const auto start = reinterpret_cast<std::uintptr_t>(from);
    const auto page = static_cast<std::size_t>(getpagesize());
    const std::size_t on_this_page = std::min(size, page - start % page);
    syscall(SYS_write, in.get(), start, on_this_page);
    syscall(SYS_write, in.get(), start + on_this_page, size - on_this_page);
    if (read(out.get(), to, size) <= 0) fail_errno("copying the device's pNext chain");
}

}  // namespace

ChainWithout::ChainWithout(const void* chain, const std::function<bool(VkStructureType)>& unwanted) : head_(chain) {
    // Only what precedes the last unwanted struct has to be copied.
    std::vector<const VkBaseInStructure*> kept;
    std::size_t before_last = 0;
    for (const auto* link = static_cast<const VkBaseInStructure*>(chain); link != nullptr; link = link->pNext) {
        if (unwanted(link->sType)) {
            before_last = kept.size();
            head_ = link->pNext;
        } else {
            kept.push_back(link);
        }
    }
    copies_.resize(before_last);
    for (std::size_t at = before_last; at-- > 0;) {
        copy_readable(&copies_[at], kept[at], sizeof(Copy));
        copies_[at].base.pNext = static_cast<const VkBaseInStructure*>(std::exchange(head_, &copies_[at]));
    }
}

}  // namespace vitrine
