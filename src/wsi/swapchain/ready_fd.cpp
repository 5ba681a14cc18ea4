#include "wsi/swapchain/ready_fd.hpp"

namespace vitrine {

int ReadyFd::get() {
    if (!flag_) flag_.emplace();
    scheduler_.serve_event_loop();
    return flag_->fd();
}

void ReadyFd::update(SurfaceListener::Needs& needs, Time now) {
    if (!flag_) return;
    Flag& flag = *flag_;
    const Acquisition answer = scheduler_.peek(now);
    if (scheduler_.take_ping()) window_.ping();
    const bool ready = answer.verdict == Acquisition::Verdict::granted ||
                       answer.verdict == Acquisition::Verdict::failed || status_.unreported();
    if (!ready) {
        needs.wake = std::min(needs.wake, answer.retry_at);
        needs.events = true;
    }
    if (ready == std::exchange(raised_, ready)) return;
    if (ready) {
        flag.raise();
    } else {
        flag.clear();
    }
}

}  // namespace vitrine
