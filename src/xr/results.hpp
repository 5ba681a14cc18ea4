#pragma once

// OpenXR's conventions for results, structs and lists.

#include <vitrine/xr.h>

#include "base/handles.hpp"

namespace vitrine::xr {

/// A Failure that has an OpenXR result.
class Refusal : public Failure {
public:
    Refusal(XrResult result, const Text& text) : Failure(misuse, text), xr_result_(result) {}
    [[nodiscard]] XrResult xr_result() const { return xr_result_; }

private:
    XrResult xr_result_;
};

[[noreturn, gnu::format(printf, 2, 3)]] void refuse(XrResult result, const char* format, ...);

/// Logs the exception that is being handled, and gives its result.
XrResult result_of_exception() noexcept;

/// Runs the body of a command, so that no exception crosses the C boundary.
template <class Body>
XrResult answer(Body&& body) noexcept {
    try {
        return body();
    } catch (...) {
        return result_of_exception();
    }
}

template <class Value>
Value& required(Value* pointer, const char* name) {
    if (pointer == nullptr) refuse(XR_ERROR_VALIDATION_FAILURE, "%s is null", name);
    return *pointer;
}

template <class Struct>
Struct& typed(Struct* pointer, XrStructureType type, const char* name) {
    if (pointer == nullptr || pointer->type != type)
        refuse(XR_ERROR_VALIDATION_FAILURE, "a struct is null, or its type is not %s", name);
    return *pointer;
}
#define VITRINE_TYPED(pointer, type) ::vitrine::xr::typed(pointer, type, #type)

/// OpenXR's two-call idiom. Returns how many elements the caller is to fill.
std::uint32_t room_for(std::size_t size, std::uint32_t capacity, std::uint32_t* count, const void* array);

template <class Items, class Element>
void list(const Items& items, std::uint32_t capacity, std::uint32_t* count, Element* array) {
    const std::uint32_t size = room_for(items.size(), capacity, count, array);
    for (std::uint32_t at = 0; at < size; ++at) array[at] = items[at];
}

/// A count and not an address, so that a stale handle never names a newer object.
std::uint64_t next_handle_number();

template <class Handle>
Handle new_handle() {
    if constexpr (std::is_pointer_v<Handle>) {
        return reinterpret_cast<Handle>(next_handle_number());
    } else {
        return next_handle_number();
    }
}

/// Throws if the handle is not a key of `objects`.
template <class Map>
auto& object_of(Map& objects, typename Map::key_type handle, const char* kind) {
    const auto found = objects.find(handle);
    if (found == objects.end()) refuse(XR_ERROR_HANDLE_INVALID, "the %s is null, destroyed or not Vitrine's", kind);
    return found->second;
}

template <class Object, class Handle>
void register_handle(HandleTable<Object>& table, Handle handle, Object* object, const char* what) {
    try {
        table.add(handle, object, what);
    } catch (const Failure& full) {
        refuse(XR_ERROR_LIMIT_REACHED, "%s", full.what());
    }
}

}  // namespace vitrine::xr
