#include "image/sync_file.hpp"

#include <linux/dma-buf.h>
#include <linux/sync_file.h>
#include <sys/ioctl.h>

namespace vitrine {

bool attach_write_fence(int dma_buf, int fence) {
    dma_buf_import_sync_file request{DMA_BUF_SYNC_WRITE, fence};
    return ioctl(dma_buf, DMA_BUF_IOCTL_IMPORT_SYNC_FILE, &request) == 0;
}

UniqueFd pending_fences_of(int dma_buf) {
    dma_buf_export_sync_file request{DMA_BUF_SYNC_WRITE, -1};
    return UniqueFd(ioctl(dma_buf, DMA_BUF_IOCTL_EXPORT_SYNC_FILE, &request) == 0 ? request.fd : -1);
}

void merge_fence(UniqueFd& fence, UniqueFd other) {
    if (signalled(fence)) fence.reset();
    if (signalled(other)) return;
    sync_merge_data request{.name = "vitrine", .fd2 = other.get()};
    if (!fence) {
        fence = std::move(other);
    } else if (ioctl(fence.get(), SYNC_IOC_MERGE, &request) == 0) {
        fence.reset(request.fence);
    } else {
        // With no fd to spare, waiting is the one way not to lose it. The kernel ends every fence in time.
        signalled(other, never);
    }
}

}  // namespace vitrine
