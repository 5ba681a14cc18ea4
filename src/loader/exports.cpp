// The Vulkan symbols of libvitrine-vulkan. Each goes to Vitrine for a handle that Vitrine is on top of, and otherwise
// to the system's loader. That loader is also a dependency, so the dynamic linker finds any newer symbol there.

#include "loader/prototypes.hpp"

#include <dlfcn.h>

#include <type_traits>

#include "api/growable.hpp"
#include "api/wrapped_loader.hpp"
#include "loader/system_loader.hpp"

namespace vitrine {

namespace {

/// Null, with the cause in the log, if there is no loader to put Vitrine on.
const WrappedLoader* wrapped_loader() {
    static const WrappedLoader* const wrapped = [] {
        // A program may link libvitrine too. The first copy in the search order gets its vitrine_* calls, so it serves.
        using Wrap = decltype(&vitrine_private_wrap_loader);
        const auto first = reinterpret_cast<Wrap>(dlsym(RTLD_DEFAULT, "vitrine_private_wrap_loader"));
        return (first != nullptr ? first : vitrine_private_wrap_loader)(system_get_instance_proc);
    }();
    return wrapped;
}

struct Targets {
    PFN_vkVoidFunction own;  ///< Null if Vitrine leaves the command alone.
    PFN_vkVoidFunction system;
};

Targets targets_of(Export command) {
    const WrappedLoader* wrapped = wrapped_loader();
    const Targets targets{wrapped != nullptr ? wrapped->find_command(name_of(command)) : nullptr,
                          system_command(command)};
    if (targets.system == nullptr) process_log().error("the system's Vulkan loader has no %s", name_of(command));
    return targets;
}

template <class Result, class... Parameters, class... Arguments>
Result call_if_there(Result(VKAPI_PTR* command)(Parameters...), Arguments... arguments) {
    if (command != nullptr) return command(arguments...);
    if constexpr (std::is_same_v<Result, VkResult>) return VK_ERROR_INITIALIZATION_FAILED;
    return Result();
}

template <Export Command, class Function, class Handle, class... Arguments>
auto forward(Handle handle, Arguments... arguments) {
    static const Targets targets = targets_of(Command);
    const bool on_top = targets.own != nullptr && wrapped_loader()->is_on_top(handle);
    return call_if_there(reinterpret_cast<Function>(on_top ? targets.own : targets.system), handle, arguments...);
}

PFN_vkVoidFunction VKAPI_CALL wrapped_get_instance_proc(VkInstance instance, const char* name) {
    return wrapped_loader() != nullptr ? wrapped_loader()->get_instance_proc_addr(instance, name) : nullptr;
}

}  // namespace

}  // namespace vitrine

#define VITRINE_EXPORT(Result, name, parameters, ...)                            \
    VKAPI_ATTR Result VKAPI_CALL name parameters {                               \
        return vitrine::forward<vitrine::Export::name, PFN_##name>(__VA_ARGS__); \
    }
#include "exports.inc"
#undef VITRINE_EXPORT

PFN_vkVoidFunction VKAPI_CALL vkGetInstanceProcAddr(VkInstance instance, const char* pName) {  // NOLINT(*-naming)
    return vitrine::wrapped_get_instance_proc(instance, pName);
}

// Code that opens libvulkan.so.1 itself, as Zink does, gets this library's symbols from the loader's lookups and the
// loader's own from dlsym. On an instance of Vitrine's, that mix would hand Vitrine's surfaces to the driver.
// So the two commands that lead to an instance have two versions. The loader's references have no version, and bind
// to the older one, which leaves Vitrine out. Linking this library, or dlsym on it, gives the newer.

#define VITRINE_VERSIONED(name, version, function, get_proc, parameters, ...)                                        \
    extern "C" [[gnu::visibility("default")]] VKAPI_ATTR VkResult VKAPI_CALL function parameters {                   \
        return vitrine::call_if_there(reinterpret_cast<PFN_##name>(vitrine::get_proc(nullptr, #name)), __VA_ARGS__); \
    }                                                                                                                \
    __asm__(".symver " #function ", " #name version);
#define VITRINE_TWO_VERSIONS(name, function, ...)                                                                   \
    VITRINE_VERSIONED(name, "@VITRINE_VULKAN_0", function##_without_vitrine, system_get_instance_proc, __VA_ARGS__) \
    VITRINE_VERSIONED(name, "@@VITRINE_VULKAN_1", function##_with_vitrine, wrapped_get_instance_proc, __VA_ARGS__)

VITRINE_TWO_VERSIONS(vkCreateInstance, create_instance,
                     (const VkInstanceCreateInfo* info, const VkAllocationCallbacks* callbacks, VkInstance* instance),
                     info, callbacks, instance)
VITRINE_TWO_VERSIONS(vkEnumerateInstanceExtensionProperties, list_extensions,
                     (const char* layer, std::uint32_t* count, VkExtensionProperties* extensions), layer, count,
                     extensions)
