#pragma once

#include <fcntl.h>

#include <cstdlib>

#include "base/fd.hpp"
#include "base/frame_record.hpp"
#include "base/log.hpp"

namespace vitrine {

/// Appends records to the file that `vitrine run` names. Each goes out at once, so none is lost if the
/// program is killed.
class Recorder {
public:
    Recorder() {
        const char* path = secure_getenv(record_variable);
        if (path == nullptr) return;
        file_.reset(open(path, O_WRONLY | O_APPEND | O_CLOEXEC));
        if (file_) return;
        // The user asked for the records, so this is said at any log level.
        Log complaints;
        complaints.set_level(LogLevel::error);
        complaints.error("the frames of process %u are left out of --stats and --trace: cannot open %s: %m", process_,
                         path);
    }

    explicit operator bool() const { return static_cast<bool>(file_); }

    void write(FrameRecord record) const {
        record.process = process_;
        // A full disk costs records, not frames.
        [[maybe_unused]] const ssize_t written = ::write(file_.get(), &record, sizeof record);
    }

private:
    UniqueFd file_;
    std::uint32_t process_ = static_cast<std::uint32_t>(getpid());
};

/// Records how long its scope takes. It does not read the clock when nothing is recorded.
class CallTimer {
public:
    CallTimer(const Recorder& recorder, FrameRecord::Kind kind, std::uint64_t surface)
        : recorder_(recorder), kind_(kind), surface_(surface), begin_(recorder ? Clock::now() : long_ago) {}
    ~CallTimer() {
        if (recorder_) recorder_.write({.kind = kind_, .surface = surface_, .begin = begin_, .end = Clock::now()});
    }
    CallTimer(const CallTimer&) = delete;
    CallTimer& operator=(const CallTimer&) = delete;

private:
    const Recorder& recorder_;
    FrameRecord::Kind kind_;
    std::uint64_t surface_;
    Time begin_;
};

}  // namespace vitrine
