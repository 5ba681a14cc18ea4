#pragma once

#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>

#include "backend/context.hpp"
#include "base/sigpipe_guard.hpp"
#include "xcb/xcb_server.hpp"

namespace vitrine {

/// Vitrine's own connection to an X server, shared by the windows on it.
///
/// On the program's connection, reading would hide the program's events from its poll, a destroyed window
/// would go unannounced, and a socket that the program had filled would block present.
class XcbConnection final : EventSource {
public:
    /// Called with the lock held.
    class Listener {
    public:
        /// Every listener sees every event and error.
        virtual void on_event(const xcb_generic_event_t& event) = 0;
        /// The socket has room again after `writable` said no.
        virtual void on_room() = 0;
        virtual void on_death() = 0;

    protected:
        ~Listener() = default;
    };

    /// The lock, for sending requests. As it ends they go out, and events that came meanwhile are handled.
    class Session {
    public:
        explicit Session(XcbConnection& connection) : connection_(connection), lock_(connection.mutex_) {}
        ~Session() { connection_.flush(); }
        Session(const Session&) = delete;
        Session& operator=(const Session&) = delete;

        /// False if `timeout` runs out or the connection dies first.
        bool await(Duration timeout, const std::function<bool()>& done);
        /// Waits until a request can be sent. Throws if the server reads nothing.
        void await_room();
        /// Null for an error, or no answer within `timeout`.
        template <class T>
        Reply<T> reply(unsigned sequence, Duration timeout) {
            return Reply<T>(static_cast<T*>(await_reply(sequence, timeout)));
        }
        /// Waits until the server has run what the program has sent, and its events for that have come.
        bool catch_up_with(xcb_connection_t* program, Duration timeout);

    private:
        void* await_reply(unsigned sequence, Duration timeout);

        const SigpipeGuard guard_;
        XcbConnection& connection_;
        std::unique_lock<std::mutex> lock_;
    };

    /// No request may be longer, so that one always fits a socket that is writable.
    static constexpr std::size_t largest_request = std::size_t{32} * 1024;

    XcbConnection(EventLoop& loop, const std::string& address);
    ~XcbConnection();
    XcbConnection(const XcbConnection&) = delete;
    XcbConnection& operator=(const XcbConnection&) = delete;

    [[nodiscard]] bool alive() const { return !dead_; }
    [[nodiscard]] xcb_connection_t* get() const { return connection_.get(); }
    [[nodiscard]] const XcbServer& server() const { return *server_; }
    /// The lock, for looking only.
    [[nodiscard]] std::unique_lock<std::mutex> lock() { return std::unique_lock(mutex_); }

    // These need the lock.

    /// Sends the requests so far, and handles the events that libxcb has read.
    void flush();
    /// Whether a request can be sent without waiting.
    bool writable();
    /// Has the server send these two words back as a ClientMessage, once it has run all earlier requests.
    void echo(xcb_connection_t* through, std::uint32_t tag, std::uint32_t value) const;
    std::vector<Listener*> listeners;

    /// The Present serial of a window's newest frame, if that may still wait for a refresh.
    using WaitingFrame = std::optional<std::uint32_t>;
    /// All surfaces of a window share it, since each must replace the others' frames too.
    std::shared_ptr<WaitingFrame> waiting_frame_of(xcb_window_t window);

private:
    pollfd prepare() noexcept override;
    void finish(short events) noexcept override;
    void handle_events(bool read);

    EventLoop& loop_;
    Unique<xcb_connection_t, xcb_disconnect> connection_;
    std::optional<XcbServer> server_;
    xcb_window_t echo_window_ = XCB_NONE;
    std::map<xcb_window_t, std::weak_ptr<WaitingFrame>> waiting_frames_;
    std::mutex mutex_;
    std::condition_variable heard_;
    std::uint32_t barriers_sent_ = 0;
    std::uint32_t barriers_heard_ = 0;
    std::atomic<bool> wants_room_ = false;
    std::atomic<bool> dead_ = false;
};

}  // namespace vitrine
