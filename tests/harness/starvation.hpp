#pragma once

#include <unistd.h>

#include <filesystem>
#include <sstream>

#include "harness/process.hpp"

namespace vitrine::test {

/// Measures how long the threads of this process, and of a server, were ready to run while the CPUs served others.
/// That time is the machine's doing. A thread that blocks or sleeps adds none, so a hang is not excused.
class Starvation {
public:
    explicit Starvation(const Process* server = nullptr) : server_(server), start_(delays()) {}

    [[nodiscard]] Duration so_far() const {
        Duration sum{};
        for (const auto& [thread, delay] : delays()) sum += delay - (start_.contains(thread) ? start_.at(thread) : 0ns);
        return sum;
    }

private:
    [[nodiscard]] std::map<std::string, Duration> delays() const {
        std::map<std::string, Duration> result;
        for (const pid_t process : {getpid(), server_ != nullptr ? server_->id() : getpid()}) {
            std::error_code gone;
            for (std::filesystem::directory_iterator thread("/proc/" + std::to_string(process) + "/task", gone), end;
                 thread != end; thread.increment(gone)) {
                std::istringstream fields(read_file(thread->path() / "schedstat"));
                if (std::int64_t running = 0, waiting = 0; fields >> running >> waiting)
                    result[thread->path()] = Duration(waiting);
            }
        }
        return result;
    }

    const Process* server_;
    std::map<std::string, Duration> start_;
};

/// The time that `body` takes, less its starvation: for upper bounds, which must hold on a busy machine.
template <class Body>
Duration unstarved_time_of(Body body, const Process* server = nullptr) {
    const Starvation starvation(server);
    const Time start = Clock::now();
    body();
    const Duration taken = Clock::now() - start;
    return taken - starvation.so_far();
}

}  // namespace vitrine::test
