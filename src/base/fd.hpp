#pragma once

#include <poll.h>
#include <unistd.h>

#include <utility>

#include "base/clock.hpp"

namespace vitrine {

class UniqueFd {
public:
    UniqueFd() = default;
    explicit UniqueFd(int fd) : fd_(fd) {}
    UniqueFd(UniqueFd&& other) noexcept : fd_(other.release()) {}
    UniqueFd& operator=(UniqueFd&& other) noexcept {
        reset(other.release());
        return *this;
    }
    ~UniqueFd() { reset(); }

    explicit operator bool() const { return fd_ >= 0; }
    [[nodiscard]] int get() const { return fd_; }
    int release() { return std::exchange(fd_, -1); }
    void reset(int fd = -1) {
        if (fd_ >= 0) ::close(fd_);
        fd_ = fd;
    }

private:
    int fd_ = -1;
};

/// A close-on-exec copy. Throws when the process is out of fds.
UniqueFd duplicate(int fd);

/// ppoll with a deadline. It rides out signals.
void poll_until(pollfd* fds, nfds_t count, Time deadline);

/// The poll events that `fd` has by `deadline`; by default, now.
inline short poll_one(int fd, short events, Time deadline = long_ago) {
    pollfd entry{fd, events, 0};
    poll_until(&entry, 1, deadline);
    return entry.revents;
}

/// An eventfd: readable from `raise` until `clear`.
class Flag {
public:
    Flag();
    void raise() const;
    void clear() const;
    [[nodiscard]] int fd() const { return fd_.get(); }

private:
    UniqueFd fd_;
};

}  // namespace vitrine
