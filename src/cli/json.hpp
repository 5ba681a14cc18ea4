#pragma once

#include <string>
#include <string_view>

namespace vitrine {

/// `text` as a JSON string, with its quotes. Each byte that is no part of valid UTF-8 becomes U+FFFD.
std::string json_string(std::string_view text);

}  // namespace vitrine
