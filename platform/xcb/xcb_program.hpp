#pragma once

// What Vitrine does on the program's own connection, which is only ever inside one of the program's calls.

#include "xcb/xcb_server.hpp"

namespace vitrine {

/// Sends what the program has buffered, in Xlib too. It does nothing while the socket is full.
void flush_requests(xcb_connection_t* program) noexcept;

/// Null for an error, or no answer in `server_timeout`.
void* await_program_reply(xcb_connection_t* program, unsigned sequence);

/// Makes a request that has a reply, on `program`, and waits for that.
#define VITRINE_ASK_PROGRAM(request, ...) \
    Reply<request##_reply_t>(             \
        static_cast<request##_reply_t*>(await_program_reply(program, request(__VA_ARGS__).sequence)))

}  // namespace vitrine
