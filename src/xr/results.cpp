#include "xr/results.hpp"

#include <cstdio>

#include "api/growable.hpp"

namespace vitrine::xr {

void refuse(XrResult result, const char* format, ...) {
    Failure::Text text{};
    va_list arguments;
    va_start(arguments, format);
    std::vsnprintf(text.data(), text.size(), format, arguments);
    va_end(arguments);
    throw Refusal(result, text);
}

XrResult result_of_exception() noexcept {
    try {
        throw;
    } catch (const Refusal& refusal) {
        process_log().error("%s", refusal.what());
        return refusal.xr_result();
    } catch (const Failure& failure) {
        process_log().error("%s", failure.what());
        switch (failure.result()) {
            case misuse: return XR_ERROR_VALIDATION_FAILURE;
            case VK_ERROR_OUT_OF_HOST_MEMORY:
            case VK_ERROR_OUT_OF_DEVICE_MEMORY: return XR_ERROR_OUT_OF_MEMORY;
            case VK_ERROR_DEVICE_LOST: return XR_ERROR_SESSION_LOST;
            default: return XR_ERROR_RUNTIME_FAILURE;
        }
    } catch (const std::bad_alloc&) {
        process_log().error("out of host memory");
        return XR_ERROR_OUT_OF_MEMORY;
    } catch (const std::exception& error) {
        process_log().error("%s", error.what());
        return XR_ERROR_RUNTIME_FAILURE;
    }
}

std::uint32_t room_for(std::size_t size, std::uint32_t capacity, std::uint32_t* count, const void* array) {
    required(count, "the pointer for the count") = static_cast<std::uint32_t>(size);
    if (capacity == 0) return 0;
    if (array == nullptr) refuse(XR_ERROR_VALIDATION_FAILURE, "the array is null, but its capacity is %u", capacity);
    if (capacity < size) refuse(XR_ERROR_SIZE_INSUFFICIENT, "there is room for %u elements of %zu", capacity, size);
    return *count;
}

std::uint64_t next_handle_number() {
    static std::atomic<std::uint64_t> last = 0;
    return ++last;
}

}  // namespace vitrine::xr
