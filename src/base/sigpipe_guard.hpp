#pragma once

#include <csignal>
#include <ctime>

namespace vitrine {

/// Keeps this thread's writes to a closed socket from raising SIGPIPE, without touching the program's handlers.
class SigpipeGuard {
public:
    SigpipeGuard() {
        sigemptyset(&pipe_);
        sigaddset(&pipe_, SIGPIPE);
        pthread_sigmask(SIG_BLOCK, &pipe_, &before_);
    }

    ~SigpipeGuard() {
        if (sigismember(&before_, SIGPIPE) == 1) return;
        const timespec no_wait{};
        sigtimedwait(&pipe_, nullptr, &no_wait);
        pthread_sigmask(SIG_SETMASK, &before_, nullptr);
    }

    SigpipeGuard(const SigpipeGuard&) = delete;
    SigpipeGuard& operator=(const SigpipeGuard&) = delete;

private:
    sigset_t pipe_{};
    sigset_t before_{};
};

}  // namespace vitrine
