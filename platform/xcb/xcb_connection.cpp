#include "xcb/xcb_connection.hpp"

#include <sys/socket.h>
#include <xcb/xcbext.h>

#include "backend/window.hpp"
#include "base/failure.hpp"
#include "xcb/xcb_connect.hpp"

namespace vitrine {

namespace {
/// No window has this id, so it tags the connection's own echoes.
constexpr std::uint32_t barrier_tag = 0;
}  // namespace

XcbConnection::XcbConnection(EventLoop& loop, const std::string& address) : loop_(loop) {
    {
        // libxcb's set-up cannot time out, so the helper cuts the socket if the server stays silent.
        const SigpipeGuard guard;
        UniqueFd socket = connect_socket(address);
        const UniqueFd same_socket = duplicate(socket.get());
        Task watchdog(loop, [&] { shutdown(same_socket.get(), SHUT_RDWR); });
        const Time deadline = Clock::now() + server_timeout;
        watchdog.run_at(deadline);

        connection_.reset(set_up_connection(std::move(socket), address, deadline));
        server_.emplace(get(), is_local(address));
        const xcb_setup_t* setup = xcb_get_setup(get());
        if (setup != nullptr) {
            echo_window_ = xcb_generate_id(get());
            const xcb_void_cookie_t made =
                xcb_create_window_checked(get(), 0, echo_window_, xcb_setup_roots_iterator(setup).data->root, 0, 0, 1,
                                          1, 0, XCB_WINDOW_CLASS_INPUT_ONLY, XCB_COPY_FROM_PARENT, 0, nullptr);
            free_reply(xcb_request_check(get(), made));
        }
    }
    if (xcb_connection_has_error(get()) != 0)
        fail(VK_ERROR_SURFACE_LOST_KHR, "the X server died, or gave no answer in 5 s");
    loop.add(*this);
}

XcbConnection::~XcbConnection() {
    loop_.remove(*this);
}

pollfd XcbConnection::prepare() noexcept {
    if (dead_) return {-1};
    return {xcb_get_file_descriptor(get()), static_cast<short>(wants_room_ ? POLLIN | POLLOUT : POLLIN), 0};
}

void XcbConnection::finish(short events) noexcept {
    if (events == 0) return;
    const std::scoped_lock lock(mutex_);
    handle_events(true);
    if ((events & POLLOUT) == 0 || dead_) return;
    wants_room_ = false;
    for (Listener* listener : listeners) listener->on_room();
    flush();
}

void XcbConnection::flush() {
    xcb_flush(get());
    // libxcb reads while it writes, and what it has read no longer wakes the helper.
    handle_events(false);
}

void XcbConnection::handle_events(bool read) {
    for (Reply<xcb_generic_event_t> event(read ? xcb_poll_for_event(get()) : xcb_poll_for_queued_event(get())); event;
         event.reset(xcb_poll_for_queued_event(get()))) {
        const auto& message = reinterpret_cast<const xcb_client_message_event_t&>(*event);
        if ((event->response_type & 0x7f) == XCB_CLIENT_MESSAGE && message.data.data32[0] == barrier_tag) {
            barriers_heard_ = std::max(barriers_heard_, message.data.data32[1]);
        } else {
            for (Listener* listener : listeners) listener->on_event(*event);
        }
    }
    if (xcb_connection_has_error(get()) != 0 && !dead_.exchange(true)) {
        for (Listener* listener : listeners) listener->on_death();
    }
    heard_.notify_all();
}

std::shared_ptr<XcbConnection::WaitingFrame> XcbConnection::waiting_frame_of(xcb_window_t window) {
    std::erase_if(waiting_frames_, [](const auto& entry) { return entry.second.expired(); });
    std::shared_ptr<WaitingFrame> frame = waiting_frames_[window].lock();
    // A surface that has since been destroyed may have left a frame.
    if (!frame) waiting_frames_[window] = frame = std::make_shared<WaitingFrame>(0);
    return frame;
}

bool XcbConnection::writable() {
    if (dead_) return false;
    if (poll_one(xcb_get_file_descriptor(get()), POLLOUT) != 0) return true;
    if (!wants_room_.exchange(true)) loop_.wake();
    return false;
}

void XcbConnection::echo(xcb_connection_t* through, std::uint32_t tag, std::uint32_t value) const {
    xcb_client_message_event_t message{.response_type = XCB_CLIENT_MESSAGE, .format = 32, .window = echo_window_};
    message.data.data32[0] = tag;
    message.data.data32[1] = value;
    // With no event mask it goes to the client that made the window. Checking keeps any error from the queue.
    const xcb_void_cookie_t cookie =
        xcb_send_event_checked(through, 0, echo_window_, 0, reinterpret_cast<const char*>(&message));
    xcb_discard_reply(through, cookie.sequence);
}

bool XcbConnection::Session::await(Duration timeout, const std::function<bool()>& done) {
    const Time deadline = Clock::now() + timeout;
    xcb_flush(connection_.get());
    connection_.handle_events(false);
    while (!done()) {
        if (connection_.dead_ || connection_.heard_.wait_until(lock_, deadline) == std::cv_status::timeout)
            return done();
    }
    return true;
}

void XcbConnection::Session::await_room() {
    if (await(server_timeout, [this] { return connection_.writable(); })) return;
    fail(VK_ERROR_SURFACE_LOST_KHR, "the X server died, or read nothing for 5 s");
}

void* XcbConnection::Session::await_reply(unsigned sequence, Duration timeout) {
    void* reply = nullptr;
    xcb_generic_error_t* error = nullptr;
    const bool answered = await(timeout, [&] {
        const bool arrived = xcb_poll_for_reply(connection_.get(), sequence, &reply, &error) != 0;
        connection_.handle_events(false);
        return arrived;
    });
    if (!answered) xcb_discard_reply(connection_.get(), sequence);
    free_reply(error);
    return reply;
}

bool XcbConnection::Session::catch_up_with(xcb_connection_t* program, Duration timeout) {
    const std::uint32_t barrier = ++connection_.barriers_sent_;
    // The program's connection may make this wait, so the other windows must be able to go on.
    lock_.unlock();
    const bool room = poll_one(xcb_get_file_descriptor(program), POLLOUT, Clock::now() + timeout) == POLLOUT;
    if (room) {
        connection_.echo(program, barrier_tag, barrier);
        xcb_flush(program);
    }
    lock_.lock();
    return room && await(timeout, [&] { return connection_.barriers_heard_ >= barrier; });
}

}  // namespace vitrine
