// DRM syncobjs, binary and timeline. An exported one can be imported only in the same process.

#include <drm.h>
#include <fcntl.h>
#include <sys/eventfd.h>
#include <sys/mman.h>

#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "base/fd.hpp"
#include "gpu/kernel/kernel.hpp"

namespace vitrine::test::kernel {

namespace {

/// DRM_IOCTL_SYNCOBJ_EVENTFD, from Linux 6.6.
constexpr unsigned eventfd_request = 0xcf;
struct EventfdRequest {
    std::uint32_t handle, flags;
    std::uint64_t point;
    std::int32_t fd;
    std::uint32_t pad;
};

struct Syncobj {
    [[nodiscard]] std::optional<Time> fence(std::uint64_t point) const {
        if (points.empty()) return std::nullopt;
        if (point == 0) return points.rbegin()->second;
        const auto found = points.lower_bound(point);
        return found != points.end() ? std::optional(found->second) : std::nullopt;
    }

    std::map<std::uint64_t, Time> points;
    std::multimap<std::uint64_t, UniqueFd> eventfds;
};

struct Table {
    std::mutex mutex;
    std::condition_variable changed;
    std::map<std::uint32_t, std::shared_ptr<Syncobj>> by_handle;
    std::uint32_t last_handle = 0;
};
// Drivers make calls while the process exits, so it is never destroyed.
Table& table = *new Table;

Syncobj* find(std::uint32_t handle) {
    const auto found = table.by_handle.find(handle);
    return found != table.by_handle.end() ? found->second.get() : nullptr;
}

std::uint32_t add_handle(std::shared_ptr<Syncobj> syncobj) {
    table.by_handle[++table.last_handle] = std::move(syncobj);
    return table.last_handle;
}

void attach(Syncobj& syncobj, std::uint64_t point, Time fence) {
    auto& points = syncobj.points;
    if (point == 0) points.clear();
    // A point signals only after all before it, and the newest that has signalled answers for those.
    points[point] = points.empty() ? fence : std::max(fence, points.rbegin()->second);
    while (points.size() > 1 && std::next(points.begin())->second <= Clock::now()) points.erase(points.begin());
    while (!syncobj.eventfds.empty() && syncobj.eventfds.begin()->first <= point) {
        eventfd_write(syncobj.eventfds.begin()->second.get(), 1);
        syncobj.eventfds.erase(syncobj.eventfds.begin());
    }
    table.changed.notify_all();
}

template <class Request>
int wait(std::unique_lock<std::mutex>& lock, Request& request, std::uint64_t points) {
    const std::span handles = array_at<std::uint32_t>(request.handles, request.count_handles);
    const bool for_all = (request.flags & DRM_SYNCOBJ_WAIT_FLAGS_WAIT_ALL) != 0;
    const bool only_available = (request.flags & DRM_SYNCOBJ_WAIT_FLAGS_WAIT_AVAILABLE) != 0;
    const bool for_submit = only_available || (request.flags & DRM_SYNCOBJ_WAIT_FLAGS_WAIT_FOR_SUBMIT) != 0;
    const Time deadline{Duration(request.timeout_nsec)};
    for (;;) {
        Time done = for_all ? long_ago : never;
        for (std::uint32_t at = 0; at < handles.size(); ++at) {
            const Syncobj* syncobj = find(handles[at]);
            if (syncobj == nullptr) return ENOENT;
            const auto fence = syncobj->fence(points != 0 ? array_at<std::uint64_t>(points, handles.size())[at] : 0);
            if (!fence && !for_submit) return EINVAL;
            const Time time = fence && only_available ? long_ago : fence.value_or(never);
            if (!for_all && time < done) request.first_signaled = at;
            done = for_all ? std::max(done, time) : std::min(done, time);
        }
        const Time now = Clock::now();
        if (done <= now) return 0;
        if (deadline <= now) return ETIME;
        table.changed.wait_until(lock, std::min({done, deadline, now + 1h}));
    }
}

/// The fd is a memfd that holds a handle, which is never given up.
int export_syncobj(drm_syncobj_handle& request) {
    const Syncobj* syncobj = find(request.handle);
    if (syncobj == nullptr) return ENOENT;
    if ((request.flags & DRM_SYNCOBJ_HANDLE_TO_FD_FLAGS_EXPORT_SYNC_FILE) != 0) {
        const std::optional<Time> fence = syncobj->fence(0);
        if (!fence) return EINVAL;
        request.fd = make_sync_file(*fence);
        return request.fd >= 0 ? 0 : errno;
    }
    const std::uint32_t kept = add_handle(table.by_handle[request.handle]);
    request.fd = memfd_create("syncobj", MFD_CLOEXEC);
    return write(request.fd, &kept, sizeof kept) == sizeof kept ? 0 : EMFILE;
}

int import_syncobj(drm_syncobj_handle& request) {
    if ((request.flags & DRM_SYNCOBJ_FD_TO_HANDLE_FLAGS_IMPORT_SYNC_FILE) != 0) {
        const std::optional<Time> fence = time_of_sync_file(request.fd);
        Syncobj* syncobj = find(request.handle);
        if (!fence || syncobj == nullptr) return EINVAL;
        attach(*syncobj, 0, *fence);
        return 0;
    }
    std::uint32_t kept = 0;
    if (pread(request.fd, &kept, sizeof kept, 0) != sizeof kept || find(kept) == nullptr) return EINVAL;
    request.handle = add_handle(table.by_handle[kept]);
    return 0;
}

int transfer(const drm_syncobj_transfer& request) {
    const Syncobj* from = find(request.src_handle);
    Syncobj* to = find(request.dst_handle);
    if (from == nullptr || to == nullptr) return ENOENT;
    const std::optional<Time> fence = from->fence(request.src_point);
    if (fence) attach(*to, request.dst_point, *fence);
    return fence ? 0 : EINVAL;
}

int add_eventfd(const EventfdRequest& request) {
    Syncobj* syncobj = find(request.handle);
    if (syncobj == nullptr) return ENOENT;
    // Waking when the fence signals would take a thread, and nothing here asks for it.
    if ((request.flags & DRM_SYNCOBJ_WAIT_FLAGS_WAIT_AVAILABLE) == 0) return EOPNOTSUPP;
    if (syncobj->fence(request.point)) return eventfd_write(request.fd, 1) == 0 ? 0 : errno;
    syncobj->eventfds.emplace(request.point, fcntl(request.fd, F_DUPFD_CLOEXEC, 0));
    return 0;
}

std::uint64_t query(const Syncobj& syncobj, bool last_submitted) {
    std::uint64_t reached = 0;
    for (const auto& [point, fence] : syncobj.points) {
        if (last_submitted || fence <= Clock::now()) reached = point;
    }
    return reached;
}

template <class Request, class Action>
int for_each(void* argument, Action action) {
    const auto& request = *static_cast<Request*>(argument);
    for (std::uint32_t at = 0; at < request.count_handles; ++at) {
        Syncobj* syncobj = find(array_at<std::uint32_t>(request.handles, request.count_handles)[at]);
        if (syncobj == nullptr) return ENOENT;
        action(*syncobj, request, at);
    }
    return 0;
}

}  // namespace

std::size_t count_eventfds() {
    const std::scoped_lock lock(table.mutex);
    std::map<const Syncobj*, std::size_t> counts;
    for (const auto& entry : table.by_handle) counts[entry.second.get()] = entry.second->eventfds.size();
    std::size_t total = 0;
    for (const auto& entry : counts) total += entry.second;
    return total;
}

std::optional<int> syncobj_ioctl(unsigned long request, void* argument) {
    using Points = drm_syncobj_timeline_array;
    const auto point = [](const Points& all, std::uint32_t at) -> std::uint64_t& {
        return array_at<std::uint64_t>(all.points, all.count_handles)[at];
    };
    std::unique_lock lock(table.mutex);
    // Several of the structs have grown, and their size is part of the request.
    switch (_IOC_NR(request)) {
        case _IOC_NR(DRM_IOCTL_SYNCOBJ_CREATE): {
            auto& create = *static_cast<drm_syncobj_create*>(argument);
            create.handle = add_handle(std::make_shared<Syncobj>());
            if ((create.flags & DRM_SYNCOBJ_CREATE_SIGNALED) != 0) attach(*find(create.handle), 0, Clock::now());
            return 0;
        }
        case _IOC_NR(DRM_IOCTL_SYNCOBJ_DESTROY):
            return table.by_handle.erase(static_cast<drm_syncobj_destroy*>(argument)->handle) > 0 ? 0 : EINVAL;
        case _IOC_NR(DRM_IOCTL_SYNCOBJ_HANDLE_TO_FD):
            return export_syncobj(*static_cast<drm_syncobj_handle*>(argument));
        case _IOC_NR(DRM_IOCTL_SYNCOBJ_FD_TO_HANDLE):
            return import_syncobj(*static_cast<drm_syncobj_handle*>(argument));
        case _IOC_NR(DRM_IOCTL_SYNCOBJ_WAIT): return wait(lock, *static_cast<drm_syncobj_wait*>(argument), 0);
        case _IOC_NR(DRM_IOCTL_SYNCOBJ_TIMELINE_WAIT): {
            auto& timeline = *static_cast<drm_syncobj_timeline_wait*>(argument);
            return wait(lock, timeline, timeline.points);
        }
        case _IOC_NR(DRM_IOCTL_SYNCOBJ_RESET):
            return for_each<drm_syncobj_array>(argument, [](Syncobj& each, auto&, auto) { each.points.clear(); });
        case _IOC_NR(DRM_IOCTL_SYNCOBJ_SIGNAL):
            return for_each<drm_syncobj_array>(argument,
                                               [](Syncobj& each, auto&, auto) { attach(each, 0, Clock::now()); });
        case _IOC_NR(DRM_IOCTL_SYNCOBJ_TIMELINE_SIGNAL):
            return for_each<Points>(
                argument, [&](Syncobj& each, auto& all, auto at) { attach(each, point(all, at), Clock::now()); });
        case _IOC_NR(DRM_IOCTL_SYNCOBJ_QUERY):
            return for_each<Points>(argument, [&](Syncobj& each, auto& all, auto at) {
                point(all, at) = query(each, (all.flags & DRM_SYNCOBJ_QUERY_FLAGS_LAST_SUBMITTED) != 0);
            });
        case _IOC_NR(DRM_IOCTL_SYNCOBJ_TRANSFER): return transfer(*static_cast<drm_syncobj_transfer*>(argument));
        case eventfd_request: return add_eventfd(*static_cast<EventfdRequest*>(argument));
        default: return std::nullopt;
    }
}

Time fence_of(std::uint32_t syncobj, std::uint64_t point) {
    const std::scoped_lock lock(table.mutex);
    const Syncobj* found = find(syncobj);
    return found != nullptr ? found->fence(point).value_or(long_ago) : long_ago;
}

void set_fence(std::uint32_t syncobj, std::uint64_t point, Time fence) {
    const std::scoped_lock lock(table.mutex);
    if (Syncobj* found = find(syncobj)) attach(*found, point, fence);
}

}  // namespace vitrine::test::kernel
