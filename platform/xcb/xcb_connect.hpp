#pragma once

#include <xcb/xcb.h>

#include <string>

#include "base/fd.hpp"

namespace vitrine {

/// The socket address of the server behind a connection, as bytes.
std::string server_address_of(xcb_connection_t* connection);

/// A new socket to that address. This and the next throw VK_ERROR_INITIALIZATION_FAILED if the server refuses,
/// and VK_ERROR_SURFACE_LOST_KHR if it is silent.
UniqueFd connect_socket(const std::string& address);

/// Sets up an X connection on the socket, with the user's cookie for that server. It waits for the server,
/// so the caller must cut the socket at `deadline`.
xcb_connection_t* set_up_connection(UniqueFd socket, const std::string& address, Time deadline);

/// Sends what `set_up_connection` would, and does not wait for the answer.
void send_setup_request(int socket, const std::string& address);

bool is_local(const std::string& address);

}  // namespace vitrine
