#include "xcb/xcb_program.hpp"

#include <xcb/xcbext.h>

#include "backend/window.hpp"
#include "base/sigpipe_guard.hpp"

namespace vitrine {

void flush_requests(xcb_connection_t* program) noexcept {
    if (poll_one(xcb_get_file_descriptor(program), POLLOUT) != POLLOUT) return;
    // xcb_flush would leave out Xlib's buffer, and a request would wake the server each frame. Taking the socket
    // empties both buffers and adds nothing. libxcb keeps the callback, perhaps until after Vitrine is unloaded,
    // so it is one of libc's, which does nothing with null.
    const SigpipeGuard guard;
    std::uint64_t sent = 0;
    xcb_take_socket(program, std::free, nullptr, 0, &sent);
}

void* await_program_reply(xcb_connection_t* program, unsigned sequence) {
    const Time deadline = Clock::now() + server_timeout;
    const int socket = xcb_get_file_descriptor(program);
    void* reply = nullptr;
    xcb_generic_error_t* error = nullptr;
    if (poll_one(socket, POLLOUT, deadline) == POLLOUT) {
        const SigpipeGuard guard;
        xcb_flush(program);
    }
    while (xcb_poll_for_reply(program, sequence, &reply, &error) == 0) {
        if (Clock::now() >= deadline) {
            xcb_discard_reply(program, sequence);
            return nullptr;
        }
        // Another of the program's threads may be the one that reads the reply, and then nothing wakes this one.
        poll_one(socket, POLLIN, Clock::now() + 1ms);
    }
    free_reply(error);
    return reply;
}

}  // namespace vitrine
