// The system's Vulkan loader, seen from a library that exports the same names.

#include "loader/system_loader.hpp"

#include <dlfcn.h>

#include <array>

#include "api/growable.hpp"

namespace vitrine {

namespace {

struct Symbol {
    const char* name;
    // The loader's own references to the name are bound to one of these two.
    PFN_vkVoidFunction as_linked;
    PFN_vkVoidFunction first_in_process = nullptr;
    PFN_vkVoidFunction in_loader = nullptr;
};

void* open_libvulkan() {
    void* library = dlopen("libvulkan.so.1", RTLD_NOW | RTLD_LOCAL);
    if (library == nullptr) {
        process_log().error("cannot load the Vulkan loader: %s", dlerror());
    } else if (dlsym(library, "vitrine_version") != nullptr) {
        process_log().error("libvitrine-vulkan.so.1 must keep its name, because it needs the system's libvulkan.so.1");
        return nullptr;
    }
    return library;
}

struct Libvulkan {
    Libvulkan() {
        for (Symbol& symbol : symbols) {
            symbol.first_in_process = reinterpret_cast<PFN_vkVoidFunction>(dlsym(RTLD_DEFAULT, symbol.name));
            symbol.in_loader = find(symbol.name);
        }
    }

    [[nodiscard]] PFN_vkVoidFunction find(const char* name) const {
        return library != nullptr ? reinterpret_cast<PFN_vkVoidFunction>(dlsym(library, name)) : nullptr;
    }

    void* library = open_libvulkan();
    PFN_vkVoidFunction get_instance_proc = find("vkGetInstanceProcAddr");
    PFN_vkVoidFunction get_device_proc = find("vkGetDeviceProcAddr");
    std::array<Symbol, static_cast<std::size_t>(Export::count)> symbols{{
#define VITRINE_EXPORT(Result, name, parameters, ...) {#name, reinterpret_cast<PFN_vkVoidFunction>(name)},
#include "exports.inc"
#undef VITRINE_EXPORT
    }};
};

const Libvulkan& libvulkan() {
    static const Libvulkan opened;
    return opened;
}

PFN_vkVoidFunction VKAPI_CALL system_get_device_proc(VkDevice device, const char* name);

/// The loader answers lookups with the addresses of its exports. Unless it was linked with -Bsymbolic, which Debian's
/// is not, the dynamic linker has bound those to libvitrine-vulkan's, and Vitrine would call itself.
PFN_vkVoidFunction without_interposition(PFN_vkVoidFunction answer) {
    if (answer == nullptr) return nullptr;
    for (const Symbol& symbol : libvulkan().symbols) {
        if (answer == symbol.as_linked || answer == symbol.first_in_process) answer = symbol.in_loader;
    }
    return answer == libvulkan().get_device_proc ? reinterpret_cast<PFN_vkVoidFunction>(system_get_device_proc)
                                                 : answer;
}

PFN_vkVoidFunction VKAPI_CALL system_get_device_proc(VkDevice device, const char* name) {
    return without_interposition(reinterpret_cast<PFN_vkGetDeviceProcAddr>(libvulkan().get_device_proc)(device, name));
}

}  // namespace

const char* name_of(Export command) {
    return libvulkan().symbols[static_cast<std::size_t>(command)].name;
}

PFN_vkVoidFunction system_command(Export command) {
    return libvulkan().symbols[static_cast<std::size_t>(command)].in_loader;
}

PFN_vkVoidFunction VKAPI_CALL system_get_instance_proc(VkInstance instance, const char* name) {
    const auto get_proc = reinterpret_cast<PFN_vkGetInstanceProcAddr>(libvulkan().get_instance_proc);
    const PFN_vkVoidFunction answer = get_proc != nullptr ? get_proc(instance, name) : nullptr;
    // The global commands are all exported, but not all are in the table.
    const PFN_vkVoidFunction global = answer != nullptr && instance == nullptr ? libvulkan().find(name) : nullptr;
    return global != nullptr ? global : without_interposition(answer);
}

}  // namespace vitrine
