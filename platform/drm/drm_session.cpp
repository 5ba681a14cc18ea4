#include "drm/drm_session.hpp"

#include <fcntl.h>
#include <xf86drm.h>

#include <cstring>

#include "backend/window.hpp"
#include "base/failure.hpp"
#include "base/sigpipe_guard.hpp"
#include "config.hpp"

#if VITRINE_LIBSEAT
extern "C" {
#include <libseat.h>
}
#endif

namespace vitrine {

namespace {

class ProgramFdSession final : public DrmSession {
public:
    explicit ProgramFdSession(int fd) : fd_(duplicate(fd)) {}
    [[nodiscard]] int fd() const override { return fd_.get(); }
    [[nodiscard]] bool restores_console() const override { return false; }

private:
    UniqueFd fd_;
};

/// A session that has an fd for the helper to watch while someone listens.
class WatchedSession : public DrmSession, protected EventSource {
public:
    explicit WatchedSession(EventLoop& loop) : loop_(loop) {}

    void on_switch(const Switched& switched) final {
        if (switched_) loop_.remove(*this);
        switched_ = switched;
        if (switched_) loop_.add(*this);
    }

protected:
    void notify(bool active) {
        if (switched_) switched_(active);
    }

private:
    EventLoop& loop_;
    Switched switched_;
};

/// With no seat manager. Taking over the terminal would need signals, which belong to the program, so it
/// watches which terminal is active instead, and steps aside while that is another.
class DirectSession final : public WatchedSession {
public:
    DirectSession(EventLoop& loop, const std::string& path)
        : WatchedSession(loop),
          active_vt_file_(open("/sys/class/tty/tty0/active", O_RDONLY | O_CLOEXEC)),
          own_vt_(active_vt()) {
        fd_.reset(open(path.c_str(), O_RDWR | O_CLOEXEC));
        if (!fd_) fail(VK_ERROR_INITIALIZATION_FAILED, "%s", explain_open_error(path, errno).c_str());
        if (drmIsMaster(fd_.get()) == 0 && drmSetMaster(fd_.get()) != 0) {
            fail(VK_ERROR_INITIALIZATION_FAILED, "cannot drive %s: %s", path.c_str(), another_master);
        }
    }

    [[nodiscard]] int fd() const override { return fd_.get(); }

    void set_master() override {
        if (vt_active_) drmSetMaster(fd_.get());
    }

private:
    using Name = std::array<char, 16>;

    [[nodiscard]] Name active_vt() const {
        Name name{};
        return pread(active_vt_file_.get(), name.data(), name.size(), 0) > 0 ? name : Name{};
    }

    pollfd prepare() noexcept override { return {active_vt_file_.get(), POLLPRI, 0}; }

    void finish(short events) noexcept override {
        if (events == 0) return;
        const bool vt_active = active_vt() == own_vt_;
        if (vt_active == vt_active_.exchange(vt_active)) return;
        set_master();
        notify(vt_active);
        if (!vt_active) drmDropMaster(fd_.get());
    }

    UniqueFd fd_;
    UniqueFd active_vt_file_;
    Name own_vt_;
    std::atomic<bool> vt_active_ = true;
};

#if VITRINE_LIBSEAT
/// A seat manager gives a process one seat, so a second device of it is opened directly.
class SeatSession final : public WatchedSession {
public:
    SeatSession(EventLoop& loop, const std::string& path) : WatchedSession(loop) {
        static libseat_seat_listener listener{
            [](libseat*, void* self) { static_cast<SeatSession*>(self)->set_active(true); },
            [](libseat* seat, void* self) {
                static_cast<SeatSession*>(self)->set_active(false);
                libseat_disable_seat(seat);
            }};
        const SigpipeGuard guard;
        seat_.reset(libseat_open_seat(&listener, this));
        for (const Time end = Clock::now() + 1s; seat_ && !active_ && Clock::now() < end;) {
            if (libseat_dispatch(seat_.get(), 100) < 0) break;
        }
        int fd = -1;
        if (active_) device_ = libseat_open_device(seat_.get(), path.c_str(), &fd);
        if (device_ >= 0) fd_.reset(fd);
    }

    ~SeatSession() override {
        const SigpipeGuard guard;
        if (device_ >= 0) libseat_close_device(seat_.get(), device_);
        seat_.reset();
    }

    [[nodiscard]] int fd() const override { return fd_.get(); }

private:
    void set_active(bool active) {
        active_ = active;
        notify(active);
    }

    pollfd prepare() noexcept override { return {broken_ ? -1 : libseat_get_fd(seat_.get()), POLLIN, 0}; }

    void finish(short events) noexcept override {
        if (events != 0) broken_ = libseat_dispatch(seat_.get(), 0) < 0 || (events & POLLHUP) != 0;
    }

    Unique<libseat, libseat_close_seat> seat_;
    int device_ = -1;
    UniqueFd fd_;
    bool active_ = false;
    bool broken_ = false;
};

/// With no manager, libseat would fork one of its own, which a library must not do to its program.
bool seat_manager_runs() {
    const char* socket = secure_getenv("SEATD_SOCK");
    return access(socket != nullptr ? socket : "/run/seatd.sock", W_OK) == 0 ||
           (secure_getenv("XDG_SEAT") != nullptr && access("/run/systemd/seats", F_OK) == 0);
}
#endif

}  // namespace

std::string explain_open_error(const std::string& path, int error) {
    const bool denied = error == EACCES || error == EPERM;
    return "cannot open " + path + ": " + std::strerror(error) +
           (denied ? "; add this user to the video group, or run it on a seat of seatd or logind"
                   : "; check that the display's kernel driver is loaded, and VITRINE_DRM_DEVICE if it is set");
}

std::unique_ptr<DrmSession> open_drm_session(Context& context, const std::string& path) {
#if VITRINE_LIBSEAT
    if (seat_manager_runs()) {
        auto session = std::make_unique<SeatSession>(context.loop, path);
        const bool works = session->fd() >= 0 && drmIsMaster(session->fd()) != 0;
        context.log.info("%s: %s", path.c_str(), works ? "opened through libseat" : "libseat did not give it");
        if (works) return session;
    }
#endif
    return std::make_unique<DirectSession>(context.loop, path);
}

std::unique_ptr<DrmSession> drm_session_on_fd(int fd) {
    return std::make_unique<ProgramFdSession>(fd);
}

}  // namespace vitrine
