#include "base/failure.hpp"

#include <cerrno>
#include <cstdarg>
#include <cstdio>

namespace vitrine {

void fail(VkResult result, const char* format, ...) {
    Failure::Text text{};
    va_list arguments;
    va_start(arguments, format);
    std::vsnprintf(text.data(), text.size(), format, arguments);
    va_end(arguments);
    throw Failure(result, text);
}

void fail_errno(const char* call) {
    fail(VK_ERROR_OUT_OF_HOST_MEMORY, "%s failed: %m", call);
}

}  // namespace vitrine
