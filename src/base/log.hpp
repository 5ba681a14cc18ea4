#pragma once

#include <atomic>
#include <cstdarg>
#include <functional>
#include <mutex>

namespace vitrine {

enum class LogLevel { off, error, info, debug };

/// One instance's log. It writes to standard error, or to a sink, and only when asked to. Thread-safe.
class Log {
public:
    using Sink = std::function<void(LogLevel level, const char* line)>;

    void set_level(LogLevel level) { level_ = level; }
    /// No call to the old sink is in progress once this returns.
    void set_sink(Sink sink);

    [[gnu::format(printf, 2, 3)]] void error(const char* format, ...) const;
    [[gnu::format(printf, 2, 3)]] void info(const char* format, ...) const;
    [[gnu::format(printf, 2, 3)]] void debug(const char* format, ...) const;

private:
    [[gnu::format(printf, 3, 0)]] void write(LogLevel level, const char* format, va_list arguments) const;

    std::atomic<LogLevel> level_ = LogLevel::off;
    mutable std::mutex mutex_;
    Sink sink_;
};

}  // namespace vitrine
