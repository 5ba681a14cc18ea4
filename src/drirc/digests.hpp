#pragma once

// The digests by which a drirc file names an executable, in lower-case hex. Nothing's safety depends on them.

#include <string>
#include <string_view>

namespace vitrine {

std::string sha1_of(std::string_view bytes);
std::string blake3_of(std::string_view bytes);

}  // namespace vitrine
