#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "base/clock.hpp"
#include "base/fd.hpp"

namespace vitrine {

/// A connection that the helper thread reads. Neither method may wait for a server.
class EventSource {
public:
    /// Called before each poll. An fd of -1 sits this poll out.
    virtual pollfd prepare() noexcept = 0;
    /// Called after each poll, with the events that arrived, which may be none.
    virtual void finish(short events) noexcept = 0;

protected:
    ~EventSource() = default;
};

class Task;

/// The one helper thread of an instance. It starts with its first source or task, has every signal blocked,
/// and sleeps until an fd or a deadline wakes it.
///
/// Adding and removing wait for the helper to finish its round. Do neither on the helper thread, nor while
/// holding a lock that a source or task takes.
class EventLoop {
public:
    EventLoop() = default;
    ~EventLoop();
    EventLoop(const EventLoop&) = delete;
    EventLoop& operator=(const EventLoop&) = delete;

    void add(EventSource& source);
    void remove(EventSource& source);
    /// Makes the helper ask every source again what it waits for.
    void wake();

private:
    friend class Task;

    template <class Change>
    void edit(Change change);
    void start();
    void run();
    void run_due_tasks();
    void wait();

    std::mutex start_mutex_;
    std::mutex round_mutex_;
    std::condition_variable edited_;
    std::atomic<int> editors_ = 0;
    std::atomic<Time> sleeps_until_ = long_ago;
    std::vector<EventSource*> sources_;
    std::vector<Task*> tasks_;
    std::vector<pollfd> fds_;
    std::vector<Task*> polled_;
    std::optional<Flag> flag_;
    bool stopping_ = false;
    std::thread thread_;
};

/// Work for the helper thread. Constructing and destroying one follow the rule for adding and removing.
class Task {
public:
    /// `work` must not throw.
    Task(EventLoop& loop, std::function<void()> work);
    ~Task();
    Task(const Task&) = delete;
    Task& operator=(const Task&) = delete;

    /// Runs the work once, at `time` or at an earlier time that was already asked for. Any thread may call it.
    void run_at(Time time);
    void run_soon() { run_at(long_ago); }
    /// Runs the work whenever `fd` is readable; -1 stops that. Any thread may call it.
    void watch(int fd);

private:
    friend class EventLoop;

    EventLoop& loop_;
    std::function<void()> work_;
    std::atomic<Time> due_ = never;
    std::atomic<int> fd_ = -1;
};

}  // namespace vitrine
